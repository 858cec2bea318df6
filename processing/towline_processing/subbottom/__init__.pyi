from .chain import run_chain
from .depth import to_depth, two_layers, velocity_matrix
from .files import open_section, write_section
from .filters import attribute, band_pass, envelope, filter_2d, filter_across, filter_along, round_kernel
from .following import auto_pick
from .gains import gain, gain_weights
from .horizon_files import horizon_table, read_horizons, write_horizons
from .horizons import Horizon, fill, normalise, shift
from .pipe import pipe_horizon, pipe_times
from .reflectors import track_horizon
from .seabed import track_seabed
from .section import Section
from .statics import apply_static, correct_heave, correct_tide, filter_swell, reduce_to_seabed
from .timing import resample, set_delay, set_end, shift_to_horizon, unify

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
    "track_horizon",
    "track_seabed",
    "two_layers",
    "unify",
    "velocity_matrix",
    "write_horizons",
    "write_section",
]
