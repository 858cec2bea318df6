"""One magnetometer on one line: positioned, corrected, and summed up."""

from typing import NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError, gathering
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.geodesy.igrf import IGRF_YEARS
from towline_processing.magnetics import corrections, models, normal, sensors
from towline_processing.magnetics.sensors import mean_of_sensors, median, per_sensor
from towline_processing.magnetics.settings import Magnetics, Magnetometer, NormalField
from towline_processing.qc.draft import rejected

# Constants of positioned readings.
IS_UNTIMED, IS_ANOMALY, IS_TIE = "IsUntimed", "IsAnomaly", "IsTie"


class Profile(NamedTuple):
    """`readings` has a row per reading and a channel per sensor. `summary` has a row per sensor.

    The summary's Total, Declination (from grid north), Inclination, Convergence and Scale hold for the whole line.
    So does Step, the metres between readings.
    """

    readings: Table
    summary: Table


class Base(NamedTuple):
    """A base station's GpsTime and MagAbsT in time order, and the level that counts as no variation."""

    readings: Table
    level: float


def as_delivered(readings: Table) -> Table:
    """With the times and total fields emptied that only stood in for what the file did not have."""
    stand_ins = ["GpsTime"] if readings.constants.get(IS_UNTIMED) else []
    if readings.constants.get(IS_ANOMALY):
        stand_ins += ["MagAbsT", "MagAbsTRaw", "MagNormal"]
    table = readings.select(readings.names)
    for name in stand_ins:
        if name in table:
            table[name] = np.full_like(table[name], "NaT" if name == "GpsTime" else np.nan)
    return table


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
    if not sensors.measured(clean).any():
        raise InputError("every reading is rejected as weak or impossible; if the signal is good, lower `least_signal`")
    placed = sensors.placed(frame, magnetometer, depths, altitudes)
    columns = {"GpsTime": frame["GpsTime"], "GpsE": placed["GpsE"], "GpsN": placed["GpsN"]}
    columns["GpsLat"], columns["GpsLon"] = projection.to_geographic(placed["GpsE"], placed["GpsN"])
    columns |= placed | {"TbGpsE": frame["GpsE"], "TbGpsN": frame["GpsN"]}
    columns |= {name: frame[name] for name in ("GpsHeading", "MagAlong")}
    columns |= {name: clean[name] for name in ("MagAbsT", "MagAbsTRaw", "MagPrecSignal") if name in clean}
    normal_remarks: list[str] = []
    vectors = _normal_vectors(settings, frame, mean_of_sensors(placed["Depth"]), normal_remarks)
    flags = clean["MagAbsTQMask"] if "MagAbsTQMask" in clean else np.zeros(clean["MagAbsT"].shape, np.uint32)
    with gathering(remarks):
        readings = corrections.correct(
            Table({name: sensors.squeezed(each) for name, each in (columns | {"MagAbsTQMask": flags}).items()}),
            vectors,
            base=base.readings if base else None,
            base_level=base.level if base else None,
            base_gap=settings.base_gap,
            heading_errors=[sensor.heading_error for sensor in magnetometer.frame],
            balance=magnetometer.balance,
            background=settings.background,
            offsets=[(sensor.forward, sensor.starboard, sensor.up) for sensor in magnetometer.frame],
        )
    # The flags are the last columns of the CSV.
    readings = readings.select([*(name for name in readings if name != "MagAbsTQMask"), "MagAbsTQMask"])
    readings["QMask"] = clean["QMask"] | frame["QMask"]
    readings["QMask"][np.isnan(frame["GpsE"])] |= np.uint32(Flag.NO_FIX)
    forward = [sensor.forward for sensor in magnetometer.frame]
    summary = summarise(readings, vectors, forward, median(frame["Scale"]), median(frame["Convergence"]))
    return Profile(readings, summary), remarks + normal_remarks


def _normal_vectors(settings: Magnetics, frame: Table, depth: Array, remarks: list[str]) -> Array:
    if isinstance(given := settings.normal, NormalField):
        return np.tile(models.vector(given.total, given.declination, given.inclination), (len(frame), 1))
    if frame["GpsTime"][-1] > IGRF_YEARS[1]:
        remarks.append(f"the IGRF ends on {IGRF_YEARS[1].astype('datetime64[D]')}, and that day's field is used")
    return normal.igrf(frame["GpsLat"], frame["GpsLon"], frame["GpsTime"], depth=depth)


def summarise(readings: Table, vectors: Array, forward: list[float], scale: float, convergence: float) -> Table:
    """A `Profile`'s summary. `vectors` are the normal field's, and `forward` has each sensor's offset."""

    def medians(name: str) -> list[float]:
        return [median(each) for each in per_sensor(readings[name]).T] if name in readings else [np.nan] * count

    count = len(forward)
    total, declination, inclination = models.angles(np.nanmean(vectors, axis=0))
    of_the_line = {
        "Total": total,
        "Declination": declination - convergence,
        "Inclination": inclination,
        "Convergence": convergence,
        "Scale": scale,
        "Step": median(np.diff(readings["MagAlong"])),
    }
    return Table(
        {
            "MagNoise": sensors.noise(readings["MagNoise"]),
            **{name: medians(name) for name in ("MagPrecSignal", "Depth", "Altitude")},
            "Spikes": per_sensor(rejected(readings, "MagAbsT", Flag.SPIKE)).sum(axis=0),
            "Weak": per_sensor(rejected(readings, "MagAbsT", Flag.BAD_QUALITY)).sum(axis=0),
            "Forward": forward,
            **{name: np.full(count, value) for name, value in of_the_line.items()},
        }
    )
