"""One engine for live data and for history."""

from monitor.engine.engine import Engine
from monitor.engine.history import analyze

__all__ = ["Engine", "analyze"]
