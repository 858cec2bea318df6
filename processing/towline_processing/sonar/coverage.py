"""What the side-scan has seen once and twice, and what it has missed, as polygons on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from towline_formats.columns import Column
from towline_formats.table import Array, Table
from towline_processing.sonar.lines import SIDES, Line, joined
from towline_processing.sonar.settings import MapOptions

KINDS = ("once", "twice", "nadir", "hole")
_TURN = 120.0  # degrees, after which a line that comes back counts as another pass
_STEP = 0.04  # of the reach: how far a beam moves between the corners of a polygon
_SMALLEST = 1.0  # square metres; less is what rounding leaves between polygons
_AREA = {"Area": Column("Area", "m²", "area on the seabed")}


@dataclass(frozen=True)
class Coverage:
    """Shapely shapes that together fill the survey's outline, by kind.

    `once` was seen on exactly one pass, and `twice` on two or more. `nadir` lay only under the fish. `hole` was not
    seen at all. `scale` is grid units to a metre.
    """

    shapes: dict[str, Any]
    scale: float

    def summary(self) -> Table:
        """A row for each kind, with its `Area` and its `Share` of the outline in per cent."""
        areas = np.array([self.shapes[kind].area for kind in KINDS]) / self.scale**2
        return Table(
            {"Kind": np.array(KINDS), "Area": areas, "Share": 100 * areas / (areas.sum() or 1)}, definitions=_AREA
        )

    def holes(self) -> Table:
        """A row for each nadir gap and each hole, from the largest: its `Kind`, its `Area`, and a point in it."""
        found = [(kind, part) for kind in KINDS[2:] for part in polygons_of(self.shapes[kind])]
        found.sort(key=lambda each: -each[1].area)
        parts = np.array([part for _, part in found], object)
        east, north = shapely.get_coordinates(shapely.point_on_surface(parts)).T
        kinds, areas = np.array([kind for kind, _ in found], str), shapely.area(parts) / self.scale**2
        return Table({"Kind": kinds, "Area": areas, "GpsE": east, "GpsN": north}, definitions=_AREA)

    def as_table(self) -> Table:
        """A row for each corner: `Kind`, `Polygon`, `Ring` (0 for the outside, then its islands), `GpsE`, `GpsN`."""
        found = [(kind, part) for kind in KINDS for part in polygons_of(self.shapes[kind])]
        rings, polygon = shapely.get_rings(np.array([part for _, part in found], object), return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        within = np.arange(len(rings)) - np.searchsorted(polygon, polygon)
        kinds = np.array([kind for kind, _ in found], str)[polygon[ring]]
        columns = {"Kind": kinds, "Polygon": polygon[ring], "Ring": within[ring]}
        return Table(columns | {"GpsE": corners[:, 0], "GpsN": corners[:, 1]}, {"Scale": self.scale})

    @staticmethod
    def from_table(table: Table) -> "Coverage":
        """The inverse of `as_table`."""
        starts = (np.diff(table["Polygon"], prepend=-1) != 0) | (np.diff(table["Ring"], prepend=-1) != 0)
        rings = shapely.linearrings(table["GpsE"], table["GpsN"], indices=np.cumsum(starts) - 1)
        polygons = shapely.polygons(rings, indices=table["Polygon"][starts])
        kinds = table["Kind"][starts & (table["Ring"] == 0)]
        shapes = {kind: shapely.MultiPolygon(list(polygons[kinds == kind])) for kind in KINDS}
        return Coverage(shapes, float(table.constants["Scale"]))


def polygons_of(shape: Any) -> list[Any]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.geom_type == "Polygon" and part.area]


def passes(line: Line) -> list[slice]:
    """The line's unbroken stretches, cut wherever it has turned back."""
    found = []
    for run in line.runs():
        heading, first = np.unwrap(line.pings["Head"][run], period=360), 0
        while first < len(heading) - 1:
            turned = np.abs(heading[first:] - heading[first]) > _TURN
            last = first + int(turned.argmax()) if turned.any() else len(heading) - 1
            found.append(slice(run.start + first, run.start + last + 1))
            first = last
    return found


def find_coverage(lines: Sequence[Line], *, options: MapOptions | None = None) -> Coverage:
    """Of lines of one frequency. The outline goes round all swaths, and across any gap narrower than a whole swath."""
    nadir = np.tan(np.radians((options or MapOptions()).nadir))
    seen, below = [], []
    for line in joined(lines):
        for rows in passes(line):
            keys = _key_pings(line, rows)
            reach = line.pings["Reach"][keys]
            gap = np.minimum(line.pings["Altitude"][keys, None] * nadir, reach)
            sides = [_swept(line, keys, sign * gap[:, side], sign * reach[:, side]) for side, sign in enumerate(SIDES)]
            seen.append(shapely.union_all(sides))
            below.append(_swept(line, keys, -gap[:, 0], gap[:, 1]))
    swaths, scale = np.array(seen, object), float(np.median([line.scale for line in lines]))
    one, other = shapely.STRtree(swaths).query(swaths, "intersects")
    overlaps = shapely.intersection(swaths[one[one < other]], swaths[other[one < other]])
    twice = shapely.union_all([part for each in overlaps for part in polygons_of(each)])
    covered, under = shapely.union_all(swaths), shapely.union_all(below)
    sailed = covered | under
    usual_reach = float(np.median([line.pings["Reach"].max() for line in lines])) * scale
    shapes = (covered - twice, twice, under - covered, _outline(sailed, usual_reach) - sailed)
    return Coverage({kind: _without_slivers(each, scale) for kind, each in zip(KINDS, shapes, strict=True)}, scale)


def _key_pings(line: Line, rows: slice) -> Array:
    """As few as give the shape. A ping at which a side starts or stops, or the range changes, is always among them."""
    reach = line.pings["Reach"][rows]
    step = _STEP * max(float(reach.max()), 1.0)
    ends = line.ground(np.arange(rows.start, rows.stop)[:, None], reach * SIDES)
    moved = np.r_[0, np.cumsum(np.abs(np.diff(ends, axis=0)).max(axis=1))] / line.scale
    is_key = np.diff(moved // step, prepend=-1) > 0
    is_key[:-1] |= np.abs(np.diff(reach, axis=0)).max(axis=1) > step
    is_key[-1] = True
    return np.asarray(rows.start + np.flatnonzero(is_key))


def _swept(line: Line, rows: Array, near: Array, far: Array) -> Any:
    """The ground that a part of the beam passes over."""
    inner, outer = line.ground(rows, near), line.ground(rows, far)
    is_seen = (near != far)[1:] & (near != far)[:-1]
    # Inside a turn the beams cross, and the ground between two of them is two triangles.
    ahead = [(np.diff(edge) * np.conj(outer - inner)[:-1]).imag > 0 for edge in (inner, outer)]
    state = np.where(is_seen, 1 + ahead[0] + 2 * ahead[1], 0)
    parts = []
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(state)) + 1).tolist(), len(state)]):
        if not state[first]:
            continue
        whole = _polygon(np.r_[inner[first : last + 1], outer[first : last + 1][::-1]])
        if whole.is_valid:
            parts.append(whole)
        else:
            quadrangles = np.stack(
                [inner[first:last], inner[first + 1 : last + 1], outer[first + 1 : last + 1], outer[first:last]], 1
            )
            parts += polygons_of(shapely.make_valid(_polygon(quadrangles)))
    return shapely.union_all(parts)


def _polygon(corners: Array) -> Any:
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def _outline(sailed: Any, reach: float) -> Any:
    """What is closed off, and what is added between swaths. A mere dent in the outer edge is no hole."""
    rough = sailed.simplify(reach / 200)
    closed = rough.buffer(reach, join_style="mitre").buffer(-reach * 1.02, join_style="mitre")
    filled = shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_of(sailed)])
    whole = shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_of(closed | filled)])
    # A gap between swaths has them on both sides, so little of its rim is open.
    touched = filled.buffer(reach / 1000, join_style="bevel")  # rounding parts edges that should be the same
    gaps = [gap for gap in polygons_of(whole - filled) if (gap.exterior - touched).length < 0.3 * gap.exterior.length]
    return shapely.union_all([filled, *gaps])


def _without_slivers(shape: Any, scale: float) -> Any:
    return shapely.MultiPolygon([part for part in polygons_of(shape) if part.area >= _SMALLEST * scale**2])
