"""Where the fish was at each ping, and which way it pointed."""

from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.table import Array, Table
from towline_formats.table.spans import runs as runs_of
from towline_processing.angles import signed_angle
from towline_processing.geodesy import Projection
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.geometry import places_of
from towline_processing.recordings import smoothing
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, has
from towline_processing.sonar.settings import MapOptions

_MISSED_PINGS, _LONGEST_PAUSE = 4, 1.0  # a pause of more than so many pings, and so many seconds, is a gap
_ODD_CRAB = 10.0  # degrees
_LAYBACK_ERROR = 0.05  # of a layback that is followed along the track
ERRORS = ("ErrMajor", "ErrMinor", "ErrBearing")


def distance_along(places: Array) -> Array:
    """From the first place to each. It is counted straight across those that are not known."""
    known = np.flatnonzero(np.isfinite(places))
    return np.interp(np.arange(len(places)), known, np.r_[0, np.cumsum(np.abs(np.diff(places[known])))])


def starboard_of(heading: Array) -> Array:
    """A step of one grid unit to starboard, from degrees on the grid."""
    return np.asarray(np.exp(-1j * np.radians(heading)))


def placed(
    path: Path, pings: Table, projection: Projection, options: MapOptions, file_grid: Projection | None = None
) -> tuple[Table, float]:
    """A row for each ping, and the grid units in a metre. `pings` has the columns of a sonar file's navigation.

    The rows have `GpsTime`, the smoothed `GpsE` and `GpsN`, `Head` on the grid, and the error ellipse. `Run` counts the
    unbroken stretches, and is -1 for a ping without a position.
    """
    pings = completed(pings, projection, file_grid)
    known = np.flatnonzero(has(pings, GRID) & has(pings, GEOGRAPHIC))
    if not len(known):
        raise InputError(f"{path}: its pings have no positions on {projection.crs.name}")
    some = known[np.linspace(0, len(known) - 1, min(len(known), 50)).astype(int)]
    local = projection.local(pings["GpsLat"][some], pings["GpsLon"][some])
    convergence = np.interp(np.arange(len(pings)), some, np.unwrap(local.convergence, period=360))
    scale, seconds = float(np.median(local.scale)), smoothing.elapsed(pings["GpsTime"])
    places, runs = smoothing.smooth_track(seconds, places_of(pings), options.nav_smooth, scale)
    if not runs:
        raise InputError(f"{path}: its position never changes, so its pings cannot be put on a map")

    layback = _layback(path, pings, options)
    compass = _compass(path, pings, options) - convergence
    course, heading = np.full((2, len(pings)), np.nan)
    for run in runs:
        times = seconds[run]
        course[run] = smoothing.course(times, places[run], 2 * options.nav_smooth)
        if layback[run].any():
            distance = smoothing.smoothed(times, layback[run], options.nav_smooth) * scale
            places[run] = smoothing.laid_back(places[run], distance, course[run][0])
            course[run] = smoothing.course(times, places[run], 2 * options.nav_smooth)
        heading[run] = smoothing.smooth_heading(times, compass[run], options.nav_smooth / 2) + options.heading_offset
    _compare_with_course(path, heading, course)
    heading = np.where(np.isnan(heading), course + options.heading_offset, heading) % 360

    table = Table({"GpsTime": pings["GpsTime"], "GpsE": places.real, "GpsN": places.imag, "Head": heading})
    table["Run"] = _run_numbers(seconds, runs)
    stated = Spread.circle(np.hypot(options.position_error, _LAYBACK_ERROR * layback)).columns()
    for name in ERRORS:
        table[name] = np.where(np.isnan(pings[name]), stated[name], pings[name]) if name in pings else stated[name]
    table["Convergence"] = convergence
    _warn_of_unplaced(path, table["Run"] < 0)
    return table, scale


def _layback(path: Path, pings: Table, options: MapOptions) -> Array:
    if options.layback is not None:
        return np.full(len(pings), options.layback)
    stated = np.nan_to_num(pings["Layback"], posinf=0).clip(0) if "Layback" in pings else np.zeros(len(pings))
    if stated.any():
        warn(
            f"{path}: its pings are moved astern by the layback that it states, about {np.median(stated):.0f} m; "
            "if its positions are the fish's already, give a layback of 0"
        )
    elif "ShipGpsLat" in pings and np.mean((pings["CableLen"] > 0) & (pings["ShipGpsLat"] == pings["GpsLat"])) > 0.5:
        warn(f"{path}: it has cable out, but the fish has the ship's position; give the layback")
    return stated


def _compass(path: Path, pings: Table, options: MapOptions) -> Array:
    """True degrees, or NaN where the course must do."""
    stated = pings["Heading"] if "Heading" in pings else np.zeros(len(pings))
    is_filled = bool(np.nan_to_num(stated).any())
    if options.heading == "sensor" and not is_filled:
        warn(f"{path}: its pings have no heading, so the course is used")
    return stated if is_filled and options.heading != "course" else np.full(len(pings), np.nan)


def _compare_with_course(path: Path, heading: Array, course: Array) -> None:
    crab = signed_angle(heading - course)
    crab = crab[np.isfinite(crab)]
    if len(crab) and np.median(np.abs(crab)) > _ODD_CRAB:
        warn(
            f"{path}: the heading differs from the course by {np.median(crab):+.0f}°. If no current explains that, "
            "the compass may be magnetic: give a heading offset, or use the course"
        )


def _run_numbers(seconds: Array, runs: list[slice]) -> Array:
    steps = np.diff(seconds, prepend=seconds[0])
    starts = steps > max(_LONGEST_PAUSE, _MISSED_PINGS * np.median(steps))
    is_placed = np.zeros(len(seconds), bool)
    for run in runs:
        starts[run.start], is_placed[run] = True, True
    return np.where(is_placed, np.cumsum(starts) - 1, -1).astype(np.int32)


def _warn_of_unplaced(path: Path, is_unplaced: Array) -> None:
    """Many files start with a ping or two from before the first fix."""
    if is_unplaced[2:].any():
        gaps = runs_of(is_unplaced)
        named = ", ".join(f"{gap.start}-{gap.stop - 1}" for gap in gaps[:5]) + (" and more" if len(gaps) > 5 else "")
        warn(f"{path}: {is_unplaced.sum()} of {len(is_unplaced)} pings have no position, and are left out ({named})")
