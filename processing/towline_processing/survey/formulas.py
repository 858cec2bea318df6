"""The text of a formula as a tree of arithmetic. Nothing in it is ever run as code."""

import ast
import math
import warnings
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from towline_formats.errors import InputError, suggestion

LONGEST = 1000
DEEPEST = 100

FUNCTIONS = {
    **dict.fromkeys(("abs", "sqrt", "exp", "ln", "log10", "floor"), 1),
    **dict.fromkeys(("sind", "cosd", "tand", "asind", "acosd", "atand"), 1),
    **dict.fromkeys(("atan2d", "hypot", "min", "max"), 2),
}
"""With the number of their arguments."""

_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "%"}
# Python's ^ binds more loosely than +. The others come with text that is pasted from a document.
_SPELLINGS = str.maketrans({"^": "**", "\u2212": "-", "\u00d7": "*", "\u00b7": "*"})


class Operation(NamedTuple):
    name: str
    arguments: tuple["Node", ...]


Node: TypeAlias = float | str | Operation
"""A number, the name of an input, or an operator or function with its arguments."""


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    """Raises `InputError` for anything but arithmetic.

    >>> parse("2 * tsg.Salinity")
    Operation(name='*', arguments=(2.0, 'tsg.Salinity'))
    """
    if len(text) > LONGEST:
        raise InputError(f"it is longer than {LONGEST} characters; split it into several derived values")
    if "#" in text:  # Python would drop the rest
        raise InputError("a formula cannot hold #")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.translate(_SPELLINGS).split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{text[:80]!r} is not arithmetic; check its brackets, write * for times, and put an input in single "
            "quotes if its name starts with a digit"
        ) from None
    return _node(tree.body, 0)


def inputs_of(node: Node) -> list[str]:
    """From left to right, each once."""
    if isinstance(node, Operation):
        return list(dict.fromkeys(name for each in node.arguments for name in inputs_of(each)))
    return [node] if isinstance(node, str) else []


def _node(tree: ast.expr, depth: int) -> Node:
    if depth > DEEPEST:
        raise InputError(f"it has more than {DEEPEST} operations in a row; split it into several derived values")
    match tree:
        case ast.Constant(value=str(name)):
            return name
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            if number > 1e300:
                raise InputError("it has a number that is too large")
            return float(number)
        case ast.Name(id="pi"):
            return math.pi
        case ast.Name() | ast.Attribute() if dotted := _dotted_name(tree):
            return dotted
        case ast.UnaryOp(op=ast.UAdd()):
            return _node(tree.operand, depth + 1)
        case ast.UnaryOp(op=ast.USub()):
            return Operation("*", (-1.0, _node(tree.operand, depth + 1)))
        case ast.BinOp() if type(tree.op) in _OPERATORS:
            return Operation(_OPERATORS[type(tree.op)], (_node(tree.left, depth + 1), _node(tree.right, depth + 1)))
        case ast.Call(func=ast.Name(id=function), keywords=[]):
            _check_call(function, len(tree.args))
            return Operation(function, tuple(_node(each, depth + 1) for each in tree.args))
        case ast.Tuple():
            raise InputError("it has a comma outside a function; write numbers with a decimal point")
    raise InputError("it may hold only numbers, inputs, brackets, + - * / ^ % and functions")


def _dotted_name(tree: ast.expr) -> str | None:
    parts: list[str] = []
    while isinstance(tree, ast.Attribute):
        parts.insert(0, tree.attr)
        tree = tree.value
    return ".".join([tree.id, *parts]) if isinstance(tree, ast.Name) else None


def _check_call(function: str, count: int) -> None:
    if function == "log":
        raise InputError("write `ln` for the natural logarithm, or `log10`")
    if f"{function}d" in FUNCTIONS:
        raise InputError(f"write `{function}d`, which works in degrees")
    if function not in FUNCTIONS:
        raise InputError(f"there is no function {function!r}; {suggestion(function, FUNCTIONS)}")
    if count != FUNCTIONS[function]:
        raise InputError(f"`{function}` takes {FUNCTIONS[function]} in its brackets, not {count}")
