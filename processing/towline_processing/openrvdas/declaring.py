"""The `[[message]]` for a format that the library does not have."""

import re
from dataclasses import replace

from towline_formats.columns import REGISTRY
from towline_formats.errors import InputError
from towline_formats.messages.declared import FILLED_BY_READER
from towline_processing.openrvdas.definitions import DeviceType
from towline_processing.openrvdas.documents import Mapping
from towline_processing.openrvdas.formats import Field, Format
from towline_processing.openrvdas.remarks import Remarks

_SAME_UNITS = {
    "m": r"met(er|re)s?",
    "m/s": r"met(er|re)s?(/| per )s(ec(ond)?)?",
    "m/min": r"met(er|re)s?(/| per )min(ute)?",
    "deg": r"degrees?|°",
    "deg/s": r"deg(rees?)?(/| per )s(ec(ond)?)?",
    "deg/min": r"deg(rees?)?(/| per )min(ute)?",
    "°C": r"(deg(rees?)?[ _.]*)?c(elsius)?",
    "hPa": r"mb(ar)?|millibars?",
    "%": r"per ?cent|%rh",
    "V": r"volts?",
    "s": r"sec(onds?)?",
}
_POSITIONS = {"latitude": "GpsLat", "longitude": "GpsLon"}


def declaration_of(format: Format, device_type: DeviceType, remarks: Remarks) -> Mapping:
    """Without its name."""
    fields, suffix = list(format.fields), format.suffix
    if format.address:
        fields = _as_cells(fields, suffix, device_type.name, remarks)
        message: Mapping = {"prefix": f"${format.address}"}
    else:
        message, fields = _frame(fields, suffix)
    if any(field.code == "og" for field in fields):
        message["missing"] = "#VALUE!"
    declared: list[Mapping] = []
    for field in fields:
        keys = _field_keys(field, device_type, remarks)
        if keys["name"] in (each["name"] for each in declared):
            keys = {"name": "-"}
        declared.append(keys | {"before": _escaped(field.before)} if field.before else keys)
    if all(each["name"] == "-" for each in declared):
        raise InputError("it names no field")
    return message | {"fields": declared}


def _as_cells(fields: list[Field], suffix: str, place: str, remarks: Remarks) -> list[Field]:
    """What stands between the commas of a sentence. Fixed text is skipped, and a number inside text stays text."""
    cells: list[list[Field | str]] = [[]]
    for part in (*(part for field in fields for part in (field.before, field)), suffix):
        if isinstance(part, Field):
            cells[-1].append(part)
        else:
            first, *others = (each.strip() for each in part.split(","))
            cells[-1].append(first)
            cells += [[each] for each in others]
    result = []
    for cell in cells[1:]:
        own = [part for part in cell if isinstance(part, Field)]
        if len(own) == 1 and not any(part for part in cell if isinstance(part, str)):
            result.append(replace(own[0], before=""))
            continue
        name = next((each.name for each in own if each.name), "")
        if name:
            remarks.to_check(f"{place}.{name}", "read as text, with all that stands between its two commas")
        result.append(Field("", name, "text"))
    return result


def _frame(fields: list[Field], suffix: str) -> tuple[Mapping, list[Field]]:
    """Prefix, delimiter and suffix; and the fields, which keep `before` where the delimiter does not stand there."""
    if not all(field.before for field in fields[1:]):
        raise InputError("nothing stands between two of its fields; a [[message]] with `width` can read it")
    leads = [field.before.strip(" \t") or " " for field in fields[1:]]
    delimiter = max((lead for lead in leads if len(lead) == 1), key=leads.count, default=",")
    opening = fields[0].before.rstrip(" \t")
    befores = ["", *("" if lead == delimiter else lead for lead in leads)]
    if leads and fields[-1].code in ("", "os", "ns"):  # with `before`, the last text takes the rest of the line
        befores[-1] = leads[-1]
    prefix = opening.removesuffix(delimiter) or opening
    message = {"prefix": _escaped(prefix), "delimiter": delimiter, "suffix": _escaped(suffix.strip(" \t"))}
    usual = {"prefix": "", "delimiter": ",", "suffix": ""}
    kept = {key: text for key, text in message.items() if text != usual[key]}
    return kept, [replace(field, before=before) for field, before in zip(fields, befores, strict=True)]


def _escaped(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]|\\(?=x)", lambda found: f"\\x{ord(found[0]):02X}", text)


def _field_keys(field: Field, device_type: DeviceType, remarks: Remarks) -> Mapping:
    place = f"{device_type.name}.{field.name}"
    name = re.sub(r"\W+", "_", field.name).strip("_")
    if name.lower() == "checksum":
        remarks.left_out(place, "the format does not say how it is computed, so it is skipped; see `checksum`")
    if not name or name.lower() == "checksum":
        return {"name": "-"}
    name = f"Field{name}" if name[0].isdigit() else name
    if field.kind in _POSITIONS:
        is_own_position = re.fullmatch(r"(gps_?)?(lat(itude)?|lon(g|gitude)?)", name, re.IGNORECASE)
        return {"name": _POSITIONS[field.kind] if is_own_position else name, "type": field.kind}
    if field.kind == "degrees and minutes":
        remarks.to_check(place, "no hemisphere follows it, so it stays in degrees and minutes, as sent")
        return {"name": f"{name}Sent", "unit": "ddmm.mm"}
    keys = {"name": name} if field.kind == "number" else {"name": name, "type": field.kind}
    unit = device_type.units.get(field.name, "") if field.kind != "text" else ""
    if known := REGISTRY.get(name):
        if (
            name in FILLED_BY_READER
            or known.kind != ("text" if field.kind == "text" else "number")
            or not _may_be(unit, known.unit)
        ):
            remarks.to_check(place, "Towline has this name with another unit or type, so the column ends in Sent")
            keys["name"] = f"{name}Sent"
        elif known.unit:
            if not unit:
                remarks.to_check(place, "no unit is given, so it is taken to have that of Towline's column")
            return keys
    return keys | {"unit": unit} if unit else keys


def _may_be(stated: str, unit: str) -> bool:
    if not (stated and unit) or stated.lower() == unit.lower():
        return True
    return unit in _SAME_UNITS and bool(re.fullmatch(_SAME_UNITS[unit], stated, re.IGNORECASE))
