"""Pages and reports from the store's outbox to Apprise targets, and the heartbeat."""

from monitor.outputs.notify.notifier import Notifier

__all__ = ["Notifier"]
