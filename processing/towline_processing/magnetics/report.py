"""The report's sections on magnetics."""

from collections.abc import Iterable

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.magnetics import plots
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.sensors import high_altitude, median
from towline_processing.magnetics.settings import Magnetics, Magnetometer, NormalField
from towline_processing.report.section import Figure, Listing, Picture, Section

_MOST_ROWS = 300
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
_LINES = (
    ("LineName", "Line", 0),
    ("LineKind", "Kind", 0),
    ("Readings", "Readings", 0),
    ("MagAlong", "Length (m)", 0),
    ("MagNoise", "Noise (nT)", 3),
    ("Altitude", "Altitude (m)", 1),
    ("Rejected", "Rejected", 0),
)
_LEVELS = (("LineName", "Line", 0), ("Crossovers", "Crossovers", 0), ("Shift", "Shift (nT)", 2))


def _listing(table: Table, columns: Iterable[tuple[str, str, int]]) -> Listing:
    titles, cells = [], []
    for name, title, decimals in columns:
        titles.append(title)
        values = table[name][:_MOST_ROWS].tolist()
        cells.append([each if isinstance(each, str) else f"{each:z.{decimals}f}".replace("nan", "") for each in values])
    return Listing(titles, [list(row) for row in zip(*cells, strict=True)])


def line_section(magnetometer: Magnetometer, profile: Profile, found: Table, settings: Magnetics) -> Section:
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
    noise = float(np.fmax.reduce(summary["MagNoise"]))
    figures = [Figure("magnetic noise", noise, "nT", settings.most_noise, 3)]
    if np.isfinite(highest := high_altitude(readings)) or settings.most_altitude is not None:
        figures.append(Figure("sensor altitude, 95 %", highest, "m", settings.most_altitude, 1))
    figures.append(Figure("anomalies", len(found), "", decimals=0))
    return Section(
        f"Magnetometer {magnetometer.name}",
        figures=figures,
        listings=[_listing(sensors, (("Sensor", "Sensor", 0), ("Serial", "Serial numbers", 0), *_SENSORS))],
        pictures=[plots.line_profile(readings, found, float(np.fmax(noise, 0.001)))],
    )


def file_section(name: str, lines: Table, settings: Magnetics, is_anomaly: bool) -> Section:
    """Of a file of positioned readings."""
    figures = [
        Figure("readings", int(lines["Readings"].sum()), "", decimals=0),
        Figure("lines", int(np.sum(lines["LineKind"] == "line")), "", decimals=0),
        Figure("ties", int(np.sum(lines["LineKind"] == "tie")), "", decimals=0),
        Figure(
            "magnetic noise of the worst line", float(np.fmax.reduce(lines["MagNoise"])), "nT", settings.most_noise, 3
        ),
    ]
    if np.isfinite(highest := float(np.fmax.reduce(lines["HighAltitude"]))) or settings.most_altitude is not None:
        figures.append(Figure("sensor altitude of the highest line, 95 %", highest, "m", settings.most_altitude, 1))
    text = f"The first {_MOST_ROWS} lines are listed." if len(lines) > _MOST_ROWS else ""
    if is_anomaly:
        text += " The file holds an anomaly, so no normal field is taken off it."
    return Section(f"Readings of {name}", text.strip(), figures, [_listing(lines, _LINES)])


def survey_section(
    settings: Magnetics,
    length: float,
    crossings: Table,
    levels: Table,
    found: Table,
    leads: Array,
    pictures: list[Picture],
) -> Section:
    normal = f"{settings.normal.total:g} nT" if isinstance(settings.normal, NormalField) else "the IGRF"
    text = f"The normal field is {normal}. The diurnal variation is {'' if settings.base else 'not '}corrected."
    if len(found) > _MOST_ROWS:
        text += f" The first {_MOST_ROWS} targets are listed here, and all in targets.csv."
    figures = [
        Figure("length of line", length / 1000, "km"),
        Figure("targets", len(found), "", decimals=0),
        Figure("crossovers", len(crossings), "", decimals=0),
    ]
    for when in ("Before", "After") if len(crossings) else ():
        misfits = crossings[when]
        figures += [
            Figure(f"crossover {what} {when.lower()} levelling", float(value), "nT")
            for what, value in (("RMS", np.sqrt(np.mean(misfits**2))), ("median", median(np.abs(misfits))))
        ]
    if len(leads):
        figures.append(Figure("positions ahead of the readings, from opposite lines", median(leads), "m"))
    listings = [_listing(found, _TARGETS)] if len(found) else []
    if levels["Shift"].any():
        listings.append(_listing(levels, _LEVELS))
    return Section("Magnetics", text, figures, listings, pictures)
