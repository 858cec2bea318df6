"""The files of a magnetic survey, and the work across lines that they need. One line is in memory at a time."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from towline_formats import __version__
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.magnetics.picks import Pick
from towline_formats.maps import Polyline, autocad, drawing, dxf, geosoft
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_processing.engine.line_files import write_csv
from towline_processing.engine.stage import Outcome, Work
from towline_processing.magnetics import line_splitting, report, targets, wiggles
from towline_processing.magnetics.coverage_products import write_coverage
from towline_processing.magnetics.grid_products import save_picture, write_grids
from towline_processing.magnetics.gridding import bounding_box, box_around
from towline_processing.magnetics.grids import SurveyGrids, plan_for, usual_spacing
from towline_processing.magnetics.layout import layout_of
from towline_processing.magnetics.levelling import level_outlines
from towline_processing.magnetics.maps import Mapper
from towline_processing.magnetics.outlines import outline
from towline_processing.magnetics.peaks import with_their_targets
from towline_processing.magnetics.profile import IS_TIE, Profile, as_delivered
from towline_processing.magnetics.runs import Run
from towline_processing.magnetics.sensors import median
from towline_processing.report.section import Picture

FOLDER = "magnetics"
_WIGGLE_NOISES = 100  # by default a wiggle is clipped at about so many times the noise
_XYZ_COLUMNS = (
    *("GpsE", "GpsN", "GpsTime", "GpsLat", "GpsLon", "Depth", "Altitude", "GpsHeading", "MagAbsTRaw", "MagAbsT"),
    *("MagPrecSignal", "MagDiurnal", "MagNormal", "MagResidual", "MagLevelled", "MagAnomaly"),
    *("MagGradAlong", "MagGradAcross", "MagGradUp", "MagGradTotal", "MagAbsTQMask", "QMask"),
)


def folder_of(work: Work) -> Path:
    """Where the products of the whole survey go."""
    return work.folder / FOLDER if work.survey.magnetics.subfolder else work.folder


def write_line(work: Work, name: str, profile: Profile, found: Table) -> None:
    write_csv(work, work.folder / FOLDER / f"{name}.csv", profile.readings)
    write_csv(work, work.folder / FOLDER / f"{name}-targets.csv", found)


def write_survey(work: Work, runs: Sequence[Run], picks: Sequence[Pick]) -> Outcome:
    settings, folder, outcome = work.survey.magnetics, folder_of(work), Outcome()
    is_alone = len(work.survey.magnetometers) == 1
    names = [run.line if is_alone else f"{run.line} {run.magnetometer.name}" for run in runs]
    summary = Table.concat(run.summary() for run in runs)
    outlines, boxes = [], []
    for run in runs:
        outlines.append(outline(readings := run.readings()))
        boxes.append(bounding_box(readings))
    shifts, crossings, *_ = level_outlines(outlines, settings.level)
    ties = np.bincount(np.r_[crossings["First"], crossings["Second"]], minlength=len(runs))
    levels = Table({"LineName": names, "Crossovers": ties, "Shift": shifts})
    if settings.level == "crossovers" and len(crossings) and not ties.all():
        loose = [name for name, count in zip(names, ties, strict=True) if not count]
        outcome.warnings.append(f"magnetics: these lines cross no other, and are not levelled: {', '.join(loose)}")
    for side in ("First", "Second"):
        crossings[side] = np.array(names)[crossings[side]]

    scale, box, layout = median(summary["Scale"]), box_around(boxes), layout_of(outlines)

    def levelled() -> Iterator[Table]:
        return (_levelled_readings(run, shift) for run, shift in zip(runs, shifts, strict=True))

    grids = None
    try:
        plan = plan_for(settings, layout, box, summary)
        grids = SurveyGrids(levelled, settings, layout, plan, summary, work.projection.crs.to_string())
    except InputError as error:
        outcome.warnings.append(f"magnetics: {error}")
    peaks = grids.peaks() if grids and settings.peaks else None

    sources = (targets.Source(run.line, run.magnetometer.name, run.profile()) for run in runs)
    on_lines = Table.concat(run.targets() for run in runs)
    found, leads, remarks = targets.find(sources, summary, settings, picks, on_lines, peaks)
    outcome.warnings += [f"magnetics: {remark}" for remark in (*remarks, *(grids.remarks if grids else ()))]
    latitude, longitude = work.projection.to_geographic(found["GpsE"], found["GpsN"])
    numbers = np.array([f"M{number:03d}" for number in range(1, len(found) + 1)], TEXT)
    places = {"GpsE": found["GpsE"], "GpsN": found["GpsN"], "GpsLat": latitude, "GpsLon": longitude}
    found = Table({"Target": numbers, **places, **dict(found.items())})
    tables = {"targets": found, "crossovers": crossings, "levels": levels}
    if peaks is not None:
        tables["peaks"] = with_their_targets(peaks, found, scale)
    for name, table in tables.items():
        write_csv(work, folder / f"{name}.csv", table)
        outcome.tables[f"magnetic-{name}"] = table
    _write_xyz(work, runs, names, shifts, line_splitting.ties_among([run.line for run in runs], outlines))

    noise = float(np.fmax(median(summary["MagNoise"]), 0.01))
    mapper = Mapper(
        work.projection.crs, [np.column_stack([each["GpsE"], each["GpsN"]]) for each in outlines], found, noise
    )
    spacing = usual_spacing(layout, box, scale)
    pictures = [_write_wiggle_map(work, runs, names, outlines, mapper, spacing, scale)]
    if grids:
        pictures += write_grids(work, folder, grids, mapper)
    length = sum(float(np.ptp(each["GpsKP"])) for each in outlines if len(each))
    placed = report.target_places(found, runs)
    outcome.sections.append(report.survey_section(settings, length, crossings, levels, found, placed, leads, pictures))
    coverage = write_coverage(work, folder, runs, mapper, layout.bearing, spacing, scale)
    return Outcome(
        outcome.tables | coverage.tables, outcome.warnings + coverage.warnings, outcome.sections + coverage.sections
    )


def _levelled_readings(run: Run, shift: float) -> Table:
    readings = as_delivered(run.readings())
    return Table({**dict(readings.items()), "MagLevelled": readings["MagResidual"] + shift})


def _write_xyz(work: Work, runs: Sequence[Run], names: Sequence[str], shifts: Array, ties: Array) -> None:
    """A `Line` for each sensor, since Oasis montaj gives a row one position."""
    path = work.output(folder_of(work) / "magnetics.xyz")
    comments = [f"Towline {__version__}", f"CRS: {work.projection.crs.name}"]
    with replacing(path) as file, tempfile.TemporaryDirectory() as scratch:
        part, taken = Path(scratch) / "line.xyz", dict[str, int]()
        for run, name, shift, is_tie in zip(runs, names, shifts, ties, strict=True):
            readings, count = _levelled_readings(run, shift), len(run.summary())
            # A line that was run again must not replace the first run when the file is imported.
            taken[name] = taken.get(name, 0) + 1
            if taken[name] > 1:
                name += f"_{taken[name]}"
            titles = [name] if count == 1 else [f"{name}.{sensor}" for sensor in range(count)]
            lines = [Polyline(title, _columns_of_sensor(readings, sensor)) for sensor, title in enumerate(titles)]
            for line in lines:
                line.points.constants["LineKind"] = "tie" if readings.constants.get(IS_TIE, is_tie) else "line"
            geosoft.write(part, lines, columns=_XYZ_COLUMNS, comments=comments)
            content = part.read_bytes()
            file.write(content.split(b"\n", len(comments) + 1)[-1] if file.tell() else content)


def _columns_of_sensor(readings: Table, sensor: int) -> Table:
    columns = {name: readings[name] if name in readings else np.full(len(readings), np.nan) for name in _XYZ_COLUMNS}
    return Table({name: values if values.ndim == 1 else values[:, sensor] for name, values in columns.items()})


def _write_wiggle_map(
    work: Work,
    runs: Sequence[Run],
    names: Sequence[str],
    outlines: Sequence[Table],
    mapper: Mapper,
    spacing: float,
    scale: float,
) -> Picture:
    settings = work.survey.magnetics
    limit = settings.wiggle_limit * scale if settings.wiggle_limit else spacing
    per_metre = settings.wiggle_scale or wiggles.round_up(_WIGGLE_NOISES * mapper.noise * scale / limit / 2)
    bearing = wiggles.bearing(outlines) if settings.wiggle_angle is None else None
    if bearing is None:
        angle = settings.wiggle_angle or 0.0
    elif bearing < 45:  # peaks swing east from lines that run north
        angle = 90 - bearing - 180
    else:  # and north from lines that run east
        angle = 90 - bearing
    style = wiggles.Style(per_metre / scale, limit, angle)
    shapes: list[drawing.Shape] = []
    for run, name in zip(runs, names, strict=True):
        shapes += wiggles.of_line(name, run.readings(), style, bearing)
    shapes += wiggles.target_marks(mapper.found, limit)
    autocad.write(work.output(folder_of(work) / "wiggles.scr"), shapes, decimals=3)
    dxf.write(work.output(folder_of(work) / "wiggles.dxf"), shapes)
    caption = f"A metre is {per_metre:g} nT of anomaly, clipped at {style.scale * limit:.3g} nT. Red is positive"
    return save_picture(work, folder_of(work) / "wiggles.png", mapper.wiggle_map(shapes, caption))
