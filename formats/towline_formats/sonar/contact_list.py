"""Lists of side-scan contacts: Towline's own CSV under a version line, which people also type, and SonarWiz's."""

import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from towline_formats import text
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.text import workbook
from towline_formats.text.cells import cell_name, name_cell
from towline_formats.text.titles import comparable
from towline_formats.units import FOOT

__all__ = ["Contact", "read", "write"]

VERSION = 1
_SIZES = ("range", "length", "width", "height", "shadow", "shadow_end", "altitude")
_TITLES = (
    *("name", "file", "band", "ping", "side", "range", "easting", "northing", "latitude", "longitude"),
    *("length", "width", "height", "shadow", "shadow_end", "altitude", "class", "comment"),
)
_SONARWIZ = {
    "targetname": "name",
    "originalacousticfile": "file",
    "clicklat": "latitude",
    "clicklon": "longitude",
    "clickx": "easting",
    "clicky": "northing",
    "fishheight": "altitude",
    "rangetotarget": "range",
    "portorstarboard": "side",
    "measuredlength": "length",
    "measuredwidth": "width",
    "measuredheight": "height",
    "measuredshadow": "shadow",
    "userclass1": "class",
    "description": "comment",
}
_OTHER_SPELLINGS = {"gpse": "easting", "gpsn": "northing", "gpslat": "latitude", "gpslon": "longitude"}
_OTHER_SPELLINGS |= {"lat": "latitude", "lon": "longitude", "contact": "name", "x": "easting", "y": "northing"}
_PLACED_BY = (("ping", "range"), ("latitude", "longitude"), ("easting", "northing"))
_METRES = {"m": 1.0, "meters": 1.0, "metres": 1.0, "ft": FOOT, "feet": FOOT}


class Contact(NamedTuple):
    """One sighting of an object. It is placed by its `file`, `ping`, `side` and `range`, or else by its position.

    `ping` counts from 0 in the file. `range` is slant range to the object, `shadow_end` that to the tip of its shadow,
    and `shadow` the shadow's length in slant range. `altitude` is the fish's. Sizes are metres, and None if not given.
    `kind` is the column `class`. `others` has the title and cell of any other columns.
    """

    name: str = ""
    file: str = ""
    band: int = 0
    ping: int | None = None
    side: str = ""
    range: float | None = None
    easting: float | None = None
    northing: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    length: float | None = None
    width: float | None = None
    height: float | None = None
    shadow: float | None = None
    shadow_end: float | None = None
    altitude: float | None = None
    kind: str = ""
    comment: str = ""
    others: tuple[tuple[str, str], ...] = ()


def read(path: PathLike, *, encoding: str | None = None) -> list[Contact]:
    """Reads Towline's list or SonarWiz's, by the titles of the columns."""
    path = Path(path)
    if (_stated_version(path, encoding) or VERSION) > VERSION:
        raise InputError(f"{path}: line 1: this list of contacts needs a later Towline")
    rows = text.read_rows(path, encoding)
    first = next((at for at, (_, cells) in enumerate(rows) if _is_title_row(cells)), None)
    if first is None:
        raise InputError(
            f"{path}: no row has the titles ping and range, latitude and longitude, or easting and northing"
        )
    stated, body = rows[first][1], rows[first + 1 :]
    titles = _titles(stated)
    is_sonarwiz = _is_sonarwiz(stated)
    for title, known in zip(stated, titles, strict=True):
        if known and titles.count(known) > 1:
            raise InputError(f"{path}: line {rows[first][0]}: two columns give the {known}")
        if not (known or is_sonarwiz) and (hint := suggestion(title, _TITLES)).startswith("did"):
            warn(f"{path}: the column {title!r} is not used; {hint}")
    numeric = [at for at, title in enumerate(titles) if title in (*_SIZES, "easting", "northing")]
    number = text.number_reader(cells[at] for _, cells in body for at in numeric if at < len(cells))
    contacts = []
    for line, cells in body:
        if cells == stated:  # lists that were joined
            continue
        try:
            if any(cells[len(stated) :]):
                raise InputError(
                    f"it has {len(cells)} cells under {len(stated)} titles; put text with commas in quotes"
                )
            row = {title: cell for title, cell in zip(titles, cells, strict=False) if title and cell}
            others = tuple(
                (title, cell_name(cell)) for title, known, cell in zip(stated, titles, cells, strict=False) if not known
            )
            contacts.append(_contact(row, number, is_sonarwiz)._replace(others=others))
        except InputError as error:
            raise InputError(f"{path}: line {line}: {error}") from None
    return contacts


def _stated_version(path: Path, encoding: str | None = None) -> int | None:
    if workbook.recognises(path):
        return None
    stated = re.match(r"\W*towline sonar contacts (\d{1,9})", text.read_text(path, encoding), re.IGNORECASE)
    return int(stated[1]) if stated else None


def _plain(title: str) -> str:
    return re.sub(r"[(\[](m|deg|°)[)\]]$", "", comparable(title))


def _is_sonarwiz(cells: list[str]) -> bool:
    return any(comparable(cell) in ("clicklat", "clickx") for cell in cells)


def _titles(cells: list[str]) -> list[str]:
    """Towline's title of each column, or none."""
    known = _SONARWIZ if _is_sonarwiz(cells) else _OTHER_SPELLINGS | {comparable(title): title for title in _TITLES}
    return [known.get(_plain(cell), "") for cell in cells]


def _is_title_row(cells: list[str]) -> bool:
    return any(set(pair) <= set(_titles(cells)) for pair in _PLACED_BY)


def _contact(row: dict[str, str], number: Callable[[str], float | None], is_sonarwiz: bool) -> Contact:
    values: dict[str, Any] = {title: cell_name(row.get(title, "")) for title in ("name", "file", "comment")}
    values["kind"] = cell_name(row.get("class", ""))
    for title in row.keys() & {*_SIZES, "easting", "northing", "latitude", "longitude", "ping", "band"}:
        values[title] = _value(title, row[title], number)
    if is_sonarwiz:  # it writes 0 for what was not measured
        values = {title: value for title, value in values.items() if value != 0}
    if side := row.get("side", "").lower():
        if not ("port".startswith(side) or "starboard".startswith(side) or side in ("stbd", "stb")):
            raise InputError(f"the side is port or starboard, not {row['side']!r}")
        values["side"] = "port" if side[0] == "p" else "starboard"
    if "ping" in values:
        if lacking := [title for title in ("file", "side", "range") if not values.get(title)]:
            raise InputError(f"a contact with a ping also needs its {' and '.join(lacking)}")
    elif not any(set(pair) <= values.keys() for pair in _PLACED_BY[1:]):
        raise InputError("it has no ping and no whole position")
    if values.get("shadow", 0) >= values.get("shadow_end", math.inf):
        raise InputError("the shadow is longer than the range to its end")
    return Contact(**values)


def _value(title: str, cell: str, number: Callable[[str], float | None]) -> float:
    if title in ("latitude", "longitude"):
        angle = text.degrees(cell)
        if angle is None or abs(angle) > (90 if title == "latitude" else 360):
            raise InputError(f"{cell!r} is no {title}")
        return angle
    unit = re.search(r"(?<=\d)\s*([a-z]+)$", cell.lower()) if title in _SIZES else None
    if title in ("ping", "band"):
        number = text.whole_number_reader(number)
    value = number(cell[: unit.start()] if unit and unit[1] in _METRES else cell)
    if value is None or not math.isfinite(value):
        raise InputError(f"the {title} {cell!r} is no number")
    if title in ("ping", "band"):
        if value < 0 or value % 1:
            raise InputError(f"the {title} is a whole number from 0, not {cell!r}")
        return int(value)
    if title in _SIZES and not 0 <= value < 1e5:
        raise InputError(f"the {title} cannot be {cell} m")
    return value * _METRES[unit[1]] if unit else value


def is_own(path: Path) -> bool:
    """Whether the file may be written again without loss: it is Towline's kind of list, as text."""
    return not workbook.recognises(path) and not any(_is_sonarwiz(cells) for _, cells in text.read_rows(path))


def write(path: PathLike, contacts: Iterable[Contact]) -> None:
    """Replaces the file with these contacts."""
    contacts = list(contacts)
    others = list(dict.fromkeys(title for contact in contacts for title, _ in contact.others))
    rows = [f"# towline sonar contacts {VERSION}", ",".join([*_TITLES, *map(name_cell, others)])]
    for contact in contacts:
        cells = [*contact[: len(_TITLES)], *(dict(contact.others).get(title, "") for title in others)]
        rows.append(",".join(map(_cell, cells)))
    with replacing(Path(path), durable=True) as file:
        file.write("".join(row + "\n" for row in rows).encode())


def _cell(value: object) -> str:
    if isinstance(value, str):
        return name_cell(value) if value else ""
    if isinstance(value, float):  # with three decimals, it could be taken for thousands
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))
    return "" if value is None else str(value)
