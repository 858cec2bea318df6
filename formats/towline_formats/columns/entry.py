"""An entry of the column registry, and short ways to write one."""

from dataclasses import dataclass
from typing import Literal

Interpolation = Literal["linear", "circular", "step"]
Kind = Literal["number", "integer", "text", "time"]


@dataclass(frozen=True)
class Column:
    """What a column's name stands for."""

    name: str
    unit: str
    meaning: str
    interpolation: Interpolation = "linear"
    kind: Kind = "number"


def time(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "linear", "time")


def angle(name: str, meaning: str) -> Column:
    return Column(name, "deg", meaning, "circular")


def code(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "step", "integer")


def text(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "step", "text")
