"""Where the first reflector fades, a path drops to a layer. The layer gives itself away by running on underneath."""

import numpy as np
from scipy.ndimage import median_filter

from towline_formats.table import Array
from towline_formats.table.spans import clusters
from towline_processing.tracking.path import BREAK

_STONES = 4  # picks on each side of a drop, which may be noise that the path has stepped on
_BESIDE = 30  # picks beside a drop under which the layer is sought
_RUNS_ON = 0.4  # the share of them that must have its echo
_LONGER = 3  # times; a piece that is so much longer than those above it is believed


def layers_on_path(places: Array, evidence: Array, chosen: Array, step: float) -> tuple[Array, Array]:
    """For each trace: whether its pick lies on a layer, and whether that cannot be told.

    What lies above a longer reflector may be the last of a faint seabed, or a school of fish.
    """
    is_layer, is_disputed = np.zeros((2, len(chosen)), bool)
    traces = np.flatnonzero(chosen >= 0)
    levels = np.full(len(chosen), np.nan)
    levels[traces] = median_filter(places[traces, chosen[traces]], 2 * _STONES + 1, mode="nearest")
    pieces = np.split(traces, _drops(levels[traces], step))

    def runs_under(lower: Array, upper: Array) -> bool:
        """Each is given outwards from the drop between them."""
        lower_level, upper_level = (np.median(levels[each[: 4 * _STONES]]) for each in (lower, upper))
        beside = upper[:_BESIDE]
        is_near = (np.abs(places[beside] - lower_level) < 2 * step) & (evidence[beside] > 0)
        return bool(lower_level - upper_level > 3 * step and is_near.any(axis=1).mean() > _RUNS_ON)

    for number, piece in enumerate(pieces):
        above = [each for each in pieces[max(number - 1, 0) : number] if runs_under(piece, each[::-1])]
        above += [each for each in pieces[number + 1 : number + 2] if runs_under(piece[::-1], each)]
        if len(piece) < (cover := sum(map(len, above))):
            is_layer[piece] = True
        elif above:
            is_disputed[np.concatenate(above)] = True
            is_disputed[piece] |= len(piece) < _LONGER * cover
    return is_layer, is_disputed


def _drops(levels: Array, step: float) -> Array:
    """The first pick after each sudden change of level. A slope that goes on is none."""
    if len(levels) < 2:
        return np.zeros(0, int)
    rows, moves = np.arange(1, len(levels)), np.abs(np.diff(levels))
    far_before, before, after, far_after = (
        levels[np.clip(rows + shift * _STONES, 0, len(levels) - 1)] for shift in (-3, -1, 1, 3)
    )
    change, around = np.abs(after - before), np.abs(before - far_before) + np.abs(far_after - after)
    sudden = np.flatnonzero((change > BREAK * step) & ((change > 2 * around) | (moves > BREAK * step)))
    return np.array([run[moves[run].argmax()] + 1 for run in clusters(sudden, _STONES)], int)
