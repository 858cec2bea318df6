"""A track as P1/90, with a header made from the CRS and the survey file."""

import re
import textwrap
import time
import unicodedata
from pathlib import Path

import numpy as np
from pyproj import CRS

from towline_formats import __version__, p190
from towline_formats.p190 import Header
from towline_formats.p190.writer import sexagesimal
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.survey import Offset, Survey, Towed

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
# P1/90's projection codes, by EPSG method.
_PROJECTION_CODES = {
    "9807": "003", "9808": "004", "9801": "005", "9802": "006", "9804": "007", "9805": "007",
    "9806": "008", "9812": "009", "9815": "009", "9809": "010", "9810": "010", "9829": "010", "9811": "011",
}  # fmt: skip
_LINE_NAME_WIDTH = 12


def ascii_only(text: str) -> str:
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", "_", "".join(letters))


def line_name(name: str) -> str:
    """What a record has room for."""
    return ascii_only(name)[:_LINE_NAME_WIDTH]


def write(path: Path, track: Table, line: str, body: Towed | None, survey: Survey, projection: Projection) -> None:
    """A record for each row with a position. Its point number is the row's number in the line, from 1."""
    positioned = ~np.isnan(track["GpsE"])
    records = track.select(name for name in ("GpsTime", "GpsE", "GpsN", "WaterDepth") if name in track).take(positioned)
    records["PointNum"] = np.flatnonzero(positioned) + 1
    records["GpsLat"], records["GpsLon"] = projection.to_own_datum(records["GpsE"], records["GpsN"])
    record_type = body.record if body else "V"
    records.constants = {"RecordId": record_type, "LineName": line_name(line), "VesselId": "1"}
    if body:
        records.constants["SourceId" if record_type == "S" else "OtherId"] = str(survey.towed.index(body) % 9 + 1)
    first = (records if len(records) else track)["GpsTime"][0] + np.timedelta64(500, "ms")
    headers = [
        *_survey_headers(survey, body, int(first.astype("datetime64[s]").astype(np.int64))),
        *_crs_headers(projection.crs),
        *_notes(line, body, survey, projection),
    ]
    p190.write(path, [each._replace(data=ascii_only(each.data)[:48]) for each in headers], records)


def _survey_headers(survey: Survey, body: Towed | None, first_second: int) -> list[Header]:
    def date(second: float) -> str:
        day = time.gmtime(second)
        return f"{day.tm_mday:02d} {_MONTHS.split()[day.tm_mon - 1]} {day.tm_year}"

    vessel = survey.require(survey.vessel, "[vessel]")
    return [
        Header("H0100", "SURVEY AREA", survey.project.name or "N/A"),
        Header("H0102", "VESSEL DETAILS", f"{vessel.name[:24] or 'N/A':24}{1:4d}"),
        Header("H0200", "SURVEY DATE", date(first_second)),
        Header("H0201", "TAPE DATE", date(time.time())),
        Header("H0202", "TAPE VERSION", "UKOOA P1/90"),
        Header("H0300", "CLIENT", "N/A"),
        Header("H0400", "GEOPHYSICAL CONTRACTOR", "N/A"),
        Header("H0500", "POSITIONING CONTRACTOR", "N/A"),
        Header("H0600", "POSITIONING PROCESSING", f"TOWLINE {__version__}"),
        Header("H0700", "POSITIONING SYSTEM", f"GNSS, STREAM {vessel.position}"),
        Header(
            "H0800",
            "COORDINATE LOCATION",
            f"{body.record} = TOWED BODY {body.name}" if body else "VESSEL REFERENCE POINT",
        ),
        Header("H1000", "CLOCK TIME", "GMT"),
    ]


def _crs_headers(crs: CRS) -> list[Header]:
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    geodetic, ellipsoid, conversion = crs.geodetic_crs, crs.ellipsoid, crs.coordinate_operation
    assert geodetic and ellipsoid and conversion
    datum = f"{geodetic.name[:12]:12}{ellipsoid.name[:12]:12}"
    datum += f"{ellipsoid.semi_major_metre:12.3f}{ellipsoid.inverse_flattening:12.7f}"
    unit = crs.axis_info[0]
    metres = unit.unit_conversion_factor
    zone = crs.utm_zone or ""
    code = {"N": "001", "S": "002"}.get(zone[-1:]) or _PROJECTION_CODES.get(conversion.method_code, "999")
    headers = [
        Header(
            "H1400", "GEODETIC DATUM AS SURVEYED", f"{'WGS 84':12}{'WGS 84':12}{6378137:12.3f}{298.257223563:12.7f}"
        ),
        Header("H1500", "GEODETIC DATUM AS PLOTTED", datum),
        Header("H1700", "VERTICAL DATUM", f"{'SL':24}ECHO SOUNDER"),
        Header(
            "H1800",
            "PROJECTION TYPE",
            f"{code} {'UNIVERSAL TRANSVERSE MERCATOR' if zone else conversion.method_name.upper()}",
        ),
        *([Header("H1900", "PROJECTION ZONE", f"{zone[:-1]} {'NORTH' if code == '001' else 'SOUTH'}")] if zone else []),
        Header("H2000", "GRID UNITS", f"{1 if metres == 1 else 2}{unit.unit_name.upper()[:24]:24}{metres:15.12f}"),
        Header("H2001", "HEIGHT UNITS", f"1{'METRE':24}{1:15.12f}"),
        Header("H2002", "ANGULAR UNITS", "1DEGREES"),
    ]
    given = {each.code: float(each.value) * each.unit_conversion_factor for each in conversion.params}

    def parameter(*codes: str) -> float | None:
        return next((given[each] for each in codes if each in given), None)

    def angle(radians: float, sides: str) -> str:
        return sexagesimal(np.degrees(radians).item(), sides, 3).rjust(12)

    parallels = [value for value in (parameter("8823", "8832"), parameter("8824")) if value is not None]
    latitude, longitude = parameter("8801", "8821", "8811"), parameter("8802", "8822", "8812", "8833")
    east, north, scale = (
        parameter("8806", "8826", "8816"),
        parameter("8807", "8827", "8817"),
        parameter("8805", "8815"),
    )
    if parallels:
        headers.append(Header("H2100", "STANDARD PARALLELS", "".join(angle(value, "NS") for value in parallels)))
    if longitude is not None:
        headers.append(Header("H2200", "CENTRAL MERIDIAN", angle(longitude, "EW")))
    if latitude is not None and longitude is not None:
        headers.append(Header("H2301", "GRID ORIGIN", angle(latitude, "NS") + angle(longitude, "EW")))
    if east is not None and north is not None:
        headers.append(Header("H2302", "GRID COORDINATES AT ORIGIN", f"{east / metres:11.2f}E{north / metres:11.2f}N"))
    if scale is not None:
        headers.append(Header("H2401", "SCALE FACTOR", f"{scale:12.10f}"))
    return headers


def _notes(line: str, body: Towed | None, survey: Survey, projection: Projection) -> list[Header]:
    def metres(offset: Offset) -> str:
        return f"forward {offset.forward:g} m, starboard {offset.starboard:g} m, up {offset.up:g} m"

    def source(setting: float | str | list[str]) -> str:
        return f"{setting:g} m" if isinstance(setting, int | float) else f"from stream {setting}" if setting else "0 m"

    notes = [
        f"Line {line}",
        f"CRS {projection.crs.to_string()} {projection.crs.name}",
        f"Operation {projection.operation}",
        f"Antenna {metres(survey.require(survey.vessel, '[vessel]').antenna)}",
    ]
    if body:
        notes += [
            f"Tow point {metres(body.tow_point)}",
            f"Dragging layback, cable {source(body.cable)}, depth {source(body.depth)}",
        ]
    wrapped = (text for note in notes for text in textwrap.wrap(ascii_only(note), 75))
    return [Header("H2600", text[:27], text[27:]) for text in wrapped]
