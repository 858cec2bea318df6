"""The files and streams of one line."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from towline_formats import column_map, seismic_logs
from towline_formats.errors import InputError, gathering
from towline_formats.line_log import SurveyLine
from towline_formats.maps import geotiff
from towline_formats.maps.number_text import read_numbers
from towline_formats.table import Array, Table
from towline_processing.engine.stage import Work
from towline_processing.streamer.settings import MappedLog, Streamer
from towline_processing.surfaces.soundings import has_fau, read_soundings
from towline_processing.survey.sections.base import Names, as_list

LINE = "{line}"


def is_per_line(patterns: Names) -> bool:
    return all(LINE in each for each in as_list(patterns))


class LineInputs:
    """A file that is absent or cannot be read is a warning here, since a line can do without most."""

    def __init__(self, work: Work, line: SurveyLine) -> None:
        self.work, self.line, self.project = work, line, work.survey.project
        self.settings: Streamer = work.survey.require(work.survey.streamer, "[streamer]")
        self.warnings: list[str] = []

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        with gathering(self.warnings):
            try:
                yield
            except InputError as error:
                self.warnings.append(f"{what} is not used: {error}")

    def files(self, patterns: Names, what: str) -> list[Path]:
        found: list[Path] = []
        for pattern in as_list(patterns):
            name = glob.escape(self.line.name) if any(mark in pattern for mark in "*?[") else self.line.name
            with self.optional(what):
                found += self.work.inputs(pattern.replace(LINE, name))
        return list(dict.fromkeys(found))

    def shot_log(self, patterns: Names, what: str) -> Table:
        """A log without dates is taken to begin within 12 hours of the line."""
        tables, settings = [], self.settings
        for path in self.files(patterns, what):
            with self.optional(what):
                log = seismic_logs.read(
                    self.work.input(path),
                    date=np.datetime64(self.line.start, "ns"),
                    encoding=self.project.encoding,
                    time_in_heading=settings.time_in_heading,
                    time_divider=settings.time_divider,
                )
                self.warnings += log.warnings
                tables.append(log.table)
        if (
            len(tables) > 1
            and not is_per_line(patterns)
            and not all(each.constants.get("HasDate", 1) for each in tables)
        ):
            raise InputError(f"{what} has no dates to tell which files are the line's: put {LINE} in its name")
        return Table.concat(table for table in tables if len(table))

    def mapped_log(self, log: MappedLog, what: str) -> Table:
        tables, project = [], self.project
        for path in self.files(log.files, what):
            with self.optional(what):
                tables.append(column_map.read(path, log.map, encoding=project.encoding, date_order=project.date_order))
        return Table.concat(tables)

    def soundings(self) -> tuple[Array, Array]:
        """East + 1j north, and depths. A belt of heights, mostly below zero, is turned round."""
        parts = [np.zeros((3, 0))]
        for path in self.files(self.settings.bathymetry, "the bathymetry"):
            with self.optional("the bathymetry"):
                if path.suffix.lower() in (".tif", ".tiff"):
                    points = np.array(geotiff.read(path, band=0).to_points(), float)
                elif has_fau(path):
                    places, values = read_soundings(path)
                    points = np.array([places.real, places.imag, values])
                else:
                    points = read_numbers(path, range(3), self.project.encoding)[1].T
                sign = -1 if np.count_nonzero(points[2] < 0) * 2 > points.shape[1] else 1
                parts.append(points * np.array([[1], [1], [sign]]))
        east, north, depths = np.concatenate(parts, axis=1)
        return east + 1j * north, depths
