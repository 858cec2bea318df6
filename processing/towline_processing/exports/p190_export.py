"""Any positioned table as P1/90, with a header from a template or made from the CRS and the survey file."""

import textwrap
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from towline_formats import __version__, p190
from towline_formats.errors import InputError
from towline_formats.p190 import Header
from towline_formats.p190.records import POSITION_COLUMNS
from towline_formats.table import Table
from towline_formats.text.names import ascii_only, unique
from towline_formats.times import iso
from towline_processing.exports.p190_geodesy import crs_headers
from towline_processing.geodesy import Projection
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Offset
from towline_processing.survey.sections.objects import Point, Towed

__all__ = ["write_table"]

PLACEHOLDERS = (
    *("area", "vessel", "object", "positioning", "crs", "version"),
    *("line", "first_point", "last_point", "date", "end_date", "today"),
)
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_LINE_NAME_WIDTH = 12
_MEASURED = ("GpsTime", "PointNum", "GpsE", "GpsN", "WaterDepth")


def line_name(name: str) -> str:
    """The line's name, shortened to fit a P1/90 record."""
    return ascii_only(name)[:_LINE_NAME_WIDTH].rstrip()


def line_names(names: Iterable[str]) -> dict[str, str]:
    """A short name for each line, and no two alike. Names that would be cut to the same keep their ends instead.

    >>> list(line_names(["NORTH_BLOCK_L001", "NORTH_BLOCK_L002", "SOUTH_BLOCK_L001", "Tromsø", "Tromso"]).values())
    ['NORT~CK_L001', 'NORT~CK_L002', 'SOUTH_BLOCK_', 'Tromso_2', 'Tromso']
    """
    cut = {name: line_name(name) for name in names}
    uses = Counter(each.lower() for each in cut.values())
    short = {name: each for name, each in cut.items() if each == name or uses[each.lower()] == 1}
    taken = {each.lower() for each in short.values()}
    for name in (name for name in cut if name not in short):
        plain = ascii_only(name).rstrip()
        ends = f"{plain[:4]}~{plain[5 - _LINE_NAME_WIDTH :]}" if len(plain) > _LINE_NAME_WIDTH else plain
        short[name] = unique(ends, taken, _LINE_NAME_WIDTH)
        taken.add(short[name].lower())
    return {name: short[name] for name in cut}


def write(
    path: Path,
    track: Table,
    line: str,
    body: Towed | Point | None,
    survey: Survey,
    projection: Projection,
    template: Path | None = None,
    short_name: str | None = None,
) -> None:
    """The track of the vessel, a fixed point or a towed body. Without `PointNum`, the rows are numbered from 1."""
    vessel = survey.require(survey.vessel, "[vessel]")
    ids: dict[str, str] = {"RecordId": body.record if body else "V"}
    if body:
        ids["SourceId" if body.record == "S" else "OtherId"] = str([*survey.towed, *survey.points].index(body) % 9 + 1)
    kind, positioning = "FIXED POINT" if isinstance(body, Point) else "TOWED BODY", f"GNSS, STREAM {vessel.position}"
    if isinstance(body, Towed) and body.is_free:
        kind, positioning = "FREE BODY", f"OWN FIXES, STREAM {body.usbl}"
    facts = {
        "area": survey.project.name,
        "vessel": vessel.name,
        "object": f"{body.record} = {kind} {body.name}" if body else "VESSEL REFERENCE POINT",
        "positioning": positioning,
    }
    track = track.select(name for name in _MEASURED if name in track)
    track.constants = ids
    notes = _rigging_notes(body, survey)
    if "PointNum" in track:
        notes.append("Point numbers are the fix numbers")
    notes += _change_notes(track, survey)
    write_table(
        path,
        track,
        projection,
        line=line,
        short_name=short_name,
        template=template,
        units=survey.project.p190_units,
        facts=facts,
        notes=notes,
        encoding=survey.project.encoding,
    )


def write_table(
    path: Path,
    table: Table,
    projection: Projection,
    *,
    line: str | None = None,
    template: Path | None = None,
    units: str = "NNMMM",
    facts: Mapping[str, str] | None = None,
    notes: Iterable[str] = (),
    encoding: str | None = None,
    short_name: str | None = None,
) -> None:
    """Writes a record for each row that has `GpsE` and `GpsN`, or in a table without them `GpsLat` and `GpsLon` on WGS
    84.

    `RecordId` (by default S), `VesselId` and the other fields come from columns or constants. `line` is by default the
    table's `LineName`, else the file's stem. `facts` fill the template's placeholders or the generated header.
    `short_name` stands in the records; by default it is the line's name, cut to 12 ASCII characters.
    """
    path = Path(path)
    records = _records(path, table, projection, line)
    names = records["LineName"][:1].tolist() if "LineName" in records else []
    line = line or next(iter(names), table.constants.get("LineName", path.stem))
    records.constants = (
        {"RecordId": "S", "VesselId": "1"} | records.constants | {"LineName": short_name or line_name(line)}
    )
    timed = records if len(records) else table
    instants = timed["GpsTime"][~np.isnat(timed["GpsTime"])] if "GpsTime" in timed else np.empty(0, "datetime64[ns]")
    seconds = (instants + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(np.int64)
    values = dict.fromkeys(PLACEHOLDERS, "N/A")
    values |= {"line": line, "today": _date_text(time.time())}
    values |= {"crs": projection.crs.name, "version": __version__}
    if len(seconds):
        values |= {"date": _date_text(seconds[0]), "end_date": _date_text(seconds[-1])}
    if len(records):
        values |= {"first_point": f"{records['PointNum'][0]:.0f}", "last_point": f"{records['PointNum'][-1]:.0f}"}
    values = {name: ascii_only(value) or "N/A" for name, value in (values | dict(facts or {})).items()}
    if template:
        headers = p190.read_template(template, values, encoding=encoding)
    else:
        crs = projection.crs
        notes = [f"Line {line}", f"CRS {crs.to_string()} {crs.name}", f"Operation {projection.operation}", *notes]
        wrapped = (text for note in notes for text in textwrap.wrap(ascii_only(note), 75))
        headers = [*_survey_headers(values), *crs_headers(projection)]
        headers = [each._replace(data=ascii_only(each.data)[:48]) for each in headers]
        headers += [Header("H2600", text[:27], text[27:]) for text in wrapped]
    p190.write(path, headers, records, units=units)


def _records(path: Path, table: Table, projection: Projection, line: str | None) -> Table:
    records = table.select(name for name in POSITION_COLUMNS if name in table and not (line and name == "LineName"))
    if not ("GpsE" in table and "GpsN" in table):
        if not ("GpsLat" in table and "GpsLon" in table):
            raise InputError(f"{path}: the table has neither GpsE and GpsN nor GpsLat and GpsLon")
        records["GpsE"], records["GpsN"] = projection.to_grid(table["GpsLat"], table["GpsLon"])
    if records["GpsE"].ndim != 1:
        raise InputError(f"{path}: the table has positions for several channels; choose one")
    if "PointNum" not in table:
        has_whole_kp = "GpsKP" in table and (table["GpsKP"] % 1 == 0).all()
        records["PointNum"] = table["GpsKP"] if has_whole_kp else np.arange(1, len(table) + 1)
    records = records.take(~(np.isnan(records["GpsE"]) | np.isnan(records["GpsN"])))
    records["GpsLat"], records["GpsLon"] = projection.to_own_datum(records["GpsE"], records["GpsN"])
    return records


def _date_text(second: float) -> str:
    day = time.gmtime(second)
    return f"{day.tm_mday:02d} {_MONTHS.split()[day.tm_mon - 1]} {day.tm_year}"


def _survey_headers(values: Mapping[str, str]) -> list[Header]:
    return [
        Header("H0100", "SURVEY AREA", values["area"]),
        Header("H0102", "VESSEL DETAILS", f"{values['vessel'][:24]:24}{1:4d}"),
        Header("H0200", "SURVEY DATE", values["date"]),
        Header("H0201", "TAPE DATE", values["today"]),
        Header("H0202", "TAPE VERSION", "UKOOA P1/90"),
        Header("H0300", "CLIENT", values.get("client", "N/A")),
        Header("H0400", "GEOPHYSICAL CONTRACTOR", values.get("contractor", "N/A")),
        Header("H0500", "POSITIONING CONTRACTOR", values.get("positioning_contractor", "N/A")),
        Header("H0600", "POSITIONING PROCESSING", f"TOWLINE {__version__}"),
        Header("H0700", "POSITIONING SYSTEM", values["positioning"]),
        Header("H0800", "COORDINATE LOCATION", values["object"]),
        Header("H1000", "CLOCK TIME", "GMT"),
    ]


def _rigging_notes(body: Towed | Point | None, survey: Survey) -> list[str]:
    def metres(offset: Offset) -> str:
        return f"forward {offset.forward:g} m, starboard {offset.starboard:g} m, up {offset.up:g} m"

    def source(setting: float | str | list[str]) -> str:
        return f"{setting:g} m" if isinstance(setting, int | float) else f"from stream {setting}" if setting else "0 m"

    notes = [f"Antenna {metres(survey.require(survey.vessel, '[vessel]').antenna)}"]
    if isinstance(body, Point):
        notes.append(f"Offset {metres(body.offset)}")
    elif body and body.cable is None:
        notes.append(f"No cable; placed by the fixes of stream {body.usbl}")
        if body.transponder is not None:
            notes.append(f"Transponder {body.transponder}")
    elif body and body.cable is not None:
        notes += [
            f"Towed behind {body.behind}" if body.behind else f"Tow point {metres(body.tow_point)}",
            f"Dragging layback, cable {source(body.cable)}, depth {source(body.depth)}",
        ]
        if body.cable_factor != 1:
            notes.append(f"Cable factor {body.cable_factor:g}")
        if body.feather:
            notes.append("Turned by the feather angle")
        if body.current:
            notes.append("Carried by the current")
        if body.usbl:
            notes.append(f"Aided by USBL from stream {body.usbl}")
    return notes


def _change_notes(track: Table, survey: Survey) -> list[str]:
    instants = track["GpsTime"].view(np.int64)
    changes = sorted({utc for each in survey.timed_overrides for utc in each.span})
    within = [utc for utc in changes if len(instants) and instants[0] < utc <= instants[-1]]
    return [f"Settings change at {iso(utc)[:19]} UTC; those above are the first" for utc in within]
