"""Runs the steps of a chain on a section."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import column_map
from towline_formats.errors import InputError, warn
from towline_formats.maps import polyline_text
from towline_formats.table import Array, Table
from towline_formats.table.spans import span_of
from towline_processing.interpolation import interpolate
from towline_processing.navigation.geometry import places_of
from towline_processing.subbottom import depth, filters, gains, horizons, statics, steps, timing
from towline_processing.subbottom.horizon_files import read_horizons
from towline_processing.subbottom.horizons import Horizon, bridged
from towline_processing.subbottom.pipe import pipe_horizon
from towline_processing.subbottom.seabed import track_seabed
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.surfaces.soundings import depths_at
from towline_processing.tracking.edits import edits_for_line, file_for_line

TIDE_GAP = 3600.0  # seconds
HEAVE_GAP = 1.0


@dataclass(frozen=True)
class Surroundings:
    """What steps may draw on besides the section.

    `path` finds a file that a step names. `height` gives the transducer's height above the mean water at some times,
    and `tide` a stream's tide. Both are also given the span of those times.
    """

    path: Callable[[str], Path] = Path
    height: Callable[[Array, tuple[int, int]], Array] | None = None
    tide: Callable[[str, Array, tuple[int, int]], Array] | None = None
    encoding: str | None = None


def run_chain(section: Section, chain: Iterable[str | Mapping[str, Any] | steps.Step]) -> Section:
    """The section after each step in turn. Steps are text, as on the command line, or tables of the survey file.

    >>> run_chain(Section.of([[1, -3, 2]], 100), ["normalise", "fill bottom=0"]).samples
    array([[ 0. , -1.5,  1. ]])
    """
    return run_steps(section, [steps.step_from(each) for each in chain], Surroundings())


def run_steps(section: Section, chain: Iterable[steps.Step], around: Surroundings) -> Section:
    for step in chain:
        try:
            section = _RUNNERS[type(step)](section, step, around)
            section.read(slice(0, 1))  # so that a wrong setting is reported with its step, before any long work
        except InputError as error:
            raise InputError(f"{section.name}: {step}: {str(error).removeprefix(f'{section.name}: ')}") from None
        section = replace(section, history=(*section.history, str(step)))
    return section


def level_of(section: Section, level: float | str | None, default: float | None = None) -> Array:
    """The sample on each trace of a time, or of a horizon, with its gaps bridged, plus or minus a time."""
    if level is None:
        return np.broadcast_to(section.width - 1.0 if default is None else default, len(section))
    if not isinstance(level, str):
        return section.to_sample(level)
    parts = None if level in section.horizons else re.fullmatch(r"(.*?) *([-+]) *(\d+\.?\d*|\.\d+)", level)
    name, offset = (parts[1], float(parts[2] + parts[3])) if parts else (level, 0.0)
    return section.to_sample(bridged(section.to_time(section.horizon(name).samples)) + offset)


def _bandpass(section: Section, step: steps.Bandpass, _: Surroundings) -> Section:
    section._require_time("a band-pass")
    interval = section.interval
    return section.apply(lambda block, _: filters.band_pass(block, interval, step.low, step.high, order=step.order))


def _filter(section: Section, step: steps.Filter, _: Surroundings) -> Section:
    given = step.along or step.across or step.kernel or filters.round_kernel(step.round or [], normalise=False)
    weights = np.ones(given) if isinstance(given, int) else np.asarray(given)
    options = {"normalise": step.normalise, "keep_edges": True}
    if step.along:
        return section.apply(lambda block, _: filters.filter_along(block, weights, **options))
    work = filters.filter_across if step.across else filters.filter_2d
    # Neighbours are mixed at equal times, not at equal sample numbers.
    return timing.aligned(section).apply(lambda block, _: work(block, weights, **options), reach=len(weights) // 2)


def _normalise(section: Section, step: steps.Normalise, _: Surroundings) -> Section:
    top, bottom = level_of(section, step.top, 0), level_of(section, step.bottom)
    return section.apply(
        lambda block, at: horizons.normalise(block, step.method, top=top[at], bottom=bottom[at], ignore=step.ignore)
    )


def _gain(section: Section, step: steps.Gain, _: Surroundings) -> Section:
    start = level_of(section, step.start, 0)
    if not step.window:
        given = step.coefficients or []
        return section.apply(
            lambda block, at: gains.gain(block, step.method, given, start=start[at], most=step.most, keep_edges=True)
        )
    count = min(round(step.window * 1000 / section.interval), 2 * section.width) | 1
    level = count if step.method == "agc" else count**1.5  # what the formula makes of a steady signal
    most = step.most and step.most * level
    return section.apply(
        lambda block, _: gains.gain(block, step.method, np.ones(count), most=most, keep_edges=True) / level
    )


def _fill(section: Section, step: steps.Fill, _: Surroundings) -> Section:
    top, bottom = level_of(section, step.top, 0), level_of(section, step.bottom)
    return section.apply(lambda block, at: horizons.fill(block, top=top[at], bottom=bottom[at], value=step.value))


def _attribute(section: Section, step: steps.Attribute, _: Surroundings) -> Section:
    if step.name != "frequency":
        return section.apply(lambda block, _: filters.attribute(block, step.name))
    hertz = (1e6 / (2 * np.pi) / section.intervals[:, None]).astype(np.float32)
    return section.apply(lambda block, at: np.pad(filters.attribute(block, step.name) * hertz[at], ((0, 0), (0, 1))))


def _seabed(section: Section, step: steps.Seabed, around: Surroundings) -> Section:
    top, bottom = None if step.top is None else level_of(section, step.top), level_of(section, step.bottom)
    edits = edits_for_line(step.edits, section.name, around.path)
    if any(each.startswith("gain") for each in section.history):
        warn(f"{section.name}: after a gain, a layer may be taken for the seabed; put `seabed` before `gain`")
    seabed = track_seabed(section, top=top, bottom=bottom, at=step.at, tracking=step.tracking(), edits=edits)
    return section.with_horizons(seabed)


def _horizons(section: Section, step: steps.Horizons, around: Surroundings) -> Section:
    path = _path_for_section(section, step.file, around)
    if "{name}" in step.file and not path.exists():
        warn(f"{section.name}: it has no horizon file {path}")
        return section
    return section.with_horizons(*read_horizons(path, section, encoding=around.encoding))


def _path_for_section(section: Section, name: str, around: Surroundings) -> Path:
    return around.path(file_for_line(name, section.name))


def _times_and_span(section: Section) -> tuple[Array, tuple[int, int]]:
    navigation = section.navigation()
    if "GpsTime" not in navigation or (span := span_of(navigation["GpsTime"])) is None:
        raise InputError("the traces have no times")
    return navigation["GpsTime"], span


def _interpolate_file(section: Section, path: Path, column: str, max_gap: float, around: Surroundings) -> Array:
    table = column_map.read(path, column_map.ColumnMap({column: column}, time="GpsTime"), encoding=around.encoding)
    instants, _ = _times_and_span(section)
    return interpolate(table.take(np.argsort(table["GpsTime"], kind="stable")), column, instants, max_gap)


def _heave(section: Section, step: steps.Heave, around: Surroundings) -> Section:
    if step.file:
        height = _interpolate_file(
            section, _path_for_section(section, step.file, around), "MotionHeave", HEAVE_GAP, around
        )
    elif around.height:
        height = around.height(*_times_and_span(section))
    else:
        raise InputError("outside `towline process` this needs a `file` of GpsTime and MotionHeave")
    return statics.correct_heave(section, height - step.draught, velocity=step.velocity)


def _tide(section: Section, step: steps.Tide, around: Surroundings) -> Section:
    if step.file:
        tide = _interpolate_file(section, _path_for_section(section, step.file, around), "Tide", TIDE_GAP, around)
    elif step.level is not None:
        tide = np.asarray(step.level)
    elif around.tide and step.stream:
        tide = around.tide(step.stream, *_times_and_span(section))
    else:
        raise InputError("outside `towline process` this needs a `level`, or a `file` of GpsTime and Tide")
    return statics.correct_tide(section, tide, velocity=step.velocity)


def _multibeam(section: Section, step: steps.Multibeam, around: Surroundings) -> Section:
    path, places = _path_for_section(section, step.file, around), section.positions()
    depths = depths_at(path, places_of(places), step.cell, around.encoding) * (1 if step.positive == "down" else -1)
    if (depths < 0).sum() > (depths > 0).sum():
        other = "up" if step.positive == "down" else "down"
        raise InputError(f'{path} puts the seabed above the datum; set positive = "{other}"')
    return statics.reduce_to_seabed(section, depths, velocity=step.velocity)


def _pipe(section: Section, step: steps.Pipe, around: Surroundings) -> Section:
    route = polyline_text.read_pipeline(_path_for_section(section, step.file, around), encoding=around.encoding)
    points: Table = route.points.select(["GpsE", "GpsN"])
    settings = {"top": step.top, "cover": step.cover, "velocity": step.velocity, "name": route.name}
    return section.with_horizons(pipe_horizon(section, points, step.radius, **settings))  # type: ignore[arg-type]


def _depth(section: Section, step: steps.Depth, _: Surroundings) -> Section:
    layers = [Horizon.at("surface", 0, len(section), velocity=step.water)]
    if step.sediment:
        if SEABED not in section.horizons:
            section = section.with_horizons(track_seabed(section))
        layers = depth.two_layers(section, water=step.water, sediment=step.sediment)
    deeper = [replace(section.horizon(name), velocity=velocity) for name, velocity in step.below.items()]
    return depth.to_depth(section, layers + deeper, spacing=step.spacing, top=step.top)


_RUNNERS: dict[type, Callable[[Section, Any, Surroundings], Section]] = {
    steps.End: lambda section, step, _: timing.set_end(section, step.time, samples=step.samples),
    steps.Delay: lambda section, step, _: timing.set_delay(section, step.time),
    steps.Resample: lambda section, step, _: timing.resample(section, step.interval),
    steps.Unify: lambda section, step, _: timing.unify(section),
    steps.Shift: lambda section, step, _: timing.shift_to_horizon(
        section, level_of(section, step.horizon), level_of(section, step.to)
    ),
    steps.Bandpass: _bandpass,
    steps.Filter: _filter,
    steps.Normalise: _normalise,
    steps.Gain: _gain,
    steps.Fill: _fill,
    steps.Attribute: _attribute,
    steps.Seabed: _seabed,
    steps.Horizons: _horizons,
    steps.Swell: lambda section, step, _: statics.filter_swell(section, step.period, traces=step.traces),
    steps.Heave: _heave,
    steps.Tide: _tide,
    steps.Multibeam: _multibeam,
    steps.Pipe: _pipe,
    steps.Depth: _depth,
}
