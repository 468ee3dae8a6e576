"""The station file's keys for a folder into which exports are dropped."""

from __future__ import annotations

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PlainValidator

from monitor.config.connection import Historian
from monitor.config.fields import FilePath, Period
from monitor.config.text import known_encoding
from monitor.config.zones import find_zone


def _pattern(pattern: str) -> str:
    if not pattern or pattern[0] in "/\\" or ":" in pattern or ".." in pattern.replace("\\", "/").split("/"):
        raise ValueError(
            'the pattern must stay within the folder. Write it like "*.csv", or "**/*.csv" for subfolders too'
        )
    if any("**" in part and part != "**" for part in pattern.split("/")):
        raise ValueError('** can only stand for subfolders. Write it like "**/*.csv"')
    return pattern


class FolderConnection(Historian):
    type: Literal["folder"] = "folder"
    path: FilePath
    pattern: Annotated[str, AfterValidator(_pattern)] | None = None  # None: by the usual endings of history files
    period: Annotated[Period, Field(ge=0.1)] = 10.0
    timezone: Annotated[ZoneInfo, PlainValidator(find_zone)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    sheet: str | None = None

    @property
    def endpoint(self) -> str:
        return str(self.path)

    @property
    def hint(self) -> str | None:
        return None if self.path.is_dir() else f"there is no folder {self.path} at present, or this user may not see it"
