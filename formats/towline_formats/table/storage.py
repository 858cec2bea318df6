"""What the ways of storing a table share."""

from collections.abc import Mapping
from typing import Any

from towline_formats.table.arrays import Array
from towline_formats.table.core import Table
from towline_formats.table.notes import as_json, definitions_in


def notes_of(table: Table, **more: Any) -> str:
    """All but its columns, as JSON."""
    return as_json(table.constants, table.definitions, **more)


def with_notes(columns: Mapping[str, Array], notes: Mapping[str, Any]) -> Table:
    return Table(columns, notes.get("constants"), definitions_in(notes))
