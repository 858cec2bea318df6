"""Towline's own formats. Each is declared here, and its reader is imported only for a file of that format."""

from collections.abc import Callable
from functools import partial
from typing import Any

from towline_formats.kinds.kind import Conversion, FileFormat, Recogniser, table_format
from towline_formats.plugins import on_demand
from towline_formats.recognition import fau, hypack, magnetics, p190, segy, seismic_logs, sonar

# Those with a mark of their own are asked first, and those that are known only by the look of their lines last.
_XTF, _JSF, _SEGY, _TITLED, _PROTON, _OBSERVATORY, _SEISMIC_LOG, _P190 = range(10, 90, 10)


def _function_in(module: str, function: str, *first_arguments: Any) -> Callable[..., Any]:
    return partial(on_demand(f"towline_formats.{module}:{function}"), *first_arguments)


def _sonar(name: str, recognises: Recogniser, order: int) -> FileFormat:
    return FileFormat(
        name,
        recognises,
        _function_in("kinds.sonar", "read", name),
        _function_in("kinds.sonar", "summary", name),
        messages=_function_in("kinds.sonar", "messages", name),
        conversions={
            name.lower(): Conversion((f".{name.lower()}",), _function_in("kinds.sonar", "copy", name)),
            "segy": Conversion(segy.EXTENSIONS, _function_in("kinds.sonar", "to_segy", name)),
        },
        order=order,
    )


XTF = _sonar("XTF", sonar.is_xtf, _XTF)
JSF = _sonar("JSF", sonar.is_jsf, _JSF)


def _is_segy(head: bytes, size: int) -> bool:
    if segy.is_cut_in_headers(head):  # so that the reader says so
        return True
    return segy.may_be_segy(head) and bool(_function_in("segy.detection", "recognises")(head, size))


SEGY = FileFormat(
    "SEG-Y",
    _is_segy,
    _function_in("kinds.segy", "read"),
    _function_in("kinds.segy", "summary"),
    conversions={"segy": Conversion(segy.EXTENSIONS, _function_in("kinds.segy", "to_segy"))},
    order=_SEGY,
)


def _magnetic(name: str, message: str, recognises: Recogniser, module: str, order: int) -> FileFormat:
    read = _function_in(f"magnetics.{module}", "read")
    return table_format(
        name,
        recognises,
        lambda path, options: read(path, encoding=options.get("encoding")),
        message=message,
        order=order,
    )


IAGA2002 = _magnetic("IAGA-2002", "IAGA2002", magnetics.is_iaga2002, "iaga2002", _TITLED)
MAGLOG = _magnetic("MagLog .int", "MagLogInt", magnetics.is_maglog, "maglog", _TITLED)
MARINE_MAGNETICS = _magnetic(
    "Marine Magnetics export", "MarineMagnetics", magnetics.is_marine_magnetics, "marine_magnetics", _TITLED
)
PROTON = _magnetic("proton magnetometer log", "Proton", magnetics.is_proton_log, "proton_log", _PROTON)
OBSERVATORY = _magnetic("observatory table", "Observatory", magnetics.is_observatory, "observatory", _OBSERVATORY)
MAGARROW = table_format(
    "MagArrow export",
    magnetics.is_magarrow,
    _function_in("kinds.titled", "read_timed_file"),
    message="MagArrow",
    order=_TITLED,
)


def _titled(name: str, recognises: Recogniser) -> FileFormat:
    read, summary = (_function_in("kinds.titled", each) for each in ("read", "summary"))
    return FileFormat(name, recognises, read, summary, order=_TITLED)


GEOSOFT = _titled("Geosoft XYZ", magnetics.is_geosoft)
TITLED_TABLE = _titled("table with titles", lambda head, size: False)
"""Not registered, since a log may have titles too. It is tried for a file that has no messages."""


def _seismic_log(name: str) -> FileFormat:
    return FileFormat(
        name,
        partial(seismic_logs.is_log_of, name),
        _function_in("kinds.streamer", "read"),
        _function_in("kinds.streamer", "summary"),
        messages=_function_in("kinds.streamer", "messages"),
        order=_SEISMIC_LOG,
    )


GEOEEL = _seismic_log(seismic_logs.GEOEEL)
GEOSENSE = _seismic_log(seismic_logs.FIXES)
MULTITRACE = _seismic_log(seismic_logs.MULTITRACE)
GUNLINK = _seismic_log(seismic_logs.GUNLINK)

_read_fau = _function_in("maps.fau", "read")
FAU = table_format("FAU soundings", fau.is_fau, lambda path, options: _read_fau(path), message="FAU", order=_TITLED)

LNW = FileFormat(
    "HYPACK line plan",
    hypack.is_line_plan,
    _function_in("kinds.lnw", "read"),
    _function_in("kinds.lnw", "summary"),
    tracks=_function_in("kinds.lnw", "tracks"),
    conversions={"plan": Conversion((), _function_in("kinds.lnw", "to_plan"))},
    order=_TITLED,
)

P190 = FileFormat(
    "P1/90",
    p190.is_p190,
    _function_in("kinds.p190", "read"),
    _function_in("kinds.p190", "summary"),
    tracks=_function_in("kinds.p190", "tracks"),
    conversions={
        "p190": Conversion((".190", ".p190"), _function_in("kinds.p190", "to_p190")),
        "catalogue": Conversion((), _function_in("kinds.p190", "to_catalogue")),
        "plan": Conversion((), _function_in("kinds.p190", "to_plan")),
        "raw": Conversion((), _function_in("kinds.p190", "to_raw")),
    },
    order=_P190,
)
