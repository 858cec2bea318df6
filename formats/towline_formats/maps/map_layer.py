"""Features with attributes, as a GIS shows them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.table.spans import runs

__all__ = ["MapLayer"]

_COUNTER = ""  # a column that gives a part without attributes its rows


@dataclass(frozen=True)
class MapLayer:
    """Features of one kind on a grid. Make it with `points`, `lines` or `areas`.

    `name` has lower-case letters, digits and `_`. Each feature has a row of `attributes`, and a shapely geometry in
    `shapes`, which is None if its place is not known. `description` is a sentence for the user of the map.

    >>> MapLayer.points("buoys", Table({"Buoy": ["A"], "GpsE": [10.0], "GpsN": [20.0]})).shapes
    array([<POINT (10 20)>], dtype=object)
    """

    name: str
    kind: Literal["points", "lines", "areas"]
    shapes: Array
    attributes: Table
    description: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(?!gpkg|sqlite_|rtree_)[a-z][a-z0-9_]*", self.name):
            raise InputError(f"a map layer cannot be called {self.name!r}; use lower-case letters, digits and _")
        if self.attributes.names and len(self.attributes) != len(self.shapes):
            raise InputError(
                f"the map layer {self.name!r} has {len(self.shapes)} shapes, but {len(self.attributes)} rows"
            )

    @classmethod
    def points(cls, name: str, table: Table, description: str = "") -> "MapLayer":
        """A point for each row, at its `GpsE` and `GpsN`. All the columns are attributes."""
        east, north = (table["GpsE"], table["GpsN"]) if len(table) else np.zeros((2, 0))
        shapes = np.where(np.isfinite(east + north), shapely.points(east, north), np.array(None))
        return cls(name, "points", shapes, table, description)

    @classmethod
    def lines(cls, name: str, tracks: Iterable[Table], attributes: Table, description: str = "") -> "MapLayer":
        """A line through the `GpsE` and `GpsN` of each track, and a row of attributes for each. NaN is a gap."""
        places = (np.column_stack([track["GpsE"], track["GpsN"]]) for track in tracks)
        shapes = [multi_line([each[run] for run in runs(np.isfinite(each).all(axis=1))]) for each in places]
        return cls(name, "lines", np.array(shapes, object), attributes, description)

    @classmethod
    def areas(cls, name: str, polygons: Iterable[Any], attributes: Table, description: str = "") -> "MapLayer":
        """Each shapely polygon or multipolygon has a row of attributes."""
        shapes = [None if each.is_empty else shapely.multipolygons(shapely.get_parts(each)) for each in polygons]
        return cls(name, "areas", np.array(shapes, object), attributes, description)


def multi_line(pieces: Sequence[Array]) -> Any:
    """A layer holds one kind of shape, so a lone point becomes a line of no length."""
    parts = [shapely.linestrings(piece if len(piece) > 1 else piece.repeat(2, axis=0)) for piece in pieces]
    return shapely.multilinestrings(parts) if parts else None


def joined(parts: Sequence[MapLayer]) -> MapLayer:
    """Layers of one name as one. An attribute that a part lacks is empty there."""
    first = parts[0]
    if other := next((part.kind for part in parts if part.kind != first.kind), None):
        raise InputError(f"the map layer {first.name!r} cannot hold both {first.kind} and {other}")
    filled = [part for part in parts if len(part.shapes)] or [first]
    shared = set.intersection(*(set(part.attributes) for part in filled))
    attributes = Table.concat(_able_to_lack(part, shared) for part in filled)
    del attributes[_COUNTER]
    shapes = np.concatenate([part.shapes for part in filled])
    return MapLayer(first.name, first.kind, shapes, attributes, first.description)


def _able_to_lack(part: MapLayer, shared: set[str]) -> Table:
    """Whole numbers have no value for "missing", and a zero would pass for one that was measured."""
    table = Table({_COUNTER: np.zeros(len(part.shapes), bool)})
    for name, values in part.attributes.items():
        table[name] = values.astype(float) if name not in shared and values.dtype.kind in "iub" else values
    return table
