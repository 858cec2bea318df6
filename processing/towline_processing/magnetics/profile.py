"""One magnetometer on one line: positioned, corrected, and summed up."""

from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.magnetics import corrections, models, normal, sensors
from towline_processing.magnetics.sensors import mean_of_sensors, median, per_sensor
from towline_processing.qc.draft import rejected
from towline_processing.survey.sections.magnetics import Magnetics, Magnetometer, NormalField

_BACKGROUND = (60.0, 15.0, 30.0)  # by default at least so many metres, altitudes and readings


class Profile(NamedTuple):
    """`readings` has a row per reading and a channel per sensor. `summary` has a row per sensor.

    The summary's Total, Declination (from grid north), Inclination, Convergence and Scale hold for the whole line.
    """

    readings: Table
    summary: Table


class Base(NamedTuple):
    """A base station's GpsTime and MagAbsT in time order, and the level that counts as no variation."""

    readings: Table
    level: float


def reduce(
    table: Table,
    rows: Array,
    frame: Table,
    magnetometer: Magnetometer,
    settings: Magnetics,
    base: Base | None,
    projection: Projection,
) -> tuple[Profile, list[str]]:
    """The `rows` of a stream's table that lie on the line, at which `frame` is given. Also gives remarks."""
    clean = sensors.screened(table, magnetometer).take(rows)
    depths, altitudes, remarks = sensors.in_metres(table.take(rows), magnetometer)
    good, field = sensors.measured(clean), per_sensor(clean["MagAbsT"])
    if not good.any():
        raise InputError("every reading is rejected as weak or impossible; if the signal is good, lower `least_signal`")
    placed = sensors.placed(frame, magnetometer, depths, altitudes)
    columns = {"GpsTime": frame["GpsTime"], "GpsE": placed["GpsE"], "GpsN": placed["GpsN"]}
    columns["GpsLat"], columns["GpsLon"] = projection.to_geographic(placed["GpsE"], placed["GpsN"])
    columns |= placed | {"TbGpsE": frame["GpsE"], "TbGpsN": frame["GpsN"]}
    columns |= {name: frame[name] for name in ("GpsHeading", "MagAlong")}
    columns |= {name: clean[name] for name in ("MagAbsT", "MagAbsTRaw", "MagPrecSignal") if name in clean}
    columns["MagNoise"] = sensors.fourth_difference(np.where(good, field, np.nan))

    if any(sensor.heading_error for sensor in magnetometer.frame):
        errors = [corrections.heading_error(each.heading_error, frame["GpsHeading"]) for each in magnetometer.frame]
        columns["MagHeadingError"] = np.column_stack(errors)
        field = field - columns["MagHeadingError"]
    if magnetometer.balance and len(magnetometer.frame) > 1:
        columns["MagBalance"] = np.tile(corrections.balance(np.where(good, field, np.nan)), (len(field), 1))
        field = field - columns["MagBalance"]
    slopes = corrections.gradients(field, magnetometer.frame, frame["MagAlong"])
    told = bridged = np.zeros(len(field))
    if base is not None:
        told, bridged = corrections.diurnal(base.readings, base.level, frame["GpsTime"], settings.base_gap)
        columns["MagDiurnal"] = told
        if missing := np.count_nonzero(np.isnan(told)):
            first, last = np.datetime_as_string(base.readings["GpsTime"][[0, -1]], "m")
            remarks.append(
                f"the base station does not cover {missing} of {len(told)} readings, which get no residual; "
                f"it runs from {first} to {last}"
            )
    vectors = _normal(settings, frame, mean_of_sensors(placed["Depth"]), remarks)
    columns["MagNormal"] = np.linalg.norm(vectors, axis=1)
    columns["MagResidual"] = field - (told + columns["MagNormal"])[:, None]
    # Targets must not be lost for want of a base station, and the background takes up what it would have told.
    local = field - (bridged + columns["MagNormal"])[:, None]
    length = settings.background or _background_length(placed["Altitude"], frame["MagAlong"])
    columns["MagBackground"] = np.column_stack(
        [corrections.background(each, frame["MagAlong"], length) for each in local.T]
    )
    columns["MagAnomaly"] = local - columns["MagBackground"]
    columns |= slopes
    columns["MagAbsTQMask"] = clean["MagAbsTQMask"] if "MagAbsTQMask" in clean else np.zeros(field.shape, np.uint32)
    columns["QMask"] = clean["QMask"] | frame["QMask"]
    columns["QMask"][np.isnan(frame["GpsE"])] |= np.uint32(Flag.NO_FIX)
    readings = Table({name: each[:, 0] if each.shape[1:] == (1,) else each for name, each in columns.items()})
    return Profile(readings, _summary(readings, frame, vectors, magnetometer)), remarks


def _normal(settings: Magnetics, frame: Table, depth: Array, remarks: list[str]) -> Array:
    if isinstance(given := settings.normal, NormalField):
        return np.tile(models.vector(given.total, given.declination, given.inclination), (len(frame), 1))
    if frame["GpsTime"][-1] > normal.IGRF_YEARS[1]:
        remarks.append(f"the IGRF ends on {normal.IGRF_YEARS[1].astype('datetime64[D]')}, and that day's field is used")
    return normal.igrf(frame["GpsLat"], frame["GpsLon"], frame["GpsTime"], depth=depth)


def _background_length(altitudes: Array, along: Array) -> float:
    return float(np.nanmax(np.array([1.0, median(altitudes), along[-1] / len(along)]) * _BACKGROUND))


def _summary(readings: Table, frame: Table, vectors: Array, magnetometer: Magnetometer) -> Table:
    def medians(name: str) -> list[float]:
        return [median(each) for each in per_sensor(readings[name]).T] if name in readings else [np.nan] * count

    count, convergence = len(magnetometer.frame), median(frame["Convergence"])
    total, declination, inclination = models.angles(np.nanmean(vectors, axis=0))
    of_the_line = {
        "Total": total,
        "Declination": declination - convergence,
        "Inclination": inclination,
        "Convergence": convergence,
        "Scale": median(frame["Scale"]),
    }
    return Table(
        {
            "MagNoise": sensors.noise(readings["MagNoise"]),
            **{name: medians(name) for name in ("MagPrecSignal", "Depth", "Altitude")},
            "Spikes": per_sensor(rejected(readings, "MagAbsT", Flag.SPIKE)).sum(axis=0),
            "Weak": per_sensor(rejected(readings, "MagAbsT", Flag.BAD_QUALITY)).sum(axis=0),
            "Forward": [sensor.forward for sensor in magnetometer.frame],
            **{name: np.full(count, value) for name, value in of_the_line.items()},
        }
    )
