"""P1/90 positions as polylines."""

import re

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from towline_formats.errors import warn
from towline_formats.maps.polyline import Polyline
from towline_formats.p190.headers import stated
from towline_formats.p190.reader import P190
from towline_formats.table import Table

_OBJECT = ("LineName", "RecordId", "VesselId", "SourceId", "OtherId")
_KEPT = ("GpsE", "GpsN", "GpsLat", "GpsLon", "GpsTime", "WaterDepth")
_SHIFT_COLUMNS = (*(slice(at, at + 6) for at in range(0, 36, 6)), slice(36, 46))


def to_polylines(content: P190, record_ids: str | None = None, *, wgs84: bool = False) -> list[Polyline]:
    """A polyline for each object on each line, with the point number as `GpsKP`.

    `record_ids` chooses record types, such as "SV". Where a line has several objects, their letters and numbers
    follow its name. With `wgs84`, latitude and longitude are shifted from the file's datum by H1501.
    """
    positions = content.positions.take(slice(None))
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


def _shift_to_wgs84(content: P190, positions: Table) -> None:
    kind = "H15" if stated(content.headers, "H1500") else "H14"
    datum, shift = stated(content.headers, f"{kind}00"), stated(content.headers, f"{kind}01")
    if re.match(r" *(WGS|WORLD GEODETIC SYSTEM)\W*(19)?84", datum.upper()):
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
