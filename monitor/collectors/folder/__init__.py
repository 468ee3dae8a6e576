"""Readings from the exports that a schedule drops in a folder. No file is ever changed, moved or deleted."""

from monitor.collectors.base import Archive, Setup
from monitor.collectors.folder.collector import FolderCollector
from monitor.collectors.folder.once import poll
from monitor.config.folder import FolderConnection

__all__ = ["make_collector", "poll"]


def make_collector(setup: Setup[FolderConnection], archive: Archive) -> FolderCollector:
    return FolderCollector(setup, archive)
