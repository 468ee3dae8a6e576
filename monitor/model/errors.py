"""The two failures that a user is told about without a traceback."""


class InputError(Exception):
    """Bad usage, configuration or input (exit status 2). The text names the file, line, cause and fix."""


class WorkError(Exception):
    """A failure while working (exit status 1). The text names the cause and what to do."""
