"""P1/90 positions as polylines."""

import re
from contextlib import suppress

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from towline_formats.errors import warn
from towline_formats.maps.polyline import Polyline
from towline_formats.p190.headers import stated
from towline_formats.p190.reader import P190
from towline_formats.table import Table

_OBJECT = ("LineName", "RecordId", "VesselId", "SourceId", "OtherId")
_KEPT = ("GpsE", "GpsN", "GpsLat", "GpsLon", "GpsTime", "WaterDepth")
_PLACES = _KEPT[:4]
_WGS84 = r" *(WGS|WORLD GEODETIC SYSTEM)\W*(19)?84"
_ROUNDING = 1.5  # grid units; degrees are written to about a foot
_SHIFT_COLUMNS = (*(slice(at, at + 6) for at in range(0, 36, 6)), slice(36, 46))


def to_polylines(content: P190, record_ids: str | None = None, *, wgs84: bool = False) -> list[Polyline]:
    """A polyline for each object on each line, with the point number as `GpsKP`.

    `record_ids` chooses record types, such as "SV". Where a line has several objects, their letters and numbers
    follow its name. With `wgs84`, latitude and longitude are shifted from the file's datum by H1501.
    """
    positions = content.positions.take(slice(None))
    if crs := _grid_of(content):
        positions.constants["Crs"] = crs
    if record_ids:
        positions = positions.take(np.isin(positions["RecordId"], list(record_ids)))
    if wgs84:
        _shift_to_wgs84(content, positions)
    objects: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(positions[name].tolist() for name in _OBJECT), strict=True)):
        objects.setdefault(key, []).append(row)
    names = [key[0] for key in objects]
    lines = []
    for (name, letter, *numbers), rows in objects.items():
        points = positions.select(each for each in _KEPT if each in positions).take(rows)
        points["GpsKP"] = positions["PointNum"][rows]
        label = letter + "".join(number or "-" for number in numbers).rstrip("-")
        title = name or content.name
        lines.append(Polyline(f"{title} {label}" if names.count(name) > 1 else title, points))
    return lines


def _grid_of(content: P190) -> str | None:
    """By a comment's EPSG code, or as a UTM zone of WGS 84. It counts only if the file's degrees bear it out."""
    comments = " ".join(each.description + each.data for each in content.headers if each.type == "H2600")
    datum = stated(content.headers, "H1500") or stated(content.headers, "H1400")
    positions = content.positions
    if not all(name in positions for name in _PLACES):
        return None
    east, north, latitude, longitude = places = np.array([positions[name] for name in _PLACES], float)
    if not len(rows := np.flatnonzero(np.isfinite(places).all(axis=0))):
        return None
    rows = rows[:: len(rows) // 100 + 1]
    codes = re.findall(r"\bCRS +EPSG: ?(\d+)", comments)
    if re.match(_WGS84, datum.upper()):
        zone = int((longitude[rows[0]] + 180) // 6)
        codes += [first + (zone + step) % 60 for first in (32601, 32701) for step in (0, -1, 1)]
    for code in codes:
        with suppress(ProjError):
            crs = CRS.from_epsg(code)
            to_grid = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
            found = to_grid.transform(longitude[rows], latitude[rows])
            if np.median(np.hypot(found[0] - east[rows], found[1] - north[rows])) < _ROUNDING:
                return f"EPSG:{code}"
    return None


def _shift_to_wgs84(content: P190, positions: Table) -> None:
    kind = "H15" if stated(content.headers, "H1500") else "H14"
    datum, shift = stated(content.headers, f"{kind}00"), stated(content.headers, f"{kind}01")
    if re.match(_WGS84, datum.upper()):
        return
    try:
        axis, flattening = float(datum[24:36]), float(datum[36:48])
        cells = [shift[place].strip() for place in _SHIFT_COLUMNS]
        parameters = ",".join(str(float(cell)) for cell in [*cells[:3], *(cell or "0" for cell in cells[3:])])
        own = f"+proj=longlat +a={axis} +rf={flattening} +towgs84={parameters} +type=crs"
        to_wgs84 = Transformer.from_crs(own, 4326, always_xy=True)
    except (ValueError, ProjError):
        cause = f"the shift from {datum[:12].strip()}" if datum else "the datum"
        doubt = f"{content.name}: no header gives {cause}, so latitude and longitude are taken as WGS 84"
        warn(doubt)
    else:
        positions["GpsLon"], positions["GpsLat"] = to_wgs84.transform(positions["GpsLon"], positions["GpsLat"])
