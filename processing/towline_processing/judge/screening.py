"""Finds, quickly and in bulk, where there may be anything for the judge to look at.

Its limits are all well inside the judge's own, so leaving out the rest changes no verdict.
"""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.judge import movement, reckoning
from towline_processing.judge.witness import LONGEST_STEP
from towline_processing.survey.sections.judging import Judging


def odd_arrivals(evidence: Table, settings: Judging, stream: str) -> Array:
    """The arrivals of the fixes that do not plainly follow on from their neighbours."""
    arrival, own, latitude = evidence["arrival"], evidence["own"], evidence["latitude"]
    if len(arrival) < 3:
        return arrival
    seconds = np.diff(own) / SECOND
    steps = in_metres(np.diff(latitude), np.diff(evidence["longitude"]), np.cos(np.radians(latitude[1:])))
    velocity = steps / np.maximum(seconds, 1e-3)
    speed = np.abs(velocity)
    is_odd_step = (seconds <= 0) | (seconds > movement.GAP) | (speed > settings.top_speed)
    is_odd_step |= np.abs(np.diff(arrival) / SECOND - seconds) > settings.time_error / 4
    is_odd_step[1:] |= np.abs(np.diff(velocity)) * seconds[1:] > settings.least_jump / 3
    is_odd_step[1:] |= (speed[1:] == 0) & (speed[:-1] > movement.UNDER_WAY / 2)
    is_odd = np.r_[True, is_odd_step] | np.r_[is_odd_step, True]

    is_odd |= evidence["flags"] & Flag.NOT_MEASURED.value != 0
    is_odd[1:] |= (evidence["clock"][1:] == "U") != (evidence["clock"][:-1] == "U")
    for ruling in (*settings.believe, *settings.doubt):
        if ruling.stream == stream:
            is_odd |= (arrival >= ruling.span[0]) & (arrival <= ruling.span[1])
    if not np.isnan(evidence["water"]).all():
        drift = np.r_[0, np.cumsum(np.nan_to_num(steps - evidence["water"][1:] * seconds))]
        earlier = np.searchsorted(arrival, arrival - reckoning.WINDOW)
        is_odd |= np.abs(drift - drift[earlier]) > 0.8 * settings.most_current * reckoning.WINDOW / SECOND
    return np.asarray(arrival[is_odd])


def differences(first: Table, second: Table) -> Table:
    """About once a second: the `difference` of the second receiver's reference point from the first's.

    The other columns are the second's `arrival` and `heading`, their joint `deviation`, and how far `apart` their
    antennas are.
    """
    first = first.take(np.unique(first["own"], return_index=True)[1])
    second = second.take(np.unique(second["own"] // SECOND, return_index=True)[1])
    after = np.searchsorted(first["own"], second["own"])
    is_inside = (after > 0) & (after < len(first))
    second, after = second.take(is_inside), after[is_inside]
    earlier, later = first.take(after - 1), first.take(after)
    share = (second["own"] - earlier["own"]) / (later["own"] - earlier["own"])
    cosine = np.cos(np.radians(second["latitude"]))

    def from_fix(each: Table) -> Array:
        apart = in_metres(second["latitude"] - each["latitude"], second["longitude"] - each["longitude"], cosine)
        return np.asarray(apart + second["lever"] - each["lever"])

    result = second.select(("arrival", "heading"))
    result["difference"] = (1 - share) * from_fix(earlier) + share * from_fix(later)
    result["deviation"] = np.hypot(second["deviation"], later["deviation"])
    result["apart"] = np.abs(second["lever"] - later["lever"])
    result = result.take((later["own"] - earlier["own"] <= LONGEST_STEP) & ~np.isnan(result["difference"]))
    return result.take(np.argsort(result["arrival"], kind="stable"))
