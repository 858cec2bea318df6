"""Following a reflector from seed points."""

from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_processing.subbottom.horizons import Horizon, Level, nearest, per_trace
from towline_processing.subbottom.section import Section

Feature = Literal["maximum", "minimum", "above", "below"]


def auto_pick(
    samples: Section | ArrayLike,
    seeds: Level,
    *,
    up: int = 3,
    down: int = 3,
    feature: Feature = "maximum",
    threshold: float = 0.0,
    top: Level | None = None,
    bottom: Level | None = None,
    name: str = "horizon",
) -> Horizon:
    """Follows a reflector from each seed to both sides, until it meets the picks of the next.

    `seeds` is a horizon's nodes, or two rows: traces and samples. Each trace is searched from `up` samples above the
    last pick to `down` below it, between the borders `top` and `bottom`, for its maximum, its minimum, or the first
    sample above or below `threshold`. If nothing is found, the last pick holds.

    >>> auto_pick(np.eye(3), [[0], [0]], up=1, down=1).samples
    array([0., 1., 2.])
    """
    if feature not in get_args(Feature):
        raise InputError(f"there is no feature {feature!r} to pick; {suggestion(feature, get_args(Feature))}")
    section = samples if isinstance(samples, Section) else Section.of(samples, 1.0)
    count, last_row = len(section), section.width - 1
    if not isinstance(seeds, Horizon):
        if np.ndim(seeds) != 2 or len(rows := np.asarray(seeds)) != 2:
            raise InputError("the seeds must be two rows: their traces, and their samples")
        seeds = Horizon.through(name, rows[0], rows[1], count)
    nodes = list(seeds.nodes) or np.flatnonzero(np.isfinite(seeds.samples)).tolist()
    if not nodes or min(up, down) < 0:
        raise InputError("picking needs a seed, and a window of 0 samples or more each way")
    highest = np.nan_to_num(nearest(per_trace(top, count))).clip(0, last_row).astype(int)
    lowest = np.nan_to_num(nearest(per_trace(bottom, count, last_row)), nan=last_row).clip(0, last_row).astype(int)
    origins = section.delays * 1000 / section.intervals  # a change of delay moves the reflector within the trace
    picks = np.empty(count)

    def spread(runs: list[slice], direction: int, level: float) -> None:
        for run in runs[::direction]:
            for trace, values in zip(
                range(run.start, run.stop)[::direction], section.read(run)[::direction], strict=True
            ):
                row = round(level - origins[trace])
                first, last = max(row - up, highest[trace]), min(row + down, lowest[trace])
                found = _find_feature(values[first : max(last + 1, first)], feature, threshold)
                picks[trace] = min(max(row, highest[trace]), lowest[trace]) if found is None else first + found
                level = picks[trace] + origins[trace]

    edges = [0, *((left + right) // 2 + 1 for left, right in pairwise(nodes)), count]
    for node, begin, end in zip(nodes, edges, edges[1:], strict=False):
        spread(section._runs(node, end), 1, nearest(seeds.samples[node]) + origins[node])
        spread(section._runs(begin, node), -1, picks[node] + origins[node])
    return Horizon(name, picks, seeds.velocity, tuple(nodes), seeds.style)


def _find_feature(window: Array, feature: Feature, threshold: float) -> int | None:
    if feature in ("above", "below"):
        hits = window > threshold if feature == "above" else window < threshold
    else:
        hits = window == (np.fmax if feature == "maximum" else np.fmin).reduce(window, initial=np.nan)
    return int(hits.argmax()) if hits.any() else None
