"""Side-scan within `towline process`. Each file is placed by the survey's navigation, and then all are mapped."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_formats.sonar import contact_list
from towline_formats.table import Table
from towline_formats.table.spans import span_of
from towline_formats.times import SECOND
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.engine.track_layers import file_tracks
from towline_processing.interpolation import interpolate_table
from towline_processing.plotting import pictures
from towline_processing.recordings import files as recorded
from towline_processing.recordings import sonar_files
from towline_processing.recordings.navigation import at_times, track_of
from towline_processing.recordings.positions import GEOGRAPHIC, GRID
from towline_processing.recordings.siting import site_of_pings
from towline_processing.report.section import Picture
from towline_processing.sonar import map_layers, map_plots, products, report
from towline_processing.sonar.contacts import Contacts, place_contacts
from towline_processing.sonar.coverage import find_coverage
from towline_processing.sonar.lines import Line, by_frequency, line_names, line_of, swaths_of
from towline_processing.sonar.mosaics import cell_of, write_mosaic
from towline_processing.sonar.placing import ERRORS
from towline_processing.sonar.settings import FOLDER, Sidescan, sidescans_of
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.base import as_list
from towline_processing.tracking.edits import edits_for_line

_FACTS = [each.name for each in fields(Line) if each.name not in ("path", "name", "pings", "profiles")]
_TARGETS = "magnetic-targets"


class SidescanStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        notes = []
        for settings in sidescans_of(survey):
            for name in as_list(settings.contacts):
                try:
                    paths = named_files(survey, name)
                except InputError as error:  # nothing has been picked yet
                    notes.append(f"sidescan {settings.recording}: {error}")
                    continue
                for path in paths:
                    contact_list.read(path, encoding=survey.project.encoding)
        return notes

    def site(self, survey: Survey) -> tuple[float, float] | None:
        paths = (path for settings in sidescans_of(survey) for path in _files_of(survey, settings))
        return site_of_pings(survey, (sonar_files.quietly(path).navigation() for path in paths))

    def files(self, survey: Survey) -> list[FileJob]:
        return [FileJob(path, each.recording) for each in sidescans_of(survey) for path in _files_of(survey, each)]

    def file(self, work: Work, job: FileJob) -> Outcome:
        settings, outcome = _settings_of(work.survey, job.group), Outcome()
        edits = edits_for_line(settings.edits, job.path, lambda name: work.input(work.survey.resolve(name)))
        for band, swath in swaths_of(sonar_files.quietly(job.path), settings):
            navigation = _navigation(work, settings, job.path, swath.pings)
            line = line_of(swath, band, "", navigation, work.projection, settings, edits=edits)
            facts = {name: getattr(line, name) for name in _FACTS}
            outcome.tables[f"pings-{band}"] = Table(dict(line.pings.items()), facts)
            outcome.tables[f"profiles-{band}"] = line.profiles
            outcome.sections.append(report.waterfall_section(settings.recording, swath, line))
        return outcome

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        outcome = Outcome()
        for settings in sidescans_of(work.survey):
            own = {work.input(job.path): done for job, done in files if job.group == settings.recording}
            if not own:
                outcome.warnings.append(f"sidescan {settings.recording}: no XTF or JSF file of it can be mapped")
                continue
            found = [
                line for path, name in line_names(list(own)).items() for line in _stored_lines(path, name, own[path])
            ]
            _deliver(work, settings, found, outcome)
        return outcome


def _settings_of(survey: Survey, recording: str) -> Sidescan:
    return next(each for each in sidescans_of(survey) if each.recording == recording)


def _files_of(survey: Survey, settings: Sidescan) -> list[Path]:
    try:
        return [
            path
            for path in recorded.targets(survey, recorded.recording_named(survey, settings.recording))
            if sonar_files.opener_of(path)
        ]
    except InputError:  # it names no files, which the merge reports
        return []


def _navigation(work: Work, settings: Sidescan, path: Path, pings: Table) -> Table:
    """That of the recording's object, as its merged copy has it; or without a vessel, the file's own."""
    survey = work.survey
    if not survey.vessel:
        return pings
    recording = recorded.recording_named(survey, settings.recording)
    instants = pings["GpsTime"] + np.timedelta64(round(recording.clock_offset * SECOND), "ns")
    span = span_of(instants)
    objects = work.navigation(*span) if span else {}
    if not len(objects.get(recording.object, ())):
        raise InputError(f"{path}: there is no navigation for its time, so it is not in the mosaic")
    track = track_of(survey, objects, recording.object, work.projection)
    found = at_times(track, instants, work.projection, survey.project.max_gap)
    table = found.select(("GpsTime", *GEOGRAPHIC, *GRID))
    table["Heading"] = pings["Heading"] if settings.heading == "sensor" and "Heading" in pings else found["GpsHeading"]
    errors = interpolate_table(track, instants, columns=[each for each in ERRORS if each in track])
    for name in set(ERRORS) & set(errors):
        table[name] = errors[name]
    return table


def _stored_lines(path: Path, name: str, done: Done) -> list[Line]:
    lines = []
    for band in range(len(done.names) // 2):
        pings, profiles = done.table(f"pings-{band}"), done.table(f"profiles-{band}")
        lines.append(Line(path, name, **{key: pings.constants[key] for key in _FACTS}, pings=pings, profiles=profiles))
    return lines


def _deliver(work: Work, settings: Sidescan, lines: list[Line], outcome: Outcome) -> None:
    name, projection = settings.recording, work.projection
    folder, bands = work.folder / FOLDER / name, by_frequency(lines)
    found = _contacts(work, settings, lines, outcome)
    if not work.survey.vessel:
        outcome.layers.append(file_tracks(name, {line.name: line.pings for line in lines}))
    for band, own in enumerate(bands):
        title = products.titled(settings.title or work.survey.project.name or name, own, band, len(bands))
        mosaic, covered = products.of_band(folder / "mosaic.tif", band), find_coverage(own, options=settings)
        write_mosaic(work.output(mosaic), own, projection, options=settings)
        products.write_coverage(folder, band, covered, projection, work.output)
        maps = {
            "mosaic": map_plots.mosaic_map(mosaic, own, projection, title, contacts=found.table if found else None),
            "coverage": map_plots.coverage_map(covered, own, projection, f"{title}: coverage"),
        }
        for kind, figure in maps.items():
            pictures.write(work.output(products.of_band(folder / f"{kind}.png", band)), figure)
        key = products.of_band(Path("coverage"), band).name
        outcome.tables[f"sonar-{key}.{name}"] = covered.as_table()
        outcome.tables[f"sonar-{key.replace('coverage', 'holes')}.{name}"] = covered.holes()
        outcome.layers.append(map_layers.coverage_layer(name, band, covered))
        shown = [Picture.of(figure, f"{title}: {kind}") for kind, figure in maps.items()]
        heading = products.titled(f"Side-scan {name}", own, band, len(bands))
        outcome.sections.append(report.coverage_section(heading, own, cell_of(own, settings), covered, shown))
    if found:
        products.write_contacts(folder, found, work.output)
        outcome.layers.append(map_layers.contact_layer(name, found.table))
        outcome.tables |= {f"sonar-contacts.{name}": found.table, f"sonar-sightings.{name}": found.sightings}
        outcome.sections.append(report.contacts_section(name, found, folder, has_targets=_targets(work) is not None))


def _contacts(work: Work, settings: Sidescan, lines: Sequence[Line], outcome: Outcome) -> Contacts | None:
    survey, paths = work.survey, []
    for name in as_list(settings.contacts):
        # A plain name may be yet to come, and the step then waits for it.
        if "*" in name or work.input(survey.resolve(name)).exists():
            paths += work.inputs(name)
        else:
            outcome.warnings.append(f"sidescan {settings.recording}: there are no contacts in {name} yet")
    if not paths:
        return None
    entries = [each for path in paths for each in contact_list.read(path, encoding=survey.project.encoding)]
    return place_contacts(entries, lines, work.projection, options=settings, targets=_targets(work))


def _targets(work: Work) -> Table | None:
    magnetics = work.result("magnetics")
    return magnetics.table(_TARGETS) if magnetics and _TARGETS in magnetics.names else None
