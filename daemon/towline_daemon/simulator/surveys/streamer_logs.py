"""What the instruments of a simulated seismic line write."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from scipy.signal import lfilter

from towline_daemon.simulator.surveys.streamer_line import DECLINATION, Line
from towline_formats import segy
from towline_formats.messages import writing
from towline_formats.table import Array
from towline_formats.text.cells import number_rows
from towline_processing.survey import Offset

ANTENNA = Offset(forward=6.0, starboard=-1.0, up=14.0)
AUX_CODES = (9, 3, 3, 3)
WATER_VELOCITY = 1470
GYRO_NOISE = 0.1  # degrees
DEPTH_NOISE = 0.08  # metres

_PC_AHEAD = 8 * 3600 + 14.3  # the recorder runs on local time, and badly
_FIRST_RECORD = 101
_SECOND_TRIGGER = 0.4  # seconds
_BUOY_MEMORY = 0.97  # of its error, from one second to the next
_SAMPLE_INTERVAL = 0.001


def _datetimes(line: Line, seconds: Array) -> list[datetime]:
    return list(line.instants(seconds).astype("datetime64[us]").tolist())


def _fixes(line: Line, seconds: Array, places: Array, more: list[str] | None = None) -> Iterator[str]:
    latitude, longitude = (each.tolist() for each in line.geographic(places))
    for row, now in enumerate(_datetimes(line, seconds)):
        fix = f"GPGGA,{now:%H%M%S}.00,{writing.position(latitude[row], longitude[row])},2,12,0.8,3.0,M,42.0,M,,"
        for body in (fix, *([more[row]] if more else [])):
            yield f"{now:%Y-%m-%dT%H:%M:%S.%f}Z {writing.sentence(body).decode().strip()}"


def _scatter(line: Line, source: int, deviation: float, count: int) -> Array:
    return np.asarray(line.noise(source, deviation, (count, 2)) @ np.array([1, 1j]))


def vessel(line: Line) -> Iterator[str]:
    seconds = np.arange(line.duration // 1)
    places = line.tow.on_board(ANTENNA, seconds) + _scatter(line, 1, line.scenario.position_noise, len(seconds))
    headings = line.heading(line.tow.yaw(seconds)) + line.noise(2, GYRO_NOISE, len(seconds))
    return _fixes(line, seconds, places, [f"GPHDT,{each:.2f},T" for each in headings])


def buoy(line: Line) -> Iterator[str]:
    """Half of the variance wanders, as GNSS errors do, and half is the buoy's rolling."""
    seconds, half = np.arange(line.duration // 1), line.scenario.buoy_noise / np.sqrt(2)
    wander = lfilter([np.sqrt(1 - _BUOY_MEMORY**2)], [1, -_BUOY_MEMORY], _scatter(line, 3, half, len(seconds)))
    places = (
        line.tow.cable(np.array([line.scenario.spread.buoy]), seconds)[:, 0]
        + wander
        + _scatter(line, 4, half, len(seconds))
    )
    heard = np.ones(len(seconds), bool)
    if line.scenario.faults:
        places[::211] += 40j
        heard[int(line.seconds[len(line.seconds) // 3]) :][:20] = False
    return _fixes(line, seconds[heard], places[heard])


def birds(line: Line) -> Iterator[str]:
    """As a navigation system exports them, at each shot."""
    scenario, seconds = line.scenario, line.seconds[line.rows_without("not fired")]
    distances = np.array(scenario.spread.birds)
    headings = line.heading(line.tow.cable_yaw(distances, seconds)) - DECLINATION + scenario.declination_error
    headings += line.noise(5, scenario.compass_bias, len(distances)) + line.noise(
        6, scenario.compass_noise, headings.shape
    )
    depths = line.tow.depth(distances, seconds) + line.noise(7, DEPTH_NOISE, headings.shape)
    if scenario.faults:
        headings.flat[::173] += 25
        headings.flat[::59] = np.nan
    yield "Date,Time," + ",".join(f"Heading {bird},Depth {bird}" for bird in range(1, len(distances) + 1))
    for now, heading, depth in zip(_datetimes(line, seconds), headings % 360, depths, strict=True):
        cells = ",".join(f"{each:.1f},{down:.2f}" for each, down in zip(heading, depth, strict=True))
        yield f"{now:%Y-%m-%d,%H:%M:%S.%f}"[:-4] + "," + cells.replace("nan", "")


def _records(line: Line) -> tuple[Array, Array, Array]:
    """The shot, time and number of each record."""
    rows = np.sort(np.r_[line.rows_without("not fired", "not recorded"), line.planted["doubled"]])
    again = np.diff(rows, prepend=-1) == 0
    return rows, line.seconds[rows] + again * _SECOND_TRIGGER, _FIRST_RECORD + np.arange(len(rows))


def recorder(line: Line) -> Iterator[str]:
    rows, seconds, numbers = _records(line)
    east, north = line.grid(line.tow.vessel(line.seconds))
    headings, sent = line.heading(line.tow.yaw(line.seconds)), _datetimes(line, line.seconds)
    for row, pc, number in zip(rows, _datetimes(line, seconds + _PC_AHEAD), numbers, strict=True):
        string = (
            f"{sent[row]:%Y%m%d,%H%M%S.%f}"[:-4]
            + f",{line.fix[row]},{east[row]:.2f},{north[row]:.2f},{headings[row]:.1f}"
        )
        yield f"File: {number}, $GPGGA,{string}, " + f"{pc:%H:%M:%S.%f}"[:-4]


def depth_sensors(line: Line) -> Array:
    return np.array(line.scenario.spread.channels[8::32]).round(1)


def depths(line: Line) -> Iterator[str]:
    _, seconds, numbers = _records(line)
    values = line.tow.depth(depth_sensors(line), seconds)
    yield "\t".join(["File", *(f"Depth {sensor + 1}" for sensor in range(values.shape[1]))])
    yield from number_rows([numbers, *(values + line.noise(8, 0.05, values.shape)).T], 2, "\t", "\n").splitlines()


def tension(line: Line) -> Iterator[str]:
    _, seconds, numbers = _records(line)
    yield "File\tTension (kgf)"
    yield from number_rows([numbers, line.tow.tension(seconds) / 9.81], 0, "\t", "\n").splitlines()


def guns(line: Line) -> Iterator[str]:
    count, planted = len(line.fix), line.planted
    errors, pressure = line.noise(9, 1.5, (count, 4)).round(), 2000 + line.noise(10, 15, count)
    depth, fix = line.scenario.spread.gun_depth + line.noise(11, 0.08, count), line.fix.copy()
    errors[planted["late gun"], 2] = 24
    pressure[planted["low pressure"]] = 1550
    fix[planted["misnumbered"]] += 900
    yield f"Line: {line.scenario.name}"
    titles = " ".join(f"String_1-Cluster_1-Gun_{gun}" for gun in range(1, 5))
    yield f"SHOTPOINT AIM_POINT_TIME {titles}  _Atmospheric_Ref_ String_1_DT_1_ _Main_Manifold_ VOLUME"
    fired = _datetimes(line, line.seconds)
    for row in line.rows_without("not fired", "not in the gun log"):
        timing = "   ".join(f"{each:z.1f}" for each in errors[row])
        sensors = f"1010.00   {depth[row]:.2f}   {pressure[row]:.0f}    160"
        yield f"{fix[row]:09d} {fired[row]:%Y-%m-%d_%H:%M:%S.%f} {timing}    {sensors}"


def belt(line: Line) -> Iterator[str]:
    """Soundings about 4 m apart, to 300 m each side."""
    ends = line.tow.vessel(line.seconds[[0, -1]]).real + np.array([-line.scenario.spread.buoy - 50, 50])
    half_width = min(300, line.scenario.spread.buoy / 4)
    places = (np.arange(ends[0], ends[1], 4)[:, None] + 1j * np.arange(-half_width, half_width, 4)).ravel()
    places += _scatter(line, 12, 0.7, len(places))
    yield number_rows(
        [*line.grid(places), line.seabed(places) + line.noise(13, 0.05, len(places))], 2, " ", "\r\n"
    ).rstrip()


def traces(line: Line) -> Iterator[segy.Segy]:
    """Shot gathers with the direct wave and the seabed, and in their headers only what a recorder knows."""
    rows, seconds, numbers = _records(line)
    gun, groups = line.tow.gun(seconds), line.tow.cable(np.array(line.scenario.spread.channels), seconds)
    offsets = np.abs(groups - gun[:, None])
    paths = offsets, np.hypot(offsets, 2 * line.seabed((groups + gun[:, None]) / 2))
    count, samples, lobes = groups.shape[1] + len(AUX_CODES), line.scenario.samples, np.arange(-8, 9)
    stamps = segy.time_fields(line.instants(seconds + _PC_AHEAD)) | {"TimeBaseCode": np.ones(len(rows), int)}
    for first in range(0, len(rows), 25):
        block = slice(first, first + 25)
        gathers = np.zeros((len(rows[block]), count, samples + 1), np.float32)
        gathers[:, groups.shape[1] :, 0] = 1
        for path in paths:
            arrival = path[block, :, None] / WATER_VELOCITY / _SAMPLE_INTERVAL
            places = np.rint(arrival).astype(int) + lobes
            phase = (np.pi * 0.12 * (places - arrival)) ** 2
            ricker = (1 - 2 * phase) * np.exp(-phase) / path[block, :, None]
            np.put_along_axis(gathers[:, : groups.shape[1]], places.clip(0, samples), ricker, 2)
        headers = {name: each[block].repeat(count) for name, each in (stamps | {"FieldRecord": numbers}).items()}
        headers["TraceNumber"] = np.tile(np.arange(1, count + 1), len(gathers))
        headers["TraceSequenceLine"] = headers["TraceSequenceFile"] = (
            first * count + np.arange(len(gathers) * count) + 1
        )
        yield segy.new(
            gathers[..., :samples].reshape(-1, samples), _SAMPLE_INTERVAL * 1e6, headers, notes="Simulated by Towline"
        )
