"""The headers of P1/90 that describe a datum and a projection."""

import re

import numpy as np
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from towline_formats.p190 import Header
from towline_formats.p190.encoding import sexagesimal
from towline_processing.geodesy import Projection

# P1/90's projection codes, by EPSG method.
_PROJECTION_CODES = {
    "9807": "003", "9808": "004", "9801": "005", "9802": "006", "9804": "007", "9805": "007",
    "9806": "008", "9812": "009", "9815": "009", "9809": "010", "9810": "010", "9829": "010", "9811": "011",
}  # fmt: skip
_HELMERT_METHOD = re.compile(r"(Geocentric translations|Position Vector|Coordinate Frame)")
# EPSG's codes of the seven parameters, with the size of P1/90's unit for each: metre, arc second and ppm.
_SHIFT_UNITS = {str(code): unit for code, unit in enumerate([1.0] * 3 + [np.pi / 648_000] * 3 + [1e-6], 8605)}
_SHIFT_FIELDS = ((6, 1),) * 3 + ((6, 3),) * 3 + ((10, 7),)


def crs_headers(projection: Projection) -> list[Header]:
    """H1400 to H2402. Positions are surveyed on WGS 84, and plotted on the datum of the grid."""
    crs = projection.crs
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    geodetic, ellipsoid, conversion = crs.geodetic_crs, crs.ellipsoid, crs.coordinate_operation
    assert geodetic and ellipsoid and conversion
    datum = f"{geodetic.name[:12]:12}{ellipsoid.name[:12]:12}"
    datum += f"{ellipsoid.semi_major_metre:12.3f}{ellipsoid.inverse_flattening:12.7f}"
    unit = crs.axis_info[0]
    metres = unit.unit_conversion_factor
    zone = crs.utm_zone or ""
    code = {"N": "001", "S": "002"}.get(zone[-1:]) or _PROJECTION_CODES.get(conversion.method_code, "999")
    shift = _parameters_to_wgs84(projection)
    headers = [
        Header(
            "H1400", "GEODETIC DATUM AS SURVEYED", f"{'WGS 84':12}{'WGS 84':12}{6378137:12.3f}{298.257223563:12.7f}"
        ),
        Header("H1401", "SHIFT SURVEYED TO WGS 84", _format_shift([0.0] * 7)),
        Header("H1500", "GEODETIC DATUM AS PLOTTED", datum),
        Header("H1501", "SHIFT PLOTTED TO WGS 84", _format_shift(shift) if shift else "N/A"),
        Header("H1600", "SHIFT SURVEYED TO PLOTTED", _format_shift([-each for each in shift]) if shift else "N/A"),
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
    if scale is not None and latitude is not None and longitude is not None:
        headers.append(Header("H2402", "SCALE FACTOR DEFINED AT", angle(latitude, "NS") + angle(longitude, "EW")))
    return headers


def _parameters_to_wgs84(projection: Projection) -> list[float]:
    """The seven position-vector parameters of the shift in use. None are given for a grid file or a chain."""
    geodetic = projection.crs.geodetic_crs
    if not projection.crs.is_bound and geodetic and geodetic.name == "WGS 84":
        return [0.0] * 7
    operation = _operation(projection)
    if not operation or not (method := _HELMERT_METHOD.match(operation.method_name)):
        return []
    given = {each.code: float(each.value) * each.unit_conversion_factor for each in operation.params}
    parameters = [float(given.get(code, 0) / unit) for code, unit in _SHIFT_UNITS.items()]
    if method[1] == "Coordinate Frame":
        parameters[3:6] = [-rotation for rotation in parameters[3:6]]
    return parameters


def _operation(projection: Projection) -> CoordinateOperation | None:
    if projection.crs.is_bound:
        return projection.crs.coordinate_operation
    steps = [step for step in projection.operation.split(" + ") if " to " in step]
    if len(steps) != 1 or not (found := re.fullmatch(r"Inverse of (.+ to WGS 84 \(\d+\))", steps[0])):
        return None
    try:
        return CoordinateOperation.from_name(found[1], coordinate_operation_type="TRANSFORMATION")
    except CRSError:
        return None


def _format_shift(parameters: list[float]) -> str:
    """Metres, arc seconds and parts per million. A value too wide for its field gives up decimals."""
    cells = []
    for value, (width, decimals) in zip(parameters, _SHIFT_FIELDS, strict=True):
        spellings = (f"{value:z#{width}.{fewer}f}" for fewer in range(decimals, -1, -1))
        cells.append(next((each for each in spellings if len(each) == width), ""))
    return "".join(cells) if all(cells) else "N/A"
