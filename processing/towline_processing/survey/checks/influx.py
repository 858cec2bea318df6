"""The checks of `[influx]`."""

from collections.abc import Iterator
from urllib.parse import urlsplit

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem

_GOES_WITH = {
    "retention_policy": "database",
    "user": "database",
    "password_file": "user",
    "org": "bucket",
    "token_file": "bucket",
}


def problems(survey: Survey) -> Iterator[Problem]:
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
