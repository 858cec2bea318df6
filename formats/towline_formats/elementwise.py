"""Lets one formula serve a single number and a numpy array, without importing numpy for the number."""

import math
from typing import Any, TypeAlias

Values: TypeAlias = Any
"""A Python scalar, or a numpy array of them."""

NAN = math.nan


def where(condition: Values, yes: Values, no: Values) -> Values:
    """`yes` where the condition holds and `no` elsewhere. A formula uses it for `if`, which arrays do not take."""
    if isinstance(condition, bool):
        return yes if condition else no
    return condition.__array_namespace__().where(condition, yes, no)


def missing(value: Values) -> Values:
    return value != value


def present(value: Values) -> Values:
    return value == value


def unless(invalid: Values, value: Values) -> Values:
    """The value, or NaN where it is invalid."""
    return where(invalid, NAN, value)


def first_of(value: Values, fallback: Values) -> Values:
    return where(missing(value), fallback, value)


def anywhere(condition: Values) -> bool:
    return condition if isinstance(condition, bool) else bool(condition.any())


def floor(value: Values) -> Values:
    """Like `math.floor`, but NaN passes through. Far quicker on arrays than `//`."""
    if isinstance(value, int | float):
        return value // 1
    return value.__array_namespace__().floor(value)


def sine_and_cosine(degrees: Values) -> tuple[Values, Values]:
    functions = math if isinstance(degrees, int | float) else degrees.__array_namespace__()
    radians = degrees % 360 * (math.pi / 180)
    return functions.sin(radians), functions.cos(radians)


def to_int(value: Values) -> Values:
    """The nearest integer; NaN becomes 0."""
    if anywhere(missing(value)):
        value = first_of(value, 0.0)
    value = floor(value + 0.5)
    return int(value) if isinstance(value, int | float) else value.astype("int64")


def is_letter(code: Values, letters: str) -> Values:
    """Whether a character code is one of the letters."""
    result = code == ord(letters[0])
    for letter in letters[1:]:
        result = result | (code == ord(letter))
    return result


def steady(values: Values) -> Values:
    """The one number that fills an array, if it does. That spares arithmetic on dates, which seldom change."""
    if isinstance(values, int | float) or not values.size or values.min() != values.max():
        return values
    return float(values.flat[0])
