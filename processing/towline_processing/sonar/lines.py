"""A side-scan file as a line on the map: all that a mosaic, its coverage and its contacts need, but for the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.memory import keep_freed_memory
from towline_formats.files.overwriting import told_apart
from towline_formats.files.paths import Paths
from towline_formats.sonar import SonarFile
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.navigation.geometry import places_of
from towline_processing.recordings import smoothing, sonar_files
from towline_processing.recordings.files import copy_names
from towline_processing.recordings.positions import projection_near
from towline_processing.sonar.altitudes import altitudes
from towline_processing.sonar.placing import distance_along, placed, starboard_of
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import PortOrder, Swath
from towline_processing.tracking.edits import edits_for_line

SIDES = (-1, 1)
"""Port and starboard, as the sign of a distance to starboard."""
PROFILE_BINS = 128
_PROFILE_WIDTH = 0.15  # metres; about a cell, since a wider mean would miss how the echo rises under the fish
_PROFILE_SPACING, _FEWEST_PROFILES = 5.0, 200  # metres, and pings
_LONGEST_JOINT, _WIDEST_JOINT, _SHARPEST_JOINT = 1.0, 5.0, 15.0  # seconds, metres and degrees
_SAME_FREQUENCY = 1.2  # the greatest ratio


@dataclass(frozen=True, eq=False)
class Line:
    """One frequency of one file.

    `pings` has a row for each ping: `GpsTime`, `GpsE`, `GpsN`, `Head` (degrees on the grid), `Altitude`, the error
    ellipse, `Reach` (metres of seabed to port and to starboard) and `Run` (the unbroken stretch, or -1).
    `profiles` has the echo level across a few pings, from which the gain is found. `scale` is grid units to a metre,
    and `resolution` the metres between samples. `frequency` is in kHz, or 0 if the file does not say.
    """

    path: Path
    name: str
    band: int
    slot: int
    frequency: float
    port_order: PortOrder
    scale: float
    resolution: float
    pings: Table
    profiles: Table

    def swath(self) -> Swath:
        """Opens the file again."""
        return Swath(sonar_files.quietly(self.path), band=self.band, port_order=self.port_order)

    def runs(self) -> list[slice]:
        """The unbroken stretches of two pings or more."""
        numbers = self.pings["Run"]
        edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
        return [slice(first, stop) for first, stop in pairwise(edges) if numbers[first] >= 0 and stop - first > 1]

    def ground(self, rows: Any, across: Any) -> Array:
        """Easting + 1j northing of the seabed, `across` metres to starboard of these pings."""
        pings = self.pings
        fish = pings["GpsE"][rows] + 1j * pings["GpsN"][rows]
        return np.asarray(fish + starboard_of(pings["Head"][rows]) * (across * self.scale))

    def along(self) -> Array:
        """Metres along the track at each ping."""
        return distance_along(places_of(self.pings)) / self.scale


def joined(lines: Sequence[Line]) -> list[Line]:
    """A sonar starts a new file every few minutes. A line that goes on in another file gets one ping more, at the place
    of that file's first, so that no crack shows between them. It has the samples of the ping before it.
    """
    starts = np.array([line.pings["GpsTime"][0] for line in lines])
    result = []
    for line in lines:
        last = line.pings.take([-1])
        waits = (starts - last["GpsTime"][0]) / np.timedelta64(1, "s")
        soon = np.flatnonzero((waits >= 0) & (waits <= _LONGEST_JOINT)).tolist()
        following = (lines[each].pings.take([0]) for each in soon)
        first = next((each for each in following if _is_continuation(last, each, line.scale)), None)
        if first is None:
            result.append(line)
            continue
        for name in ("GpsE", "GpsN", "Head"):
            last[name] = first[name]
        result.append(replace(line, pings=Table.concat([line.pings, last])))
    return result


def _is_continuation(last: Table, first: Table, scale: float) -> bool:
    turn = np.angle(starboard_of(first["Head"] - last["Head"]), deg=True)
    return bool(
        np.abs(places_of(first) - places_of(last))[0] < _WIDEST_JOINT * scale and abs(turn[0]) < _SHARPEST_JOINT
    )


def bands_of(file: SonarFile) -> int:
    """How many side-scan frequencies it has."""
    return len({each.band for each in file.channels if each.side in ("port", "starboard")})


def line_of(
    swath: Swath,
    band: int,
    name: str,
    navigation: Table,
    projection: Projection,
    options: MapOptions,
    *,
    file_grid: Projection | None = None,
    edits: Path | None = None,
) -> Line:
    """`navigation` has a row for each of the swath's pings: their own, or what replaces it."""
    pings, scale = placed(swath.file.path, navigation, projection, options, file_grid)
    altitude = altitudes(swath, smoothing.elapsed(pings["GpsTime"]), options, edits)
    reach = swath.reaches()
    if not swath.is_ground_range:
        reach = np.sqrt(np.maximum(reach**2 - altitude[:, None] ** 2, 0))
    pings["Altitude"], pings["Reach"] = altitude, np.minimum(reach, options.range or np.inf)
    for column in ("Altitude", "Reach", "ErrMajor", "ErrMinor", "ErrBearing", "Convergence"):
        pings[column] = pings[column].astype(np.float32)
    if not pings["Reach"][pings["Run"] >= 0].any():
        raise InputError(f"{swath.file.path}: its altitude is more than its range, so it shows no seabed")
    facts = (swath.slot, swath.frequency, swath.port_order, scale, swath.resolution)
    return Line(swath.file.path, name, band, *facts, pings, _profiles(swath, pings, scale))


def _profiles(swath: Swath, pings: Table, scale: float) -> Table:
    """`Level` is the logarithm of the amplitude in even steps out to the `Reach`: port, and then starboard."""
    rows = np.flatnonzero(pings["Run"] >= 0)
    length = np.median(np.abs(np.diff(places_of(pings)[rows]))) * len(rows) / scale
    count = min(max(round(length / _PROFILE_SPACING), _FEWEST_PROFILES), len(rows))
    rows = rows[np.linspace(0, len(rows) - 1, count).astype(int)]
    levels = []
    for side, reach in enumerate(pings["Reach"][rows].T):
        ground = reach[:, None] * profile_shares()
        amplitudes = swath.seabed(side, rows, ground, pings["Altitude"][rows], max(swath.resolution, _PROFILE_WIDTH))
        levels.append(np.log(np.where((amplitudes > 0) & (ground > 0), amplitudes, np.nan)))
    return Table({"Ping": rows, "Level": np.hstack(levels)})


def profile_shares() -> Array:
    """The middle of each bin of a profile, as a share of the reach."""
    return (np.arange(PROFILE_BINS, dtype=np.float32) + 0.5) / PROFILE_BINS


def line_names(paths: Sequence[Path]) -> dict[Path, str]:
    names = copy_names(paths)
    return {
        path: "_".join(name.with_suffix("").parts) for path, name in zip(names, told_apart(names.values()), strict=True)
    }


def read_lines(
    paths: Paths, crs: str | None = None, *, options: MapOptions | None = None, file_crs: str | None = None
) -> tuple[list[Line], Projection]:
    """A line for each frequency of each XTF or JSF file, placed by the file's own navigation; and their grid.

    Without `crs`, latitudes and longitudes go to their UTM zone. `file_crs` is the grid of the files, if it is not
    `crs`. Among several files, one that cannot be used is left out with a warning.
    """
    options, found = options or MapOptions(), sonar_files.find(paths)
    lines: list[Line] = []
    projection = file_grid = None
    keep_freed_memory()
    for path, name in line_names(found).items():
        try:
            for band, swath in swaths_of(sonar_files.read(path), options):
                if projection is None:
                    file_grid = projection_near(file_crs, [swath.pings]) if file_crs and crs else None
                    projection = projection_near(crs or file_crs, [swath.pings], file_grid)
                if projection is None or ("GpsE" in swath.pings and not (crs or file_crs)):
                    raise InputError(f"{path}: it has no latitudes and longitudes; give the grid with --crs")
                edits = edits_for_line(options.edits, path)
                lines.append(
                    line_of(swath, band, name, swath.pings, projection, options, file_grid=file_grid, edits=edits)
                )
        except InputError as error:
            if len(found) == 1:
                raise
            warn(f"{error}; it is left out")
    if not lines or projection is None:
        raise InputError(f"none of the {len(found)} files can be put on a map")
    return lines, projection


def swaths_of(file: SonarFile, options: MapOptions) -> Iterator[tuple[int, Swath]]:
    for band in range(max(bands_of(file), 1)):  # without any, `Swath` says so
        yield band, Swath(file, band=band, port_order=options.port)


def by_frequency(lines: Sequence[Line]) -> list[list[Line]]:
    """The lines of each frequency, from the lowest. Unless all state a frequency, the channel numbers decide."""
    groups: list[list[Line]] = []
    if all(line.frequency for line in lines):
        for line in sorted(lines, key=lambda line: line.frequency):
            if not groups or line.frequency > _SAME_FREQUENCY * groups[-1][0].frequency:
                groups.append([])
            groups[-1].append(line)
        if all(len({line.path for line in group}) == len(group) for group in groups):
            return [sorted(group, key=list(lines).index) for group in groups]
    return [[line for line in lines if line.slot == slot] for slot in sorted({line.slot for line in lines})]
