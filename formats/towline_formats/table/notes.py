"""What a table has beside its columns, as text that a file or another library's frame can carry."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from towline_formats.columns import Column, describe
from towline_formats.table.arrays import Array

KEY = "towline"


class Contents(NamedTuple):
    """A table taken apart."""

    columns: dict[str, Array]
    constants: dict[str, Any]
    definitions: dict[str, Column]

    def describe(self, name: str) -> Column:
        return self.definitions.get(name) or describe(name)

    def units(self) -> dict[str, str]:
        """Of the columns that have one."""
        return {name: unit for name in self.columns if (unit := self.describe(str(name)).unit)}


def as_json(constants: Mapping[str, Any], definitions: Mapping[str, Column], **more: Any) -> str:
    described = {name: asdict(each) for name, each in definitions.items()}
    return json.dumps(more | {"constants": constants, "definitions": described}, default=plain)


def plain(value: Any) -> Any:
    """For an encoder that does not know numpy's values."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M" else str(value)


def definitions_in(notes: Mapping[str, Any]) -> dict[str, Column]:
    return {name: Column(**each) for name, each in notes.get("definitions", {}).items()}


class _Notes(str):
    """JSON, since pandas compares `attrs` and files store them. JSON would turn an array or a tuple into a list, so
    the constants themselves come along for as long as the frame stays in memory.
    """

    constants: dict[str, Any]


def notes_for_frame(table: Contents) -> str:
    kinds = {str(name): values.dtype.kind for name, values in table.columns.items()}
    channels = {name: values.shape[1] for name, values in table.columns.items() if values.ndim == 2}
    notes = _Notes(as_json(table.constants, table.definitions, kinds=kinds, channels=channels))
    notes.constants = dict(table.constants)
    return notes


def channels_in(notes: str | None) -> dict[str, int]:
    """How many each column had, of those that had channels."""
    return dict(json.loads(notes or "{}").get("channels", {}))


def kinds_in(notes: str | None) -> dict[str, str]:
    """The columns in their order, each with numpy's letter for its kind."""
    return dict(json.loads(notes or "{}").get("kinds", {}))


def restored(columns: Mapping[str, Array], notes: str | None, units: Mapping[str, str]) -> Contents:
    """A frame's columns with what `notes_for_frame` kept. `units` are those that the frame states now."""
    stated = json.loads(notes or "{}")
    kinds = kinds_in(notes)
    table = Contents(
        {name: _of_kind(values, kinds.get(name)) for name, values in columns.items()},
        dict(getattr(notes, "constants", stated.get("constants", {}))),
        definitions_in(stated),
    )
    for name, unit in units.items():
        if name in columns and unit != table.describe(name).unit:
            table.definitions[name] = replace(table.describe(name), unit=unit)
    return table


def _of_kind(values: Array, kind: str | None) -> Array:
    """numpy has several types for text, and the other libraries give back only one of them."""
    if values.dtype.kind not in "OUT" or values.dtype.kind == kind:
        return values
    if kind in ("O", "S", "T"):
        return values.astype(kind)
    if values.dtype.kind == "O" and all(isinstance(each, str) for each in values.flat):
        return values.astype(str)
    return values
