"""The keys of a chain's steps. Many steps share a chain, so that a case needs no run of its own before the change."""

from keys.harness import Change
from keys.profiler_world import profiler_with_chain
from keys.seismic_effects import column, samples

SAMPLES = samples("sections/sbp/a.sgy")
PICKS = column("sections/sbp/a.csv", "TwoWayTime")


class Chain:
    """Its steps have labels, since one kind may come more than once."""

    def __init__(self, **steps):
        self._steps = steps

    def world(self, folder):
        return profiler_with_chain(folder, list(self._steps.values()))

    def change(self, label, key, value, effect=SAMPLES, **before):
        place = f"chain.main.steps.{list(self._steps).index(label)}"
        before = {f"{place}.{name}": each for name, each in before.items()}
        kind = self._steps[label]["step"].capitalize()
        return Change(f"subbottom.{kind}.{key}", self.world, {f"{place}.{key}": value}, before, effect)


FILTERS = Chain(
    bandpass={"step": "bandpass", "low": 1000, "high": 4000},
    along={"step": "filter", "along": [1, 6, 1]},
    across={"step": "filter", "across": 3},
    kernel={"step": "filter", "kernel": [[0, 1, 0], [1, 8, 1], [0, 1, 0]]},
    round={"step": "filter", "round": [8, 1]},
    agc={"step": "gain", "window": 5},
    attribute={"step": "attribute"},
    mute={"step": "fill", "top": 11, "bottom": 13},
    normalise={"step": "normalise"},
    ramp={"step": "gain", "method": "nn", "coefficients": [3, 1]},
    last={"step": "filter", "along": 3},
)
TIMING = Chain(
    delay={"step": "delay", "time": 9},
    end_time={"step": "end", "time": 26},
    end_samples={"step": "end", "samples": 190},
    resample={"step": "resample", "interval": 50},
)
CORRECTIONS = Chain(
    seabed={"step": "seabed"},
    swell={"step": "swell"},
    heave={"step": "heave", "file": "heave1.csv"},
    gauge={"step": "tide", "stream": "harbour"},
    table={"step": "tide", "file": "tide1.csv"},
    level={"step": "tide", "level": 0.3},
)
HORIZONS = Chain(
    seabed={"step": "seabed"},
    picks={"step": "horizons", "file": "picks1.csv"},
    multibeam={"step": "multibeam", "file": "depths1.xyz"},
    pipe={"step": "pipe", "file": "pipe1.txt", "radius": 0.4, "cover": 1},
)
DEPTHS = Chain(
    seabed={"step": "seabed"},
    picks={"step": "horizons", "file": "picks1.csv"},
    shift={"step": "shift", "to": 18},
    depth={"step": "depth", "sediment": 1600},
)

CHANGES = [
    FILTERS.change("bandpass", "low", 2000),
    FILTERS.change("bandpass", "high", 3000),
    FILTERS.change("bandpass", "order", 2),
    FILTERS.change("along", "along", [1, 2, 1]),
    FILTERS.change("across", "across", 5),
    FILTERS.change("kernel", "kernel", [[1, 1, 1], [1, 8, 1], [1, 1, 1]]),
    FILTERS.change("round", "round", [2, 1]),
    FILTERS.change("last", "normalise", False),
    FILTERS.change("agc", "window", 2),
    FILTERS.change("attribute", "name", "phase"),
    FILTERS.change("mute", "top", 12),
    FILTERS.change("mute", "bottom", 15),
    FILTERS.change("mute", "value", 1),
    FILTERS.change("normalise", "method", "deviation"),
    FILTERS.change("normalise", "top", 16),
    FILTERS.change("normalise", "bottom", 20),
    FILTERS.change("normalise", "ignore", 0),
    FILTERS.change("ramp", "method", "pow"),
    FILTERS.change("ramp", "coefficients", [5, 1]),
    FILTERS.change("ramp", "start", 18),
    FILTERS.change("ramp", "most", 2),
    TIMING.change("delay", "time", 12),
    TIMING.change("end_time", "time", 22),
    TIMING.change("end_samples", "samples", 150),
    TIMING.change("resample", "interval", 200),
    CORRECTIONS.change("seabed", "top", 21, PICKS),
    CORRECTIONS.change("seabed", "bottom", 18, PICKS),
    CORRECTIONS.change("seabed", "at", "edge", PICKS),
    CORRECTIONS.change("seabed", "max_slope", 0.05, PICKS),
    CORRECTIONS.change("seabed", "traces", [[0, 19]], PICKS),
    CORRECTIONS.change("seabed", "despike", 0.1, PICKS),
    CORRECTIONS.change("seabed", "smooth", 5, PICKS),
    CORRECTIONS.change("seabed", "edits", "corrections.csv", PICKS),
    CORRECTIONS.change("swell", "period", 2),
    CORRECTIONS.change("swell", "traces", 4),
    CORRECTIONS.change("heave", "file", "heave2.csv"),
    CORRECTIONS.change("heave", "draught", 0.4),
    CORRECTIONS.change("heave", "velocity", 1400),
    CORRECTIONS.change("gauge", "stream", "headland"),
    CORRECTIONS.change("table", "file", "tide2.csv"),
    CORRECTIONS.change("level", "level", 0.5),
    CORRECTIONS.change("level", "velocity", 1400),
    HORIZONS.change("picks", "file", "picks2.csv", PICKS),
    HORIZONS.change("multibeam", "file", "depths2.xyz"),
    HORIZONS.change("multibeam", "cell", 4),
    # Heights that are taken for depths are refused, so this key is what gives a section.
    HORIZONS.change("multibeam", "positive", "up", file="heights.xyz"),
    HORIZONS.change("multibeam", "velocity", 1400),
    HORIZONS.change("pipe", "file", "pipe2.txt", PICKS),
    HORIZONS.change("pipe", "radius", 1, PICKS),
    HORIZONS.change("pipe", "cover", 2, PICKS),
    HORIZONS.change("pipe", "top", 21, PICKS),
    HORIZONS.change("pipe", "velocity", 1700, PICKS),
    DEPTHS.change("shift", "to", 18.4),
    DEPTHS.change("shift", "horizon", "clay"),
    DEPTHS.change("depth", "water", 1400),
    DEPTHS.change("depth", "sediment", 1800),
    DEPTHS.change("depth", "below", {"clay": 2000}),
    DEPTHS.change("depth", "spacing", 150),
    DEPTHS.change("depth", "top", 10),
]
