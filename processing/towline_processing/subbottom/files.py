"""Sections from and to SEG-Y files."""

import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import __version__, segy
from towline_formats.errors import InputError, warn
from towline_formats.files.overwriting import refuse_input
from towline_formats.files.paths import PathLike
from towline_formats.segy.navigation import LEGAL_SCALARS, TIME_NAMES
from towline_formats.segy.reader import warned
from towline_formats.segy.section import length_columns, sample_intervals
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.recordings import FileOptions
from towline_processing.recordings.files import read_pings
from towline_processing.recordings.own_track import with_smooth_track
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, projection_near
from towline_processing.subbottom.horizons import Horizon, bridged, floats, nearest
from towline_processing.subbottom.section import SEABED, Section

_DEPTH_DOMAIN = 25  # the trace identification code that revision 2 gives to data in depth
_SCALED_TIMES = (
    "SourceUpholeTime",
    "GroupUpholeTime",
    "SourceStaticCorrection",
    "GroupStaticCorrection",
    "TotalStaticApplied",
    "LagTimeA",
    "LagTimeB",
    "MuteTimeStart",
    "MuteTimeEnd",
)
_SEABED_NOTE = "Bytes 233-236 are the seabed sample"
_HEADER_COST = 400  # samples that take the memory of one trace's header columns


def open_section(
    path: PathLike,
    *,
    crs: str | Projection | None = None,
    interval: float | None = None,
    seabed_field: str = "UnassignedInt1",
    options: FileOptions | None = None,
    nav_smooth: float | None = 0.0,
) -> Section:
    """A SEG-Y file as a section. No sample is read until it is needed.

    With `crs`, positions are both on that grid and geographic. `interval` in µs overrides the headers. Seabed picks in
    `seabed_field` and `UnassignedInt2` become the seabed and its original. `nav_smooth` is the seconds over which
    the file's positions are smoothed; with None they are smoothed only if they repeat their fixes.
    """
    given = options or FileOptions()
    file = warned(segy.scan(path, byte_order=given.byte_order, sample_format=given.sample_format))
    if not len(file) or not file.width:
        raise InputError(f"{path}: it has no {'samples' if len(file) else 'traces'}")
    intervals = sample_intervals(_header_columns(file, "dt", "Extdt"), file.file_header)
    intervals = intervals if interval is None else np.full(len(file), float(interval))
    if not ((intervals > 0) & (intervals < 1e9)).all():
        raise InputError(f"{path}: its headers give no sample interval; give one in µs as `interval` (--interval)")
    timing = _header_columns(file, "DelayRecordingTime", "ScalarTraceHeader", "TraceIdenitifactionCode")
    is_depth = bool((timing["TraceIdenitifactionCode"] == _DEPTH_DOMAIN).any())
    delays = segy.delays(timing)
    seabed, original = (_picks_in_field(file, name) for name in (seabed_field, "UnassignedInt2"))
    if seabed is not None and seabed_field == "UnassignedInt1" and _SEABED_NOTE not in file.file_header.text:
        warn(f"{path}: bytes 233-236 are taken as seabed picks; if they are something else, run the `seabed` step")
    statics = np.zeros(len(file))
    if seabed is not None and original is not None and not is_depth:
        statics = np.nan_to_num(bridged(seabed - original)) * intervals / 1000
    return Section(
        str(path),
        lambda traces: floats(file.samples(traces.start, traces.stop)),
        file.width,
        intervals,
        delays,
        file.lengths,
        statics,
        {} if seabed is None else {SEABED: Horizon(SEABED, seabed)},
        original,
        cache(lambda: _navigation(file, given, crs, nav_smooth)),
        is_depth=is_depth,
        _source=file,
        block=Section.block * file.width // (file.width + _HEADER_COST),
    )


def _header_columns(file: segy.SegyFile, *names: str) -> Table:
    return file.headers([name for name in names if name in file.field_names])


def _picks_in_field(file: segy.SegyFile, name: str) -> Array | None:
    """The sample numbers in a header field, which counts from 1 and has 0 for no pick.

    If many lie outside their trace, the field holds something else.
    """
    stored = file.headers([name])[name]
    inside = (stored >= 1) & (stored <= file.lengths)
    return np.where(inside, stored - 1.0, np.nan) if inside.sum() > 9 * ((stored != 0) & ~inside).sum() else None


def _navigation(file: segy.SegyFile, options: FileOptions, crs: str | Projection | None, window: float | None) -> Table:
    found = read_pings(file.path, options)
    warn(*(each for each in found.warnings if each not in file.warnings))
    table = found.table.select(name for name in ("GpsTime", *GRID, *GEOGRAPHIC) if name in found.table)
    table = with_smooth_track(table, window)
    if projection := projection_near(crs, [table]) if crs else None:
        table = completed(table, projection)
        table.constants["MetresPerUnit"] = projection.metres_per_unit
        code = projection.crs.srs
        table.constants["GridName"] = projection.crs.name + (f" ({code})" if code.upper().startswith("EPSG:") else "")
    return table


def write_section(path: PathLike, section: Section, *, sample_format: int = 5) -> None:
    """Computes the section block by block into a SEG-Y file, with the headers of the file that it came from.

    Samples that were not recorded are written as 0, since other programs stumble over NaN.
    """
    refuse_input(Path(path), [section._source.path] if section._source else [])
    segy.write(path, _segy_blocks(section), sample_format=sample_format)


def _segy_blocks(section: Section) -> Iterator[segy.Segy]:
    file_header = _with_history(_source_headers(section, slice(0, 1)).file_header, section)
    if uneven := np.ptp(section.intervals):
        file_header = file_header.replace({"FixedLengthTraceFlag": 0})
    for traces, samples in section.blocks():
        block, lengths = _source_headers(section, traces), section.lengths[traces]
        samples = np.where(np.isnan(samples), 0, samples)
        samples[np.arange(section.width) >= lengths[:, None]] = np.nan  # which ends a short trace
        columns: dict[str, Any] = length_columns(lengths, block.headers) | _timing_fields(
            section, traces, block.headers
        )
        for name, picks in (
            ("UnassignedInt1", section.horizons[SEABED].samples if SEABED in section.horizons else None),
            ("UnassignedInt2", section.original_seabed),
        ):
            if picks is not None:
                columns[name] = np.nan_to_num(nearest(picks[traces]) + 1)
        block = block.replace(samples=samples, interval=float(section.intervals[0]), file_header=file_header)
        if uneven:
            columns["dt"] = section.intervals[traces]
        if section.is_depth:
            columns["TraceIdenitifactionCode"] = _DEPTH_DOMAIN
            block.file_header = block.file_header.replace({"dtOrig": block.file_header["dt"]})
        yield block.replace(headers=columns)


def _source_headers(section: Section, traces: slice) -> segy.Segy:
    """The headers that the traces came with, or else new ones."""
    if section._source:
        block = section._source.read(traces.start, traces.stop)
        if section._redated is None:
            return block
        moved, dates = (
            section._redated[traces] != 0,
            segy.time_fields(segy.times(block.headers) + section._redated[traces]),
        )
        return block.replace(
            headers={name: np.where(moved, dates[name], block.headers[name]) for name in TIME_NAMES[:2]}
        )
    navigation, numbers = section.navigation().take(traces), np.arange(traces.start, traces.stop) + 1
    columns = dict.fromkeys(("TraceSequenceLine", "TraceSequenceFile", "FieldRecord"), numbers)
    if "GpsTime" in navigation:
        columns |= segy.time_fields(navigation["GpsTime"])
    if "GpsE" in navigation:
        columns |= segy.coordinate_fields(navigation["GpsE"], navigation["GpsN"], scalar=-100)
    elif "GpsLat" in navigation:
        angles = navigation["GpsLon"], navigation["GpsLat"]
        columns |= segy.coordinate_fields(*angles, units=segy.Units.ARC_SECONDS, scalar=-1000)
    return segy.new(np.zeros((len(numbers), 1), np.float32), float(section.intervals[0]), columns)


def _timing_fields(section: Section, traces: slice, headers: Table) -> dict[str, Array]:
    """The header fields of the delay. A trace keeps its time scalar, unless that cannot hold the new delay."""
    delays = section.delays[traces]
    scalars = np.where(np.isin(headers["ScalarTraceHeader"], LEGAL_SCALARS), headers["ScalarTraceHeader"], 0)
    choices = np.array([scalars, *(np.full(len(delays), each) for each in (1, -10, -100, -1000, 10))])
    stored = segy.unscaled(delays, choices)
    errors = np.where(np.abs(stored) < 2**15, np.abs(segy.scaled(stored, choices) - delays).round(6), np.inf)
    chosen = np.take_along_axis(choices, errors.argmin(axis=0)[None], axis=0)[0]
    others = {name: segy.unscaled(segy.scaled(headers[name], scalars), chosen) for name in _SCALED_TIMES}
    columns = {"DelayRecordingTime": segy.unscaled(delays, chosen), "ScalarTraceHeader": chosen, **others}
    unchanged = delays == segy.delays(headers)
    return {name: np.where(unchanged, headers[name], values) for name, values in columns.items()}


def _with_history(header: segy.FileHeader, section: Section) -> segy.FileHeader:
    """What was done goes into the last empty lines of the text header, as far as they reach."""
    notes = []
    if SEABED in section.horizons and _SEABED_NOTE not in header.text:
        notes.append(_SEABED_NOTE)
    if section.is_depth:
        notes.append("DEPTH SECTION: sample interval in mm, delay in m")
    if section.history:
        notes.append(f"Towline {__version__}: {'; '.join(section.history)}")
    lines = [line for note in notes for line in textwrap.wrap(note.encode("ascii", "replace").decode(), 76)]
    empty = [number for number, line in enumerate(header.text_lines) if re.fullmatch(r"(C ?\d*)?", line)]
    text = header.text
    for number, line in zip(empty[-len(lines) :], lines, strict=False):
        text = text[: 80 * number] + f"C{number + 1:2} {line}".ljust(80) + text[80 * (number + 1) :]
    return header.replace(text=text) if lines else header
