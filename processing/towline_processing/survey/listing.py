"""Settings as a flat list, so that two sets of them can be compared and a change can be named."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import msgspec

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.cleaning import Clean

Listing = dict[str, str]
"""For each key that is not at its default, such as `towed.fish.cable`, its value as text."""

_LEFT_OUT = ("path", "unread", "influx", "dashboard.token")  # the last two hold secrets


class Difference(NamedTuple):
    """None stands for a key that is not set."""

    key: str
    old: str | None
    new: str | None

    @property
    def in_words(self) -> str:
        return f"from {self.old or 'not set'} to {self.new or 'not set'}"


def listing(survey: Survey) -> Listing:
    return dict(_entries("", survey))


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[Difference]:
    return [Difference(key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key)]


def changed_keys(old: Survey, new: Survey) -> list[str]:
    keys = [each.key for each in differences(listing(old), listing(new))]
    if old.dashboard.token != new.dashboard.token:
        keys.append("dashboard.token")
    return keys


def _entries(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if key in _LEFT_OUT:
        return
    if isinstance(value, msgspec.Struct):
        for field in msgspec.structs.fields(value):
            own = getattr(value, field.name)
            default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
            if own != default and not (isinstance(value, Clean) and field.required):
                yield from _entries(f"{key}.{field.encode_name}".removeprefix("."), own)
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _entries(f"{key}.{name}", each)
    elif isinstance(value, list) and any(isinstance(each, msgspec.Struct) for each in value):
        for number, each in enumerate(value, 1):
            name = f"{each.stream}.{each.column}" if isinstance(each, Clean) else getattr(each, "name", number)
            yield from _entries(f"{key}.{name}", each)
    elif isinstance(value, float):
        yield key, f"{value:.15g}"
    else:
        yield key, msgspec.json.encode(value, enc_hook=str).decode()
