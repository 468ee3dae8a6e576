"""The daemon: collectors to the store, the store to the engines, and the services that drain it."""

from monitor.daemon.daemon import Daemon

__all__ = ["Daemon"]
