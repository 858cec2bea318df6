"""A copy of a recording with new navigation, and an account of what that changed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.overwriting import refuse_input
from towline_formats.files.paths import PathLike
from towline_formats.table import Array, Table
from towline_formats.table.spans import runs
from towline_processing.geodesy import WGS84, Projection
from towline_processing.recordings import files
from towline_processing.recordings.adapter import Pings
from towline_processing.recordings.navigation import at_times
from towline_processing.recordings.navigation_files import ping_times
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, has, is_placed, pair, projection_near
from towline_processing.recordings.settings import FileOptions

ACCOUNT_TITLES = ["File", "Traces", "Without navigation", "Moved, mean (m)", "Moved, most (m)"]
_MOST_LISTED = 5
_FARTHEST = 10_000  # metres, which no layback explains


@dataclass
class Merged:
    """What a merge did. `pings` has a row per trace or ping: its UTC, its new position (NaN if it was left as it was),
    and `Moved`.

    If none has navigation, no copy is written.
    """

    pings: Table
    warnings: list[str]

    @property
    def count(self) -> int:
        """How many traces or pings took navigation."""
        return int(np.count_nonzero(is_placed(self.pings)))

    @property
    def moved(self) -> tuple[float, float]:
        """The mean and the largest distance in metres from the old positions; NaN if the file had none."""
        known = self.pings["Moved"][np.isfinite(self.pings["Moved"])]
        return (float(known.mean()), float(known.max())) if len(known) else (np.nan, np.nan)


def merge(
    source: PathLike,
    target: PathLike,
    track: Table,
    crs: str | Projection | None = None,
    *,
    options: FileOptions | None = None,
    max_gap: float = 5.0,
) -> Merged:
    """Writes a copy of a SEG-Y, XTF or JSF file in which each trace or ping has the track's position at its time.

    `track` has `GpsTime`, and `GpsLat` and `GpsLon` or `GpsE` and `GpsN`; heading, attitude, layback and cable out go
    in too if track and format have them. `crs` is needed if file and track differ in their kind of position.
    Doubts are raised as `InputWarning` and listed in `warnings`.
    """
    source, options = Path(source), options or FileOptions()
    if "GpsTime" not in track or not ({*GRID} <= {*track} or {*GEOGRAPHIC} <= {*track}):
        raise InputError("navigation needs the columns GpsTime, and GpsLat and GpsLon or GpsE and GpsN")
    found = files.read_pings(source, options)
    found.table["GpsTime"] = ping_times(track, found.table["GpsTime"])
    for names, words in ((GRID, "grid positions"), (GEOGRAPHIC, "latitudes and longitudes")):
        if not (crs or options.coordinates) and has(found.table, names).any() and not has(track, names).any():
            raise InputError(f"{source}: it has {words}, and the navigation has none; give the grid with --crs")
    projection = projection_near(crs, [track]) if crs else None
    merged = merge_pings(source, Path(target), found, track, options, projection, max_gap)
    warn(*merged.warnings)
    return merged


def merge_pings(
    source: Path,
    target: Path,
    found: Pings,
    track: Table,
    options: FileOptions,
    projection: Projection | None,
    max_gap: float,
) -> Merged:
    refuse_input(target, [source])
    navigation = at_times(track, found.table["GpsTime"], projection, max_gap)
    table = navigation.select(("GpsTime", *GEOGRAPHIC, *GRID))
    for name in ("GpsKP", "Channel", "WaterDepth"):
        if name in found.table:
            table[name] = found.table[name]
    table["Moved"] = _metres_moved(completed(found.table, projection), navigation, projection)
    merged = Merged(table, list(found.warnings))
    if merged.count:
        merged.warnings += files.adapter_of(source, options).write(source, target, navigation, options, projection)
    if (mean := merged.moved[0]) > _FARTHEST:
        merged.warnings.append(f"{source}: its positions move by {mean / 1000:.0f} km; check the grid and the units")
    if not merged.count or merged.count < len(table):
        merged.warnings.append(f"{source}: {_missing_navigation_warning(merged, track)}")
    return merged


def account(name: str, merged: Merged) -> list[str]:
    """A row under `ACCOUNT_TITLES`."""
    moved = ("" if np.isnan(each) else f"{each:.2f}" for each in merged.moved)
    return [name, str(len(merged.pings)), str(len(merged.pings) - merged.count), *moved]


def _metres_moved(old: Table, new: Table, projection: Projection | None) -> Array:
    (old_lat, old_lon), (new_lat, new_lon) = pair(old, GEOGRAPHIC), pair(new, GEOGRAPHIC)
    on_the_globe = WGS84.inv(old_lon.tolist(), old_lat.tolist(), new_lon.tolist(), new_lat.tolist())[2]
    on_the_grid = np.hypot(*np.subtract(pair(old, GRID), pair(new, GRID)))
    on_the_grid *= projection.metres_per_unit if projection else 1
    return np.asarray(np.where(np.isfinite(on_the_globe), on_the_globe, on_the_grid))


def _missing_navigation_warning(merged: Merged, track: Table) -> str:
    instants, total = merged.pings["GpsTime"], len(merged.pings)
    if not merged.count:
        if np.isnat(instants).all():
            return f"{'it has no time stamps' if total else 'it has no traces'}, so no copy is written"
        fixes = _time_span_text(track["GpsTime"][is_placed(track)])
        nearest = f" (nearest: {fixes})" if fixes else ""
        span = _time_span_text(instants)
        return f"no copy is written: there is no navigation for {span} UTC{nearest}; check the clock offset"
    gaps = runs(~is_placed(merged.pings))
    places = []
    for gap in gaps[:_MOST_LISTED]:
        traces = f"{gap.start} to {gap.stop - 1}" if gap.stop - gap.start > 1 else str(gap.start)
        places.append(f"{traces} ({_time_span_text(instants[gap]) or 'no time'})")
    more = f" and {len(gaps) - _MOST_LISTED} more runs" if len(gaps) > _MOST_LISTED else ""
    return (
        f"{total - merged.count} of {total} traces have no navigation and stay as they were: {', '.join(places)}{more}"
    )


def _time_span_text(instants: Array) -> str:
    if not len(known := instants[~np.isnat(instants)]):
        return ""
    first, last = (str(each)[:19] for each in (known.min(), known.max()))
    return first if first == last else f"{first} to {last[11:] if first[:10] == last[:10] else last}"
