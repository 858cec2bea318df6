"""The sub-bottom channel of a sonar file as SEG-Y."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal

import numpy as np

from towline_formats import segy
from towline_formats.errors import InputError
from towline_formats.files.paths import PathLike
from towline_formats.segy.navigation import MILLISECONDS, MILLISECONDS_NOTE
from towline_formats.sonar.file import SonarFile
from towline_formats.table import Array, Table
from towline_formats.times import MILLISECOND, SECOND

Part = Literal["envelope", "real", "imaginary"]
_PARTS: dict[str, Callable[[Array], Array]] = {"envelope": np.abs, "real": np.real, "imaginary": np.imag}
_SAMPLES_AT_ONCE = 2_000_000
_MOST_IN_16_BITS = 32_767
_NOTES = """Sub-bottom data converted by Towline from {format}
Samples are true values, with each ping's weighting applied
Of analytic data they are the {part}
FieldRecord (bytes 9-12) is the ping number
{milliseconds}
SourceDepth is that of the fish, and SourceWaterDepth adds its altitude"""


def to_segy(files: Iterable[SonarFile], path: PathLike, *, channel: int | None = None, part: Part = "envelope") -> None:
    """Writes SEG-Y with a trace per ping, in IEEE floats; by default of each file's first sub-bottom channel.

    `part` says what becomes of analytic (complex) samples.
    """
    segy.write(path, (block for file in files for block in _blocks(file, channel, part)))


def _blocks(file: SonarFile, channel: int | None, part: Part) -> Iterator[segy.Segy]:
    if channel is None:
        channel = next((n for n, each in enumerate(file.channels) if each.side == "sub-bottom"), None)
    if channel is None:
        raise InputError(f"{file.path}: has no sub-bottom channel; `towline info` lists those that it has")
    traces = file.traces(channel)
    intervals, width = traces["SampleInterval"] * 1e6, int(traces["SampleCount"].max())
    if not (width and (intervals > 0).all()):
        raise InputError(f"{file.path}: channel {channel} has no samples that can be read, or no sample interval")
    headers = Table(_fields(file.navigation().take(traces["Ping"]), traces))
    notes, step = (
        _NOTES.format(format=file.FORMAT, part=part, milliseconds=MILLISECONDS_NOTE),
        _SAMPLES_AT_ONCE // width + 1,
    )
    changes = np.flatnonzero(np.diff(intervals)) + 1
    edges = np.union1d(np.append(changes, len(traces)), np.arange(0, len(traces), step)).tolist()
    for rows in map(slice, edges, edges[1:]):
        stored = file.samples(channel, rows)
        values = np.zeros((len(stored), width), np.float32)
        values[:, : stored.shape[1]] = _PARTS[part](stored) if stored.dtype.kind == "c" else stored
        values *= traces["SampleWeight"][rows, None]
        yield segy.new(values, float(intervals[rows.start]), dict(headers.take(rows).items()), notes=notes)


def _fields(pings: Table, traces: Table) -> dict[str, Array]:
    count, at = len(pings), pings["GpsTime"]
    x, y, units = ("GpsE", "GpsN", segy.Units.LENGTH)
    if "GpsE" not in pings or ("GpsLat" in pings and np.isfinite(pings["GpsLat"]).any()):
        x, y, units = ("GpsLon", "GpsLat", segy.Units.ARC_SECONDS)

    def column(name: str) -> Array:
        return dict(pings.items()).get(name, np.full(count, np.nan))

    depth, altitude = column("Depth"), column("Altitude")
    fields = {
        **dict.fromkeys(("TraceSequenceLine", "TraceSequenceFile"), np.arange(1, count + 1)),
        "FieldRecord": pings["PingNumber"] % 2**31,
        **segy.time_fields(at),
        MILLISECONDS: np.where(np.isnat(at), 0, at.view(np.int64) % SECOND // MILLISECOND),
        **_delay(traces["SampleDelay"] * 1000),
        "ElevationScalar": np.full(count, -100),
        "SourceDepth": np.nan_to_num(depth) * 100,
        "ReceiverGroupElevation": np.nan_to_num(depth) * -100,
        "SourceWaterDepth": np.nan_to_num(depth + altitude) * 100,
        "WeatheringVelocity": traces["SoundSpeed"],
    }
    for point in ("Source", "Group"):
        fields |= segy.coordinate_fields(column(x), column(y), point, units=units)
    for name, source in (("SweepFrequenceStart", "StartFrequency"), ("SweepFrequenceEnd", "EndFrequency")):
        if source in traces:
            fields[name] = np.where(traces[source] <= _MOST_IN_16_BITS, traces[source], 0)
    if "PulseLength" in traces:
        fields["SweepLength"] = np.minimum(traces["PulseLength"] * 1000, _MOST_IN_16_BITS)
    return fields


def _delay(milliseconds: Array) -> dict[str, Array]:
    """Many programs ignore the time scalar, so it is used only where whole milliseconds will not do."""
    scalar = 1
    if np.abs(milliseconds - np.rint(milliseconds)).max() > 0.005:
        scalar = next((-each for each in (1000, 100, 10) if milliseconds.max() * each <= _MOST_IN_16_BITS), 1)
    return {
        "DelayRecordingTime": segy.unscaled(milliseconds, scalar),
        "ScalarTraceHeader": np.full(len(milliseconds), scalar),
    }
