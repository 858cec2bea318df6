"""Every layout that is registered under the entry point `towline.instruments`, ours and other packages'."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from towline_formats import plugins
from towline_formats.columns import Column
from towline_formats.elementwise import Values
from towline_formats.messages.layouts import Layout, Line, Packet, Sentence

GROUP = "instruments"


def name_key(name: str) -> str:
    """Message names compare without case or punctuation: `$PSXN,23` is PSXN23 and `g-882` is G882."""
    return re.sub(r"[\W_]", "", name).upper()


@cache
def registered() -> tuple[Layout, ...]:
    """In the order in which they are tried: ours first, but the vague ones after all others."""
    plugins.require_own(GROUP)
    found: list[Layout] = []
    for name, layouts in plugins.load(GROUP, _as_layouts).items():
        if not plugins.is_own(GROUP, name):
            try:
                for index, layout in enumerate(layouts):
                    _check(layout, [*found, *layouts[:index]])
            except plugins.FAILURES as error:
                plugins.failed(GROUP, name, error, "is left out")
                continue
            for layout in layouts:
                layout.plug_in = name
        found += layouts
    return tuple(sorted(found, key=lambda layout: layout.vague))


def withheld(message: str, row: Mapping[str, Values]) -> dict[str, Values]:
    """The columns that a message of this name may doubt, with NaN where it does."""
    return next((layout.quirks.withheld(row) for layout in registered() if layout.name == message), {})


def blame(layout: Layout, error: BaseException) -> None:
    """Notes that a plug-in's formula has failed. An error in one of ours is raised again."""
    if layout.plug_in is None:
        raise error
    plugins.failed(GROUP, layout.plug_in, error, f"failed on {layout.name}")


def problem_of(layout: Layout) -> str | None:
    """In words, if its plug-in has failed."""
    return plugins.problem_of(GROUP, layout.plug_in) if layout.plug_in else None


def _as_layouts(thing: Any) -> tuple[Layout, ...]:
    layouts = tuple(thing) if isinstance(thing, list | tuple) else (thing,)
    if not all(isinstance(each, Sentence | Line | Packet) for each in layouts):
        raise TypeError("it must be a Sentence, a Line or a Packet, or a list of them")
    return layouts


def _check(layout: Layout, others: Sequence[Layout]) -> None:
    """Finds now what would otherwise break the decoding of every stream."""
    for other in others:
        if name_key(other.name) == name_key(layout.name):
            raise ValueError(f"there is already a message called {other.name}")
        if isinstance(layout, Sentence) and isinstance(other, Sentence) and other.address == layout.address:
            raise ValueError(f"the address {layout.address} is already that of {other.name}")
    if not all(isinstance(each, Column) for each in layout.definitions.values()):
        raise TypeError(f"each of the definitions of {layout.name} must be a Column")
    if layout.regex.groups != len(layout.body.kinds):
        raise ValueError(f"the patterns of {layout.name} need one group for each value; write (?:...) for any other")
    if isinstance(layout, Line) and layout.at_end.match(b""):
        raise ValueError(f"{layout.name} would match an empty line")
    if isinstance(layout, Packet):
        if not re.fullmatch(f"[<>][bBhHiIqQfd]{{{len(layout.captures)}}}", layout.struct.format):
            raise ValueError(f"the items of {layout.name} must be < or >, and then one of bBhHiIqQfd for each field")
        if layout.header.match(b""):
            raise ValueError(f"{layout.name} needs a header that is not empty")
