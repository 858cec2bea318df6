"""The step of `towline process` across all sections: horizons and mis-ties for the store, and each `[[subbottom]]`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from towline_formats.errors import gathering
from towline_formats.files.overwriting import told_apart
from towline_formats.table import Table
from towline_processing.engine.stage import Done, FileJob, Outcome, Work
from towline_processing.engine.track_layers import file_tracks
from towline_processing.recordings.jobs import recording_name
from towline_processing.subbottom import map_layers, products
from towline_processing.subbottom.files import open_section
from towline_processing.subbottom.horizon_files import read_horizons
from towline_processing.subbottom.horizons import Horizon
from towline_processing.subbottom.lines import Line, line_name
from towline_processing.subbottom.section import Section
from towline_processing.subbottom.settings import Chain, Subbottom, subbottoms_of
from towline_processing.subbottom.steps import Depth
from towline_processing.survey import Survey
from towline_processing.tables import labelled

FOLDER, _MAPS = "sections", "subbottom"
TRACK, PICKS = "track", "picks"


def settings_of(survey: Survey, recording: str) -> Subbottom:
    given = (each for each in subbottoms_of(survey) if each.recording == recording)
    return next(given, Subbottom(recording=recording))


def velocities_of(settings: Subbottom, chain: Chain) -> tuple[float, float]:
    """Of water and sediment. Those of a `depth` step are the ones that the depths came from."""
    for step in chain.parsed:
        if isinstance(step, Depth):
            return step.water, step.sediment or step.water
    return settings.water, settings.sediment


def written_section(path: Path, navigation: Table, horizons: Iterable[Horizon] = ()) -> Section:
    """Reading a result back is quicker than computing it again."""
    return replace(open_section(path), navigation=lambda: navigation).with_horizons(*horizons)


def across_lines(work: Work, files: list[tuple[FileJob, Done]]) -> Outcome:
    outcome, horizons, misties = Outcome(), list[Table](), list[Table]()
    for recording in work.survey.recordings:
        own = {Path(job.group): done for job, done in files if recording_name(job) == recording.name}
        is_mapped = any(each.recording == recording.name for each in subbottoms_of(work.survey))
        if not own:
            if is_mapped:
                outcome.warnings.append(f"subbottom {recording.name}: no section of it can be mapped")
            continue
        names = [line_name(name.relative_to(recording.name)) for name in told_apart(own)]
        lines = [
            Line(name, done.table(TRACK), done.table(PICKS)) for name, done in zip(names, own.values(), strict=True)
        ]
        settings = settings_of(work.survey, recording.name)
        found = products.compare_lines(lines, settings, work.projection)
        for parts, table in ((horizons, found.horizons), (misties, found.misties)):
            parts.append(labelled(table, Recording=recording.name))
        if not work.survey.vessel:
            outcome.layers.append(file_tracks(recording.name, {line.name: line.track for line in lines}))
        if any(line.horizons for line in lines):
            outcome.layers += map_layers.layers_of(recording.name, found)
        if is_mapped:
            _deliver(work, settings, found, dict(zip(names, own, strict=True)), outcome)
    if horizons:
        outcome.tables = {"horizons": Table.concat(horizons), "misties": Table.concat(misties)}
    return outcome


def _deliver(
    work: Work, settings: Subbottom, found: products.Findings, paths: dict[str, Path], outcome: Outcome
) -> None:
    def section_of(line: Line) -> Section:
        path = work.input(work.folder / FOLDER / paths[line.name])
        section = written_section(path, line.track)
        if line.horizons:
            section = section.with_horizons(*read_horizons(work.input(path.with_suffix(".csv")), section))
        return section

    folder = Path(_MAPS, settings.recording)
    delivery = products.Delivery(work.folder / folder, settings, work.projection, work.output)
    with gathering(outcome.warnings):
        delivery.write_all(found, section_of)
    text = f"The horizons, mis-ties, sections and maps of {len(found.lines)} lines are in {folder.as_posix()}."
    outcome.sections.append(products.summary(f"Sub-bottom {settings.recording}", text, found, delivery))
