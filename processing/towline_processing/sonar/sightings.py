"""Each entry of a list of contacts, placed on the grid and measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from towline_formats.errors import InputError
from towline_formats.sonar.contact_list import Contact
from towline_processing.geodesy import Projection
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.sonar.coverage import passes
from towline_processing.sonar.lines import SIDES, Line
from towline_processing.sonar.measuring import Size, View, ground_of, measure, shadow_height
from towline_processing.sonar.placing import starboard_of
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import Swath

_SOUND_SPEED_ERROR = 0.01
_ALTITUDE_ERROR = 0.03  # of the altitude: the pick, and a seabed that is not level
_PICKING_ERROR = 0.2  # metres
_BEST_RANGE = 0.5  # of the reach


@dataclass(frozen=True, eq=False)
class Sighting:
    """`place` is easting + 1j northing. `view` is None if no line shows it. Those of one `source` are never merged."""

    contact: Contact
    place: complex
    error: Spread
    size: Size
    automatic: tuple[str, ...]
    view: View | None
    source: tuple[str, int, int]


def lines_named(name: str, lines: Sequence[Line]) -> list[Line]:
    """Those of the file whose path ends most like this one, which may be from another computer."""
    wanted = [part.lower() for part in PureWindowsPath(name).parts][::-1]

    def likeness(line: Line) -> float:
        own = [part.lower() for part in line.path.absolute().parts][::-1]
        shared = next((at for at, pair in enumerate(zip(own, wanted, strict=False)) if pair[0] != pair[1]), len(wanted))
        return shared or 0.5 * (name.lower() in (line.name.lower(), line.path.stem.lower()))

    best = max(map(likeness, lines), default=0)
    return [line for line in lines if best and likeness(line) == best]


def sighting(
    contact: Contact,
    lines: Sequence[Line],
    swath_of: Callable[[Line], Swath],
    projection: Projection,
    options: MapOptions,
) -> Sighting:
    """One that has a ping moves with the navigation. One that has only a position stays there."""
    own = lines_named(contact.file, lines) if contact.file else []
    place = None if contact.ping is not None else _stated_place(contact, projection)
    view = _picked_view(contact, own) if place is None else _best_view(place, own or lines, swath_of)
    size, automatic = _size(contact, view, measure(view, swath_of(view.line)) if view else Size())
    source = (contact.file, 0, 0)
    if view and own:
        stretch = next((at for at, rows in enumerate(passes(view.line)) if rows.start <= view.ping < rows.stop), 0)
        source = (view.line.name, view.line.band, stretch)
    if place is not None:
        return Sighting(contact, place, Spread.circle(options.position_error), size, automatic, view, source)
    assert view is not None
    altitude, height = float(view.line.pings["Altitude"][view.ping]), float(np.nan_to_num(size.height))
    across = float(ground_of(view.range, altitude - height, swath_of(view.line)))
    place = complex(view.line.ground(view.ping, SIDES[view.side] * across))
    return Sighting(contact, place, _error(view, across, height, options), size, automatic, view, source)


def _stated_place(contact: Contact, projection: Projection) -> complex:
    if contact.latitude is None or contact.longitude is None:
        return complex(contact.easting or 0, contact.northing or 0)
    place = complex(*map(float, projection.to_grid(contact.latitude, contact.longitude)))
    if not np.isfinite(place):
        raise InputError(f"its position lies outside {projection.crs.name}")
    return place


def _picked_view(contact: Contact, own: Sequence[Line]) -> View:
    assert contact.ping is not None and contact.range is not None
    found = [line for line in own if line.band == contact.band]
    if not own:
        raise InputError(f"its file {contact.file!r} is not among the lines")
    if not found:
        raise InputError(f"{contact.file} has no band {contact.band}")
    if len(found) > 1:
        raise InputError(f"{len(found)} files are called {contact.file!r}; put the folder before the name")
    line, side = found[0], int(contact.side == "starboard")
    if contact.ping >= len(line.pings):
        raise InputError(f"it is on ping {contact.ping}, but {contact.file} has pings 0 to {len(line.pings) - 1}")
    if line.pings["Run"][contact.ping] < 0:
        raise InputError(f"ping {contact.ping} of {contact.file} has no position")
    return View(line, contact.ping, side, contact.range)


def _best_view(place: complex, lines: Sequence[Line], swath_of: Callable[[Line], Swath]) -> View | None:
    """The ping that has the place abeam, and nearest to the middle of its range."""
    found = []
    for line in lines:
        # Its real part is metres to starboard, and the other metres ahead.
        offset = (place - line.ground(slice(None), 0.0)) / starboard_of(line.pings["Head"]) / line.scale
        run = line.pings["Run"]
        for before in np.flatnonzero((offset.imag[:-1] * offset.imag[1:] <= 0) & (run[:-1] == run[1:])):
            ping = int(before + np.abs(offset.imag[before : before + 2]).argmin())
            side, across = int(offset.real[ping] > 0), abs(offset.real[ping])
            if across < (reach := line.pings["Reach"][ping, side]):
                found.append((abs(across / reach - _BEST_RANGE), -line.band, line, ping, side, across))
    if not found:
        return None
    *_, line, ping, side, across = min(found, key=lambda each: each[:2])
    drop = 0 if swath_of(line).is_ground_range else line.pings["Altitude"][ping]
    return View(line, ping, side, float(np.hypot(across, drop)))


def _size(contact: Contact, view: View | None, found: Size) -> tuple[Size, tuple[str, ...]]:
    """What is given goes before what was found. Also the names of those that were only found."""
    height = contact.height
    altitude = contact.altitude or (view and float(view.line.pings["Altitude"][view.ping]))
    start = contact.range or (view and view.range)
    if height is None and contact.shadow is not None and altitude and (start or contact.shadow_end):
        height = float(shadow_height(altitude, contact.shadow, contact.shadow_end or (start or 0) + contact.shadow))
    given = {"length": contact.length, "width": contact.width, "height": height}
    automatic = tuple(name for name, value in given.items() if value is None and np.isfinite(getattr(found, name)))
    length, width, height = (getattr(found, name) if value is None else value for name, value in given.items())
    return Size(length, width, height, found.runs_out and "height" in automatic), automatic


def _error(view: View, across: float, height: float, options: MapOptions) -> Spread:
    """The fish's error, the swing of the beam, and what the altitude and the speed of sound do to the range."""
    ping = view.line.pings.take(slice(view.ping, view.ping + 1))
    heading, altitude = float(ping["Head"][0] + ping["Convergence"][0]), float(ping["Altitude"][0])
    doubt = np.hypot(_ALTITUDE_ERROR * altitude, height / 2)
    # Under the fish the ground range goes with the root of an error in the altitude.
    by_altitude = np.sqrt(across**2 + 2 * altitude * doubt) - across
    by_range = np.hypot(by_altitude, _SOUND_SPEED_ERROR * across)
    fish = Spread.ellipse(*(float(ping[name][0]) for name in ("ErrMajor", "ErrMinor", "ErrBearing")))
    swing = Spread.along(across * np.radians(options.heading_error), heading)
    return fish + swing + Spread.along(by_range, heading + 90) + Spread.circle(_PICKING_ERROR)
