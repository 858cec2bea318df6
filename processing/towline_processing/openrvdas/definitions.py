"""Devices and their types, in each of the three shapes that OpenRVDAS has had."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from towline_processing.openrvdas.documents import Mapping, as_items, as_mapping
from towline_processing.openrvdas.remarks import Remarks

_OLD_TYPES = {"float": "og", "int": "od", "str": "nc", "": "nc"}


@dataclass
class Device:
    """`names` has the name that this device gives to each field of its type."""

    type: str
    names: dict[str, str]
    about: str


@dataclass
class DeviceType:
    """Each format has the name of its message, or an empty one."""

    name: str
    formats: list[tuple[str, str]]
    units: dict[str, str] = field(default_factory=dict)
    about: str = ""


class Definitions:
    """A later definition takes the place of an earlier one."""

    def __init__(self, remarks: Remarks) -> None:
        self.devices: dict[str, Device] = {}
        self.types: dict[str, Mapping] = {}
        self._remarks = remarks

    def add(self, content: Mapping) -> None:
        for name, entry in as_mapping(content.get("devices")).items():
            self._add_device(name, as_mapping(entry))
        self.types |= {name: as_mapping(entry) for name, entry in as_mapping(content.get("device_types")).items()}
        for name, entry in content.items():
            if name in ("devices", "device_types") or not isinstance(entry, dict):
                continue
            if "device_type" in entry or "model" in entry:
                self._add_device(name, entry)
            elif "format" in entry or "messages" in entry or isinstance(entry.get("fields"), list):
                self.types[name] = entry

    def _add_device(self, name: str, entry: Mapping) -> None:
        kind = str(entry.get("device_type") or entry.get("model"))
        about = [kind, entry.get("description")]
        if entry.get("serial_number") not in (None, "", "unknown"):
            about.append(f"serial number {entry['serial_number']}")
        names = {key: str(value) for key, value in as_mapping(entry.get("fields")).items()}
        self.devices[name] = Device(kind, names, "; ".join(str(each) for each in about if each))

    def device_type(self, name: str) -> DeviceType:
        entry = self.types[name]
        formats = named_formats(entry["format"]) if "format" in entry else self._model_formats(name, entry, (), ",")
        described = as_mapping(entry.get("fields"))
        units = {key: str(unit) for key, each in described.items() if (unit := as_mapping(each).get("units"))}
        return DeviceType(name, list(formats), units, str(entry.get("description") or ""))

    def _model_formats(
        self, name: str, model: Mapping, tags: tuple[str, ...], delimiter: str
    ) -> Iterator[tuple[str, str]]:
        """The oldest shape has a list of fields under the tags that open a message."""
        delimiter = str(model.get("field_delimiter", delimiter))
        for tag, inner in as_mapping(model.get("messages")).items() if len(tags) < 4 else ():
            definition = as_mapping(self.types.get(inner) if isinstance(inner, str) else inner)
            yield from self._model_formats(name, definition, (*tags, tag), delimiter)
        if "messages" in model:
            return
        fields = [[*map(str, as_items(each)), "", ""] for each in as_items(model.get("fields"))]
        cells = [f"{{{each[0]}:{_OLD_TYPES.get(each[1], each[1])}}}" for each in fields] or ["{:nc}"]
        if between := _plain_delimiter(delimiter):
            yield "".join(tags), between.join([*tags, *cells])
        else:
            self._remarks.left_out(name, f"its field_delimiter {delimiter!r} is more than one kind of character")


def _plain_delimiter(pattern: str) -> str | None:
    """That which a regular expression stands for, blanks around it aside."""
    core = re.sub(r"(?:\\[st]|[ \t]|\[(?:\\[st]|[ \t])+\])[*+?]?", "", pattern)
    if not core:
        return " "
    return core[-1] if re.fullmatch(r"\\?[^\w{}]", core) else None


def named_formats(formats: object, name: str = "") -> Iterator[tuple[str, str]]:
    """Formats stand alone, in lists, and in tables by the name of their message."""
    if isinstance(formats, dict):
        for key, each in formats.items():
            yield from named_formats(each, key)
    elif isinstance(formats, list):
        for each in formats:
            yield from named_formats(each, name)
    else:
        yield name, str(formats or "")
