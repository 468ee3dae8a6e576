"""The `reports` section: which reports the daemon writes, when, and who gets them."""

from __future__ import annotations

import re
from datetime import time
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from monitor.config.fields import FilePath, Mistake, OneOrMore, Section

Frequency = Literal["daily", "monthly"]


def _time_of_day(given: Any) -> time:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(given))
    if match is None:
        raise ValueError("this must be a time of day. Write it on the 24-hour clock, as in 06:30")
    return time(int(match[1]), int(match[2]))


class ReportSettings(Section):
    schedule: Annotated[tuple[Frequency, ...], OneOrMore] = ()
    at: Annotated[time, BeforeValidator(_time_of_day)] = time(6, 30)  # by then the engine has refined the day's flows
    folder: FilePath | None = None  # None is "reports" in the data folder
    send_to: Annotated[tuple[str, ...], OneOrMore] = ()  # names of notification targets

    @model_validator(mode="after")
    def _something_to_send(self) -> ReportSettings:
        if self.send_to and not self.schedule:
            raise Mistake("no report is scheduled, so none would be sent. Add schedule: [daily, monthly]", "send_to")
        return self
