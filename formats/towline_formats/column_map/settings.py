"""A column map, as a survey file holds it."""

import datetime
import math
import re
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from towline_formats.columns import describe
from towline_formats.errors import InputError
from towline_formats.text import DateOrder
from towline_formats.units import FATHOM, FOOT

MAX_COLUMNS = 4096
Place = str | Annotated[int, Meta(ge=0, lt=MAX_COLUMNS)]
"""A column's title, or its number from 0."""
Places = Place | list[Place]

_UNITS: tuple[dict[str, float], ...] = (
    {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": FOOT, "usft": 1200 / 3937, "fathom": FATHOM},
    {"nT": 1, "gamma": 1, "pT": 0.001, "uT": 1000, "µT": 1000, "gauss": 1e5},
    {"deg": 1, "rad": 180 / math.pi, "grad": 0.9, "ddmm": 1},
    {"m/s": 1, "km/h": 1 / 3.6, "kn": 1852 / 3600, "m/min": 1 / 60},
    {"s": 1, "ms": 1e-3, "us": 1e-6},
    {"N": 1, "daN": 10, "kN": 1000, "kgf": 9.80665, "lbf": 4.4482216152605},
    {"bar": 1, "psi": 0.06894757293168, "kPa": 0.01, "MPa": 10},
)
_SPELLINGS = {"feet": "ft", "fathoms": "fathom", "knots": "kn", "см": "cm", "°": "deg", "gammas": "gamma"}


class MappedColumn(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A column of the file. Its value is `cell * scale + offset` in `unit`, which is converted to the unit of the
    Towline column.

    A list, a title with `*`, or `count` columns `step` apart give one column of several channels.
    """

    column: Places
    count: Annotated[int, Meta(ge=1, le=MAX_COLUMNS)] | None = None
    step: Annotated[int, Meta(ge=1, le=MAX_COLUMNS)] = 1
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    missing: list[str | float] = []
    text: bool = False


class ColumnMap(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Which column of a file is which of Towline's, and how times are written. `docs/column-maps.md` has the keys."""

    columns: dict[str, Places | MappedColumn]
    date: Places | None = None
    time: Places | None = None
    time_format: Literal["clock", "hhmmss", "hhmm", "seconds", "hours", "unix", "unix_ms", "serial"] = "clock"
    first_day: datetime.date | None = None
    utc_offset: Annotated[float, Meta(ge=-14, le=14)] = 0.0
    date_order: DateOrder | None = None
    missing: list[str | float] = []
    separator: Annotated[str, Meta(pattern=r'^[^\w"\r\n]{1,4}$')] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not self.columns:
            raise InputError("`columns` must map at least one column")
        for name, entry in spelt_out(self).items():
            unit_factor(entry, name)
            if entry.column == [] or (entry.count and isinstance(entry.column, list)):
                raise InputError(f"{name}: give a list of columns, or the first one and `count`")
            if not math.isfinite(entry.scale + entry.offset):
                raise InputError(f"{name}: `scale` and `offset` must be finite")
        if isinstance(self.date, list) and len(self.date) not in (2, 3):
            raise InputError("as a list, `date` is year, month and day, or year and day of the year")
        if isinstance(self.time, list) and len(self.time) not in (2, 3):
            raise InputError("as a list, `time` is hour and minute, or hour, minute and second")
        if self.first_day and not 1900 <= self.first_day.year <= 2200:
            raise InputError("`first_day` must lie between 1900 and 2200")


def listed(places: Places | None) -> list[Place]:
    return [] if places is None else places if isinstance(places, list) else [places]


def unit_factor(entry: MappedColumn, name: str) -> float:
    """From `unit` to that of the column called `name`."""
    target = describe(name).unit
    if entry.unit is None or entry.unit == target or not target:
        return 1.0
    units = next((units for units in _UNITS if target in units), {})
    if entry.unit not in units:
        choices = f"choose from {', '.join(units)}, or " if units else ""
        raise InputError(f"{name}: the unit {entry.unit!r} cannot be converted to {target}; {choices}use `scale`")
    return units[entry.unit] / units[target]


def with_titled_unit(entry: MappedColumn, name: str, title: str) -> MappedColumn:
    """Takes the unit from a title such as "Level (cm)", unless the map says how to convert."""
    found = re.search(r"[(\[] *([^()\[\]]*?) *[)\]]", title)
    # Grid coordinates stay in the grid's own unit.
    if not found or entry.unit or entry.scale != 1 or re.search("Gps[EN](Raw)?$", name):
        return entry
    return msgspec.structs.replace(entry, unit=unit_called(found[1], name))


def unit_called(written: str, name: str | None = None) -> str | None:
    """The unit that a word means, if it is one that suits the column `name`."""
    written = _SPELLINGS.get(written.casefold(), written.casefold())
    families = (units for units in _UNITS if name is None or describe(name).unit in units)
    return next((unit for units in families for unit in units if unit.casefold() == written), None)


def spelt_out(settings: ColumnMap) -> dict[str, MappedColumn]:
    """`columns`, with each short form spelt out."""
    return {
        name: entry if isinstance(entry, MappedColumn) else MappedColumn(entry)
        for name, entry in settings.columns.items()
    }
