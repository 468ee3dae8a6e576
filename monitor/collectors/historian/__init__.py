"""What the sources that keep a past of their own have in common: SQL databases, OPC UA servers and folders."""

CLOCK_LEAD_S = 120.0  # by which a source's clock may be ahead of ours
LOOK_BACK_S = 35 * 86400  # for a signal's last value: a standby pump may run only once a month
