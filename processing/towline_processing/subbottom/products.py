"""The deliverables of a whole sub-bottom survey: horizons, mis-ties, sections with crossings, surfaces and isopachs."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

from towline_formats import csv_table
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.maps import Polyline, dxf, geojson, geotiff
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.plotting import pictures
from towline_processing.report import section as report
from towline_processing.subbottom import map_plots, plots
from towline_processing.subbottom.lines import Line
from towline_processing.subbottom.misties import DOUBTFUL, GOOD, OUTLIER, UNPICKED, misties_of, seen_from, shifted
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.subbottom.settings import MapOptions
from towline_processing.surfaces import triangulation
from towline_processing.tables import labelled

_MOST_NAMED = 10  # outliers in a warning
_DEPTH_COLOURS, _THICKNESS_COLOURS = "viridis_r", "YlOrBr"


@dataclass
class Findings:
    """`lines` are as delivered: shifted, if the options ask for it. Each `LineShift` is metres downwards."""

    lines: list[Line]
    misties: Table
    shifts: Table

    @property
    def horizons(self) -> Table:
        return Table.concat(labelled(line.picks, LineName=line.name) for line in self.lines)


def compare_lines(lines: Sequence[Line], options: MapOptions, projection: Projection) -> Findings:
    misties, shifts = misties_of(lines, options, projection.metres_per_unit)
    if options.adjust:
        lines = [
            shifted(line, metres, options.water)
            for line, metres in zip(lines, shifts["LineShift"].tolist(), strict=True)
        ]
    return Findings(list(lines), misties, shifts)


@dataclass
class Delivery:
    """Writes into `folder`. Each path goes through `claim` first, and each map is also kept in `maps`."""

    folder: Path
    options: MapOptions
    projection: Projection
    claim: Callable[[Path], Path]
    maps: list[report.Picture] = field(default_factory=list)

    def write_all(self, found: Findings, section_of: Callable[[Line], Section]) -> None:
        self._warn_of_outliers(found)
        if self.options.adjust:
            self._warn_of_shifts(found.shifts)
        self._write_table("horizons.csv", found.horizons)
        self._write_table("misties.csv", found.misties)
        self._write_table("shifts.csv", found.shifts)
        horizons = list(dict.fromkeys(name for line in found.lines for name in line.horizons))
        stems = _file_stems(horizons)
        places = np.concatenate([line.places for line in found.lines])
        cell = self._in_units(self.options.cell) or triangulation.usual_cell(places[np.isfinite(places)])

        def depths(horizon: str) -> Array:
            return np.concatenate([line.confident(horizon, "Depth") for line in found.lines])

        def write(stem: str, title: str, values: Array, *names: str) -> None:
            absent = np.concatenate([line.places_without(name) for line in found.lines for name in names])
            try:
                self.write_surface(f"{stem}.tif", title, places, values, cell, found.lines, len(names) > 1, absent)
            except InputError as error:
                warn(f"there is no map {stem}.tif: {error}")

        for name in horizons:
            self._write_mistie_map(found, name, stems[name])
            write(stems[name], f"Depth of {name}", depths(name), name)
        for top, base in self._isopachs(horizons):
            title = f"Thickness from {top} to {base}"
            write(f"{stems[top]}-to-{stems[base]}", title, _thickness(depths(top), depths(base), title), top, base)
        for line in found.lines:
            view = plots.View(title=self._titled(line.name))
            figure = plots.plot(section_of(line), view, crossings=seen_from(found.misties, line.name))
            pictures.write(self.claim(self.folder / "sections" / f"{line.name}.png"), figure)

    def write_surface(
        self,
        name: str,
        title: str,
        places: Array,
        values: Array,
        cell: float | None,
        lines: Sequence[Line] = (),
        is_thickness: bool = False,
        absent: Array | None = None,
    ) -> None:
        """A GeoTIFF, with its contours and a map beside it."""
        grid, blanking = triangulation.surface(places, values, cell, self._in_units(self.options.blanking), absent)
        grid, path = replace(grid, crs=self.projection.crs.to_wkt()), self.folder / name
        levels = triangulation.contour_levels(grid, self.options.contours)
        quantity, traced = "Thickness" if is_thickness else "Depth", list(triangulation.contours(grid, levels))
        geotiff.write(self.claim(path), grid, band_name=title, unit="m")
        shapes = [(shapely.LineString(points), {quantity: level}) for level, points in traced]
        geojson.write_shapes(self.claim(path.with_suffix(".contours.geojson")), shapes, self.projection.to_geographic)
        drawn = [Polyline(f"{level:g}", Table({"GpsE": each[:, 0], "GpsN": each[:, 1]})) for level, each in traced]
        dxf.write(self.claim(path.with_suffix(".contours.dxf")), drawn)

        metres = self.projection.metres_per_unit
        notes = [f"Cells of {grid.placement.a * metres:.3g} m, blank beyond {blanking * metres:.3g} m from the data"]
        if len(levels) > 1:
            notes.append(f"contours every {levels[1] - levels[0]:.3g} m")
        if lines and self.options.adjust:
            notes.append("lines adjusted")
        titles = self._titled(title), "; ".join(notes)
        colours = _THICKNESS_COLOURS if is_thickness else _DEPTH_COLOURS
        figure = map_plots.surface_map(grid, levels, lines, f"{quantity} (m)", colours, titles, self.projection.crs)
        self._write_map(path.with_suffix(".png"), figure, title)

    def _in_units(self, metres: float | None) -> float | None:
        return metres and metres / self.projection.metres_per_unit

    def _titled(self, subject: str) -> str:
        return f"{self.options.title}: {subject}" if self.options.title else subject

    def _isopachs(self, horizons: list[str]) -> Iterator[tuple[str, str]]:
        usual = [(SEABED, name) for name in horizons if name != SEABED and SEABED in horizons]
        for top, base in self.options.isopachs or usual:
            if missing := [name for name in (top, base) if name not in horizons]:
                warn(f"no line has the horizon {missing[0]!r} for an isopach; {suggestion(missing[0], horizons)}")
            else:
                yield top, base

    def _write_table(self, name: str, table: Table) -> None:
        csv_table.save(self.claim(self.folder / name), table)

    def _write_map(self, path: Path, figure: Figure, caption: str) -> None:
        figure.set_dpi(130)
        pictures.write(self.claim(path), figure)
        self.maps.append(report.Picture(caption, path.read_bytes()))

    def _write_mistie_map(self, found: Findings, horizon: str, stem: str) -> None:
        if not len(rows := found.misties.take(found.misties["Horizon"] == horizon)):
            return
        column, when = ("Adjusted", "after adjustment") if self.options.adjust else ("Mistie", "before any adjustment")
        title, subtitle = f"Mis-ties of {horizon}", f"Metres, {when}; RMS of confident picks {_rms(rows, column):.2f} m"
        figure = map_plots.mistie_map(found.lines, rows, column, self._titled(title), subtitle, self.projection.crs)
        self._write_map(self.folder / f"{stem}.misties.png", figure, title)

    def _warn_of_outliers(self, found: Findings) -> None:
        if rows := _outlier_rows(found.misties, self.options):
            named = "; ".join(f"{row[0]} by {row[3]} m where {row[1]} crosses {row[2]}" for row in rows[:_MOST_NAMED])
            warn(f"{len(rows)} mis-ties are more than slope and position error explain: {named}")

    def _warn_of_shifts(self, shifts: Table) -> None:
        for name, metres in zip(shifts["LineName"].tolist(), shifts["LineShift"].tolist(), strict=True):
            if abs(metres) > self.options.max_mistie:
                warn(f"the adjustment moves {name} by {metres:+.2f} m; check its picks, tide and draught")
        if untied := shifts["LineName"][shifts["Crossings"] == 0].tolist():
            warn(f"these lines have no confident crossing on level ground, and are not adjusted: {', '.join(untied)}")


def summary(title: str, text: str, found: Findings, delivery: Delivery) -> report.Section:
    """For the report, and for the command line."""
    misties, figures = found.misties, []
    for horizon in dict.fromkeys(misties["Horizon"].tolist()):
        rows = misties.take(misties["Horizon"] == horizon)
        for verdict in (GOOD, OUTLIER, DOUBTFUL, UNPICKED):
            count = int((rows["Verdict"] == verdict).sum())
            figures.append(report.Figure(f"Crossings of {horizon}: {verdict}", count, "", decimals=0))
        figures.append(report.Figure(f"Mis-tie of {horizon}, RMS", _rms(rows, "Mistie"), "m"))
        how = "after" if delivery.options.adjust else "that would remain after"
        figures.append(report.Figure(f"Mis-tie of {horizon} {how} adjustment, RMS", _rms(rows, "Adjusted"), "m"))
    outliers = _outlier_rows(misties, delivery.options)
    titles = ["Outlier", "Line (trace)", "Crossing line (trace)", "Mis-tie (m)", "Allowed (m)"]
    if not len(misties):
        text += " No lines cross, so there are no mis-ties."
    return report.Section(title, text, figures, [report.Listing(titles, outliers)] if outliers else [], delivery.maps)


def _outlier_rows(misties: Table, options: MapOptions) -> list[list[str]]:
    """The worst first."""
    rows, column = misties.take(misties["Verdict"] == OUTLIER), "Adjusted" if options.adjust else "Mistie"
    return [
        [
            str(rows["Horizon"][at]),
            f"{rows['LineName'][at]} ({rows['Trace'][at]})",
            f"{rows['CrossLineName'][at]} ({rows['CrossTrace'][at]})",
            f"{rows[column][at]:+.2f}",
            f"{rows['Allowed'][at]:.2f}",
        ]
        for at in np.argsort(-np.abs(rows[column])).tolist()
    ]


def _rms(misties: Table, column: str) -> float:
    values = misties[column][np.isin(misties["Verdict"], (GOOD, OUTLIER))]
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan


def _thickness(top: Array, base: Array, title: str) -> Array:
    if crossed := int((base < top).sum()):
        warn(f"{title}: the base lies above the top on {crossed} traces, where the thickness is taken as 0")
    return np.asarray(np.maximum(base - top, 0))


def _file_stems(horizons: list[str]) -> dict[str, str]:
    """A horizon's name is the user's text, so it may be unfit for a file, or fit only in a way that another has."""
    stems: dict[str, str] = {}
    for name in horizons:
        stem = re.sub(r"\W+", "_", name).strip("_")[:60] or "horizon"
        while stem.lower() in map(str.lower, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems
