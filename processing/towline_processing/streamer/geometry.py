"""Where the source and every channel were at each shot."""

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.geodesy.igrf import igrf
from towline_processing.interpolation import seconds_since
from towline_processing.navigation.geometry import places_of
from towline_processing.streamer import compasses, errors, seabed, sensors, source, traverse
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.logbook import Logbook
from towline_processing.streamer.navigation import Placed, ShotNavigation
from towline_processing.streamer.settings import Birds, Streamer
from towline_processing.streamer.shape import Sensors
from towline_processing.streamer.traverse import Geometry, Rigging, Towing

_SMALLEST_HEADING_SPIKE = 2.0  # degrees


def solve(inputs: LineInputs, logbook: Logbook) -> Geometry:
    settings, shots = inputs.settings, logbook.table.take(slice(None))
    at, distances = shots["GpsTime"], np.array(settings.channel_distances)
    seconds = seconds_since(at, logbook.origin)
    rigging = Rigging(
        distances, settings.buoy.distance if settings.buoy else None, settings.depth, settings.source.cable
    )
    navigation = ShotNavigation(inputs, at, rigging.length)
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
    towing = Towing(seconds, track, tow_point, height, birds, depths, buoy.places, scale)
    cable = traverse.solve_cable(rigging, towing)

    gun = source.locate(inputs, navigation, cable, shots)
    shots["SourceDepth"] = gun.depth
    traverse.put_places(shots, GunTp=gun.tow_point.places, Gun=gun.places)
    result = traverse.tabulate(shots, rigging, towing, cable, gun.places, inputs.work.projection.metres_per_unit)
    shots, channels = result.shots, result.channels
    shots["QMask"] = navigation.flags
    _add_water_depths(inputs, navigation, shots, channels)
    inputs.warnings += _sensor_warnings(settings, shots, np.isfinite(buoy.places + tow_point))
    inputs.warnings += traverse.closure_warnings(result)

    drop = height + channels["ChDepth"][:, distances.argmin()]
    solution = errors.Solution(logbook, navigation, seconds, track, birds, cable, towed_from, drop, buoy, gun)
    of_shots, of_channels = errors.columns(inputs.work.survey, settings, solution)
    for table, columns in ((shots, of_shots), (channels, of_channels)):
        for name, values in columns.items():
            table[name] = values
    return result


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
        if bird not in settings.off:
            inputs.warnings.append(f"bird {bird} gives no heading")
    inputs.warnings += compasses.blank_faulty(birds)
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


def _add_water_depths(inputs: LineInputs, navigation: ShotNavigation, shots: Table, channels: Table) -> None:
    """Under the source, the first midpoint and the channels."""
    places = np.column_stack([places_of(shots, "Gun"), places_of(shots, "Cmp1"), places_of(channels, "Ch")])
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


def _sensor_warnings(settings: Streamer, shots: Table, buoy_seen: Array) -> list[str]:
    placed = np.isfinite(shots["StTpGpsE"])
    birds, buoy = shots["BirdsUsed"] > 0, shots["BuoyUsed"] > 0
    expects_birds, expects_buoy = bool(settings.birds), bool(settings.buoy and settings.buoy.position)
    birds_only, buoy_only = placed & birds & ~buoy, placed & ~birds & buoy
    counts = {
        "have no position": ~placed | np.isnan(shots["GunGpsE"]),
        traverse.BUOY_OUT_OF_REACH: buoy_seen & ~buoy,
        "are shaped by the birds without the tail buoy": birds_only & expects_buoy,
        "have no birds, so the streamer follows the track, turned to the tail buoy": buoy_only & expects_birds,
        "have neither birds nor tail buoy, so their feather is not measured": placed & ~birds & ~buoy,
    }
    return [f"{rows.sum()} of {len(shots)} shots {text}" for text, rows in counts.items() if rows.any()]
