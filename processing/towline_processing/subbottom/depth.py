"""From two-way time to depth."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError, warn
from towline_formats.table import Array
from towline_processing.subbottom.horizons import Horizon, bridged, nearest, per_trace
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.subbottom.timing import taken

_LONG_TRACE = 32_767  # samples; many programs read no more


def velocity_matrix(horizons: Sequence[Horizon], shape: tuple[int, int]) -> Array:
    """The velocity at each sample: each horizon, listed from the top, sets its own from its sample down. Above them all
    it is 0.

    >>> velocity_matrix([Horizon.at("sea", 0, 1, velocity=1500), Horizon.at("sand", 2, 1, velocity=1700)], (1, 4))
    array([[1500., 1500., 1700., 1700.]])
    """
    matrix = np.zeros(shape)
    for horizon in horizons:
        if horizon.velocity is None or not 0 < horizon.velocity < 1e5:
            raise InputError(f"horizon {horizon.name!r} needs the velocity below it, in m/s")
        matrix[np.arange(shape[1]) >= nearest(per_trace(horizon, shape[0]))[:, None]] = horizon.velocity
    return matrix


def two_layers(section: Section, *, water: float, sediment: float) -> list[Horizon]:
    """Horizons for `to_depth`: water down to the section's seabed, whose gaps are bridged, and sediment below it."""
    seabed = section.horizon(SEABED).samples
    if np.isnan(seabed).all():
        raise InputError(f"{section.name}: no trace has a seabed pick, so water and sediment cannot be told apart")
    below = section.to_sample(bridged(section.to_time(seabed)))
    return [Horizon.at("surface", 0, len(section), velocity=water), Horizon(SEABED, below, sediment)]


def to_depth(
    section: Section, velocity: Sequence[Horizon] | ArrayLike, *, spacing: int | None = None, top: int | None = None
) -> Section:
    """The section and its horizons in depth, each depth taking the nearest sample in time.

    `velocity` is a matrix in m/s, or the horizons for `velocity_matrix`; that of the first sample also holds for the
    delay. `spacing` is in whole mm: by default the finest that the input has. The first sample lies at `top` whole
    metres: by default 0, unless that would cut samples off or make the traces very long.
    """
    section._require_time("depth conversion")
    velocities, levels = _velocity_reader(section, velocity), np.arange(section.width + 1)

    def depths(traces: slice) -> Array:
        """Of each sample, and of the one that would follow the last."""
        speeds = velocities(traces)
        result = np.empty((len(speeds), section.width + 1))
        result[:, 0] = section.delays[traces] * speeds[:, 0] / 2e3
        np.multiply(speeds, section.intervals[traces, None] / 2e6, out=result[:, 1:])
        return np.cumsum(result, axis=1, out=result)

    picks = [each.samples for each in section.horizons.values()]
    picks += [] if section.original_seabed is None else [section.original_seabed]
    found = np.empty((len(picks) + 2, len(section)))
    finest = np.inf
    for traces in section._runs():
        below = depths(traces)
        steps = np.diff(below)
        finest = min(finest, steps.min(where=steps > 0, initial=np.inf))
        ends = np.zeros(len(below)), section.lengths[traces] - 1.0
        for row, samples in enumerate([*ends, *(each[traces] for each in picks)]):
            whole, each = np.nan_to_num(samples).clip(0, section.width - 1).astype(int), np.arange(len(below))
            found[row, traces] = below[each, whole] + (samples - whole) * steps[each, whole]
    if np.isinf(finest):
        raise InputError(f"{section.name}: the velocity is 0 everywhere")
    spacing = max(int(finest * 1000 + 1e-6), 1) if spacing is None else spacing
    if spacing < 1 or spacing % 1:
        raise InputError(f"{section.name}: the spacing must be whole millimetres, not {spacing}")
    shallowest, deepest, metres = found[0].min(), found[1].max(), spacing / 1000
    if top is None:
        top = 0 if shallowest >= 0 and deepest / metres < _LONG_TRACE else int(np.floor(shallowest))
    if top > deepest:
        raise InputError(f"{section.name}: the section ends at {deepest:.1f} m, above the `top` of {top} m")
    wanted_count = int((deepest - top) / metres + 0.5) + 1
    if spacing > 1.5 * finest * 1000:
        message = f"{section.name}: a spacing of {spacing} mm drops samples, which lie {finest * 1000:.1f} mm apart"
        warn(message)

    def work(block: Array, traces: slice) -> Array:
        wanted = top + np.arange(wanted_count) * metres
        places = np.empty((len(block), wanted_count))
        for trace, below in enumerate(depths(traces)):
            places[trace] = np.interp(wanted, below, levels, left=-1)
        places += 0.5
        return taken(block, np.floor(places, out=places))

    count, converted = len(section), iter((found[2:] - top) / metres)
    return replace(
        section.apply(work, width=wanted_count)._with_levels(lambda _: next(converted)),
        intervals=np.full(count, float(spacing)),
        delays=np.full(count, float(top)),
        lengths=np.full(count, wanted_count),
        statics=np.zeros(count),
        is_depth=True,
        _times_before_depth={name: section.to_time(each.samples) for name, each in section.horizons.items()},
    )


def _velocity_reader(section: Section, velocity: Sequence[Horizon] | ArrayLike) -> Callable[[slice], Array]:
    layers = [each for each in velocity if isinstance(each, Horizon)] if isinstance(velocity, Sequence) else []
    if layers:
        layers = [Horizon.at(each.name, each, len(section)) for each in layers]
        return lambda traces: velocity_matrix(
            [replace(each, samples=each.samples[traces]) for each in layers],
            (traces.stop - traces.start, section.width),
        )
    given, shape = np.asarray(velocity, float), (len(section), section.width)
    if given.shape not in ((), shape[1:], shape) or not ((given >= 0) & (given < 1e5)).all():
        raise InputError(f"{section.name}: the velocity must be in m/s: one, a row, or a matrix of shape {shape}")
    return np.broadcast_to(given, shape).__getitem__
