"""Lets navigation's formulas serve the arrays of a line and the single fix of `towline live` alike.

An array of one row costs numpy a microsecond an operation, and a fix takes a thousand. So a single fix comes as
numpy's scalars, which are many times quicker. Unlike Python's numbers, they give the same digits as arrays do, and NaN
in place of an exception. The functions here stand in for those of numpy that are slow on scalars.

On scalars, `x**2` and the product of two complex numbers may differ in the last digit. So write `np.square` for a real
number, and `np.multiply` for complex ones.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy import float64, ndarray

from towline_formats.columns import Flag
from towline_formats.elementwise import Values
from towline_formats.table import Array, Table

Columns: TypeAlias = dict[str, Values]
Rows: TypeAlias = Table | Columns
"""Columns by name: arrays, or the scalars of a single row, whose time is an integer."""

_AS_PYTHON: dict[type, Callable[[Values], Values]] = {float64: float, np.uint32: int, int: int}


def is_many(values: Values) -> bool:
    return isinstance(values, ndarray)


def as_scalar(value: Values) -> Values:
    """One of Python's numbers as one of numpy's. Text stays as it is."""
    if isinstance(value, float):
        return float64(value)
    return np.int64(value) if isinstance(value, int) else value


@lru_cache(maxsize=256)
def as_flags(flags: int) -> np.uint32:
    """A single `QMask`."""
    return np.uint32(flags)


def as_indices(values: Values) -> Values:
    return values.astype(int) if isinstance(values, ndarray) else int(values)


def as_floats(values: Values) -> Values:
    return values.astype(float, copy=False) if isinstance(values, ndarray) else float64(values)


def full(rows: Values, value: Values) -> Values:
    """The value for each of the rows."""
    if isinstance(rows, ndarray):
        return np.full(len(rows), value)
    return float64(value) if type(value) is float else value


def where(condition: Values, yes: Values, no: Values) -> Values:
    if isinstance(condition, ndarray) or isinstance(yes, ndarray) or isinstance(no, ndarray):
        return np.where(condition, yes, no)
    chosen = yes if condition else no
    return float64(chosen) if type(chosen) is float else chosen


def maximum(first: Values, second: Values) -> Values:
    if isinstance(first, ndarray) or isinstance(second, ndarray):
        return np.maximum(first, second)
    return float64(first if first > second or first != first else second)


def minimum(first: Values, second: Values) -> Values:
    if isinstance(first, ndarray) or isinstance(second, ndarray):
        return np.minimum(first, second)
    return float64(first if first < second or first != first else second)


def angle(values: Values) -> Values:
    """Of complex numbers, in radians."""
    return np.arctan2(values.imag, values.real)


def zero_for_nan(values: Values) -> Values:
    return np.nan_to_num(values) if isinstance(values, ndarray) or not np.isfinite(values) else values


def everywhere(condition: Values) -> bool:
    return bool(condition.all() if isinstance(condition, ndarray) else condition)


def new_flags(flags: Values) -> Array:
    """A copy that `add_flag` can change. That of a single fix has no dimensions."""
    return np.array(flags)


def add_flag(flags: Array, rows: Values, flag: Flag) -> None:
    if isinstance(rows, ndarray) or rows:
        flags[rows] |= np.uint32(flag)


def first_row(table: Table) -> Columns:
    return {name: values[0] for name, values in table.items()}


def as_python(row: Columns) -> Columns:
    """A single row in Python's own numbers."""
    return {name: _AS_PYTHON.get(type(value), _item)(value) for name, value in row.items()}


def _item(value: Values) -> Values:
    return value.item() if isinstance(value, np.generic) else value
