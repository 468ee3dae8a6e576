"""The station file, read into the model."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.config.fleet import Binding, Config
    from monitor.config.loader import load

__all__ = ["Binding", "Config", "load"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that what needs only `units` or `text` does not wait for pydantic."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'loader' if name == 'load' else 'fleet'}"), name)
