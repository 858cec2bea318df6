"""The map layers that steps have given, as the store keeps them: one file for each step."""

import math
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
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


class _Named(msgspec.Struct):
    name: str


class _Part(_Named):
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


def read(
    store: Path, records: Iterable[Record], without: Container[str] = (), most_rows: float = math.inf
) -> Iterator[MapLayer]:
    """The survey's layers, each joined from all the steps that have a part of it. One is unpacked at a time.

    A layer of over `most_rows` comes in several pieces of about that size, which all have the same attributes.
    """
    files: dict[str, dict[Path, None]] = defaultdict(dict)
    samples: dict[str, dict[Hashable, MapLayer]] = defaultdict(dict)
    for path in (store / each.folder / _FILE for each in records if each.layers):
        for part in (_decoded(raw) for name, raw in _parts_in(path) if name not in without):
            files[part.name][path] = None
            if (pattern := _pattern_of(part)) not in samples[part.name]:
                samples[part.name][pattern] = _rows_of(_unpacked(part), slice(1))
    for name, paths in files.items():
        parts = (_unpacked(_decoded(raw)) for path in paths for each, raw in _parts_in(path) if each == name)
        # With a row of each sort of part in front, a piece gets every attribute of the whole layer.
        leading = list(samples[name].values())
        own_rows = slice(sum(len(each.shapes) for each in leading), None)
        for batch in _batches(parts, most_rows):
            yield _rows_of(joined([*leading, *batch]), own_rows)


def _parts_in(path: Path) -> Iterator[tuple[str, msgspec.Raw]]:
    """Each with its name, so that only the wanted ones need be decoded."""
    for raw in msgspec.msgpack.decode(path.read_bytes(), type=list[msgspec.Raw]):
        yield msgspec.msgpack.decode(raw, type=_Named).name, raw


def _decoded(raw: msgspec.Raw) -> _Part:
    return msgspec.msgpack.decode(raw, type=_Part)


def _pattern_of(part: _Part) -> Hashable:
    types = ((name, *column) if isinstance(column, dict) else name for name, column in part.columns.items())
    return part.kind, bool(part.shapes), *types


def _rows_of(layer: MapLayer, rows: slice) -> MapLayer:
    return replace(layer, shapes=layer.shapes[rows], attributes=layer.attributes.take(rows))


def _batches(parts: Iterable[MapLayer], most_rows: float) -> Iterator[list[MapLayer]]:
    batch, rows = list[MapLayer](), 0
    for part in parts:
        if rows >= most_rows:
            yield batch
            batch, rows = [], 0
        batch.append(part)
        rows += len(part.shapes)
    yield batch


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
