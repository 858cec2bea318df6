"""The search for magnetic targets."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, naming
from towline_formats.table import Table
from towline_processing.magnetics import targets
from towline_processing.magnetics.corrections import normal_vectors
from towline_processing.magnetics.profile import Profile, summarise
from towline_processing.magnetics.sensors import per_sensor, require_readings
from towline_processing.magnetics.settings import Magnetics
from towline_processing.tables import require, require_positive

__all__ = ["detect"]

_NEEDED = ("GpsTime", "GpsE", "GpsN", "MagAbsT", "MagAlong", "MagNoise", "MagAnomaly", "MagBackground")


def detect(
    lines: Mapping[str, Table],
    normal: ArrayLike,
    *,
    threshold: float = 6.0,
    least_amplitude: float = 0.0,
    reach: float | None = None,
    position_error: float | None = None,
    forward: ArrayLike = 0.0,
    scale: float = 1.0,
    convergence: float = 0.0,
    peaks: Table | None = None,
) -> Table:
    """A row for each magnetic body, with the place, depth and moment of the dipole that fits all lines near it.

    The model is anomaly = |normal + B| - |normal|, where B = (3 (m·r) r / |r|² - m) / |r|³ is the field of a moment m
    at the distance r. The strongest anomaly is fitted and subtracted, then the next. `MagMoment` is in A m².

    lines: tables from `corrections.correct` by the lines' names, with each sensor's `GpsE` and `GpsN`. They may have
        `Depth` and `Altitude` in metres. Without `Depth`, a target's depth is below the sensors.
    normal: the Earth's field in nT, as true north, east and down. Several rows are averaged.
    threshold: how many times the noise a match must reach. The match sums over the whole anomaly.
    least_amplitude: nT from trough to peak below which a target is not listed.
    reach: metres from the sensors to the farthest source that is sought. By default the most of 15 m,
        3 altitudes and 3 steps between readings.
    position_error: metres by which a line's positions may be out. By default strong targets tell it.
    forward: metres by which each sensor is ahead of the place that `MagAlong` measures.
    scale: grid units per metre.
    convergence: degrees by which grid north lies clockwise from true north.
    peaks: `GpsE` and `GpsN`, as from `peaks.find_peaks`. A dipole is also tried at each that no target explains.

    A body of 10 A m² lies 4 m under a line that runs north:

    >>> from towline_processing.magnetics import corrections, models
    >>> north, earth = np.arange(0, 100, 0.25), models.vector(50_000, 0, 60)
    >>> body = models.dipole(np.outer(north, [1, 0, 0]), [50, 0, 4], models.vector(1000, 0, 60))
    >>> times = np.arange(len(north)).astype("datetime64[s]")
    >>> field = 50_000 + models.total_anomaly(body, earth) + np.random.default_rng(1).normal(0, 0.02, len(north))
    >>> line = Table({"GpsTime": times, "GpsE": 0 * north, "GpsN": north, "MagAbsT": field})
    >>> found = detect({"L1": corrections.correct(line, earth)}, earth)
    >>> [round(found[name].item()) for name in ("GpsN", "Depth", "MagMoment")]
    [50, 4, 10]
    """
    if not lines:
        raise InputError("there are no lines to search")
    require_positive(threshold=threshold, reach=reach, position_error=position_error, scale=scale)
    if peaks is not None:
        require(peaks, "GpsE", "GpsN")
    vectors = normal_vectors(normal)
    sources = []
    for name, line in lines.items():
        require_readings(line, f"line {name}", *_NEEDED)
        with naming(f"line {name}"):
            readings = _with_depths(line)
            summary = summarise(readings, vectors, _per_sensor_offsets(forward, readings), scale, convergence)
        sources.append(targets.Source(name, "", Profile(readings, summary)))

    settings = Magnetics(
        threshold=threshold, least_amplitude=least_amplitude, reach=reach, position_error=position_error
    )
    of_each_line = [targets.find([source], source.profile.summary, settings).table for source in sources]
    if len(sources) == 1 and peaks is None:
        return of_each_line[0]
    summaries = Table.concat(source.profile.summary for source in sources)
    return targets.find(sources, summaries, settings, around=Table.concat(of_each_line), peaks=peaks).table


def _with_depths(line: Table) -> Table:
    """The line with a position, depth and altitude for each sensor. One depth or altitude holds for all sensors."""
    readings, shape = line.select(line.names), per_sensor(line["MagAbsT"]).shape
    for name in ("GpsE", "GpsN"):
        if (count := per_sensor(line[name]).shape[1]) != shape[1]:
            raise InputError(f"MagAbsT has {shape[1]} sensors, but {name} has {count}; each needs its own position")
    for name, default in (("Depth", 0.0), ("Altitude", np.nan)):
        values = per_sensor(line[name]) if name in line else np.full(shape, default)
        if values.shape[1] not in (1, shape[1]):
            raise InputError(f"MagAbsT has {shape[1]} sensors, but {name} has {values.shape[1]}")
        readings[name] = np.broadcast_to(values, shape).astype(float)
    return readings


def _per_sensor_offsets(forward: ArrayLike, readings: Table) -> list[float]:
    count = per_sensor(readings["MagAbsT"]).shape[1]
    if np.size(forward) not in (1, count):
        raise InputError(f"MagAbsT has {count} sensors, but `forward` has {np.size(forward)}")
    return list(np.broadcast_to(np.asarray(forward, float).ravel(), count))
