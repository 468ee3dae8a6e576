"""History from CSV, TSV, gzip and xlsx files, as people really save them.

A file becomes tables of cells (`delimited`, `workbook`). `layout` finds what each column is for, and `reader` turns
chunks of rows into readings. `inspection` sums those up; `history` gives them to stations, in order of time.
"""

from monitor.collectors.files.history import read_history
from monitor.collectors.files.inspection import Inspection, TagSummary, inspect_file
from monitor.collectors.files.options import FileOptions

__all__ = ["FileOptions", "Inspection", "TagSummary", "inspect_file", "read_history"]
