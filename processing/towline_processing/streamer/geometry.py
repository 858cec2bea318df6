"""Where the source and every channel were at each shot."""

from dataclasses import dataclass

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.interpolation import seconds_since
from towline_processing.magnetics.normal import igrf
from towline_processing.streamer import compasses, errors, seabed, sensors, shape, source
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.logbook import Logbook
from towline_processing.streamer.navigation import Placed, ShotNavigation
from towline_processing.streamer.shape import Sensors, Shape
from towline_processing.survey.sections.streamer import Birds, Streamer

_SMALLEST_HEADING_SPIKE = 2.0  # degrees
_DOUBTFUL_TURN = 2.0  # degrees between the birds and the buoy


@dataclass
class Geometry:
    """Both tables have a row per shot, and the columns of `channels` have shape (shots, channels).

    `turn` (degrees clockwise) and `stretch` (a share) are what the tail buoy shows for the whole line, or NaN.
    """

    shots: Table
    channels: Table
    turn: float
    stretch: float


def solve(inputs: LineInputs, logbook: Logbook) -> Geometry:
    settings, shots = inputs.settings, logbook.table.take(slice(None))
    at, distances = shots["GpsTime"], np.array(settings.channel_distances)
    seconds = seconds_since(at, logbook.origin)
    length = settings.buoy.distance if settings.buoy else max(distances.max(), settings.source.cable, 10.0)
    navigation = ShotNavigation(inputs, at, length)
    track, scale = navigation.track(logbook.origin), navigation.scale
    towed_from, height = navigation.tow_point(settings.tow_point)
    tow_point = towed_from.places

    bird_log = sensors.read(inputs, settings.birds, "the bird log", shots)
    birds = _bird_headings(inputs, bird_log, navigation, at)
    depths = _depth_sensors(inputs, bird_log, shots)
    buoy = Placed.nowhere(len(at))
    if settings.buoy and settings.buoy.position:
        with inputs.optional("the tail buoy"):
            buoy = navigation.measured(settings.buoy.position, settings.buoy.smooth)
    nodes = shape.nodes_for(length)
    cable = shape.solve(
        seconds, track, nodes, _profile(settings, nodes, depths, height), birds, (buoy.places - tow_point) / scale
    )

    gun = source.locate(inputs, navigation, cable, shots)
    shots["SourceDepth"] = gun.depth
    groups = tow_point[:, None] + cable.at(distances) * scale
    midpoints, near = (groups + gun.places[:, None]) / 2, int(distances.argmin())
    channels = shots.select(["Fix", "GpsTime"])
    _put(channels, Ch=groups, Cmp=midpoints)
    channels["ChOffset"] = np.abs(groups - gun.places[:, None]) * inputs.work.projection.metres_per_unit
    channels["ChDepth"] = _depths_along(settings, depths, distances)
    _put(shots, GunTp=gun.tow_point.places, Gun=gun.places, Cmp1=midpoints[:, near], StTp=tow_point)
    shots["NearOffset"] = channels["ChOffset"][:, near]
    if settings.buoy:
        _put(shots, StBuoy=tow_point + cable.places[:, -1] * scale)

    head, tail = cable.at(np.array([distances.min(), distances.max()] if np.ptp(distances) else [0, length])).T
    azimuth = np.arctan2((head - tail).real, (head - tail).imag)
    course = track.course(seconds, np.array([length / 2]), max(length, 100.0))[:, 0]
    shots["StHead"], shots["Feather"] = np.degrees(azimuth) % 360, np.degrees(shape.turned(course - azimuth))
    shots["BirdsUsed"] = np.isfinite(birds.values).sum(1)
    shots["BuoyUsed"], shots["BuoyMisclosure"] = np.isfinite(cable.misclosure).astype(int), cable.misclosure
    shots["QMask"] = navigation.flags
    _water_depths(inputs, navigation, shots, channels, np.column_stack([gun.places, midpoints[:, near], groups]))
    inputs.warnings += _doubts(settings, shots, cable, np.isfinite(buoy.places + tow_point))

    drop = height + channels["ChDepth"][:, near]
    solution = errors.Solution(logbook, navigation, seconds, track, birds, cable, towed_from, drop, buoy, gun)
    of_shots, of_channels = errors.columns(inputs.work.survey, settings, solution)
    for table, columns in ((shots, of_shots), (channels, of_channels)):
        for name, values in columns.items():
            table[name] = values
    return Geometry(shots, channels, float(np.degrees(cable.turn)), cable.stretch)


def _put(table: Table, **places: Array) -> None:
    for prefix, each in places.items():
        unknown = np.isnan(each)
        table[f"{prefix}GpsE"], table[f"{prefix}GpsN"] = (
            np.where(unknown, np.nan, part) for part in (each.real, each.imag)
        )


def _bird_headings(inputs: LineInputs, log: Table, navigation: ShotNavigation, at: Array) -> Sensors:
    settings = inputs.settings.birds
    if settings is None or "BirdHeading" not in log:
        return Sensors(np.zeros(0), np.zeros((len(at), 0)))
    log = sensors.cleaned(log, "BirdHeading", _SMALLEST_HEADING_SPIKE, settings.smooth, circular=True)
    headings = sensors.at_shots(log, "BirdHeading", at) + np.array(settings.corrections or 0)
    if settings.north != "grid":
        headings += _declination(settings, navigation, at) - navigation.convergence[:, None]
    headings[:, np.array(settings.off, int) - 1] = np.nan
    birds = Sensors(np.array(settings.distances), np.radians(headings))
    for bird in np.flatnonzero(np.isnan(headings).all(0)) + 1:
        inputs.warnings += [f"bird {bird} gives no heading"] * (bird not in settings.off)
    for faulty in compasses.faulty(birds):
        birds.values[:, faulty] = np.nan
        inputs.warnings.append(f"the compass of bird {faulty + 1} disagrees with its neighbours, and is not used")
    return birds


def _declination(settings: Birds, navigation: ShotNavigation, at: Array) -> float:
    if settings.north == "true" or settings.declination is not None:
        return settings.declination or 0.0
    placed = np.flatnonzero(np.isfinite(navigation.latitude))
    middle = placed[len(placed) // 2]
    north, east, _ = igrf(navigation.latitude[middle], navigation.longitude[middle], at[middle])
    return float(np.degrees(np.arctan2(east, north)))


def _depth_sensors(inputs: LineInputs, bird_log: Table, shots: Table) -> Sensors:
    """The birds and the depth sensors together. Their readings also go into `shots`, as does the tension."""
    settings, at = inputs.settings, shots["GpsTime"]
    distances, values = [], [np.zeros((len(at), 0))]
    for setting, log, column, name in (
        (settings.birds, bird_log, "BirdDepth", "BirdDepth"),
        (settings.depths, sensors.read(inputs, settings.depths, "the depth log", shots), "Depth", "StDepth"),
    ):
        if setting and column in log:
            shots[name] = sensors.at_shots(log, column, at)
            distances += setting.distances
            values.append(shots[name])
    if "Tension" in (tension := sensors.read(inputs, settings.tension, "the tension log", shots)):
        shots["Tension"] = sensors.at_shots(tension, "Tension", at)
    return Sensors(np.array(distances), np.hstack(values))


def _depths_along(settings: Streamer, depths: Sensors, distances: Array) -> Array:
    measured = depths.along(distances)
    return measured if settings.depth is None else np.where(np.isnan(measured), settings.depth, measured)


def _profile(settings: Streamer, nodes: Array, depths: Sensors, height: Array) -> Array:
    """Depths at the nodes: down from the tow point to the first channel or sensor, and up from the last to the buoy."""
    profile = np.nan_to_num(_depths_along(settings, depths, nodes))
    submerged = np.r_[settings.channel_distances, depths.distances]
    if settings.buoy and submerged.max() < nodes[-1]:
        profile *= np.interp(nodes, [submerged.max(), nodes[-1]], [1, 0])
    lead_in = np.interp(nodes, [0, max(submerged.min(), nodes[1])], [1, 0])
    return np.asarray(profile * (1 - lead_in) - height[:, None] * lead_in)


def _water_depths(inputs: LineInputs, navigation: ShotNavigation, shots: Table, channels: Table, places: Array) -> None:
    """`places` are the source, the first midpoint and the channels."""
    settings, scale = inputs.settings, navigation.scale
    soundings, values = inputs.soundings()
    depths = np.full(places.shape, np.nan)
    if len(values):
        depths = seabed.depths_at(soundings / scale, values, places / scale, settings.bathymetry_reach)
        if (outside := np.isnan(depths) & np.isfinite(places))[:, 2:].any():
            inputs.warnings.append(f"{outside[:, 2:].mean():.1%} of the channel positions lie outside the bathymetry")
    if (lacking := np.isnan(depths[:, :2]) & np.isfinite(places[:, :2])).any():
        depths[:, :2] = np.where(lacking, _sounder_depths(navigation, shots, places[:, :2]), depths[:, :2])
        if settings.bathymetry:
            found = np.count_nonzero(np.isfinite(depths[lacking.any(1), :2]).all(1))
            inputs.warnings.append(
                f"at {lacking.any(1).sum()} shots the source or first midpoint is outside the bathymetry; "
                f"the sounder gives the depth at {found} of them"
            )
    shots["GunWaterDepth"], shots["Cmp1WaterDepth"], channels["ChWaterDepth"] = *depths.T[:2], depths[:, 2:]


def _sounder_depths(navigation: ShotNavigation, shots: Table, places: Array) -> Array:
    """What was sounded when the vessel was abeam of each place."""
    vessel = navigation.on_board("GpsE") + 1j * navigation.on_board("GpsN")
    choices = [navigation.on_board("WaterDepth"), *(shots[each] for each in ("DepthSea", "EchoDepth") if each in shots)]
    sounded = next((each for each in choices if (each > 0).any()), choices[0])
    if (known := np.isfinite(vessel) & (sounded > 0)).sum() < 2:
        return np.full(places.shape, np.nan)
    sailed = np.r_[0, np.cumsum(np.abs(np.diff(vessel[known])))]
    abeam = np.interp(np.arange(len(vessel)), np.flatnonzero(known), sailed)[:, None] - np.abs(places - vessel[:, None])
    return np.where(known[:, None], np.interp(abeam, sailed, sounded[known], left=np.nan), np.nan)


def _doubts(settings: Streamer, shots: Table, cable: Shape, buoy_seen: Array) -> list[str]:
    placed = np.isfinite(shots["StTpGpsE"])
    birds, buoy = shots["BirdsUsed"] > 0, shots["BuoyUsed"] > 0
    expects_buoy = bool(settings.buoy and settings.buoy.position)
    counts = {
        "have no position": ~placed | np.isnan(shots["GunGpsE"]),
        "have a fix of the tail buoy that the cable cannot reach, which is not used": buoy_seen & ~buoy,
        "are shaped by the birds without the tail buoy": placed & birds & ~buoy & expects_buoy,
        "have no birds, so the streamer follows the track, turned to the tail buoy": placed
        & ~birds
        & buoy
        & bool(settings.birds),
        "have neither birds nor tail buoy, so their feather is not measured": placed & ~birds & ~buoy,
    }
    doubts = [f"{rows.sum()} of {len(shots)} shots {text}" for text, rows in counts.items() if rows.any()]
    if abs(turn := np.degrees(cable.turn)) > _DOUBTFUL_TURN:
        doubts.append(f"the tail buoy turns the birds' headings by {turn:+.1f}°: check `declination` and `north`")
    if abs(cable.stretch) > shape.MOST_STRETCH:
        doubts.append(f"the tail buoy is {cable.stretch:+.1%} from its `distance`, so only its direction is used")
    return doubts
