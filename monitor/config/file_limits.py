"""Sizes far beyond any real export, past which a file is refused instead of exhausting the machine."""

LINE_CHARACTERS = 1_000_000
COLUMNS = 10_000
CELL_BYTES = 256  # the rest of a longer cell is ignored
TAGS = 100_000  # in one file
LINES_IN_CELL = 20  # a quote that stays open for longer is taken for a stray one

# Telemetry packs 5 to 30 times. A hard cap would refuse long histories, which are read in constant memory.
PACKING_RATIO = 200
_ALLOWANCE = 20_000_000  # bytes that may unpack from a file of any size

# A sheet is held in memory whole.
WORKBOOK_BYTES = 500_000_000  # unpacked, with a shared text counted as often as it is used
SHEET_CELLS = 10_000_000  # rows times columns


def unpacked_bytes(packed: int) -> int:
    """The most that this many bytes may unpack to."""
    return _ALLOWANCE + PACKING_RATIO * packed
