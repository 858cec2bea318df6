"""Where a target of a given size would have been found."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.spatial import KDTree

from towline_formats.maps import Grid
from towline_formats.table import Array, Table
from towline_processing.magnetics.line_frame import frame_around
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.sensitivity import Sensitivity, local_noise, sensitivity_of
from towline_processing.magnetics.sensors import mean_of_sensors, measured, median, per_sensor
from towline_processing.magnetics.settings import Magnetics

_WIDEST_HOLE = 10.0  # spacings between two lines, beyond which the ground is taken as outside the survey
_MAIN = np.cos(np.radians(60))  # a track within this angle of the main bearing bounds the area
_MOSTLY_A_TIE = 0.25  # a line with a smaller share of such track adds no ground outside the area
_MOST_CELLS = 400_000
_CELLS_PER_SPACING = 10


@dataclass
class Coverage:
    """`least` has the smallest moment in A m² that would have been found, in rows that run along the lines.

    It is NaN outside the area, and infinite out of the search's reach. `height` is the usual distance in metres from
    the sensors down to a target, and `usual` the sensitivity of the middle line.
    """

    least: Grid
    cell: float
    height: float
    usual: Sensitivity
    lacks_altitude: bool

    def half_swath(self, moment: float) -> float:
        """Metres to each side of a usual line within which this moment is found; 0 if not even under it."""
        abeam = np.linspace(0, self.usual.distances[-1], 1000)
        is_missed = self.usual.least_moment(np.hypot(abeam, self.height)) > moment
        return float(abeam[max(int(is_missed.argmax()) - 1, 0)] if is_missed.any() else abeam[-1])

    def highest(self, moment: float) -> float:
        """The greatest distance in metres at which a usual line finds this moment; 0 if there is none."""
        distances = np.geomspace(self.usual.distances[0], self.usual.distances[-1], 200)
        return float(distances[self.usual.least_moment(distances) <= moment].max(initial=0))


class _Line(NamedTuple):
    """`sensors` has rows of east, north and height above a target, in grid units. `track` is east + 1j north."""

    sensors: Array
    noises: Array
    sensitivity: Sensitivity
    track: Array
    has_altitude: bool


def coverage_of(
    profiles: Iterable[Profile], settings: Magnetics, found: Table, bearing: float, spacing: float, scale: float
) -> Coverage | None:
    """The area is the main lines, and the ground between them. `spacing` is in grid units."""
    cell = spacing / _CELLS_PER_SPACING
    lines = [line for each in profiles if (line := _line_of(each, settings, found, cell, scale))]
    if not lines:
        return None
    places = np.concatenate([line.track for line in lines])
    turned = places * np.exp(1j * np.radians(bearing))
    cell = max(cell, float(np.sqrt(np.ptp(turned.real) * np.ptp(turned.imag) / _MOST_CELLS)))
    frame = frame_around(places.real, places.imag, bearing, cell, margin=2 * cell)
    rows, columns = np.nonzero(_area(frame, [line.track for line in lines], round(_WIDEST_HOLE * spacing / cell)))

    sensors = np.concatenate([line.sensors for line in lines])
    ground = np.column_stack([*frame.placement.to_map(columns, rows), np.zeros(len(rows))])
    distances, nearest = KDTree(sensors).query(ground)
    owners = np.repeat(np.arange(len(lines)), [len(line.sensors) for line in lines])[nearest]
    least = np.concatenate([line.noises for line in lines])[nearest]
    order = np.argsort(owners)
    for line, cells in zip(lines, np.split(order, np.searchsorted(owners[order], range(1, len(lines)))), strict=True):
        least[cells] *= line.sensitivity.least_moment(distances[cells] / scale)
    values = frame.values.copy()
    values[rows, columns] = least

    height = median(sensors[:, 2]) / scale
    ranked = sorted((line.sensitivity for line in lines), key=lambda each: float(each.least_moment(np.array(height))))
    lacks_altitude = not all(line.has_altitude for line in lines)
    return Coverage(replace(frame, values=values), cell, height, ranked[len(ranked) // 2], lacks_altitude)


def _line_of(profile: Profile, settings: Magnetics, found: Table, cell: float, scale: float) -> _Line | None:
    readings = profile.readings
    east, north, altitudes = (per_sensor(readings[name]) for name in ("GpsE", "GpsN", "Altitude"))
    is_good = measured(readings) & np.isfinite(east + north)
    if is_good.any(axis=1).sum() < 2:
        return None
    along, altitude = readings["MagAlong"], mean_of_sensors(altitudes)
    if has_altitude := (known := np.isfinite(altitude)).any():
        altitudes = np.where(np.isnan(altitudes), np.interp(along, along[known], altitude[known])[:, None], altitudes)
    heights = (np.nan_to_num(altitudes) + settings.target_burial) * scale
    sensitivity = sensitivity_of(profile, settings, found, median(heights) / scale)
    rows, channels = np.nonzero(is_good)
    # One reading in a quarter of the least distance tells how near a line comes.
    bins = (along[rows] * 4 / sensitivity.distances[0]).astype(np.int64) * is_good.shape[1] + channels
    kept = np.unique(bins, return_index=True)[1]
    rows, channels = rows[kept], channels[kept]
    sensors = np.column_stack([each[rows, channels] for each in (east, north, heights)])
    middle = mean_of_sensors(east) + 1j * mean_of_sensors(north)
    along, middle = along[np.isfinite(middle)], middle[np.isfinite(middle)]
    track = np.interp(np.linspace(along[0], along[-1], int(2 * np.ptp(along) * scale / cell) + 2), along, middle)
    return _Line(sensors, local_noise(profile)[rows], sensitivity, track, bool(has_altitude))


def _area(frame: Grid, tracks: list[Array], widest_hole: int) -> Array:
    on_track, on_main_line = np.zeros((2, *frame.values.shape), bool)
    for track in tracks:
        columns, rows = frame.placement.to_pixels(track.real, track.imag)
        way = np.gradient(columns + 1j * rows)
        columns, rows = np.rint([columns, rows]).astype(int)
        is_main = np.abs(way.real) > _MAIN * np.abs(way)
        if is_main.mean() > _MOSTLY_A_TIE:
            on_track[rows, columns] = True
        on_main_line[rows[is_main], columns[is_main]] = True
    size = widest_hole | 1
    padded = np.pad(on_main_line, ((size, size), (0, 0)))
    between = minimum_filter1d(maximum_filter1d(padded, size, axis=0), size, axis=0)[size:-size]
    return np.asarray(between | on_track)
