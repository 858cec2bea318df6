"""The best continuous path through the candidate echoes of a whole line (the Viterbi algorithm).

A path earns the reward of each echo that it takes, and pays for each move up or down. It may pass traces by, and then
goes on from where it last had an echo. Arrays are (traces, candidates), and a reward of 0 means no candidate.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats.table import Array

_CELLS_IN_A_STEP = 2
# Moves in steps, and their costs in clear echoes. A leap to another reflector must pay for itself over 25 traces.
_MOVES, _COSTS = (0, 1, 2, 4, 8, 16), (0, 0.15, 0.6, 2.5, 9, 25)
_REACH = _MOVES[-1] * _CELLS_IN_A_STEP
BREAK = 5  # steps; a greater move parts two pieces of a path
_LONGEST_WAIT = 8  # traces
_RIVAL = 4  # steps from the path, beyond which an echo is another reflector


class Path(NamedTuple):
    """For each trace: the candidate taken, or -1; and how much worse the best path through a rival echo would be."""

    chosen: Array
    margin: Array


def best_path(
    places: Array, rewards: Array, step: float, max_slope: float | None = None, unbroken: bool = False
) -> Path:
    """`step` is an ordinary move between traces. It and `max_slope` are in the unit of `places`.

    An `unbroken` path passes only a few traces by, and makes no move of more than `BREAK` steps.
    """
    count, width = rewards.shape
    chosen = np.full(count, -1)
    if not (rewards > 0).any():
        return Path(chosen, np.zeros(count))
    cells, rewards = _one_to_a_cell(places, rewards, step)
    totals, origins = _sweep(cells, places, rewards, max_slope, unbroken)
    candidate = int(totals.argmax())
    best = totals.flat[candidate]
    while candidate >= 0:
        chosen[candidate // width] = candidate % width
        candidate = int(origins.flat[candidate])

    totals += _sweep(cells[::-1], places[::-1], rewards[::-1], max_slope, unbroken)[0][::-1]
    totals -= np.maximum(rewards, 0)  # which both sweeps have counted
    is_rival = np.abs(places - places[np.arange(count), chosen, None]) > _RIVAL * step
    return Path(chosen, best - totals.max(axis=1, where=is_rival, initial=-np.inf))


def _one_to_a_cell(places: Array, rewards: Array, step: float) -> tuple[Array, Array]:
    """Each candidate's cell, and its reward. Those that are absent or second in their cell get cell 0 and -inf."""
    present = rewards > 0
    levels, inverse = np.unique(np.rint(places[present] * (_CELLS_IN_A_STEP / step)), return_inverse=True)
    # Empty spans are closed up, so that one wild delay does not size the array of cells.
    spaced = np.cumsum(np.minimum(np.diff(levels, prepend=-np.inf), _REACH + 1))
    cells = np.zeros(rewards.shape, np.int32)
    cells[present] = spaced[inverse]
    order = np.lexsort((-rewards, cells), axis=1)
    ordered = np.take_along_axis(cells, order, axis=1)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = 0
    np.put_along_axis(cells, order, ordered, axis=1)
    return cells, np.where(cells > 0, rewards, -np.inf)


def _sweep(cells: Array, places: Array, rewards: Array, max_slope: float | None, unbroken: bool) -> tuple[Array, Array]:
    """The score of the best path that ends on each candidate, and the flat index of its candidate before, or -1."""
    width, size = cells.shape[1], int(cells.max()) + 2 * _REACH + 1
    moves = np.abs(np.arange(-_REACH, _REACH + 1)) / _CELLS_IN_A_STEP
    costs = np.where(unbroken & (moves > BREAK), np.inf, np.interp(moves, _MOVES, _COSTS))
    # For each cell, the best path whose last echo lies in it.
    scores, owners = np.full(size, -np.inf), np.full(size, -1)
    last_trace, last_place = np.full(size, -np.inf), np.zeros(size)
    near_scores, near_traces, near_places = (
        sliding_window_view(each, len(costs)) for each in (scores, last_trace, last_place)
    )
    totals, origins = np.full(cells.shape, -np.inf), np.full(cells.shape, -1)
    columns, best_cell = np.arange(width), 0
    for trace in np.flatnonzero(cells.any(axis=1)).tolist():
        here = cells[trace]
        if unbroken:
            scores[last_trace < trace - _LONGEST_WAIT] = -np.inf
        options, by_leap = near_scores[here] - costs, scores[best_cell] - costs[0]
        if max_slope:
            place = places[trace]
            options[np.abs(near_places[here] - place[:, None]) > max_slope * (trace - near_traces[here])] = -np.inf
            too_steep = np.abs(last_place[best_cell] - place) > max_slope * (trace - last_trace[best_cell])
            by_leap = np.where(too_steep, -np.inf, by_leap)
        source = options.argmax(axis=1)
        by_move = options[columns, source]
        before = np.maximum(by_move, by_leap)
        # A path that would bring nothing begins anew.
        origins[trace] = np.where(before > 0, owners[np.where(by_move < by_leap, best_cell, here + source)], -1)
        total = totals[trace] = np.maximum(before, 0) + rewards[trace]

        own = here + _REACH
        better = np.flatnonzero(total > scores[own])
        taken = own[better]
        scores[taken], owners[taken] = total[better], trace * width + better
        if max_slope or unbroken:
            last_trace[taken], last_place[taken] = trace, places[trace, better]
        if total[top := total.argmax()] > scores[best_cell]:
            best_cell = own[top]
    return totals, origins
