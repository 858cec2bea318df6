"""A table's first and last rows, for a terminal and for a notebook."""

from html import escape
from itertools import accumulate
from typing import Any

import numpy as np

from towline_formats.table.arrays import Array
from towline_formats.table.notes import Contents

_ROWS_AT_EACH_END = 5
_MOST_CHANNELS = 4
_LONGEST_TEXT = 40
_WIDTH = 120
_LEFT_OUT = "..."


def as_text(table: Contents, length: int) -> str:
    """Columns that do not fit the width are left out. The first line names them all."""
    lines = [f"<Table of {length} rows: {', '.join(_printable(str(name)) for name in table.columns)}>"]
    if length:
        columns = _cells(table, length)
        widths = [max(map(len, cells)) for cells in columns]
        fitting = max(2, sum(end <= _WIDTH - len(_LEFT_OUT) for end in accumulate(width + 2 for width in widths)))
        padded = [[cell.rjust(width) for cell in cells] for cells, width in zip(columns, widths, strict=True)]
        ending = f"  {_LEFT_OUT}" if fitting < len(columns) else ""
        rows = ("  ".join(row).rstrip() for row in zip(*padded[:fitting], strict=True))
        width = sum(widths[:fitting]) + 2 * (fitting - 1)
        lines += [f"{row:{width}}{ending}".rstrip() for row in rows if row]
    return "\n".join(lines + _constants(table))


def as_html(table: Contents, length: int) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    names, units, *rows = zip(*_cells(table, length), strict=True)
    body = "".join(row("td", cells) for cells in rows)
    below = "<br>".join(map(escape, [f"{length} rows, {len(table.columns)} columns", *_constants(table)]))
    # Without these classes, a notebook would set the text between two $ as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><thead>{row('th', names)}{row('td', units)}</thead><tbody>{body}</tbody></table><p>{below}</p></div>"
    )


def _cells(table: Contents, length: int) -> list[list[str]]:
    """For the row numbers and for each column: its name, its unit and the values that are shown."""
    rows: list[int | None] = list(range(min(length, 2 * _ROWS_AT_EACH_END)))
    if length > len(rows):
        rows = [*range(_ROWS_AT_EACH_END), None, *range(length - _ROWS_AT_EACH_END, length)]
    units = table.units()
    columns = [["", "", *(_LEFT_OUT if row is None else str(row) for row in rows)]]
    for name, values in table.columns.items():
        cells = (_LEFT_OUT if row is None else _cell(values, row) for row in rows)
        columns.append([_printable(str(name)), _printable(units.get(name, "")), *cells])
    return columns


def _cell(values: Array, row: int) -> str:
    if values.ndim == 1:
        return _value(values[row])
    channels = [_value(each) for each in values[row, :_MOST_CHANNELS]]
    if values.shape[1] > _MOST_CHANNELS:
        channels.append(_LEFT_OUT)
    return f"[{', '.join(channels)}]"


def _value(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "ms"))
    if isinstance(value, float):
        return f"{value:.10g}"
    text = _printable(str(value))
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - len(_LEFT_OUT)] + _LEFT_OUT


def _printable(text: str) -> str:
    """A line end or a terminal's control code is shown, and not obeyed."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _constants(table: Contents) -> list[str]:
    return [f"{_printable(str(key))} = {_value(value)}" for key, value in table.constants.items()]
