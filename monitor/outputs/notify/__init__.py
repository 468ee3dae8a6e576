"""Pages and reports from the store's outbox to Apprise targets, and the heartbeat."""

import logging

from monitor.outputs.notify.notifier import Notifier

__all__ = ["Notifier"]

# What these libraries log quotes hosts, paths and tokens.
for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).setLevel(logging.WARNING)
