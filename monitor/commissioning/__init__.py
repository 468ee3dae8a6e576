"""From a utility's lists and exports to a first station file, for `wetwell init`.

`lists` reads spreadsheets and `places` finds the stations in tags' names. `guess` gives tags their roles, `history`
checks those against the readings, and `starter` writes the file. `drafting` takes them in that order.
"""

from monitor.commissioning.drafting import draft_fleet
from monitor.commissioning.starter import starter

__all__ = ["draft_fleet", "starter"]
