"""The console: pages, the JSON API, /healthz and /metrics, served by the daemon."""

from monitor.web.server import Console

__all__ = ["Console"]
