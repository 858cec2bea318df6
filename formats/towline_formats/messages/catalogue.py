"""Every layout that is registered under the entry point `towline.instruments`, ours and other packages'."""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import Any, NamedTuple

from towline_formats import plugins
from towline_formats.columns import Column
from towline_formats.elementwise import Values
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Layout, Line, Packet, Sentence

GROUP = "instruments"


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Message names compare without case or punctuation: `$PSXN,23` is PSXN23 and `g-882` is G882."""
    return re.sub(r"[\W_]", "", name).upper()


class _Catalogue(NamedTuple):
    layouts: tuple[Layout, ...]
    instruments: dict[str, Instrument]


@cache
def _catalogue() -> _Catalogue:
    plugins.require_own(GROUP)
    found: list[Layout] = []
    library: dict[str, Instrument] = {}
    for name, things in plugins.load(GROUP, _as_entries).items():
        layouts = [each for each in things if isinstance(each, Layout)]
        instruments = [each for each in things if isinstance(each, Instrument)]
        if not plugins.is_own(GROUP, name):
            only_named = [each for one in instruments for each in one.layouts if each not in (*found, *layouts)]
            try:
                for index, layout in enumerate(layouts):
                    _check(layout, [*found, *layouts[:index]])
                for layout in only_named:
                    _check(layout, [])
                if taken := [each.name for each in instruments if name_key(each.name) in library]:
                    raise ValueError(f"there is already an instrument called {taken[0]}")
            except plugins.FAILURES as error:
                plugins.failed(GROUP, name, error, "is left out")
                continue
            for layout in (*layouts, *only_named):
                layout.plug_in = name
        found += layouts
        library |= {name_key(each.name): each for each in instruments}
    return _Catalogue(tuple(sorted(found, key=lambda layout: layout.vague)), library)


def registered() -> tuple[Layout, ...]:
    """The layouts that any stream may hold, in the order in which they are tried: the vague ones after all others."""
    return _catalogue().layouts


def library() -> dict[str, Instrument]:
    """The instruments, by the `name_key` of their names."""
    return _catalogue().instruments


def every_layout() -> dict[str, Layout]:
    """By name, with those that a stream has only if it names them. Of the variants of one message, the first."""
    layouts = [*registered(), *(each for instrument in library().values() for each in instrument.layouts)]
    found: dict[str, Layout] = {}
    for layout in layouts:
        found.setdefault(layout.name, layout)
    return found


def withheld(message: str, row: Mapping[str, Values]) -> dict[str, Values]:
    """The columns that a message of this name may doubt, with NaN where it does."""
    of_instruments = (each for instrument in library().values() for each in instrument.layouts)
    layout = next((each for each in chain(registered(), of_instruments) if each.name == message), None)
    return layout.quirks.withheld(row) if layout else {}


def blame(layout: Layout, error: BaseException) -> None:
    """Notes that a plug-in's formula has failed. An error in one of ours is raised again."""
    if layout.plug_in is None:
        raise error
    plugins.failed(GROUP, layout.plug_in, error, f"failed on {layout.name}")


def problem_of(layout: Layout) -> str | None:
    """In words, if its plug-in has failed."""
    return plugins.problem_of(GROUP, layout.plug_in) if layout.plug_in else None


def _as_entries(thing: Any) -> tuple[Layout | Instrument, ...]:
    entries = tuple(thing) if isinstance(thing, list | tuple) else (thing,)
    if not all(isinstance(each, Layout | Instrument) for each in entries):
        raise TypeError("it must be a Sentence, a Line or a Packet, or an Instrument, or a list of them")
    return entries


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
