"""The station file's keys for a historian's SQL database."""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING, Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PlainValidator, SecretStr, ValidationInfo, field_validator, model_validator

from monitor.config.connection import Historian
from monitor.config.fields import Duration, Mistake, Period, suggest
from monitor.config.zones import find_zone

if TYPE_CHECKING:
    from sqlalchemy import URL

SPANS = (("start", "end"), ("start_ms", "end_ms"), ("start_s", "end_s"))
_PARAMETERS = (*(name for span in SPANS for name in span), "tags")
_TOKEN = re.compile(r"""(?P<inert>'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/)|(?<![:\w]):(?P<name>[A-Za-z_]\w*)""", re.DOTALL)
_BRACKETED_LIST = re.compile(r"\b(IN)\s*\(\s*:tags\s*\)", re.IGNORECASE)
_INCLUDED_DRIVERS = {
    "postgres": "postgresql+pg8000",
    "postgresql": "postgresql+pg8000",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}


def parameters_of(query: str) -> set[str]:
    return {token["name"] for token in _TOKEN.finditer(query) if token["name"]}


def for_binding(query: str) -> str:
    """As SQLAlchemy wants it: a colon within quotes is no parameter, and `:start::date` is one.

    It puts its own brackets around a list, so those of `IN (:tags)` must go.
    """
    query = _BRACKETED_LIST.sub(r"\1 :tags", query)
    return _TOKEN.sub(lambda token: token[0].replace(":", "\\:") if token["inert"] else f"{token[0]} ", query)


class SqlConnection(Historian):
    type: Literal["sql"] = "sql"
    url: SecretStr
    password: SecretStr | None = None
    layout: Literal["ignition"] | None = None
    query: str | None = None
    timezone: Annotated[ZoneInfo, PlainValidator(find_zone)] | None = None  # None: the station file's
    good_quality: str | None = None
    period: Annotated[Period, Field(ge=0.1)] = 30.0
    timeout: Period = 30.0
    late_rows: Annotated[Duration, Field(le=31 * 86400)] = 86400.0

    @field_validator("url")
    @classmethod
    def _has_a_driver(cls, given: SecretStr, info: ValidationInfo) -> SecretStr:
        from sqlalchemy import exc, make_url

        text = given.get_secret_value()
        if text.partition("?")[0].count("@") > 1:
            raise ValueError("the password has an @ in it. Leave it out of the URL, and give it as `password`")
        try:
            url = make_url(text)
        except (exc.ArgumentError, ValueError):
            raise ValueError("this is not a database's URL. Write it like postgresql://reader@host/scada") from None
        url = url.set(drivername=_INCLUDED_DRIVERS.get(url.drivername, url.drivername))
        try:
            url.get_dialect().import_dbapi()
        except exc.NoSuchModuleError:
            raise ValueError(
                f"SQLAlchemy knows no {url.drivername!r}. Begin with postgresql, mariadb, mysql, mssql+pyodbc or "
                "sqlite, or install that database's dialect"
            ) from None
        except ImportError as error:
            package = '"wetwell[sql]"' if url.drivername in _INCLUDED_DRIVERS.values() else url.get_driver_name()
            fix = f"Install it with: {sys.executable} -m pip install {package}"
            raise ValueError(f"its driver cannot be loaded ({error}). {fix}") from None
        if url.get_backend_name() == "sqlite" and info.context and url.database:
            url = url.set(database=str(info.context["folder"] / url.database))
        return SecretStr(url.render_as_string(hide_password=False))

    @model_validator(mode="after")
    def _says_where_readings_are(self) -> Self:
        if (self.layout is None) == (self.query is None):
            raise ValueError("give either layout: ignition or your own `query`, but not both")
        if self.query is None:
            return self
        if not re.match(r"[\s(]*(select|with)\b", _TOKEN.sub(" ", self.query), re.IGNORECASE):
            raise Mistake("Wetwell only reads. Begin the query with SELECT or WITH", "query")
        used = parameters_of(self.query)
        for name in sorted(used.difference(_PARAMETERS)):
            raise Mistake(f"there is no parameter :{name}. {suggest(name, _PARAMETERS)}", "query")
        if not any(used.issuperset(span) for span in SPANS):
            raise Mistake(
                "this would read the whole table at each poll. Add WHERE its_time >= :start AND its_time < :end, "
                "with no quotes around the two",
                "query",
            )
        return self

    @property
    def address(self) -> URL:
        from sqlalchemy import make_url

        url = make_url(self.url.get_secret_value())
        return url.set(password=self.password.get_secret_value()) if self.password else url

    @property
    def endpoint(self) -> str:
        url = self.address
        server = ":".join(str(part) for part in (url.host, url.port) if part)
        return "/".join(filter(None, (server, url.database))) or url.drivername
