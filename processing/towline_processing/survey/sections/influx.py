"""`[influx]`: the InfluxDB server that `towline influx` writes to."""

import datetime
from typing import Annotated

from msgspec import Meta

from towline_processing.survey.sections.base import Section

_Name = Annotated[str, Meta(min_length=1, max_length=1000)]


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
