"""Sizes far beyond any real export, past which a file is refused instead of exhausting the machine."""

LINE_CHARACTERS = 1_000_000
COLUMNS = 10_000
CELL_BYTES = 256  # the rest of a longer cell is ignored
TAGS = 100_000  # in one file
LINES_IN_CELL = 20  # a quote that stays open for longer is taken for a stray one

# Telemetry packs 5 to 30 times. A hard cap would refuse long histories, which are read in constant memory.
GZIP_RATIO = 200
GZIP_ALLOWANCE = 20_000_000  # bytes that may unpack from a file of any size

# A sheet is held in memory whole.
WORKBOOK_BYTES = 500_000_000  # unpacked
SHEET_CELLS = 12_000_000  # rows times columns
