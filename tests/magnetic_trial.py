"""A simulated gradiometer survey under a real diurnal curve, and how well its targets are found."""

import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
from scipy.interpolate import CubicSpline

from support import read_csv
from towline_daemon.simulator.surveys.magnetics import write_survey
from towline_formats.table import Table
from towline_processing.magnetics import loading, stage, targets

SAME_BODY = 3.0
"""Metres within which a listed target is taken to mean a planted one."""


def sail(folder, search, data):
    """Each seed starts at another hour of Boulder's two days. The truth between their minutes is a spline."""
    days = sorted((data / "iaga2002").glob("bou*.min"))
    field = [float(row.split()[6]) for day in days for row in day.read_text().splitlines() if row.startswith("2014")]
    hour = (23 + 5 * (search.seed - 1)) % 24
    curve = CubicSpline(np.arange(len(field)) * 60.0 - (hour * 3600 + 2700), field - np.mean(field))
    path = write_survey(folder, replace(search, start=datetime(2014, 11, 1, hour, 45), diurnal=curve))
    (folder / "base").mkdir()
    for day in days:
        shutil.copyfile(day, folder / "base" / day.name)
    return path


def profiles_of(work):
    """Each line positioned and corrected."""
    sources = []
    for line in work.lines:
        base = loading.base_between(work, line.start, line.end)
        profile, _ = stage._profile(work, line, *work.survey.magnetometers, base)
        sources.append(targets.Source(line.name, "tvg", profile))
    return sources


def targets_of(work, sources):
    """The joint target list."""
    return targets.find(sources, Table.concat(each.profile.summary for each in sources), work.survey.magnetics).table


def errors(path, found):
    """For each body its miss in metres, and that of its depth as a share of its depth below the sensors.

    Also gives the number of false targets.
    """
    truth = read_csv(path.with_name("truth.csv"))
    apart = np.abs((truth["GpsE"] + 1j * truth["GpsN"])[:, None] - (found["GpsE"] + 1j * found["GpsN"]))
    nearest, misses = apart.argmin(axis=1), apart.min(axis=1)
    depths = np.abs(found["Depth"][nearest] - truth["Depth"]) / truth["BelowSensors"]
    return misses, depths, len(found["GpsE"]) - len(set(nearest[misses <= SAME_BODY]))
