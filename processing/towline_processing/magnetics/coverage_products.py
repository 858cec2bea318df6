"""The coverage of a magnetic survey as files, tables and a section of the report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from towline_formats.maps import Grid, geotiff
from towline_formats.table import Table
from towline_processing.engine.line_files import write_csv
from towline_processing.engine.stage import Outcome, Work
from towline_processing.magnetics import infill
from towline_processing.magnetics.coverage import Coverage, coverage_of
from towline_processing.magnetics.grid_products import save_picture
from towline_processing.magnetics.line_frame import frame_around, resampled
from towline_processing.magnetics.maps import Mapper
from towline_processing.magnetics.runs import Run
from towline_processing.report.section import Figure, Listing, Section

_RUN_IN = 4.0  # distances to a target; the search needs so much of a line on each side of it
_MOST_ROWS = 300
_MOST_CELLS = 4_000_000


def write_coverage(
    work: Work, folder: Path, runs: Sequence[Run], mapper: Mapper, bearing: float, spacing: float, scale: float
) -> Outcome:
    """Nothing without a `smallest_target`."""
    settings, outcome = work.survey.magnetics, Outcome()
    if not (moment := settings.smallest_target):
        return outcome
    coverage = coverage_of((run.profile() for run in runs), settings, mapper.found, bearing, spacing, scale)
    if coverage is None:
        return Outcome(warnings=["magnetics: there is no coverage map, as no line has good readings"])
    cell, half_swath = coverage.cell / scale, coverage.half_swath(moment)
    run_in = _RUN_IN * max(np.hypot(coverage.height, half_swath), coverage.usual.distances[0])
    lines = infill.infill_lines(coverage.least, moment, half_swath / cell, run_in / cell)
    outcome.tables = {"magnetic-coverage": infill.outlines(coverage.least, moment), "magnetic-infill": lines}
    write_csv(work, folder / "infill.csv", lines)
    least = _with_north_up(coverage, work.projection.crs.to_string())
    finite = replace(least, values=np.where(np.isinf(least.values), np.nan, least.values))
    geotiff.write(work.output(folder / "coverage.tif"), finite, band_name="Smallest moment found", unit="A m2")

    area = coverage.least.values[~np.isnan(coverage.least.values)]
    lengths = np.abs(np.diff(lines["GpsE"] + 1j * lines["GpsN"]))[::2] / scale
    share = 100 * float(np.mean(area <= moment))
    target = f"{moment:g} A m² at a burial of {settings.target_burial:g} m"
    remarks = _remarks(coverage, moment, settings.target_burial, share, len(lengths))
    outcome.warnings = [f"magnetics: {remark}" for remark in remarks]
    figures = [
        Figure("area covered", np.floor(10 * share) / 10, "%", decimals=1),
        Figure("area not covered", float(np.sum(area > moment)) * cell**2, "m²", decimals=0),
        Figure("width that a usual line covers", 2 * half_swath, "m", decimals=1),
        Figure("infill lines", len(lengths), "", decimals=0),
        Figure("length of infill", float(lengths.sum()) / 1000, "km"),
    ]
    picture = save_picture(work, folder / "coverage.png", mapper.coverage_map(least, moment, lines, target))
    text = " ".join([f"The smallest target is {target}.", *(f"{each[0].upper()}{each[1:]}." for each in remarks)])
    listings = [_listing(lines, lengths.tolist())] if len(lengths) else []
    outcome.sections.append(Section("Magnetic coverage", text, figures, listings, [picture]))
    return outcome


def _with_north_up(coverage: Coverage, crs: str) -> Grid:
    east, north, _ = coverage.least.to_points()
    cell = max(coverage.cell, float(np.sqrt(np.ptp(east) * np.ptp(north) / _MOST_CELLS)))
    frame = frame_around(east, north, 90, cell, margin=cell)
    frame = replace(frame, placement=frame.placement._replace(b=0.0, d=0.0), crs=crs)
    return resampled(coverage.least, frame, order=0)


def _remarks(coverage: Coverage, moment: float, burial: float, share: float, infill_lines: int) -> list[str]:
    remarks = []
    if coverage.lacks_altitude:
        remarks.append("some lines have no altitude, so their coverage takes `target_burial` as below the sensors")
    if share == 100:
        return remarks
    missed = f"a target of {moment:g} A m² could be missed in {np.ceil(10 * (100 - share)) / 10:g} % of the area"
    if infill_lines and (swath := 2 * coverage.half_swath(moment)) < coverage.height / 2:
        advice = f"each covers only {swath:.1f} m, so a lower altitude would save most of them"
        return [*remarks, f"{missed}; infill.csv has the lines to add, but {advice}"]
    if infill_lines:
        return [*remarks, f"{missed}; infill.csv has the lines to add"]
    if (altitude := coverage.highest(moment) - burial) > 0:
        return [*remarks, f"{missed}; no infill helps at this altitude, which must be under {altitude:.1f} m"]
    return [*remarks, f"{missed}; no infill helps, as the readings are too noisy or too far apart for it"]


def _listing(lines: Table, lengths: list[float]) -> Listing:
    ends = np.column_stack([lines["GpsE"], lines["GpsN"]]).reshape(-1, 4)
    rows = [
        [name, *(f"{each:.1f}" for each in places), f"{length:.0f}"]
        for name, places, length in zip(lines["LineName"][::2].tolist(), ends, lengths, strict=True)
    ]
    titles = ["Infill line", "Start easting", "Start northing", "End easting", "End northing", "Length (m)"]
    return Listing(titles, rows[:_MOST_ROWS])
