"""Which side of a zone's border the vessel is on. It needs numpy, so the logger does not import it."""

import numpy as np
import shapely

from towline_formats.errors import InputError, naming
from towline_formats.maps import areas
from towline_processing.geodesy import WGS84
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.sections.modes import Zone

_BEARINGS = np.arange(0.0, 360.0, 5.0)
_SMALLEST_RADIUS = 0.01


class Border:
    """Between `has_entered` and `has_left` lies a band of `hysteresis` metres, in which nothing changes."""

    def __init__(self, survey: Survey, zone: Zone) -> None:
        self.zone = zone
        with naming(f"{survey.path}: zone {zone.name!r}"):
            self._area = _area_of(survey, zone)
        shapely.prepare(self._area)

    def has_entered(self, latitude: float, longitude: float, error: float = 0.0) -> bool:
        """Whether all within `error` metres of the position is in the polygon, or within `buffer` of it."""
        spare = self.zone.buffer - error
        around = _circle(latitude, longitude, abs(spare))
        return bool(self._area.intersects(around) if spare >= 0 else self._area.covers(around))

    def has_left(self, latitude: float, longitude: float, error: float = 0.0) -> bool:
        return not self._area.intersects(_circle(latitude, longitude, self.zone.buffer + self.zone.hysteresis + error))


def _circle(latitude: float, longitude: float, metres: float) -> areas.Area:
    ones = np.ones(len(_BEARINGS))
    east, north, _ = WGS84.fwd(longitude * ones, latitude * ones, _BEARINGS, max(metres, _SMALLEST_RADIUS) * ones)
    return areas.from_rings(np.column_stack([east, north]))


def _area_of(survey: Survey, zone: Zone) -> areas.Area:
    if zone.file:
        crs = projection_of(survey).crs if survey.project.has_grid else None
        return areas.read(survey.resolve(zone.file), zone.select, crs, survey.project.encoding)
    outline, *holes = ([(each.lon, each.lat) for each in ring] for ring in (zone.polygon or [], *zone.holes))
    if any(map(areas.crosses_itself, (outline, *holes))):
        raise InputError("its edges cross or enclose nothing; give the corners in their order along the border")
    area = areas.from_rings(outline, holes)
    if area.is_empty:
        raise InputError("its holes leave nothing of the polygon")
    return area
