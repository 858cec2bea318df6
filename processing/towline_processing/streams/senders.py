"""Several like sensors in one stream, told apart."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from towline_formats.table import Table
from towline_processing.tables import split

NAMED_BY = ("Device", "RNum", "WinchNum", "Transponder", "TargNum", "Tag")
MOST = 16
"""Any further senders of one message are taken for noise."""


class Origin(NamedTuple):
    """`sender` is empty for a message that does not name one."""

    message: str
    sender: str = ""
    talker: str = ""


def origin_of(message: str, values: Mapping[str, Any]) -> Origin:
    names = (values[column] for column in NAMED_BY if column in values)
    known = (f"{name:g}" if isinstance(name, float) else str(name) for name in names if name == name)
    return Origin(message, ".".join(filter(None, known)), str(values.get("Talker", "")))


def by_origin(message: str, table: Table) -> dict[Origin, Table]:
    parts, columns = [table] if len(table) else [], [name for name in (*NAMED_BY, "Talker") if name in table]
    for column in (name for name in columns if table[name].ndim == 1):
        parts = [each for part in parts for each in _split_if_mixed(part, column)]
        parts = sorted(parts, key=len, reverse=True)[:MOST]
    return {origin_of(message, {name: part[name].item(0) for name in columns}): part for part in parts}


def _split_if_mixed(table: Table, column: str) -> list[Table]:
    return [table] if np.all(table[column] == table[column][0]) else list(split(table, column).values())
