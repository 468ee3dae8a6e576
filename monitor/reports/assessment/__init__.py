"""The pump assessment of `analyze --html`: one printable page that needs nothing beside it."""

from monitor.reports.assessment.document import render

__all__ = ["render"]
