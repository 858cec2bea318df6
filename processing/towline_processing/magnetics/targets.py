"""Target lists: that of one line, and that of all lines together."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from towline_formats.magnetics.picks import Pick
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import SECOND
from towline_processing.magnetics import models, sensors
from towline_processing.magnetics.area import Sighting, Target
from towline_processing.magnetics.profile import IS_UNTIMED, Profile
from towline_processing.magnetics.search import Search
from towline_processing.magnetics.sensors import median, per_sensor
from towline_processing.magnetics.settings import Magnetics
from towline_processing.magnetics.track import Track

QUIETEST = 0.002  # nT; the resolution of the best sensors
_NEAREST = (1.0, 0.6, 0.6)  # the search starts at so many metres, altitudes and steps between readings
_REACH = (15.0, 3.0, 3.0)  # and by default ends here
_READINGS_PER_NEAREST = 4  # more than these are averaged
_DEPTH_SMOOTHING = 1.0  # metres of track
_SURROUNDINGS = 20  # reaches round each line's anomalies that the joint search looks at
_SATELLITE = (2.0, 0.1)  # within so many distances of a dipole, and under this share of its amplitude
_AROUND_A_PICK = 60 * SECOND
_TEXTS = ("Lines", "Origin", "Number", "Comment")
_NUMBERS = (
    *("GpsE", "GpsN", "Depth", "MagBurial", "MagRange", "MagAmplitude"),
    *("MagMoment", "MagMomentDeclination", "MagMomentInclination"),
    *("MagMisfit", "MagExplained", "MagErrPosition", "MagErrDepth"),
)


class Targets(NamedTuple):
    """`leads` has, for each clear target on opposite lines, the metres by which their positions lie too far ahead."""

    table: Table
    leads: Array
    remarks: list[str]


class Source(NamedTuple):
    line: str
    magnetometer: str
    profile: Profile


def find(
    sources: Iterable[Source],
    summary: Table,
    settings: Magnetics,
    picks: Sequence[Pick] = (),
    around: Table | None = None,
    peaks: Table | None = None,
) -> Targets:
    """One row for each body, fitted to all of the sources that pass it. `summary` has all their summaries.

    They are taken one at a time, and with `around` only their stretches near its positions, or a pick, are kept.
    A dipole is also tried at each of the `peaks` that no target explains.
    """
    scale, (nearest, reach) = median(summary["Scale"]), search_distances(summary, settings)
    starts = np.zeros((0, 2)) if peaks is None else _in_metres(peaks, scale)
    places = None if around is None else KDTree(np.vstack([_in_metres(around, scale), starts]))
    tracks, owners, untimed = [], [], set()
    for source in sources:
        track = _track_for_search(source.line, source.profile, scale, nearest / _READINGS_PER_NEAREST)
        if places is not None:
            keep = np.isfinite(places.query(track.points[:, :2], distance_upper_bound=_SURROUNDINGS * reach)[0])
            instants = track.instants.view(np.int64)
            for pick in picks:
                keep |= (instants > pick.start - _AROUND_A_PICK) & (instants < pick.end + _AROUND_A_PICK)
            track = track.take(keep)
        if len(track.values):
            tracks.append(track)
            owners.append(source.magnetometer)
        if source.profile.readings.constants.get(IS_UNTIMED):
            untimed.add(source.line)
    if not tracks:
        return Targets(
            _target_table([]), np.zeros(0), [_unlisted_pick_warning(pick) for pick in picks if pick.action == "pick"]
        )
    normal = models.vector(summary["Total"], summary["Declination"], summary["Inclination"]).mean(axis=0)
    search = Search(tracks, normal, settings.threshold, settings.position_error)
    if settings.detect:
        search.sweep(nearest, reach)
    at_peaks = search.add_at(starts, nearest, reach)
    picked, rejected, remarks = _apply_picks(search, owners, picks, nearest, untimed)
    unlisted = rejected | _satellites(search.targets)
    rows = [
        _target_row(target, search, scale, median(summary["Convergence"]))
        | _pick_columns(picked.get(target, []), "analytic signal" if target in at_peaks else "automatic")
        for target in search.targets
        if target in picked or (target not in unlisted and target.dipole.amplitude >= settings.least_amplitude)
    ]
    leads = np.array([lead for target in search.clear_targets for lead in _lead_on_opposite_lines(target, search)])
    rows.sort(key=lambda row: row["GpsTime"])
    for row in rows:
        if row["Lines"].partition("; ")[0] in untimed:
            row["GpsTime"] = np.datetime64("NaT")
    return Targets(_target_table(rows), leads, remarks)


def search_distances(summary: Table, settings: Magnetics) -> tuple[float, float]:
    """The least and the greatest distance from the sensors, in metres, at which sources are sought."""
    sizes = np.array([1, median(summary["Altitude"]), median(summary["Step"])])
    reach = settings.reach or float(np.nanmax(sizes * _REACH))
    return min(float(np.nanmax(sizes * _NEAREST)), reach), reach


def _in_metres(places: Table, scale: float) -> Array:
    return np.column_stack([places["GpsN"] / scale, places["GpsE"] / scale])


def _track_for_search(line: str, profile: Profile, scale: float, step: float) -> Track:
    readings, summary = profile
    per_metre = len(readings) / (readings["MagAlong"][-1] or np.inf)
    depths = np.column_stack([_with_gaps_bridged(each) for each in per_sensor(readings["Depth"]).T])
    columns = np.stack(
        [
            per_sensor(readings["GpsN"]) / scale,
            per_sensor(readings["GpsE"]) / scale,
            uniform_filter1d(depths, 2 * int(_DEPTH_SMOOTHING * per_metre / 2) + 1, axis=0),
            # Each fit has a background of its own, so it gets all that a filter may have taken from the anomaly.
            per_sensor(readings["MagAnomaly"] + readings["MagBackground"]),
            readings["MagAlong"][:, None] + summary["Forward"],
        ]
    )
    good = sensors.measured(readings) & np.isfinite(columns.sum(axis=0))
    together = max(int(step * per_metre), 1)
    starts = np.arange(0, len(readings), together)
    counts = np.add.reduceat(good.astype(int), starts)
    blocks, channels = np.nonzero(2 * counts > together)
    means = np.add.reduceat(np.where(good, columns, 0), starts, axis=1)[:, blocks, channels] / counts[blocks, channels]
    rows, noise = starts[blocks] + (together - 1) // 2, np.fmax(summary["MagNoise"] / np.sqrt(together), QUIETEST)
    seabed = per_sensor(readings["Depth"] + readings["Altitude"])[rows, channels].astype(np.float32)
    track = Track(
        line, means[:3].T, means[3], channels.astype(np.int8), means[4], seabed, readings["GpsTime"][rows], noise
    )
    return track.take(np.argsort(track.along, kind="stable"))


def _with_gaps_bridged(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.zeros(len(values))


def _apply_picks(
    search: Search, owners: Sequence[str], picks: Sequence[Pick], nearest: float, untimed: set[str]
) -> tuple[dict[Target, list[Pick]], set[Target], list[str]]:
    """The picks of each target, the rejected targets, and remarks.

    A pick names the target that it spans, or else makes one. A rejection counts only on a target's nearest line.
    The nominal times of `untimed` lines recur in other files, so there the line's name must fit too.
    """
    picked: dict[Target, list[Pick]] = {}
    rejected, remarks = set(), []
    for pick in picks:
        spans = {}
        for number, (track, owner) in enumerate(zip(search.tracks, owners, strict=True)):
            instants = track.instants.view(np.int64)
            inside = track.along[(instants >= pick.start) & (instants <= pick.end)]
            is_its_line = track.line not in untimed or track.line == pick.line
            if len(inside) and pick.magnetometer in ("", owner) and is_its_line:
                spans[number] = inside[0], inside[-1]
        spanned = [
            target
            for target in search.targets
            for _, number, along in target.passes[: 1 if pick.action == "reject" else None]
            if number in spans and spans[number][0] <= along <= spans[number][1]
        ]
        if pick.action == "reject":
            rejected.update(spanned)
            continue
        target = max(spanned, key=lambda each: each.dipole.amplitude, default=None)
        for number, (first, last) in spans.items():
            target = target or search.add(Sighting(number, (first + last) / 2, max((last - first) / 4, nearest)))
        if target:
            picked.setdefault(target, []).append(pick)
        else:
            remarks.append(_unlisted_pick_warning(pick))
    return picked, rejected, remarks


def _unlisted_pick_warning(pick: Pick) -> str:
    return f"pick {pick.number!r} of line {pick.line} has too few good readings, and is not listed"


def _satellites(found: Sequence[Target]) -> set[Target]:
    """Small dipoles close beside a large one, which only make up for its body being long or crooked."""
    places = np.array([complex(*each.dipole.source[:2]) for each in found])
    amplitudes = np.array([each.dipole.amplitude for each in found])
    reaches = _SATELLITE[0] * np.array([each.distance for each in found])
    return {
        target
        for target, place, amplitude in zip(found, places, amplitudes, strict=True)
        if ((np.abs(places - place) < reaches) & (amplitude < _SATELLITE[1] * amplitudes)).any()
    }


def _pick_columns(picks: Sequence[Pick], finder: str) -> dict[str, str]:
    numbers, comments = (
        "; ".join(dict.fromkeys(filter(None, each))) for each in ([p.number for p in picks], [p.comment for p in picks])
    )
    return {"Origin": "picked" if picks else finder, "Number": numbers, "Comment": comments}


def _lead_on_opposite_lines(target: Target, search: Search) -> list[float]:
    ways = []
    for _, number, along in target.passes:
        track = search.tracks[number]
        rows = track.rows_around(along, 3 * target.distance)
        way = np.nan_to_num((track.along[rows] - along) @ (track.points[rows] - track.points[rows].mean(axis=0))[:, :2])
        ways.append(way / (np.linalg.norm(way) or 1.0))
    shifts = target.dipole.shifts[:, :2]
    return [
        float((shift - shifts[0]) @ ways[0]) / 2
        for way, shift in zip(ways, shifts, strict=True)
        if way @ ways[0] < -0.9
    ][:1]


def _target_row(target: Target, search: Search, scale: float, convergence: float) -> dict[str, Any]:
    dipole, (_, number, along) = target.dipole, target.passes[0]
    track = search.tracks[number]
    north, east, depth = dipole.source
    size, declination, inclination = models.angles(dipole.moment)
    burial = depth - median(track.seabed[track.rows_around(along, dipole.distance)])
    values = (
        *(east * scale, north * scale, depth, burial, dipole.distance, dipole.amplitude),
        *(size / models.NT_M3_PER_A_M2, (declination + convergence) % 360, inclination),
        *(dipole.misfit, 100 * dipole.explained, np.hypot(*dipole.spread[:2]), dipole.spread[2]),
    )
    instant = track.instants[min(int(np.searchsorted(track.along, along)), len(track.along) - 1)]
    return {"GpsTime": instant, "Lines": "; ".join(search.lines_of(target)), **dict(zip(_NUMBERS, values, strict=True))}


def _target_table(rows: list[dict[str, Any]]) -> Table:
    kinds: dict[str, Any] = dict.fromkeys(_NUMBERS, float) | {"GpsTime": TIME} | dict.fromkeys(_TEXTS, TEXT)
    return Table({name: np.array([row[name] for row in rows], kind) for name, kind in kinds.items()})
