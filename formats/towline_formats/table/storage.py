"""What the ways of storing a table share."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from towline_formats.columns import Column
from towline_formats.table.core import Array, Table


def notes_of(table: Table, **more: Any) -> str:
    """All but its columns, as JSON."""
    definitions = {name: asdict(each) for name, each in table.definitions.items()}
    return json.dumps(more | {"constants": table.constants, "definitions": definitions}, default=plain)


def plain(value: Any) -> Any:
    """For an encoder that does not know numpy's values."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M" else str(value)


def with_notes(columns: Mapping[str, Array], notes: Mapping[str, Any]) -> Table:
    definitions = {name: Column(**each) for name, each in notes.get("definitions", {}).items()}
    return Table(columns, notes.get("constants"), definitions)


def text_runs(values: Array) -> tuple[list[str], Array]:
    """The text of each run of equal values, and the run of each value.

    A talker or a status comes in long runs, and so only a few values have to become Python strings.

    >>> text_runs(np.array(["P", "P", "H", "P"]))
    (['P', 'H', 'P'], array([0, 0, 1, 2], dtype=uint32))
    """
    flat = np.ascontiguousarray(values).reshape(-1)
    if flat.dtype.kind == "U" and flat.tobytes() == flat[:1].tobytes() * len(flat):  # numpy compares text slowly
        return flat[:1].tolist(), np.zeros(values.shape, np.uint32)
    starts = np.ones(len(flat), bool)
    starts[1:] = flat[1:] != flat[:-1]
    return flat[starts].tolist(), (np.cumsum(starts, dtype=np.uint32) - np.uint32(1)).reshape(values.shape)
