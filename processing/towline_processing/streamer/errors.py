"""The error ellipse of each position on a seismic line. `docs/streamer.md` lists what goes into it."""

from dataclasses import dataclass

import numpy as np

from towline_formats.table import Array
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.layback import reach_deviation
from towline_processing.streamer import shape, shape_error
from towline_processing.streamer.logbook import Logbook
from towline_processing.streamer.navigation import Placed, ShotNavigation
from towline_processing.streamer.settings import Streamer
from towline_processing.streamer.shape import Sensors, Shape, Track
from towline_processing.streamer.source import Source
from towline_processing.survey import Survey

_PC_CLOCK = 1.0  # seconds, for shots that no log gives a GPS time
_SMOOTHING = 2.5  # the variance of a loess fit, in that of the plain mean of its span
_SOURCE_SET = 0.35  # of the feather, by which the source's cable and the streamer's head lie differently
_SOURCE_SWING = 1.5  # and in a turn, of the angle by which the track bends over the length of its cable
_TURN_OVER = 400.0  # metres of track
_UNKNOWN_DEPTH = 0.1  # of the lead-in's length


@dataclass
class Solution:
    """What the positions were made from. Arrays have a row per shot; `drop` is metres down the lead-in, if known."""

    logbook: Logbook
    navigation: ShotNavigation
    seconds: Array
    track: Track
    birds: Sensors
    cable: Shape
    tow_point: Placed
    drop: Array
    buoy: Placed
    source: Source


def columns(survey: Survey, settings: Streamer, solution: Solution) -> tuple[dict[str, Array], dict[str, Array]]:
    """The error columns of the shots' table and of the channels'."""
    cable, source, distances = solution.cable, solution.source, np.array(settings.channel_distances)
    causes = _error_causes(survey, settings, solution.seconds)
    on_cable = shape_error.solve(cable, solution.seconds, solution.track, solution.birds, causes)
    seconds = max(settings.deviations.shot_time, _PC_CLOCK if solution.logbook.on_pc_time else 0)
    of_time = _per_shot(Spread.vector(solution.navigation.velocity * seconds))

    # The last two are the buoy, and the place beside the source, which the source is taken to trail with.
    beside_source = max(settings.source.cable, cable.nodes[1])
    wanted = np.r_[distances, cable.nodes[-1], beside_source]
    across, along, of_buoy = (shape.between_nodes(cable.nodes, each, wanted) for each in on_cable)
    along = along + (1 - of_buoy) ** 2 * _lead_in_variance(survey, settings, solution.drop)[:, None]
    along += (of_buoy * survey.deviations.cable) ** 2
    direction = _directions(cable.at(wanted.clip(cable.nodes[1])), solution.navigation.convergence)
    of_tow_point = _per_shot(solution.tow_point.spread).scaled((1 - of_buoy) ** 2)
    streamer = _ellipse(along, across, direction) + of_tow_point + _per_shot(solution.buoy.spread).scaled(of_buoy**2)

    channel, buoy, head = slice(-2), slice(-2, -1), slice(-1, None)
    head_angle = np.sqrt(across[:, head]) / beside_source
    feather = shape_error.feather_of(causes.current, solution.track)
    bend = solution.track.turn(solution.seconds, _TURN_OVER)[:, None] / _TURN_OVER * settings.source.cable
    angle = np.sqrt(head_angle**2 + (_SOURCE_SET * feather) ** 2 + (_SOURCE_SWING * bend) ** 2)
    gun = _source_spread(survey, settings, source, angle, direction[:, head])
    # A source on its cable shares the vessel's error and the streamer's direction, so a midpoint keeps those whole.
    shared = _per_shot(source.tow_point.spread).scaled(1 - of_buoy[:, channel])
    shared += _ellipse(0.0, source.reach[:, None] * head_angle * np.sqrt(across[:, channel]), direction[:, head])
    shared = shared.scaled(np.where(source.is_measured[:, None], 0, 2))
    midpoint = (_spread_at(streamer, channel) + gun + shared).scaled(0.25)

    is_placed, has_source = np.isfinite(solution.tow_point.places)[:, None], np.isfinite(source.places)[:, None]
    of_midpoints = (midpoint + of_time).columns(is_placed & has_source)
    of_channels = (_spread_at(streamer, channel) + of_time).columns(is_placed) | _with_prefix("Cmp", of_midpoints)
    singles = {
        "GunTp": (_per_shot(source.tow_point.spread), np.isfinite(source.tow_point.places)[:, None]),
        "Gun": (gun, has_source),
        "StTp": (_per_shot(solution.tow_point.spread), is_placed),
    }
    if settings.buoy:
        singles["StBuoy"] = _spread_at(streamer, buoy), is_placed
    of_shots: dict[str, Array] = {}
    for prefix, (spread, has_place) in singles.items():
        of_shots |= _with_prefix(prefix, (spread + of_time).columns(has_place), 0)
    return of_shots | _with_prefix("Cmp1", of_midpoints, int(distances.argmin())), of_channels


def _error_causes(survey: Survey, settings: Streamer, seconds: Array) -> shape_error.Causes:
    stated, readings = settings.deviations, 1.0
    if settings.birds and len(seconds) > 1:  # the birds are read at least once a shot
        span = min(settings.birds.smooth, np.ptp(seconds))
        readings = max(span / max(np.median(np.abs(np.diff(seconds))), 1.0) / _SMOOTHING, 1)
    return shape_error.Causes(
        noise=np.radians(stated.compass) / np.sqrt(readings),
        bias=np.radians(stated.compass_bias),
        declination=np.radians(stated.declination),
        current=survey.deviations.current,
        stretch=stated.stretch_percent / 100,
    )


def _lead_in_variance(survey: Survey, settings: Streamer, drop: Array) -> Array:
    """Along the cable, from the lead-in's length and from the depth that it goes down to."""
    length = max(min(settings.channel_distances), 1.0)
    return _reach_variance(length, survey.deviations.cable, drop, survey.deviations.depth)


def _reach_variance(cable: float, of_cable: float, drop: Array, of_depth: float) -> Array:
    """The variance of a sloping cable's horizontal reach. `drop` is NaN where the depth is unknown."""
    of_drop = np.where(np.isnan(drop), np.nan, of_depth)
    return reach_deviation(cable, np.nan_to_num(drop), of_cable, of_drop, _UNKNOWN_DEPTH) ** 2


def _source_spread(survey: Survey, settings: Streamer, source: Source, angle: Array, direction: Array) -> Spread:
    """`angle` is the standard deviation of the direction of its cable, in radians."""
    stated, cable = survey.deviations, settings.source.cable
    along = _reach_variance(
        cable, np.hypot(stated.cable, cable * stated.cable_percent / 100), source.drop, stated.depth
    )
    trailing = _ellipse(along[:, None], (source.reach[:, None] * angle) ** 2, direction)
    trailing += _per_shot(source.tow_point.spread) + Spread.circle(source.misfit / np.sqrt(2))
    return trailing.replaced(source.is_measured[:, None], _per_shot(source.measured.spread))


def _directions(places: Array, convergence: Array) -> Array:
    """From the tow point to each place, as the unit number whose angle is twice the true bearing."""
    squared = (places.imag + 1j * places.real) ** 2
    return np.asarray(squared / np.maximum(np.abs(squared), 1e-12) * np.exp(2j * np.radians(convergence))[:, None])


def _ellipse(along: Array | float, across: Array, direction: Array) -> Spread:
    """An ellipse from two variances. It is quicker than `Spread.ellipse`, which would take a sine per channel."""
    return Spread((along + across) / 2, direction * ((along - across) / 2))


def _per_shot(spread: Spread) -> Spread:
    """As a column, which holds for every place along the cable."""
    return Spread(np.reshape(spread.mean, (-1, 1)), np.reshape(spread.oriented, (-1, 1)))


def _spread_at(spread: Spread, places: slice) -> Spread:
    return Spread(spread.mean[:, places], spread.oriented[:, places])


def _with_prefix(prefix: str, columns: dict[str, Array], place: int | slice = slice(None)) -> dict[str, Array]:
    return {prefix + name: values[:, place] for name, values in columns.items()}
