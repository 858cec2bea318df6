"""Sub-bottom processing: functions of a (traces, samples) array, and of a `Section`, which may be of any size.

Pictures are in `towline_processing.subbottom.plots` and the picking window in `.picking`, so that only they need
matplotlib.
"""

from towline_processing.subbottom.chain import run_chain
from towline_processing.subbottom.depth import to_depth, two_layers, velocity_matrix
from towline_processing.subbottom.files import open_section, write_section
from towline_processing.subbottom.filters import (
    attribute,
    band_pass,
    envelope,
    filter_2d,
    filter_across,
    filter_along,
    round_kernel,
)
from towline_processing.subbottom.following import auto_pick
from towline_processing.subbottom.gains import gain, gain_weights
from towline_processing.subbottom.horizon_files import horizon_table, read_horizons, write_horizons
from towline_processing.subbottom.horizons import Horizon, fill, normalise, shift
from towline_processing.subbottom.pipe import pipe_horizon, pipe_times
from towline_processing.subbottom.seabed import track_seabed
from towline_processing.subbottom.section import Section
from towline_processing.subbottom.statics import (
    apply_static,
    correct_heave,
    correct_tide,
    filter_swell,
    reduce_to_seabed,
)
from towline_processing.subbottom.timing import resample, set_delay, set_end, shift_to_horizon, unify

__all__ = [
    "Horizon",
    "Section",
    "apply_static",
    "attribute",
    "auto_pick",
    "band_pass",
    "correct_heave",
    "correct_tide",
    "envelope",
    "fill",
    "filter_2d",
    "filter_across",
    "filter_along",
    "filter_swell",
    "gain",
    "gain_weights",
    "horizon_table",
    "normalise",
    "open_section",
    "pipe_horizon",
    "pipe_times",
    "read_horizons",
    "reduce_to_seabed",
    "resample",
    "round_kernel",
    "run_chain",
    "set_delay",
    "set_end",
    "shift",
    "shift_to_horizon",
    "to_depth",
    "track_seabed",
    "two_layers",
    "unify",
    "velocity_matrix",
    "write_horizons",
    "write_section",
]
