"""The report's sections on magnetics."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from towline_formats.line_log import SurveyLine
from towline_formats.table import TIME, Array, Table
from towline_processing.geodesy import Projection
from towline_processing.magnetics.profile import IS_UNTIMED, Profile
from towline_processing.magnetics.runs import Run
from towline_processing.magnetics.sensors import high_altitude, mean_of_sensors, measured, median, per_sensor
from towline_processing.magnetics.settings import Magnetics, Magnetometer, NormalField
from towline_processing.report.charts import Chart, abscissa
from towline_processing.report.section import Figure, Listing, Picture, Place, Section
from towline_processing.report.stretches import missing_data, stretches_where
from towline_processing.report.tracks import LineData, Stretch, Track, own_line
from towline_processing.survey import Survey

NO_SEARCH = "No search for targets was made"
_MOST_ROWS = 5000
_LAYER = "magnetic_targets"
# Column, title, unit and decimals.
_CHARTS = (
    ("MagResidual", "Magnetic residual", "nT", 2),
    ("MagAnomaly", "Magnetic anomaly", "nT", 2),
    ("MagNoise", "Magnetic noise", "nT", 3),
    ("Altitude", "Sensor altitude", "m", 2),
)
# Column, title and decimals.
_SENSORS = (
    ("MagNoise", "Noise (nT)", 3),
    ("MagPrecSignal", "Signal", 0),
    ("Depth", "Depth (m)", 1),
    ("Altitude", "Altitude (m)", 1),
    ("Spikes", "Spikes", 0),
    ("Weak", "Weak or bad", 0),
)
_TARGETS = (
    ("Target", "Target", 0),
    ("GpsE", "Easting", 1),
    ("GpsN", "Northing", 1),
    ("MagErrPosition", "± (m)", 1),
    ("Depth", "Depth (m)", 1),
    ("MagBurial", "Burial (m)", 1),
    ("MagAmplitude", "nT", 1),
    ("MagMoment", "A m²", 2),
    ("MagMisfit", "Misfit (nT)", 2),
    ("Lines", "Lines", 0),
)
_LEVELS = (("LineName", "Line", 0), ("Crossovers", "Crossovers", 0), ("Shift", "Shift (nT)", 2))


def _listing(table: Table, columns: Iterable[tuple[str, str, int]]) -> Listing:
    titles, cells = [], []
    for name, title, decimals in columns:
        titles.append(title)
        values = table[name][:_MOST_ROWS].tolist()
        cells.append([each if isinstance(each, str) else f"{each:z.{decimals}f}".replace("nan", "") for each in values])
    return Listing(titles, [list(row) for row in zip(*cells, strict=True)])


def line_section(
    magnetometer: Magnetometer, line: SurveyLine, profile: Profile | None, found: Table, survey: Survey
) -> Section:
    """Of a line of the vessel. It has no `profile` if the magnetometer gave nothing on it."""
    name, span, settings = magnetometer.name, (line.start, line.end), survey.magnetics
    if profile is None:
        gaps, lacks = missing_data(line, name, "magnetometer readings", np.zeros(0, TIME), survey)
        data = LineData(line.name, span, stretches=gaps)
        return Section(
            f"Magnetometer {name}", figures=_figures_with_limits(np.nan, np.nan, settings), lacks=lacks, of_line=data
        )
    readings = profile.readings
    is_good = measured(readings) & np.isfinite(per_sensor(readings["GpsE"]))
    gaps, lacks = [], []
    for sensor, good in zip(_sensor_names(name, readings), is_good.T, strict=True):
        own_gaps, own_lacks = missing_data(line, sensor, "good readings", readings["GpsTime"][good], survey)
        gaps, lacks = gaps + own_gaps, lacks + own_lacks
    data = LineData(line.name, span, stretches=gaps + _rejected_stretches(name, readings))
    return replace(_profile_section(magnetometer, profile, found, settings), lacks=lacks, of_line=data)


def own_line_section(
    magnetometer: Magnetometer, name: str, profile: Profile, found: Table, settings: Magnetics, projection: Projection
) -> Section:
    """Of a line of positioned readings."""
    readings = profile.readings
    track = Table(
        {"GpsTime": readings["GpsTime"], **{each: mean_of_sensors(readings[each]) for each in ("GpsE", "GpsN")}}
    )
    is_untimed = bool(readings.constants.get(IS_UNTIMED))
    data = own_line(name, magnetometer.name, track, projection, readings["MagAlong"] if is_untimed else None)
    if not is_untimed:
        data = replace(data, stretches=data.stretches + _rejected_stretches(magnetometer.name, readings))
    return replace(_profile_section(magnetometer, profile, found, settings), of_line=data)


def left_out_section(magnetometer: Magnetometer, name: str, cause: str, settings: Magnetics) -> Section:
    data = LineData(name, tracks=[Track(magnetometer.name, b"")])
    figures = _figures_with_limits(np.nan, np.nan, settings)
    return Section(
        f"Magnetometer {magnetometer.name}", figures=figures, lacks=[f"it is left out: {cause}"], of_line=data
    )


def _sensor_names(name: str, readings: Table) -> list[str]:
    count = per_sensor(readings["MagAbsT"]).shape[1]
    return [name] if count == 1 else [f"{name} {number}" for number in range(count)]


def _along(readings: Table) -> Array:
    return readings["MagAlong" if readings.constants.get(IS_UNTIMED) else "GpsTime"]


def _rejected_stretches(name: str, readings: Table) -> list[Stretch]:
    is_rejected = np.asarray(~measured(readings).all(axis=1))
    return stretches_where(name, readings["GpsTime"], is_rejected, "readings are rejected")


def _figures_with_limits(noise: float, altitude: float, settings: Magnetics) -> list[Figure]:
    figures = [Figure("magnetic noise", noise, "nT", settings.most_noise, 3, is_key=True)]
    if np.isfinite(altitude) or settings.most_altitude is not None:
        figures.append(Figure("sensor altitude, 95 %", altitude, "m", settings.most_altitude, 1, is_key=True))
    return figures


def _charts(name: str, readings: Table) -> list[Chart]:
    charts, sensors = [], _sensor_names(name, readings)
    for column, title, unit, decimals in _CHARTS:
        values = dict(zip(sensors, per_sensor(readings[column]).T, strict=False))
        layer = _LAYER if column == "MagAnomaly" else ""
        charts.append(Chart.of(title, unit, _along(readings), values, decimals=decimals, layer=layer))
    return charts


def _profile_section(magnetometer: Magnetometer, profile: Profile, found: Table, settings: Magnetics) -> Section:
    readings, summary = profile
    serials = [
        ", ".join(
            f"{what}{serial}"
            for what, serial in (
                ("", each.serial),
                ("depth ", each.depth_serial),
                ("altimeter ", each.altimeter_serial),
            )
            if serial != ""
        )
        for each in magnetometer.frame
    ]
    sensors = Table({"Sensor": np.arange(len(summary)), "Serial": serials, **dict(summary.items())})
    figures = _figures_with_limits(float(np.fmax.reduce(summary["MagNoise"])), high_altitude(readings), settings)
    if settings.detect:
        figures.append(Figure("anomalies", len(found), "", decimals=0, is_key=True))
    return Section(
        f"Magnetometer {magnetometer.name}",
        "" if settings.detect else "No search for anomalies was made.",
        figures,
        [_listing(sensors, (("Sensor", "Sensor", 0), ("Serial", "Serial numbers", 0), *_SENSORS))],
        charts=_charts(magnetometer.name, readings),
    )


def file_section(name: str, lines: Table, is_anomaly: bool) -> Section:
    """Of a file of positioned readings."""
    figures = [
        Figure("readings", int(lines["Readings"].sum()), "", decimals=0),
        Figure("lines", int(np.sum(lines["LineKind"] == "line")), "", decimals=0),
        Figure("ties", int(np.sum(lines["LineKind"] == "tie")), "", decimals=0),
    ]
    text = "The file holds an anomaly, so no normal field is taken off it." if is_anomaly else ""
    return Section(f"Readings of {name}", text, figures)


def target_places(found: Table, runs: Sequence[Run]) -> list[Place]:
    """Each target, with the nearest reading on each of its lines."""
    shown = found.take(slice(_MOST_ROWS))
    rows = zip(*(shown[name].tolist() for name in ("GpsE", "GpsN", "Target")), strict=True)
    places = [Place(east, north, name, []) for east, north, name in rows]
    on_line: dict[str, list[Place]] = {}
    for place, names in zip(places, shown["Lines"].tolist(), strict=True):
        for name in names.split("; "):
            on_line.setdefault(name, []).append(place)
    for run in (each for each in runs if each.line in on_line):
        readings = run.readings()
        sensors, x = per_sensor(readings["GpsE"] + 1j * readings["GpsN"]), abscissa(_along(readings))
        for place in on_line[run.line]:
            distances = np.nan_to_num(np.abs(sensors - complex(place.east, place.north)), nan=np.inf)
            place.passes.append((run.line, float(x[distances.min(axis=1).argmin()])))
    return places


def survey_section(
    settings: Magnetics,
    length: float,
    crossings: Table,
    levels: Table,
    found: Table,
    places: list[Place],
    leads: Array,
    pictures: list[Picture],
) -> Section:
    normal = f"{settings.normal.total:g} nT" if isinstance(settings.normal, NormalField) else "the IGRF"
    text = f"The normal field is {normal}. The diurnal variation is {'' if settings.base else 'not '}corrected."
    if len(found) > _MOST_ROWS:
        text += f" The first {_MOST_ROWS} targets are listed here, and all in targets.csv."
    figures = [Figure("length of line", length / 1000, "km")]
    if settings.detect or settings.peaks:
        figures.append(Figure("targets", len(found), "", decimals=0))
    elif len(found):
        text += f" {NO_SEARCH}; these were picked by hand."
        figures.append(Figure("picked targets", len(found), "", decimals=0))
    else:
        text += f" {NO_SEARCH}."
    figures.append(Figure("crossovers", len(crossings), "", decimals=0))
    for when in ("Before", "After") if len(crossings) else ():
        misfits = crossings[when]
        figures += [
            Figure(f"crossover {what} {when.lower()} levelling", float(value), "nT")
            for what, value in (("RMS", np.sqrt(np.mean(misfits**2))), ("median", median(np.abs(misfits))))
        ]
    if len(leads):
        figures.append(Figure("positions ahead of the readings, from opposite lines", median(leads), "m"))
    listings = [replace(_listing(found, _TARGETS), caption="Targets", places=places, layer=_LAYER)]
    if levels["Shift"].any():
        listings.append(replace(_listing(levels, _LEVELS), caption="Levelling"))
    return Section("Magnetics", text, figures, listings, pictures)
