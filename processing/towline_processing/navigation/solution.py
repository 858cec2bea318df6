"""Navigation for a whole survey: a table for the vessel and for each towed body, with a row per fix.

It is solved before it is cut into lines, so that a body enters each line from the turn that it really made.
"""

from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate
from towline_processing.navigation import layback
from towline_processing.navigation.vessel import VesselMotion, attitude_at, course_over_ground, one_per_epoch
from towline_processing.streams import Streams
from towline_processing.survey import Offset, Survey, Towed, Vessel

_GEOGRAPHIC, _GRID = ("GpsLat", "GpsLon"), ("GpsE", "GpsN")
_FIX_COLUMNS = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution")
_START_BASELINE = 5.0  # metres; between two quick fixes the tow point moves mostly by rolling


@dataclass
class Navigation:
    objects: dict[str, Table]
    projection: Projection
    warnings: list[str]


def solve(survey: Survey, streams: Streams) -> Navigation:
    vessel = survey.require(survey.vessel, "[vessel]")
    warnings: list[str] = []
    fixes, projection = _fixes(survey, vessel, streams)
    at, max_gap = fixes["GpsTime"], survey.project.max_gap
    attitude = None
    if vessel.attitude:
        attitude = attitude_at(streams.require(vessel.attitude, "attitude", ("MotionRoll", "MotionPitch")), at, max_gap)
    motion = VesselMotion(
        fixes,
        projection,
        vessel.antenna,
        projection.local(fixes["GpsLat"], fixes["GpsLon"]),
        _heading(survey, vessel, streams, fixes, warnings),
        attitude,
    )
    objects = {"vessel": _vessel(vessel, motion, streams, max_gap, warnings)}
    for body in survey.towed:
        objects[body.name] = _towed(body, motion, streams, max_gap)
    for table in objects.values():
        table.constants |= {"Crs": projection.crs.to_string(), "Operation": projection.operation}
    return Navigation(objects, projection, projection.warnings + warnings)


def _fixes(survey: Survey, vessel: Vessel, streams: Streams) -> tuple[Table, Projection]:
    crs = survey.require(survey.project.crs, "`crs` under [project]")
    fixes = streams.require(vessel.position, "position", _GEOGRAPHIC, _GRID)
    fixes = streams.with_gaps_filled(vessel.position, fixes, survey.project.max_gap)
    try:
        if "GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all():  # grid positions are in the project's grid
            middle = (np.nanmedian(fixes[name]) for name in _GRID)
            latitude, longitude = Projection(crs).to_geographic(*middle)
            projection = Projection(crs, (float(latitude), float(longitude)))
            fixes["GpsLat"], fixes["GpsLon"] = projection.to_geographic(fixes["GpsE"], fixes["GpsN"])
        else:
            known = np.flatnonzero(~np.isnan(fixes["GpsLat"]))
            typical = known[np.argsort(fixes["GpsLat"][known])[len(known) // 2]]
            projection = Projection(crs, (float(fixes["GpsLat"][typical]), float(fixes["GpsLon"][typical])))
    except InputError as error:
        raise InputError(f"{survey.path}: project.crs: {error}") from None
    return one_per_epoch(fixes), projection


def _heading(survey: Survey, vessel: Vessel, streams: Streams, fixes: Table, warnings: list[str]) -> Array:
    max_gap = survey.project.max_gap
    if vessel.heading:
        sensor: Table | None = streams.require(vessel.heading, "true heading", ("GpsHeading",))
    else:
        sensor = streams.find(vessel.position, ("GpsHeading",))
    if sensor is not None:
        return interpolate(sensor, "GpsHeading", fixes["GpsTime"], max_gap)
    offsets = [vessel.antenna, *(body.tow_point for body in survey.towed)]
    if not any(offset.forward or offset.starboard or (offset.up and vessel.attitude) for offset in offsets):
        return np.full(len(fixes), np.nan)
    warnings.append("[vessel] names no `heading`, so offsets follow the course over ground and ignore any crab angle")
    return course_over_ground(fixes, max_gap)


def _vessel(vessel: Vessel, motion: VesselMotion, streams: Streams, max_gap: float, warnings: list[str]) -> Table:
    point, fixes = motion.point(Offset()), motion.fixes
    columns = {"GpsTime": fixes["GpsTime"], **{name: point[name] for name in (*_GEOGRAPHIC, *_GRID)}}
    columns |= {"GpsHeading": motion.heading, "Head": (motion.heading - motion.grid.convergence) % 360}
    columns |= motion.attitude or {}
    if vessel.water_depth:
        sounder = streams.require(vessel.water_depth, "water depth", ("WaterDepth",), ("DepthSea",), ("EchoDepth",))
        name = next(
            name
            for name in ("WaterDepth", "DepthSea", "EchoDepth")
            if name in sounder and np.isfinite(sounder[name]).any()
        )
        if name == "EchoDepth":
            warnings.append(f"stream {vessel.water_depth!r} gives no draught, so depths are below the transducer")
        columns["WaterDepth"] = interpolate(sounder, name, fixes["GpsTime"], max_gap)
    columns |= {name: fixes[name] for name in (*_FIX_COLUMNS, "CompTime", "RecvTime", "TimeQuality") if name in fixes}
    return Table(columns | {"QMask": point["QMask"]})


def _measured(
    setting: float | str, purpose: str, names: tuple[str, ...], at: Array, streams: Streams, max_gap: float
) -> Array:
    """A constant, or a stream's value at each fix."""
    if not isinstance(setting, str):
        return np.full(len(at), float(setting))
    sensor = streams.require(setting, purpose, *((name,) for name in names))
    values = interpolate(sensor, next(name for name in names if name in sensor), at, max_gap)
    return values if values.ndim == 1 else values[:, 0]


def _towed(body: Towed, motion: VesselMotion, streams: Streams, max_gap: float) -> Table:
    at, tow_point = motion.fixes["GpsTime"], motion.point(body.tow_point)
    cable = _measured(body.cable, "cable length", ("CableLen",), at, streams, max_gap)
    depth = _measured(body.depth, "depth", ("Depth", "EchoDepth"), at, streams, max_gap)
    no_tow_data = np.isnan(cable) | np.isnan(depth)
    # Across a short gap the tow point is taken to have gone straight; after a long one, anything is possible.
    usable = np.flatnonzero(~no_tow_data & ~np.isnan(tow_point["GpsE"]))
    restarts = np.zeros(len(at), bool)
    restarts[usable[1:]] = np.diff(at[usable]) > np.timedelta64(round(6 * gap_limit(at, max_gap)), "s")
    track = layback.drag(
        tow_point["GpsE"],
        tow_point["GpsN"],
        cable,
        tow_point["Up"] + depth,
        scale=motion.grid.scale,
        restarts=restarts,
        start_baseline=_START_BASELINE,
    )
    latitude, longitude = motion.projection.to_geographic(track.east, track.north)
    ahead_east, ahead_north = tow_point["GpsE"] - track.east, tow_point["GpsN"] - track.north
    distance = np.hypot(ahead_east, ahead_north)
    return Table(
        {
            "GpsTime": at,
            "GpsLat": latitude,
            "GpsLon": longitude,
            "GpsE": track.east,
            "GpsN": track.north,
            "Head": np.where(distance > 0, np.degrees(np.arctan2(ahead_east, ahead_north)) % 360, np.nan),
            "Depth": depth,
            "CableLen": cable,
            "Layback": distance / motion.grid.scale,
            "TpGpsE": tow_point["GpsE"],
            "TpGpsN": tow_point["GpsN"],
            "QMask": tow_point["QMask"] | track.flags | no_tow_data * np.uint32(Flag.NO_TOW_DATA),
        }
    )
