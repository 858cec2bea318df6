"""Which layouts apply to a stream, and in what order, given what it says that it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from towline_formats.errors import InputError, suggestion
from towline_formats.messages.catalogue import every_layout, library, name_key, registered
from towline_formats.messages.declared import MessageDeclaration, layout_of
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Layout, Line, Sentence
from towline_formats.messages.tagged import after_tag

Names = str | Sequence[str] | None


def as_names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def instrument_of(name: str) -> Instrument | None:
    """The library's entry for a name, which may have a tag."""
    return library().get(name_key(name.rpartition(":")[2]))


def _layouts_named(name: str, declared: Sequence[Layout]) -> Sequence[Layout]:
    key = name_key(name)
    if own := [each for each in declared if name_key(each.name) == key]:
        return own
    if instrument := library().get(key):
        return instrument.layouts
    return [each for each in every_layout().values() if name_key(each.name) == key]


def deciding_names(messages: Names, declared: Sequence[MessageDeclaration]) -> list[str]:
    """Those of some messages that bear on the decoding: the user's own, and all that do not say what they are."""
    if not (wanted := as_names(messages)):
        return []
    anywhere = {layout.name for layout in registered() if not layout.is_bare}
    names = [*(name for name in every_layout() if name not in anywhere), *(each.name for each in declared)]
    return [name for name in wanted if name_key(name) in map(name_key, names)]


def _layouts_of_entry(entry: str, declared: Sequence[Layout]) -> Sequence[Layout]:
    tag, _, name = entry.rpartition(":")
    if own := [each for each in declared if each.name == entry]:
        return own
    if not (layouts := _layouts_named(name, declared)) and (tag or not instrument_of(name)):
        choices = [*(each.name for each in library().values()), *(each.name for each in declared)]
        raise InputError(f"there is no instrument {name!r}: {suggestion(name, choices)}. See `towline instruments`")
    return [after_tag(tag, layouts)] if tag else layouts


class Choice:
    """`named` are the layouts that the stream says it sends; `layouts` are all that apply, by name and in order.

    The named ones come first, then the user's own, then the registered ones. A stream that names any takes no other
    bare line.
    """

    def __init__(
        self, declarations: Sequence[MessageDeclaration], names: Names = None, known: Sequence[Layout] | None = None
    ) -> None:
        self.known = registered() if known is None else known
        self.declared = [layout_of(each) for each in declarations]
        quirks = {layout.name: layout.quirks for layout in self.known}
        for layout in self.declared:  # under the same name, it is another spelling from the same instrument
            layout.quirks = replace(quirks.get(layout.name, layout.quirks), keeps_pynmea2_names=False)
        own = {layout.name: layout for layout in reversed(self.declared)}
        self.named = [
            own.get(each.name, each) for name in as_names(names) for each in _layouts_of_entry(name, self.declared)
        ]
        others = [each for each in (*self.declared, *self.known) if not (names and each.is_bare)]
        self.layouts: dict[str, Layout] = {}
        for layout in (*self.named, *others):
            self.layouts.setdefault(layout.name, layout)

    def look_alikes(self) -> Iterator[tuple[str, str]]:
        """Pairs of messages of which the first would take the lines of the second, and the stream has not decided."""
        candidates = [each for each in self.layouts.values() if each in (self.named or self.declared)]
        for first, second in combinations(candidates, 2):
            if isinstance(first, Sentence) and isinstance(second, Sentence):
                if first.address == second.address:
                    yield first.name, second.name
            elif isinstance(first, Line) and second.example and first.regex.fullmatch(second.example):
                yield first.name, second.name


def look_alike_in_words(first: str, second: str) -> str:
    return (
        f"{first} and {second} look alike, so both are read as {first}. "
        "Say which one it is with the stream's `instrument`"
    )


class MessageNames:
    """The names by which a user may ask for a message."""

    def __init__(self, layouts: Mapping[str, Layout]) -> None:
        self._taken = set(map(name_key, layouts))
        addresses = (each.address.partition(",") for each in layouts.values() if isinstance(each, Sentence))
        self._makers = {head for head, comma, _ in addresses if comma and head not in self._taken}

    def keys_of(self, message: str) -> list[str]:
        """Its own `name_key`; then its family, as PSXN is of PSXN23; then its type alone, as GGK is of PTNLGGK."""
        key = name_key(message)
        keys = [key]
        if key.startswith(("P", "WXT")):
            keys.append(key.rstrip("0123456789"))
        for maker in (each for each in self._makers if key.startswith(each)):
            keys += [maker] if key.removeprefix(maker) in self._taken else [maker, key.removeprefix(maker)]
        return keys
