"""`[streamer]`: the spread, and the files of a seismic survey. `docs/streamer.md` explains the keys."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_formats.column_map import ColumnMap
from towline_processing.survey.sections.base import (
    Degrees,
    Length,
    Metres,
    Names,
    Offset,
    Percent,
    Positive,
    Problem,
    Section,
    unknown_names,
)
from towline_processing.survey.subjects import SectionKey, Subject

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

MOST_CHANNELS = 9999
SHOT_KEYS = ("Fix", "FFID", "ShotID")
"""The columns by which a mapped log may name its shots."""

Short = Annotated[int, Meta(ge=-32_768, le=32_767)]
Whole = Annotated[int, Meta(ge=-(2**31), lt=2**31)]
Distances = Annotated[list[Length], Meta(min_length=1, max_length=MOST_CHANNELS)]
AngleDeviation = Annotated[float, Meta(ge=0, le=90)]
TimeDeviation = Annotated[float, Meta(ge=0, le=60)]
Window = Annotated[float, Meta(ge=0, le=3600)]


class Source(Section, frozen=True):
    tow_point: Offset | str = Offset()
    cable: Length = 0.0
    depth: Length | None = None
    position: str | None = None
    log: Names = []


class Buoy(Section, frozen=True):
    distance: Length
    position: str | None = None
    smooth: Window = 45.0


class MappedLog(Section, frozen=True):
    files: Names
    map: ColumnMap


class DepthSensors(MappedLog, frozen=True):
    distances: Distances


class Birds(DepthSensors, frozen=True):
    north: Literal["magnetic", "true", "grid"] = "magnetic"
    declination: Degrees | None = None
    corrections: list[Degrees] = []
    off: list[Annotated[int, Meta(ge=1)]] = []
    smooth: Window = 120.0


class StreamerDeviations(Section, frozen=True):
    """Standard deviations in degrees, per cent and seconds. `[deviations]` has those that every survey needs."""

    compass: AngleDeviation = 0.3
    compass_bias: AngleDeviation = 0.2
    declination: AngleDeviation = 0.5
    stretch_percent: Percent = 0.2
    shot_time: TimeDeviation = 0.05


class Limits(Section, frozen=True):
    spacing: Positive | None = None
    gun_timing: Positive = 1.0
    least_pressure: Positive | None = None
    gun_depth: Positive = 1.0
    depth: Positive = 1.0
    most_tension: Positive | None = None
    feather: Positive | None = None
    bad_shots: Percent | None = None


class Segy(Section, frozen=True):
    files: Names
    text_header: str | None = None
    aux_codes: Annotated[list[Short], Meta(max_length=MOST_CHANNELS)] = []
    aux_first: bool = False
    gains: Short | list[Short] | None = None
    aux_gains: Short | list[Short] | None = None
    water_velocity: Annotated[float, Meta(ge=1000, le=2000)] | None = None
    job: Whole | None = None
    line: Whole | None = None
    reel: Whole | None = None
    reel_from_name: Annotated[list[Annotated[int, Meta(ge=1)]], Meta(min_length=2, max_length=2)] | None = None
    sample_format: int | None = None
    offset_factor: Literal[1, 10, 100] = 1
    record_to_fix: Whole = 0


class P190(Section, frozen=True):
    receivers: bool = False
    source_template: str | None = None
    midpoint_template: str | None = None
    catalogue_step: Annotated[int, Meta(ge=1)] = 10


class Promax(Section, frozen=True):
    pattern: Short = 1
    static: Metres = 0.0


class Streamer(Section, frozen=True):
    channels: Annotated[int, Meta(ge=1, le=MOST_CHANNELS)] | Distances
    first_channel: Length | None = None
    channel_spacing: Metres | None = None
    tow_point: Offset | str = Offset()
    depth: Length | None = None
    shot_interval: Positive | None = None
    fix_log: Names = []
    recorder_log: Names = []
    time_in_heading: bool | None = None
    time_divider: Positive | None = None
    bathymetry: Names = []
    bathymetry_reach: Annotated[float, Meta(gt=0, le=5000)] = 10.0
    source: Source = Source()
    buoy: Buoy | None = None
    birds: Birds | None = None
    depths: DepthSensors | None = None
    tension: MappedLog | None = None
    limits: Limits = Limits()
    segy: Segy | None = None
    p190: P190 = P190()
    promax: Promax = Promax()
    deviations: StreamerDeviations = StreamerDeviations()

    @property
    def channel_distances(self) -> list[float]:
        """Metres of cable from the tow point, from channel 1 on."""
        if isinstance(self.channels, list):
            return self.channels
        return [(self.first_channel or 0) + n * (self.channel_spacing or 0) for n in range(self.channels)]


def problems(survey: "Survey") -> Iterator[Problem]:
    if streamer := survey.streamer:
        for check in (_spread, _mapped_logs, _segy):
            yield from ((("streamer", *key), text) for key, text in check(streamer))
        places = [*survey.objects, *(stream.name for stream in survey.streams)]
        for key, name in (
            (("tow_point",), streamer.tow_point),
            (("source", "tow_point"), streamer.source.tow_point),
            (("source", "position"), streamer.source.position),
            (("buoy", "position"), streamer.buoy and streamer.buoy.position),
        ):
            yield from unknown_names(("streamer", *key), name, "stream or object", places)


def _spread(streamer: Streamer) -> Iterator[Problem]:
    if not (streamer.fix_log or streamer.recorder_log or streamer.source.log):
        yield (), "nothing tells when shots were fired: give `recorder_log`, `fix_log` or the source's `log`"
    even = (streamer.first_channel, streamer.channel_spacing)
    if isinstance(streamer.channels, list):
        if even != (None, None):
            yield ("channels",), "a list of distances takes the place of `first_channel` and `channel_spacing`"
    elif streamer.first_channel is None or (not streamer.channel_spacing and streamer.channels > 1):
        yield ("channels",), "a number of channels needs `first_channel` and `channel_spacing`"
    elif min(streamer.channel_distances) < 0:
        yield ("channel_spacing",), "it puts the last channels ahead of the tow point"
    sensors = [each.distances for each in (streamer.birds, streamer.depths) if each]
    farthest = max(max(each) for each in (streamer.channel_distances, *sensors))
    if streamer.buoy and not 0 < streamer.buoy.distance >= farthest:
        yield ("buoy", "distance"), f"the buoy must be behind the last channel and bird, at {farthest:g} m"


def _mapped_logs(streamer: Streamer) -> Iterator[Problem]:
    for key, log, columns in (
        ("birds", streamer.birds, ("BirdHeading", "BirdDepth")),
        ("depths", streamer.depths, ("Depth",)),
        ("tension", streamer.tension, ("Tension",)),
    ):
        if log and not any(column in log.map.columns for column in columns):
            yield (key, "map"), f"its `columns` must have {' or '.join(columns)}"
        if log and log.map.time is None and not any(column in log.map.columns for column in SHOT_KEYS):
            yield (key, "map"), "it needs a `time`, or Fix or FFID among its `columns`"
        if isinstance(log, DepthSensors) and len(set(log.distances)) < len(log.distances):
            yield (key, "distances"), "two sensors are at the same distance"
    if birds := streamer.birds:
        if len(birds.corrections) not in (0, len(birds.distances)):
            yield ("birds", "corrections"), f"give one for each of the {len(birds.distances)} birds"
        if max(birds.off, default=0) > len(birds.distances):
            yield ("birds", "off"), f"the birds count from 1 to {len(birds.distances)}"
        if birds.declination is not None and birds.north != "magnetic":
            yield ("birds", "declination"), f"headings from {birds.north} north need none"


def _segy(streamer: Streamer) -> Iterator[Problem]:
    if segy := streamer.segy:
        counts = {"gains": len(streamer.channel_distances), "aux_gains": len(segy.aux_codes)}
        for key, gains in (("gains", segy.gains), ("aux_gains", segy.aux_gains)):
            if isinstance(gains, list) and len(gains) != counts[key]:
                yield ("segy", key), f"give one number, or one for each of the {counts[key]} channels"


SUBJECT = Subject(
    "towline_processing.streamer.stage:StreamerStage", [SectionKey("streamer", Streamer | None, by_line=True)], problems
)
