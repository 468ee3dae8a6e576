"""The pump assessment of `analyze --html`: one printable page that needs nothing beside it."""

from monitor.reports.assessment.document import render
from monitor.reports.assessment.inputs import Sources

__all__ = ["Sources", "render"]
