"""Pages and reports from the store's outbox to Apprise targets, and the heartbeat."""

import logging

from monitor.outputs.notify.notifier import Notifier

__all__ = ["Notifier"]

# What it logs quotes hosts, paths and tokens. Apprise's own log is dealt with in `receipts`.
logging.getLogger("urllib3").propagate = False
logging.getLogger("urllib3").setLevel(logging.WARNING)
