"""Where the seismic source was at each shot."""

from typing import NamedTuple

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.navigation.layback import reach_of
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.navigation import Placed, ShotNavigation
from towline_processing.streamer.shape import Shape

_BEYOND_CABLE = 1.5, 20.0  # a fix is wild beyond so many times the cable, and so many metres more


class Source(NamedTuple):
    """Arrays have a row per shot. `reach` and `drop` are metres along and down its cable; `drop` is NaN if unknown.

    `misfit` is the metres by which the cable usually misses the source's own fixes.
    """

    places: Array
    depth: Array
    tow_point: Placed
    reach: Array
    drop: Array
    measured: Placed
    misfit: float

    @property
    def is_measured(self) -> Array:
        return np.asarray(np.isfinite(self.measured.places))


def locate(inputs: LineInputs, navigation: ShotNavigation, cable: Shape, shots: Table) -> Source:
    """Without a receiver of its own, the source trails as the head of the streamer does, in the same water."""
    source = inputs.settings.source
    logged = shots["GunDepth"].reshape(len(shots), -1) if "GunDepth" in shots else np.zeros((len(shots), 0))
    counts = np.isfinite(logged).sum(1)
    depth = np.where(counts, np.nansum(logged, 1) / np.maximum(counts, 1), np.nan)
    usual = np.nanmedian(depth) if counts.any() else np.nan if source.depth is None else source.depth
    tow_point, height = navigation.tow_point(source.tow_point)
    reach = reach_of(source.cable, height + np.nan_to_num(usual))
    astern = cable.at(np.array([max(source.cable, cable.nodes[1])]))[:, 0]
    trailing = tow_point.places + np.exp(1j * np.angle(astern)) * reach * navigation.scale
    measured, misfit = Placed.nowhere(len(shots)), 0.0
    if source.position:
        with inputs.optional("the source's position"):
            measured = _within_reach(inputs, navigation.measured(source.position), tow_point.places, navigation.scale)
            if lacking := np.isnan(measured.places).sum():
                inputs.warnings.append(f"{lacking} shots have no fix of the source, which is put on its cable")
        if (known := np.isfinite(misses := np.abs(measured.places - trailing) / navigation.scale)).any():
            misfit = float(np.sqrt(np.mean(misses[known] ** 2)))
        elif not source.cable:  # it is somewhere about the head of the streamer
            misfit = min(inputs.settings.channel_distances)
    places = np.where(np.isnan(measured.places), trailing, measured.places)
    return Source(places, np.where(counts, depth, usual), tow_point, reach, height + usual, measured, misfit)


def _within_reach(inputs: LineInputs, measured: Placed, tow_point: Array, scale: float) -> Placed:
    """A receiver that is wrong all along the line makes no jump for the judge to see."""
    settings, (times, more) = inputs.settings, _BEYOND_CABLE
    farthest = times * (settings.source.cable or max(*settings.channel_distances, 200.0)) + more
    if (is_wild := np.abs(measured.places - tow_point) / scale > farthest).any():
        inputs.warnings.append(
            f"{is_wild.sum()} shots have a fix of the source over {farthest:.0f} m from its tow point; it is not used"
        )
    return Placed(np.where(is_wild, np.nan, measured.places), measured.spread)
