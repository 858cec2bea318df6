"""Finds the compasses that disagree with their neighbours all along a line."""

import numpy as np

from towline_formats.table import Array
from towline_processing.streamer.shape import Sensors, turned

_MOST_KINK = np.radians(1.5)  # a cable under tension does not bend like this for long
_FEWEST = 5


def blank_faulty(birds: Sensors) -> list[str]:
    """Sets the headings of faulty compasses to NaN, and gives a warning for each."""
    found = faulty(birds)
    birds.values[:, found] = np.nan
    return [f"the compass of bird {bird + 1} disagrees with its neighbours, and is not used" for bird in found]


def faulty(birds: Sensors) -> list[int]:
    """The indices of birds that are stuck or badly out. It takes five birds to tell which."""
    working = [int(bird) for bird in np.argsort(birds.distances) if np.isfinite(birds.values[:, bird]).any()]
    found = []
    while len(working) >= _FEWEST and _kinks(birds, working).max() > _MOST_KINK:
        worst = min(working, key=lambda bird: np.sum(_kinks(birds, [each for each in working if each != bird]) ** 2))
        working.remove(worst)
        found.append(worst)
    # A line on which many seem wrong was sailed in a real bend.
    return found if len(found) * 2 <= len(working) else []


def _kinks(birds: Sensors, chosen: list[int]) -> Array:
    """For each inner bird, by how much it is off the mean of its neighbours at a quarter of the shots or more."""
    gaps, turns = np.diff(birds.distances[chosen]), turned(np.diff(birds.values[:, chosen]))
    kinks = np.abs(turns[:, :-1] * gaps[1:] - turns[:, 1:] * gaps[:-1]) / (gaps[1:] + gaps[:-1])
    return np.asarray(np.percentile(np.nan_to_num(kinks), 75, axis=0))
