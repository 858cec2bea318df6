"""A `[[derived]]` true wind for each TrueWindsTransform."""

from collections.abc import Iterator
from typing import NamedTuple

from towline_formats.errors import InputError
from towline_processing.angles import signed_angle
from towline_processing.openrvdas.cruise import Cruise
from towline_processing.openrvdas.documents import Mapping
from towline_processing.openrvdas.loggers import Source, fit_name
from towline_processing.openrvdas.remarks import Remarks


class Origin(NamedTuple):
    """Where a device's field comes from, if the library decodes it."""

    source: Source
    message: str


def true_winds(cruise: Cruise, origins: dict[str, Origin], taken: list[str], remarks: Remarks) -> Iterator[Mapping]:
    done: list[Mapping] = []
    zero_lines: dict[str, float] = {}
    for logger in cruise.loggers:
        for transform in (each for each in cruise.components(logger) if each.kind == "TrueWindsTransform"):
            try:
                keys = _keys(transform.arguments, origins, zero_lines)
            except InputError as error:
                remarks.left_out(logger, f"its true wind: {error}; see `true_wind` of [[derived]]")
                continue
            if keys not in done:
                done.append(keys)
                taken = [*taken, fit_name(logger, taken)]
                yield {"name": taken[-1], **keys}


def _keys(arguments: Mapping, origins: dict[str, Origin], zero_lines: dict[str, float]) -> Mapping:
    """Also turns the anemometer's stream, whose `mounting` holds for all of its messages."""
    fields = [str(arguments.get(f"{key}_field")) for key in ("wind_dir", "heading", "course")]
    if unknown := [name for name in fields if name not in origins]:
        raise InputError(f"{unknown[0]} is in no message of the library")
    wind, heading, course = (origins[name] for name in fields)
    zero_line = arguments.get("zero_line_reference") or 0
    if not isinstance(zero_line, int | float) or zero_lines.setdefault(wind.source.name, zero_line) != zero_line:
        raise InputError(f"its zero line is no number, or differs from another in {wind.source.name}")
    if zero_line:
        wind.source.keys["mounting"] = {"heading": signed_angle(zero_line)}
    anemometer = f"{wind.source.name}.{wind.message}"
    return {"true_wind": anemometer, "heading": heading.source.name, "course": course.source.name}
