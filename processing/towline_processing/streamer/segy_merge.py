"""Ties a line's SEG-Y files to its shots, and writes copies that have the geometry in their headers."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats import segy
from towline_formats.errors import InputError
from towline_formats.segy.navigation import TIME_NAMES, finest_scalar
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_formats.units import FOOT
from towline_processing.interpolation import seconds_since
from towline_processing.streamer import records, text_header
from towline_processing.streamer.findings import Fault, Finding
from towline_processing.streamer.inputs import LineInputs, is_per_line
from towline_processing.streamer.logbook import Logbook
from towline_processing.streamer.settings import Segy
from towline_processing.streamer.traverse import Geometry

Scan = Future[tuple[segy.SegyFile, Table]]

_HEIGHTS = (
    *("ReceiverGroupElevation", "SourceDepth", "SourceWaterDepth", "GroupWaterDepth"),
    *("SourceSurfaceElevation", "ReceiverDatumElevation", "SourceDatumElevation"),
)
_READ = ("FieldRecord", "TraceNumber", *TIME_NAMES, *_HEIGHTS, "ElevationScalar")
_KEPT_UNLESS_KNOWN = ("TraceIdenitifactionCode", "GainType", "InstrumentGainConstant", "EnergySourcePoint")
_CENTIMETRES = -100
_SEISMIC_DATA = _FIXED_GAIN = _AS_RECORDED = 1
_DEAD = 2


@dataclass
class Recording:
    """For the traces of all `files` in turn: their `shot`, `channel` and `aux` channel, each from 0, or -1.

    `record` has the field record of each shot, or NaN.
    """

    files: list[segy.SegyFile]
    headers: Table
    shot: Array
    channel: Array
    aux: Array
    record: Array
    findings: list[Finding]


@contextmanager
def scanning(inputs: LineInputs) -> Iterator[list[Scan]]:
    """Reads the trace headers of the line's files in the background, as that mostly waits for the disk."""

    def scan(path: Path, sample_format: int | None) -> tuple[segy.SegyFile, Table]:
        if not len(file := segy.scan(path, sample_format=sample_format)):
            raise InputError(f"{path}: it has no traces")
        return file, file.headers([*_READ, *_KEPT_UNLESS_KNOWN])

    settings, pool = inputs.settings.segy, ThreadPoolExecutor(1)
    try:
        yield (
            [pool.submit(scan, path, settings.sample_format) for path in inputs.files(settings.files, "the SEG-Y")]
            if settings
            else []
        )
    finally:
        pool.shutdown(cancel_futures=True)


def tie(inputs: LineInputs, settings: Segy, scans: list[Scan], logbook: Logbook) -> Recording | None:
    """None if the line has no file."""
    files, parts = [], []
    for scan in scans:
        with inputs.optional("the SEG-Y"):
            file, part = scan.result()
            if is_per_line(settings.files) or _belongs_to_line(inputs, logbook, part):
                inputs.warnings += file.warnings
                files.append(file)
                parts.append(part)
    if not files:
        reason = "" if is_per_line(settings.files) else ", by its times"
        inputs.warnings.append(f"no SEG-Y file belongs to the line{reason}")
        return None
    if len({file.path.name.lower() for file in files}) < len(files):
        raise InputError("two of the line's SEG-Y files have the same name, and one copy would replace the other")
    headers, table = Table.concat(parts), logbook.table
    channels, auxiliary = len(inputs.settings.channel_distances), len(settings.aux_codes)
    found = records.records_of(headers["FieldRecord"], headers["TraceNumber"], channels + auxiliary)
    if (usual := int(np.median(found.length))) != channels + auxiliary:
        inputs.warnings.append(
            f"the SEG-Y has {usual} traces in a record, but `channels` and `aux_codes` make {channels + auxiliary}"
        )
    # The second is cut off, so its middle is the best guess.
    seconds = seconds_since(segy.times(headers.take(found.first)), logbook.origin) + 0.5
    shots, pc_clock = logbook.shots, logbook.recorder_clock
    if same_clock := bool((timed := np.isfinite(pc_clock)).any()):
        clock = shots.seconds + np.interp(shots.seconds, shots.seconds[timed], (pc_clock - shots.seconds)[timed])
    else:
        clock = shots.seconds
    logged = table["FFID"] if "FFID" in table else shots.fix - settings.record_to_fix
    if not np.isin(found.number, logged).any():
        advice = "" if "FFID" in table else "; give `record_to_fix`"
        raise InputError(
            f"{files[0].path}: its records, {found.number.min():.0f} to {found.number.max():.0f}, are none of "
            f"the line's, {np.nanmin(logged):.0f} to {np.nanmax(logged):.0f}{advice}"
        )
    places, findings = records.tie_records(shots, logged, clock, found.number, seconds, same_clock=same_clock)
    for row in np.flatnonzero(found.length != usual):
        detail = f"record {found.number[row]:.0f} has {found.length[row]} traces, not {usual}"
        findings.append(
            Finding(Fault.TRACE_COUNT, records.SEGY, shots.fix[places[row]] if places[row] >= 0 else np.nan, detail)
        )
    record = np.full(len(table), np.nan)
    record[places[places >= 0][::-1]] = found.number[places >= 0][::-1]
    if settings.aux_first:
        channel, aux = found.channel - auxiliary, found.channel
    else:
        channel, aux = found.channel, found.channel - channels
    channel, aux = (
        np.where((each >= 0) & (each < count), each, -1) for each, count in ((channel, channels), (aux, auxiliary))
    )
    return Recording(files, headers, places.repeat(found.length), channel, aux, record, findings)


def _belongs_to_line(inputs: LineInputs, logbook: Logbook, headers: Table) -> bool:
    """Whether a file was recorded during the line: by the recorder's clock, or without its log by UTC."""
    if not (inputs.project.lines or inputs.project.find_lines) and inputs.line.name == "all":
        return True
    clock = logbook.recorder_clock[np.isfinite(logbook.recorder_clock)]
    first, last = (clock.min(), clock.max()) if len(clock) else (0, (inputs.line.end - inputs.line.start) / SECOND)
    seconds = seconds_since(segy.times(headers), logbook.origin)
    return bool(((seconds >= first - 1) & (seconds <= last + 1)).any())


def write(inputs: LineInputs, settings: Segy, recording: Recording, geometry: Geometry, folder: Path) -> int:
    """Returns how many traces are left without geometry."""
    unit = inputs.work.projection.metres_per_unit
    columns = _geometry_fields(recording, geometry, unit, settings.offset_factor)
    lacking = np.count_nonzero((columns["GroupX"] == 0) & (columns["GroupY"] == 0) & (recording.aux < 0))
    columns |= _channel_fields(recording, settings, len(inputs.settings.channel_distances))
    binary = _binary_fields(inputs, settings)
    first = 0
    for file in recording.files:
        rows = slice(first, first := first + len(file))
        fields = {name: each[rows] if each.ndim else each for name, each in columns.items()}
        # In revision 2 these would override what is written here.
        fields |= {f"Ext{name}": np.array(0) for name in columns if f"Ext{name}" in file.field_names}
        text = None
        if settings.text_header:
            recorded = np.unique(recording.shot[rows])
            text = text_header.card(inputs, settings.text_header, file, geometry.shots.take(recorded[recorded >= 0]))
        header = file.file_header.replace(binary, text=text, sample_format=settings.sample_format)
        segy.patch(file, inputs.work.output(folder / file.path.name), fields, file_header=header)
    return int(lacking)


def _geometry_fields(
    recording: Recording, geometry: Geometry, metres_per_unit: float, offset_factor: int
) -> dict[str, Array]:
    """Lengths are in the grid's unit, as the standard has one unit for all."""
    shots, channels, old = geometry.shots, geometry.channels, recording.headers
    cell = np.where(
        (recording.shot >= 0) & (recording.channel >= 0),
        recording.shot * channels["ChGpsE"].shape[1] + recording.channel,
        -1,
    )

    def per_trace(values: Array) -> Array:
        return np.append(values.ravel(), np.nan)[cell if values.ndim == 2 else recording.shot]

    def whole(values: Array) -> Array:
        known = np.rint(np.where(np.isnan(values), 0, values)).astype(np.int64)
        return np.append(known.ravel(), 0)[cell if values.ndim == 2 else recording.shot]

    places = {"Source": (shots, "Gun"), "Group": (channels, "Ch"), "cdp": (channels, "Cmp")}
    places_by_field = {
        point + axis: table[f"{prefix}Gps{side}"]
        for point, (table, prefix) in places.items()
        for axis, side in ("XE", "YN")
    }
    largest = [np.fmax.reduce(np.abs(each), None) for each in places_by_field.values()]
    scalar = finest_scalar(largest, segy.Units.LENGTH)
    fields = {name: whole(segy.unscaled(values, scalar)) for name, values in places_by_field.items()}
    fields["offset"] = whole(channels["ChOffset"] * (offset_factor / metres_per_unit))
    fields["ShotPoint"] = whole(shots["Fix"])
    fields["EnergySourcePoint"] = np.where(recording.shot >= 0, fields["ShotPoint"], old["EnergySourcePoint"])
    measured = (-channels["ChDepth"], shots["SourceDepth"], shots["GunWaterDepth"], channels["ChWaterDepth"])
    for number, name in enumerate(_HEIGHTS):
        # They share one scalar, so those that the recorder wrote are restated in it.
        kept = (
            segy.unscaled(segy.scaled(old[name], old["ElevationScalar"]), _CENTIMETRES)
            if old[name].any()
            else np.array(0)
        )
        new = per_trace(measured[number] * (-_CENTIMETRES / metres_per_unit)) if number < len(measured) else kept
        fields[name] = np.where(np.isnan(new), kept, new)
    constants = {
        "SourceGroupScalar": scalar,
        "ElevationScalar": _CENTIMETRES,
        "CoordinateUnits": 1,
        "ShotPointScalar": 1,
    }
    return fields | {name: np.array(value) for name, value in constants.items()}


def _channel_fields(recording: Recording, settings: Segy, channels: int) -> dict[str, Array]:
    old, is_aux, is_data = recording.headers, recording.aux >= 0, recording.channel >= 0
    codes = np.where(is_data & (old["TraceIdenitifactionCode"] != _DEAD), _SEISMIC_DATA, old["TraceIdenitifactionCode"])
    codes[is_aux] = np.array(settings.aux_codes, int)[recording.aux[is_aux]]
    fields = {"TraceIdenitifactionCode": codes}
    for gains, index, count in (
        (settings.gains, recording.channel, channels),
        (settings.aux_gains, recording.aux, len(settings.aux_codes)),
    ):
        if gains is not None and count:
            for name, values in (
                ("InstrumentGainConstant", np.broadcast_to(gains, count)[index]),
                ("GainType", _FIXED_GAIN),
            ):
                fields[name] = np.where(index >= 0, values, fields.get(name, old[name]))
    if settings.water_velocity:
        fields["WeatheringVelocity"] = np.array(settings.water_velocity)
    return fields


def _binary_fields(inputs: LineInputs, settings: Segy) -> dict[str, float]:
    unit, reel = inputs.work.projection.metres_per_unit, settings.reel
    if settings.reel_from_name:
        first, last = settings.reel_from_name
        digits = inputs.line.name[first - 1 : last]
        if not (digits.isdecimal() and len(digits) < 10):
            raise InputError(f"`reel_from_name`: characters {first} to {last} of the line's name are not a number")
        reel = int(digits)
    given = {"Job": settings.job, "Line": settings.line, "Reel": reel}
    return {name: value for name, value in given.items() if value is not None} | {
        "DataTracePerEnsemble": len(inputs.settings.channel_distances),
        "AuxiliaryTracePerEnsemble": len(settings.aux_codes),
        "TraceSorting": _AS_RECORDED,
        "MeasurementSystem": 1 if unit == 1 else 2 if abs(unit - FOOT) < 1e-4 else 0,
    }
