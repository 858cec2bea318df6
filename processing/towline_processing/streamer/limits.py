"""Shots whose spacing, guns or streamer were out of bounds."""

from collections.abc import Iterator

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.streamer.findings import Fault, Finding
from towline_processing.streamer.logbook import GUNS, NAVIGATION
from towline_processing.streamer.settings import Streamer

Bounds = tuple[float, float]

_SPACING_SHARE = 0.2
_PRESSURE_SHARE = 0.9
_CHECKS = {
    "ShotSpacing": (Fault.SPACING, NAVIGATION, "m", ""),
    "GunErr": (Fault.GUN_TIMING, GUNS, "ms", "gun"),
    "GunPress": (Fault.GUN_PRESSURE, GUNS, "psi", "manifold"),
    "GunDepth": (Fault.GUN_DEPTH, GUNS, "m", "sensor"),
    "GunVol": (Fault.GUN_VOLUME, GUNS, "in³", "array"),
    "BirdDepth": (Fault.STREAMER_DEPTH, "birds", "m", "bird"),
    "StDepth": (Fault.STREAMER_DEPTH, "depth sensors", "m", "sensor"),
    "Tension": (Fault.TENSION, "tension", "", "sensor"),
}


def shot_spacing(shots: Table, step: int, metres_per_unit: float) -> Array:
    """Between sources, shared among the shot points between them. A repeat of a shot has none."""
    rows = np.flatnonzero(np.diff(shots["Fix"], prepend=np.nan) != 0)
    moved = np.abs(np.diff((shots["GunGpsE"] + 1j * shots["GunGpsN"])[rows])) * metres_per_unit
    points, spacing = np.diff(shots["Fix"][rows]) / step, np.full(len(shots), np.nan)
    spacing[rows[1:]] = moved / np.where(points > 0, points, np.nan)
    return spacing


def bounds(settings: Streamer, shots: Table) -> dict[str, Bounds]:
    """For each column that is checked. Where the survey file gives no nominal value, the line's median is taken."""
    limits = settings.limits

    def usual(column: str, nominal: float | None = None) -> float:
        known = shots[column][np.isfinite(shots[column])] if column in shots else ()
        return nominal if nominal is not None else float(np.median(known)) if len(known) else np.nan

    def around(middle: float, tolerance: float) -> Bounds:
        return middle - tolerance, middle + tolerance

    interval = usual("ShotSpacing", settings.shot_interval)
    found = {
        "ShotSpacing": around(interval, limits.spacing or _SPACING_SHARE * interval),
        "GunErr": around(0, limits.gun_timing),
        "GunPress": (limits.least_pressure or _PRESSURE_SHARE * usual("GunPress"), np.inf),
        "GunDepth": around(usual("GunDepth", settings.source.depth), limits.gun_depth),
        "GunVol": around(usual("GunVol"), 0),
        "BirdDepth": around(usual("BirdDepth", settings.depth), limits.depth),
        "StDepth": around(usual("StDepth", settings.depth), limits.depth),
        "Tension": (-np.inf, limits.most_tension or np.inf),
    }
    return {column: each for column, each in found.items() if column in shots}


def findings(settings: Streamer, shots: Table) -> Iterator[Finding]:
    for column, (least, most) in bounds(settings, shots).items():
        fault, log, unit, sensor = _CHECKS[column]
        values = shots[column].reshape(len(shots), -1)
        outside = (values < least) | (values > most)
        for row in np.flatnonzero(outside.any(1)):
            named = []
            for each in np.flatnonzero(outside[row]):
                reading = f"{round(values[row, each], 2):g} {unit}".rstrip()
                named.append(f"{sensor} {each + 1}: {reading}" if values.shape[1] > 1 else reading)
            yield Finding(fault, log, shots["Fix"][row], ", ".join(named))
    if "GunErr" in shots:
        silent = np.isnan(shots["GunErr"]) & np.isfinite(shots["GunErr"]).any(0)
        for row in np.flatnonzero(silent.any(1) & ~silent.all(1)):
            guns = ", ".join(str(gun + 1) for gun in np.flatnonzero(silent[row]))
            yield Finding(Fault.GUN_TIMING, GUNS, shots["Fix"][row], f"no firing time from gun {guns}")
