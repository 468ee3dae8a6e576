"""`python -m monitor` is the `wetwell` command."""

from monitor.cli import main

main()
