"""A magnetometer's readings: metres from counts, signal and noise QC, and a position for each sensor."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from towline_formats.columns import Flag
from towline_formats.errors import InputError, naming
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing import qc
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate_table, seconds_since
from towline_processing.magnetics.settings import Coefficients, Magnetometer
from towline_processing.navigation import lever_arms
from towline_processing.qc.draft import rejected
from towline_processing.qc.spikes import MEDIAN_PER_SIGMA
from towline_processing.tables import require, require_times

LEAST_SIGNALS = {"SeaSpy": 80, "SeaSpyGrad": 80, "MarineMagnetics": 80, "G882": 400, "MagLogInt": 400}
_STUCK = 200  # equal readings in a row, which even a coarse instrument does not give under way
_EARTHS_FIELD = (15_000.0, 130_000.0)  # nT; a sensor outside this has lost its lock
_SHIFTED = ("INT_ShiftLat", "INT_ShiftLon")
_ANTENNA = ("GpsLat", "GpsLon")
# Best first: the fish, then the antenna. Degrees are preferred, as the logger's grid may not be the survey's.
OWN_POSITIONS = (("INT_LatMag", "INT_LonMag"), _SHIFTED, ("TbGpsLat", "TbGpsLon"), _ANTENNA, ("GpsE", "GpsN"))
_STEADYING = 2.0  # seconds over which a track is smoothed to tell its direction and length


def per_sensor(values: Array) -> Array:
    """Of shape (rows, sensors), also for one sensor."""
    return values if values.ndim == 2 else values[:, None]


def squeezed(values: Array) -> Array:
    """Of shape (rows,) if there is only one sensor, as a table holds it."""
    return values[:, 0] if values.shape[1:] == (1,) else values


def mean_of_sensors(values: Array) -> Array:
    """The mean in each row of the sensors that have a value; NaN if none has."""
    known = np.isfinite(per_sensor(values))
    return np.asarray(np.where(known, per_sensor(values), 0).sum(1) / np.where(known.any(1), known.sum(1), np.nan))


def median(values: Array) -> float:
    """The median of the finite values; NaN if there are none."""
    return float(np.median(known)) if len(known := values[np.isfinite(values)]) else np.nan


def require_readings(table: Table, whose: str, *columns: str) -> None:
    """Refuses a table without rows, or without any of the columns. `whose` names it in the error."""
    with naming(whose):
        require(table, *columns)
        if not len(table):
            raise InputError("the table has no readings")


def in_metres(table: Table, magnetometer: Magnetometer) -> tuple[Array, Array, list[str]]:
    """Depth and altitude of each sensor that has the instrument, and remarks on what could not be used."""
    shape = per_sensor(table["MagAbsT"]).shape
    unused: dict[int, list[str]] = {}

    def sent(name: str) -> Array:
        values = np.full(shape, np.nan)
        if name in table:
            given = per_sensor(table[name])[:, : shape[1]]
            values[:, : given.shape[1]] = given
        return values

    depths, altitudes = sent("Depth"), sent("Altitude")
    third, fourth = sent("DepthCounts"), sent("AltitudeCounts")
    for number, sensor in enumerate(magnetometer.frame):
        counts = [third[:, number], fourth[:, number]]
        # A G-882 leaves out the channel of a missing depth sensor, and its altimeter's moves up.
        if sensor.altimeter and not sensor.depth and np.isnan(counts[1]).all():
            counts.reverse()
        for key, values, raw, given in zip(
            ("depth", "altimeter"), (depths, altitudes), counts, (sensor.depth, sensor.altimeter), strict=True
        ):
            if given is None and np.nanmax(np.abs(raw), initial=0):
                unused.setdefault(number, []).append(f"`{key}`")
            scale, bias = (given or Coefficients()).scale, (given or Coefficients()).bias
            values[:, number] = scale * (raw if given and np.isfinite(raw).any() else values[:, number]) + bias
    return depths, np.where(altitudes > 0, altitudes, np.nan), _unused_counts(unused)


def _unused_counts(lacking: dict[int, list[str]]) -> list[str]:
    """One remark for all the sensors that lack the same coefficients."""
    alike: dict[str, list[str]] = {}
    for number, keys in lacking.items():
        alike.setdefault(" and ".join(keys), []).append(str(number))
    remarks = []
    for keys_in_words, numbers in alike.items():
        who = f"sensor {numbers[0]} sends" if len(numbers) == 1 else f"sensors {', '.join(numbers)} send"
        remarks.append(f"{who} counts that are not used, for want of {keys_in_words} coefficients")
    return remarks


def screened(table: Table, magnetometer: Magnetometer) -> Table:
    """With weak, impossible and spiked readings flagged in `MagAbsTQMask` and refilled."""
    if (count := per_sensor(table["MagAbsT"]).shape[1]) != len(magnetometer.frame):
        sensors = "1 sensor" if count == 1 else f"{count} sensors"
        raise InputError(f"its readings are of {sensors}, but `sensors` gives the place of {len(magnetometer.sensors)}")
    limits: dict[str, tuple[float | None, float | None]] = {"MagAbsT": _EARTHS_FIELD}
    least = magnetometer.least_signal
    least = LEAST_SIGNALS.get(table.constants.get("Message", "")) if least is None else least
    if least is not None and "MagPrecSignal" in table:
        limits["MagPrecSignal"] = (least, None)
    own = table.select(name for name in table if name.startswith(("Mag", "FlagsMGWP")) or name in ("GpsTime", "QMask"))
    own = qc.flag_quality(own, limits)
    return qc.despike(own, "MagAbsT") if magnetometer.despike else own


def measured(table: Table) -> Array:
    """Which of the sensors' values were read, and not refilled."""
    return per_sensor(np.isfinite(table["MagAbsT"]) & ~rejected(table, "MagAbsT"))


def lapses(readings: Table, start: int, end: int, max_gap: float) -> list[str]:
    """Remarks on the parts of a line that were not searched, and so must not pass for clear ground."""
    instants, good = readings["GpsTime"].view(np.int64), measured(readings)
    longest_step, remarks = gap_limit(readings["GpsTime"], max_gap), []
    for number, field in enumerate(per_sensor(readings["MagAbsT"]).T):
        sensor = f"sensor {number}" if good.shape[1] > 1 else "it"
        steps = np.diff(instants[good[:, number]], prepend=start, append=end) / SECOND
        if len(gaps := steps[steps > longest_step]):
            remarks.append(f"{sensor} has no good reading for {gaps.sum():.0f} s of this line")
        changes = np.flatnonzero(np.diff(field, prepend=np.nan, append=np.nan) != 0)
        if (lengths := np.diff(changes)).max() >= _STUCK:
            since = np.datetime_as_string(readings["GpsTime"][changes[lengths.argmax()]], "s")
            remarks.append(
                f"{sensor} repeats one value {lengths.max()} times from {since}; if it was stuck, reject those "
                "readings with `towline pick`, as they hide targets and cause false ones"
            )
    return remarks


def high_altitude(readings: Table) -> float:
    """The altitude that 95 % of the readings stay below; NaN if none has one."""
    altitudes = readings["Altitude"][np.isfinite(readings["Altitude"])]
    return float(np.quantile(altitudes, 0.95)) if len(altitudes) else np.nan


def fourth_difference(values: Array) -> Array:
    """The usual noise channel, scaled so that white noise keeps its standard deviation."""
    result = np.full(values.shape, np.nan)
    result[2:-2] = np.diff(values, 4, axis=0) / np.sqrt(70)
    return result


def noise(differences: Array) -> Array:
    """Each sensor's standard deviation from its fourth differences, which anomalies do not raise."""
    return np.array([median(np.abs(each)) / MEDIAN_PER_SIGMA for each in per_sensor(differences).T])


def own_track(table: Table, projection: Projection, *, any_status: bool = False) -> tuple[Table, list[str]]:
    """The positions that came with the readings, which are the fish's if the logger worked out a layback, and remarks.

    Those that the receiver did not measure are left out, unless `any_status`.
    """
    east, north, remarks = own_positions(table, projection, any_status)
    return fresh_fixes(table["GpsTime"], east, north), remarks


def own_positions(table: Table, projection: Projection, any_status: bool) -> tuple[Array, Array, list[str]]:
    """Easting and northing of each row, and remarks."""
    present = [pair for pair in OWN_POSITIONS if all(name in table for name in pair)]
    if not present:
        raise InputError("its readings have no positions of their own: name the object that carries it in `on`")
    pair = next((pair for pair in present if all(np.isfinite(table[name]).any() for name in pair)), present[-1])
    east, north = _on_grid(table, pair, projection)
    remarks = _position_warnings(table, pair, projection)
    if "QMask" in table and not any_status and (unmeasured := (table["QMask"] & Flag.NOT_MEASURED) != 0).any():
        east, north = np.where(unmeasured, np.nan, [east, north])
        remarks.append(f"{unmeasured.sum()} of its positions are estimated, typed in or simulated, and are not used")
    return east, north, remarks


def fresh_fixes(instants: Array, east: Array, north: Array) -> Table:
    """Loggers repeat a fix until the next one comes."""
    fresh = np.r_[True, np.diff(east + 1j * north) != 0]
    track = Table({"GpsTime": instants, "GpsE": east, "GpsN": north})
    return track.take(fresh if fresh.sum() > 1 else ~np.isnan(east))


def site_of(table: Table) -> tuple[float, float] | None:
    """A latitude and longitude among the readings, if they have any."""
    for pair in OWN_POSITIONS[:-1]:
        if all(name in table for name in pair):
            latitude, longitude = (mean_of_sensors(table[name]) for name in pair)
            if len(known := np.flatnonzero(np.isfinite(latitude + longitude))):
                row = known[np.argsort(latitude[known])[len(known) // 2]]
                return float(latitude[row]), float(longitude[row])
    return None


def _on_grid(table: Table, pair: tuple[str, str], projection: Projection) -> tuple[Array, Array]:
    first, second = (mean_of_sensors(table[name]) for name in pair)
    return (first, second) if pair[0].endswith("GpsE") else projection.to_grid(first, second)


def _position_warnings(table: Table, pair: tuple[str, str], projection: Projection) -> list[str]:
    """A warning if the logger can give the fish's position, but another position had to be used."""
    advice = "to place it yourself, name a [[towed]] body in `on`"
    if pair == _SHIFTED:
        where = ""
        if all(name in table for name in _ANTENNA):
            offsets = np.subtract(_on_grid(table, pair, projection), _on_grid(table, _ANTENNA, projection))
            where = f", {median(np.hypot(*offsets)) * projection.metres_per_unit:.0f} m from the GPS antenna"
        return [f"it has no LAT_MAG1, so the position in SHIFT_LAT and SHIFT_LON is taken as the fish{where}; {advice}"]
    if pair[0].startswith("Gps") and table.constants.get("Message") in ("MagLogInt", "MarineMagnetics"):
        return [f"it has no latitude and longitude of the fish, so the GPS antenna's position is used; {advice}"]
    return []


def _smoothed_steps(places: Array, at: Array) -> Array:
    """The move from each reading to the next, as east + 1j north. Missing places are bridged."""
    if len(at) < 2:
        return np.zeros(0, complex)
    seconds, known = seconds_since(at), np.isfinite(places)
    span = 2 * int(_STEADYING / 2 / (median(np.diff(seconds)) or 1)) + 1
    return np.asarray(uniform_filter1d(np.diff(np.interp(seconds, seconds[known], places[known])), span))


def distance_along(readings: Table) -> Array:
    """Grid units that the middle of the frame has moved since the first reading."""
    require(readings, "GpsE", "GpsN")
    require_times(readings)
    places = mean_of_sensors(readings["GpsE"]) + 1j * mean_of_sensors(readings["GpsN"])
    if not np.isfinite(places).any():
        raise InputError("no reading has a position")
    return np.asarray(np.r_[0, np.cumsum(np.abs(_smoothed_steps(places, readings["GpsTime"])))])


def frame_at(track: Table, at: Array, projection: Projection, max_gap: float) -> Table:
    """The carrier at the readings' times, with its way along the line, its true heading and the grid's `Scale`."""
    columns = [name for name in ("GpsE", "GpsN", "Head", "Depth", "Altitude", "QMask") if name in track]
    frame = interpolate_table(track, at, columns=columns, max_gap=max_gap)
    if "QMask" not in frame:
        frame["QMask"] = np.zeros(len(frame), np.uint32)
    places = frame["GpsE"] + 1j * frame["GpsN"]
    if not np.isfinite(places).any():
        return frame
    frame["GpsLat"], frame["GpsLon"] = projection.to_geographic(frame["GpsE"], frame["GpsN"])
    grid, steps = projection.local(frame["GpsLat"], frame["GpsLon"]), _smoothed_steps(places, at)
    ways = np.r_[steps[:1], steps] + np.r_[steps, steps[-1:]] if len(steps) else np.zeros(1, complex)
    course = np.where(ways != 0, np.degrees(np.arctan2(ways.real, ways.imag)) % 360, np.nan)
    frame["Head"] = np.where(np.isnan(frame["Head"]), course, frame["Head"]) if "Head" in frame else course
    frame["GpsHeading"], frame["Scale"] = (frame["Head"] + grid.convergence) % 360, grid.scale
    frame["Convergence"] = grid.convergence
    frame["MagAlong"] = np.r_[0, np.cumsum(np.abs(steps))] / median(grid.scale)
    return frame


def placed(frame: Table, magnetometer: Magnetometer, depths: Array, altitudes: Array) -> dict[str, Array]:
    """GpsE, GpsN, Depth and Altitude of each sensor. One without instruments of its own goes by the others'."""
    arms = [
        lever_arms.rotate(sensor, frame["Head"] if sensor.forward or sensor.starboard else np.zeros(len(frame)))
        for sensor in magnetometer.frame
    ]
    ups = np.array([sensor.up for sensor in magnetometer.frame])
    columns = {
        name: frame[name][:, None] + np.column_stack([arm[axis] for arm in arms]) * frame["Scale"][:, None]
        for name, axis in (("GpsE", 1), ("GpsN", 0))
    }
    for name, own, above in (("Depth", depths, -ups), ("Altitude", altitudes, ups)):
        carrier = mean_of_sensors(own - above)
        if name in frame:
            carrier = np.where(np.isnan(carrier), frame[name], carrier)
        elif name == "Depth" and np.isnan(carrier).all():
            carrier = np.zeros(len(frame))
        columns[name] = np.where(np.isnan(own), carrier[:, None] + above, own)
    return columns
