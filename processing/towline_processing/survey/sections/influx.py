"""`[influx]`: the InfluxDB server that `towline influx` writes to."""

import datetime
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

from msgspec import Meta

from towline_processing.survey.sections.base import Problem, Section

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

_Name = Annotated[str, Meta(min_length=1, max_length=1000)]
_GOES_WITH = {
    "retention_policy": "database",
    "user": "database",
    "password_file": "user",
    "org": "bucket",
    "token_file": "bucket",
}


class Influx(Section, frozen=True):
    """Secrets are in files of their own, because the survey file is copied into stores and cruise packages."""

    url: _Name
    database: _Name | None = None
    retention_policy: _Name | None = None
    user: _Name | None = None
    password_file: _Name | None = None
    bucket: _Name | None = None
    org: _Name | None = None
    token_file: _Name | None = None
    start: datetime.datetime | None = None


def problems(survey: "Survey") -> Iterator[Problem]:
    if (influx := survey.influx) is None:
        return
    if cause := _url_problem(influx.url):
        yield ("influx", "url"), cause
    if bool(influx.database) == bool(influx.bucket):
        yield ("influx",), "give either `database` for InfluxDB 1, or `bucket` for InfluxDB 2"
    for key, needed in _GOES_WITH.items():
        if getattr(influx, key) and not getattr(influx, needed):
            yield ("influx", key), f"it needs `{needed}`"
    if influx.user and ":" in influx.user:
        yield ("influx", "user"), "give the name alone, and put the password in `password_file`"
    if influx.start and not 1970 <= influx.start.year <= 2200:
        yield ("influx", "start"), "it must lie between the years 1970 and 2200"


def _url_problem(url: str) -> str | None:
    form = "write it as http://HOST:PORT or https://HOST:PORT"
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or len(url.split()) > 1:
            return form
    except ValueError:
        return form
    if "@" in parts.netloc or parts.query or parts.fragment:
        return f"{form}; the database, the user and the secret have keys of their own"
    return None
