"""The project's grid, from the keys of `[project]`."""

import msgspec

from towline_formats.errors import InputError
from towline_processing.geodesy import Helmert, NavDatums, Projection
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.project import SevenParameters


def projection_of(survey: Survey, near: tuple[float, float] | None = None) -> Projection:
    """`near` is a latitude and longitude in the survey, which decides the datum shift unless one is pinned."""
    project = survey.project
    crs = "" if project.nav_p else survey.require(project.crs, "`crs` under [project]")
    try:
        if project.nav_s and project.nav_p:
            return NavDatums(project.nav_s, project.nav_p).projection(near)
        if isinstance(project.shift, SevenParameters):
            return Projection(crs, near, Helmert(**msgspec.structs.asdict(project.shift)))
        return Projection(crs, near, project.shift)
    except InputError as error:
        raise InputError(f"{survey.path}: project.{'nav_p' if project.nav_p else 'crs'}: {error}") from None
