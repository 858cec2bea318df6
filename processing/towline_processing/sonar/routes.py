"""The smoothed track of a sonar file by itself: for its waterfall's axis, and for a copy of the file."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from towline_formats.errors import InputError, gathering
from towline_formats.sonar import SonarFile
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import projected_crs
from towline_processing.navigation.geometry import places_of
from towline_processing.recordings import smoothing, sonar_files
from towline_processing.recordings.positions import completed, projection_near
from towline_processing.sonar.crossings import crossings
from towline_processing.sonar.lines import line_names
from towline_processing.sonar.placing import distance_along
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import Swath


class Route(NamedTuple):
    """Each ping's easting + 1j northing and its metres along the line; the grid, if it is known; and the ping and the
    other line's name at each crossing.
    """

    places: Array
    along: Array
    projection: Projection | None
    crossings: list[tuple[int, str]]


def route_of(pings: Table, projection: Projection | None, options: MapOptions) -> Route | None:
    """None if the pings do not move."""
    scale = 1 / projection.metres_per_unit if projection else 1.0
    seconds, stated = smoothing.elapsed(pings["GpsTime"]), places_of(completed(pings, projection))
    places, runs = smoothing.smooth_track(seconds, stated, options.nav_smooth, scale)
    return Route(places, distance_along(places) / scale, projection, []) if runs else None


def read_routes(paths: Sequence[Path], band: int, crs: str | None, options: MapOptions) -> dict[Path, Route]:
    """Of the files that have positions. What is wrong with any other is told when its picture is drawn."""
    if crs:
        projected_crs(crs)
    routes, shared = {}, None
    for path in paths:
        with suppress(InputError), gathering([]):
            pings = Swath(sonar_files.quietly(path), band=band, port_order="far-first").pings
            grid_is_unknown = "GpsE" in pings and not crs
            shared = shared or (None if grid_is_unknown else projection_near(crs, [pings]))
            if route := route_of(pings, None if grid_is_unknown else shared, options):
                routes[path] = route
    if len(routes) > 1:
        names, listed = list(line_names(list(routes)).values()), list(routes.values())
        found = crossings([route.places for route in listed])
        for own, other in (("First", "Second"), ("Second", "First")):
            for number, ping, crossed in zip(found[own], found[f"{own}Ping"], found[other], strict=True):
                listed[number].crossings.append((round(ping), names[crossed]))
    return routes


def smooth_navigation(file: SonarFile, window: float) -> None:
    """Replaces the pings' positions and headings, for the file's `write`. Pings that cannot be placed stay."""
    pings = file.navigation()
    projection = None if "GpsE" in pings else projection_near(None, [pings])
    stated = places_of(completed(pings, projection))
    places, heading = np.full(len(pings), complex(np.nan, np.nan)), np.full(len(pings), np.nan)
    # Each of JSF's subsystems pings by itself.
    subsystems = pings["Subsystem"] if "Subsystem" in pings else np.zeros(len(pings))
    for rows in (np.flatnonzero(subsystems == each) for each in np.unique(subsystems)):
        seconds = smoothing.elapsed(pings["GpsTime"][rows])
        places[rows], runs = smoothing.smooth_track(seconds, stated[rows], window)
        for run in runs if "Heading" in pings else ():
            heading[rows[run]] = smoothing.smooth_heading(seconds[run], pings["Heading"][rows[run]], window / 2)
    if np.isnan(places).all():
        raise InputError(f"{file.path}: its pings have no track to smooth")
    table = Table({"Heading": heading})
    if projection:
        table["GpsLat"], table["GpsLon"] = projection.to_geographic(places.real, places.imag)
    else:
        table["GpsE"], table["GpsN"] = places.real, places.imag
    file.set_navigation(table)
