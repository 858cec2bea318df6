"""What each device type sends: entries of the library, and declarations for the rest."""

import re
from dataclasses import dataclass, field
from itertools import count

import msgspec

from towline_formats.errors import InputError
from towline_formats.messages.catalogue import every_layout, library, name_key
from towline_formats.messages.choosing import Choice
from towline_formats.messages.declared import MessageDeclaration, layout_of
from towline_processing.openrvdas.declaring import declaration_of
from towline_processing.openrvdas.definitions import DeviceType
from towline_processing.openrvdas.documents import Mapping
from towline_processing.openrvdas.formats import format_of
from towline_processing.openrvdas.recognising import instrument_for
from towline_processing.openrvdas.remarks import Remarks


@dataclass
class Decoding:
    """A stream's `instrument`, and the library's messages that hold each field of the type."""

    instrument: list[str] = field(default_factory=list)
    library_messages: dict[str, list[str]] = field(default_factory=dict)


class Messages:
    """`declared` are the `[[message]]` tables so far. Types that send the same message share one."""

    def __init__(self, remarks: Remarks) -> None:
        self.declared: list[Mapping] = []
        self._remarks = remarks

    def decoding_of(self, device_type: DeviceType) -> Decoding:
        decoding = Decoding()
        own: list[Mapping] = []
        for key, text in device_type.formats:
            try:
                format = format_of(text)
                if found := instrument_for(format, device_type):
                    decoding.instrument.append(found[0])
                    for each in format.fields:
                        decoding.library_messages.setdefault(each.name, []).append(found[1])
                    continue
                message = declaration_of(format, device_type, self._remarks)
                name = key or format.address or re.sub(r"\W", "", message.get("prefix", "")) or device_type.name
                message = {"name": re.sub(r"\W", "", name) or "Message", **message}
                layout_of(_as_declaration(message))
            except InputError as error:
                self._remarks.left_out(f"{device_type.name} {key or repr(text[:40])}", str(error))
                continue
            if not any(_joined(earlier, message) for earlier in own):
                own.append(message)
        decoding.instrument += [self._name_for(each, device_type) for each in self._distinct(own, device_type)]
        decoding.instrument = list(dict.fromkeys(decoding.instrument))
        return decoding

    def _distinct(self, messages: list[Mapping], device_type: DeviceType) -> list[Mapping]:
        """Without those that would give their names to another's values."""
        numbered = [_as_declaration(each | {"name": f"m{index}"}) for index, each in enumerate(messages)]
        pairs = Choice(numbered, [each.name for each in numbered], known=()).look_alikes()
        alike = {int(name[1:]) for pair in pairs for name in pair}
        for index in sorted(alike):
            cause = "Towline cannot tell its formats apart, so they are logged and not decoded"
            self._remarks.left_out(f"{device_type.name} {messages[index]['name']}", cause)
        return [each for index, each in enumerate(messages) if index not in alike]

    def _name_for(self, message: Mapping, device_type: DeviceType) -> str:
        if same := [each for each in self.declared if each == message | {"name": each["name"]}]:
            return str(same[0]["name"])
        taken = {*map(name_key, every_layout()), *library(), *(name_key(each["name"]) for each in self.declared)}
        name = message["name"]
        if name_key(name) in taken and name_key(name) != name_key(device_type.name):
            name = re.sub(r"\W", "", f"{device_type.name}_{name}")
        choices = (name if number == 1 else f"{name}_{number}" for number in count(1))
        name = next(each for each in choices if name_key(each) and name_key(each) not in taken)
        self.declared.append(message | {"name": name})
        return str(name)


def _as_declaration(message: Mapping) -> MessageDeclaration:
    return msgspec.convert(message, MessageDeclaration)


def _joined(earlier: Mapping, later: Mapping) -> bool:
    """If one is the other with more fields at its end, `earlier` becomes a message that reads both."""
    if any(earlier.get(key) != later.get(key) for key in ("prefix", "delimiter", "suffix")):
        return False
    shorter, longer = sorted((earlier["fields"], later["fields"]), key=len)
    if any(one | {"optional": 0} != other | {"optional": 0} for one, other in zip(shorter, longer, strict=False)):
        return False
    if len(shorter) < len(longer) and any("before" in each for each in longer):
        return False
    required = min(sum("optional" not in each for each in fields) for fields in (shorter, longer))
    earlier["fields"] = [*longer[:required], *(each | {"optional": True} for each in longer[required:])]
    if "missing" in later:
        earlier["missing"] = later["missing"]
    return True
