"""Where a survey lies, from the start of its data. That decides the datum shift, and the grid if none is given."""

import msgspec
import numpy as np

from towline_formats.errors import InputError, gathering
from towline_formats.table import Table
from towline_processing.engine.stages import stages_of
from towline_processing.geodesy.projection import utm_zone
from towline_processing.streams.reading import decode, files_of
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of

_FILES_TRIED = 20


def with_a_grid(survey: Survey) -> tuple[Survey, list[str]]:
    """A survey that has positions but no `crs` gets the UTM zone in which it starts, and a warning."""
    if survey.project.has_grid or not (site := _receivers_site(survey) if survey.vessel else site_of_stages(survey)):
        return survey, []
    project = msgspec.structs.replace(survey.project, crs=(zone := utm_zone(*site)))
    warning = f"there is no `crs` under [project], so the grid is the UTM zone {zone}; give that of the contract"
    return msgspec.structs.replace(survey, project=project), [warning]


def site_of_stages(survey: Survey) -> tuple[float, float] | None:
    for stage in stages_of(survey).values():
        try:
            with gathering([]):
                if site := stage.site(survey):
                    return site
        except NoGrid:
            raise
        except InputError:  # the stage's own steps will say what is wrong
            continue
    return None


class NoGrid(InputError):
    """There are positions on a grid, and nothing says which."""


def site_on_grid(survey: Survey, table: Table) -> tuple[float, float] | None:
    """The middle of a table's `GpsE` and `GpsN`."""
    if not survey.project.has_grid:
        raise NoGrid(
            f"{survey.path}: the positions are eastings and northings, so `crs` under [project] must name their grid"
        )
    if not np.isfinite(table["GpsE"] + table["GpsN"]).any():
        return None
    latitude, longitude = projection_of(survey).to_geographic(np.nanmedian(table["GpsE"]), np.nanmedian(table["GpsN"]))
    return (float(latitude), float(longitude)) if np.isfinite(latitude) else None


def first_tables(survey: Survey, stream: str, file: int = 0) -> list[Table]:
    """The messages at the start of one of a stream's files."""
    path = files_of(survey, survey.stream(stream))[file]
    log = next(decode(survey, survey.stream(stream), path), None)
    return list(log.tables.values()) if log else []


def _receivers_site(survey: Survey) -> tuple[float, float] | None:
    assert survey.vessel
    on_grid = None
    for name in survey.vessel.positions:
        try:
            count = len(files_of(survey, survey.stream(name)))
        except InputError:
            continue
        for file in range(min(count, _FILES_TRIED)):
            with gathering([]):
                tables = first_tables(survey, name, file)
            for table in tables:
                if "GpsLat" in table and len(known := np.flatnonzero(np.isfinite(table["GpsLat"] + table["GpsLon"]))):
                    row = known[np.argsort(table["GpsLat"][known])[len(known) // 2]]
                    return float(table["GpsLat"][row]), float(table["GpsLon"][row])
                on_grid = table if "GpsE" in table and "GpsN" in table else on_grid
    return None if on_grid is None else site_on_grid(survey, on_grid)
