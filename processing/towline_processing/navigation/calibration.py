"""Estimates of a sensor's latency and of a layback error. Each raises `CannotTell` rather than guess.

A positive latency means that values are stamped late. A positive layback error means that the body is farther
astern than it was placed. Either is to be added to what was already applied.
"""

from collections.abc import Sequence

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.interpolation import gap_limit, interpolate_table, seconds_since, unwrapped
from towline_processing.navigation.alignment import FEWEST, CannotTell, Estimate, Record, block_scatter, shift_between
from towline_processing.navigation.direction import fit_line
from towline_processing.navigation.geometry import places_of
from towline_processing.tables import require

__all__ = [
    "CannotTell",
    "Estimate",
    "latency_from_overlap",
    "latency_from_reciprocal_lines",
    "layback_error_from_reciprocal_lines",
    "layback_error_from_usbl",
]

_OFF_RECIPROCAL = 15.0  # degrees


def latency_from_overlap(
    sensor: Table,
    reference: Table,
    columns: str | Sequence[str],
    *,
    max_latency: float = 2.0,
    max_uncertainty: float = 0.1,
    max_gap: float = 5.0,
) -> Estimate:
    """Seconds by which a sensor lags another that measures the same columns. A bias or drift does no harm."""
    names = [columns] if isinstance(columns, str) else list(columns)
    what = f"latency of {', '.join(names)}"
    records, origin = [], None
    for table in (sensor, reference):
        values = _channels(table, names)
        good = np.flatnonzero(np.isfinite(values).all(axis=1) & ~np.isnat(table["GpsTime"]))
        instants, first = np.unique(table["GpsTime"][good], return_index=True)
        values = values[good[first]]
        for channel, name in zip(values.T, names, strict=True):
            if table.describe(name).interpolation == "circular":
                channel[:] = unwrapped(channel)
        origin = instants[0] if origin is None and len(instants) else origin
        records.append(Record(seconds_since(instants, origin), values, gap_limit(instants, max_gap)))
    for channel, name in enumerate(names):
        if sensor.describe(name).interpolation == "circular" and len(records[1].places):
            # Whole turns made during a gap are known to only one of the two.
            apart = records[0].values[:, channel] - records[1].at(records[0].places)[:, channel]
            bias = np.angle(np.exp(1j * np.radians(apart)).sum(), deg=True)
            records[0].values[:, channel] -= 360 * np.rint((apart - bias) / 360)
    return _require_certainty(shift_between(records[0], records[1], max_latency, what), max_uncertainty, what, "s")


def latency_from_reciprocal_lines(
    first: Table, second: Table, column: str, *, max_latency: float = 5.0, max_uncertainty: float = 0.1
) -> Estimate:
    """Seconds of latency, from where two opposite passes place the same feature of a profile.

    Each table has `GpsTime`, `GpsE`, `GpsN` and the column. A layback error looks just the same, and must be right.
    """
    what = f"latency of {column}"
    speeds = sum(_speed(line, what) for line in (first, second))
    apart = _shift_between(first, second, column, max_latency * speeds, what)
    return _require_certainty(
        Estimate(apart.value / speeds, apart.uncertainty / speeds, apart.samples), max_uncertainty, what, "s"
    )


def layback_error_from_reciprocal_lines(
    first: Table, second: Table, column: str, *, max_error: float = 20.0, max_uncertainty: float = 1.0
) -> Estimate:
    """Half the distance between the places that two opposite passes give one feature. Latency must be right."""
    what = f"layback error from {column}"
    apart = _shift_between(first, second, column, 2 * max_error, what)
    return _require_certainty(
        Estimate(apart.value / 2, apart.uncertainty / 2, apart.samples), max_uncertainty, what, "grid units"
    )


def layback_error_from_usbl(
    body: Table, fixes: Table, *, max_uncertainty: float = 1.0, max_gap: float = 5.0
) -> Estimate:
    """How much farther from the tow point the USBL finds the body than layback does.

    Both tables have `GpsTime`, `GpsE` and `GpsN`, and `body` has the tow point as `TpGpsE` and `TpGpsN`.
    """
    what, names = "layback error from USBL", ("GpsE", "GpsN", "TpGpsE", "TpGpsN")
    require(body, "GpsTime", *names)
    require(fixes, "GpsTime")
    fixes = fixes.take(~np.isnat(fixes["GpsTime"]))
    placed = interpolate_table(body, fixes["GpsTime"], columns=names, max_gap=max_gap)
    tow_points = placed["TpGpsE"] + 1j * placed["TpGpsN"]
    errors = np.abs(places_of(fixes) - tow_points) - np.abs(places_of(placed) - tow_points)
    if len(errors := errors[np.isfinite(errors)]) < FEWEST:
        raise CannotTell(f"{what}: only {len(errors)} fixes overlap the layback, and {FEWEST} are needed")
    off = np.abs(errors - np.median(errors))
    errors = errors[off <= 5 * np.median(off)]
    estimate = Estimate(float(errors.mean()), block_scatter(errors - errors.mean()) / len(errors), len(errors))
    return _require_certainty(estimate, max_uncertainty, what, "grid units")


def _channels(table: Table, names: Sequence[str]) -> Array:
    require(table, "GpsTime", *names)
    for name in names:
        if table[name].ndim != 1 or table[name].dtype.kind not in "fiu":
            raise InputError(f"column {name!r} must be one channel of numbers")
    return np.column_stack([table[name] for name in names]).astype(float)


def _speed(line: Table, what: str) -> float:
    require(line, "GpsTime")
    places, seconds = places_of(line), seconds_since(line["GpsTime"])
    known = np.isfinite(places + seconds)
    if known.sum() < FEWEST or not np.ptp(seconds[known]):
        raise CannotTell(f"{what}: each line needs {FEWEST} samples or more with a time and a position")
    return float(abs(np.polyfit(seconds[known], places[known] - places[known][0], 1)[0]))


def _shift_between(first: Table, second: Table, column: str, limit: float, what: str) -> Estimate:
    """How much farther along its own way the first line shows the profile than the second does."""
    bearings = [fit_line(*_channels(line, ("GpsE", "GpsN")).T).bearing for line in (first, second)]
    if abs((bearings[0] - bearings[1]) % 360 - 180) > _OFF_RECIPROCAL:
        raise CannotTell(f"{what}: lines on bearings {bearings[0]:.0f} and {bearings[1]:.0f} are not reciprocal")
    one, other = 1j * np.exp(-1j * np.radians(bearings))
    records = []
    for line in (first, second):
        along, values = (places_of(line) * np.exp(-1j * np.angle(one - other))).real, _channels(line, [column])
        good = np.isfinite(along + values[:, 0])
        along, rows = np.unique(along[good], return_index=True)
        records.append(
            Record(along, values[good][rows], 10 * float(np.median(np.diff(along))) if len(along) > 1 else 0)
        )
    return shift_between(records[0], records[1], limit, what)


def _require_certainty(estimate: Estimate, max_uncertainty: float, what: str, unit: str) -> Estimate:
    if not estimate.uncertainty <= max_uncertainty:
        raise CannotTell(
            f"{what}: it is uncertain by {estimate.uncertainty:.2g} {unit}, which is over {max_uncertainty:g}; "
            "use more data, or data with sharper features"
        )
    return estimate
