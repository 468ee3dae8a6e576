"""The ways in which a read fails. Each text is for the user, and goes after the name of what was read."""

_EXCEPTIONS = {
    1: "the device has no such table",
    2: "the device has no such address",
    3: "the device refuses a request of this size",
    4: "the device reports a failure",
    5: "the device is still working on a request",
    6: "the device is busy",
    10: "the gateway has no path to the device",
    11: "the device does not answer the gateway",
}


class ReadError(Exception):
    pass


class LineDown(ReadError):
    """The connection or serial port cannot be opened."""


class NoReply(ReadError):
    """Nothing came that answers the request."""


class Unavailable(NoReply):
    """The line works, but a gateway or the device says that there is no answer now."""


class Refused(ReadError):
    """The device is there, and will not give these registers."""


def exception_reply(code: int) -> ReadError:
    text = f"{_EXCEPTIONS.get(code, 'the device refuses')} (Modbus exception {code})"
    return Unavailable(text) if code in (5, 6, 10, 11) else Refused(text)
