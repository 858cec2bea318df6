"""`[[magnetometer]]` and `[magnetics]`."""

import datetime
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_formats.column_map import ColumnMap
from towline_processing.survey.sections.base import (
    Degrees,
    Key,
    Length,
    Names,
    Offset,
    Period,
    Positive,
    Problem,
    Section,
    as_list,
    bad_names,
    unknown_names,
)
from towline_processing.survey.subjects import SectionKey, Subject

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

MOST_SENSORS = 7
_Number = Annotated[float, Meta(ge=-1e6, le=1e6)]
_TotalField = Annotated[float, Meta(ge=1000, le=200_000)]
_Size = Annotated[float, Meta(ge=0.01, le=1e5)]


class Coefficients(Section, frozen=True):
    """Metres are `scale` times what the instrument sends, plus `bias`."""

    scale: _Number = 1.0
    bias: _Number = 0.0


class Sensor(Offset, frozen=True):
    """Its offset is from the object that carries it. `heading_error` has pairs of true heading and nT."""

    serial: str | int = ""
    depth_serial: str | int = ""
    altimeter_serial: str | int = ""
    depth: Coefficients | None = None
    altimeter: Coefficients | None = None
    heading_error: list[tuple[Degrees, _Number]] = []


class Magnetometer(Section, frozen=True):
    name: str
    stream: str | None = None
    files: Names = []
    map: ColumnMap | None = None
    on: str | None = None
    sensors: Annotated[list[Sensor], Meta(max_length=MOST_SENSORS)] = []
    lag: Annotated[float, Meta(ge=-60, le=60)] = 0.0
    least_signal: _Number | None = None
    despike: bool = True
    balance: bool = True
    field: str | None = None
    date: datetime.date | None = None

    @property
    def source(self) -> str:
        return self.stream or self.name

    @property
    def has_timed_map(self) -> bool:
        return self.map is not None and "MagAbsT" in self.map.columns and self.map.time is not None

    def is_positioned(self, survey: "Survey") -> bool:
        """Whether its readings are taken with their own positions and lines, and not along the vessel's lines."""
        return not self.on and (survey.vessel is None or bool(self.files and not self.has_timed_map))

    @property
    def frame(self) -> list[Sensor]:
        return self.sensors or [Sensor()]


class NormalField(Section, frozen=True):
    total: _TotalField
    declination: Degrees
    inclination: Annotated[float, Meta(ge=-90, le=90)]


class Magnetics(Section, frozen=True):
    normal: Literal["igrf"] | NormalField = "igrf"
    base: Names = []
    base_map: ColumnMap | None = None
    base_level: _TotalField | None = None
    base_gap: Period = 600.0
    most_noise: Positive | None = None
    most_altitude: Length | None = None
    level: Literal["crossovers", "median", "none"] = "crossovers"
    background: _Size | None = None
    detect: bool = True
    threshold: Annotated[float, Meta(ge=4, le=1e6)] = 6.0
    least_amplitude: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    reach: Annotated[float, Meta(ge=1, le=10_000)] | None = None
    position_error: Annotated[float, Meta(ge=0.01, le=100)] | None = None
    picks: str = "magnetic-picks.csv"
    cell: _Size | None = None
    blanking: _Size | None = None
    wiggle_scale: Positive | None = None
    wiggle_limit: _Size | None = None
    wiggle_angle: Degrees | None = None
    subfolder: bool = True
    destripe: _Size | None = None
    upward: _Size | None = None
    all_maps: bool = True
    peaks: bool = False
    least_peak: Positive | None = None
    smallest_target: Positive | None = None
    target_burial: Annotated[float, Meta(ge=0, le=10_000)] = 0.0


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("magnetometer", [each.name for each in survey.magnetometers])
    streams = [stream.name for stream in survey.streams]
    if survey.magnetics.base_level is None and any(name in streams for name in as_list(survey.magnetics.base)):
        yield ("magnetics", "base"), "a stream is read line by line, so it needs a `base_level` that holds for all"
    yield from _unfit_map(("magnetics", "base_map"), survey.magnetics.base_map)
    for index, each in enumerate(survey.magnetometers):
        key = ("magnetometer", index)
        if not (each.files or each.map):
            yield from unknown_names((*key, "stream" if each.stream else "name"), each.source, "stream", streams)
        elif each.stream or not each.files:
            yield (*key, "files" if each.files else "map"), "give either a `stream`, or `files` with their `map`"
        elif each.on and not each.map:
            yield (*key, "on"), "to be placed by their times, `files` need a `map`"
        if each.on:
            yield from _unfit_map((*key, "map"), each.map)
        elif each.map and each.map.columns.keys().isdisjoint(("MagAbsT", "MagResidual")):
            yield (*key, "map"), "it needs MagAbsT among its `columns`, or MagResidual for an anomaly"
        elif (
            each.map and not each.has_timed_map and not any(re.search("Gps(Lat|E)$", name) for name in each.map.columns)
        ):
            yield (*key, "map"), "it needs a `time`, or positions among its `columns`"
        if each.field and (each.map or not each.files):
            yield (*key, "field"), "it is for `files` without a `map`"
        yield from unknown_names((*key, "on"), each.on, "object", survey.objects)
        if len({(sensor.forward, sensor.starboard, sensor.up) for sensor in each.sensors}) < len(each.sensors):
            yield (*key, "sensors"), "two sensors are in one place; give each its `forward`, `starboard` or `up`"
        for number, sensor in enumerate(each.sensors):
            if len({heading % 360 for heading, _ in sensor.heading_error}) < len(sensor.heading_error):
                yield (*key, "sensors", number, "heading_error"), "a heading is given twice"


def _unfit_map(key: Key, layout: ColumnMap | None) -> Iterator[Problem]:
    if layout and ("MagAbsT" not in layout.columns or layout.time is None):
        yield key, "it needs a `time`, and MagAbsT among its `columns`"


SUBJECT = Subject(
    "towline_processing.magnetics.stage:MagneticsStage",
    [SectionKey("magnetometer", list[Magnetometer], "magnetometers", by_line=True), SectionKey("magnetics", Magnetics)],
    problems,
    folders=["magnetics"],
)
