"""The map layers that steps have given, as the store keeps them: one file for each step."""

from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np
import shapely

from towline_formats.files.writing import replacing
from towline_formats.maps.map_layer import MapLayer, joined
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT, by_channel
from towline_processing.engine.digests import digest
from towline_processing.engine.records import Record

_FILE = "layers.msgpack"

_Column = list[str] | dict[str, bytes]
"""Texts, or the bytes of numbers or times under the name of their type."""


class _Part(msgspec.Struct):
    name: str
    kind: Literal["points", "lines", "areas"]
    shapes: list[bytes | None]
    columns: dict[str, _Column]
    description: str


def save(folder: Path, layers: Sequence[MapLayer]) -> str:
    """Returns a digest of them, which is empty if there are none."""
    if not layers:
        return ""
    content = msgspec.msgpack.encode([_packed(layer) for layer in layers])
    with replacing(folder / _FILE) as file:
        file.write(content)
    return digest(content)


def read(store: Path, records: Iterable[Record], without: Container[str] = ()) -> Iterator[MapLayer]:
    """The survey's layers, each joined from all the steps that have a part of it. One is unpacked at a time."""
    parts: dict[str, list[_Part]] = {}
    for record in (each for each in records if each.layers):
        for part in msgspec.msgpack.decode((store / record.folder / _FILE).read_bytes(), type=list[_Part]):
            if part.name not in without:
                parts.setdefault(part.name, []).append(part)
    for name in list(parts):
        yield joined([_unpacked(part) for part in parts.pop(name)])


def _packed(layer: MapLayer) -> _Part:
    columns: dict[str, _Column] = {}
    for name, values in layer.attributes.items():
        for title, each in by_channel(name, values).items():
            is_text = each.dtype.kind not in "fiubM"
            columns[title] = list(map(str, each.tolist())) if is_text else {each.dtype.str: each.tobytes()}
    return _Part(layer.name, layer.kind, shapely.to_wkb(layer.shapes).tolist(), columns, layer.description)


def _unpacked(part: _Part) -> MapLayer:
    attributes = Table({name: _array_of(column) for name, column in part.columns.items()})
    shapes = shapely.from_wkb(np.array(part.shapes, object))
    return MapLayer(part.name, part.kind, shapes, attributes, part.description)


def _array_of(column: _Column) -> Array:
    if isinstance(column, list):
        return np.array(column, TEXT)
    ((dtype, content),) = column.items()
    return np.frombuffer(content, dtype)
