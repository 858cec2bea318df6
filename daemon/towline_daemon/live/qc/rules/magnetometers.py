"""Rules on the magnetometers."""

import math

from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings

_LEAST_SIGNALS = {"SeaSpy": 80, "SeaSpyGrad": 80, "G882": 400}


@own_rule("warning", 3)
def signal(state: State) -> Findings:
    """A magnetometer's signal is under `least_signal`: by default 80 for SeaSpy, 400 for G-882."""
    for name, feed in state.feeds.items():
        usual = next((least for message, least in _LEAST_SIGNALS.items() if message in feed.series), -math.inf)
        least = usual if state.survey.qc.least_signal is None else state.survey.qc.least_signal
        if (
            signal := min(
                (each.value for each in state.measures[name].fresh(state.now, "MagPrecSignal")), default=least
            )
        ) < least:
            yield name, f"the magnetometer's signal is down to {signal:.0f}"


@own_rule("warning", 10)
def noise(state: State) -> Findings:
    """A magnetometer's noise, from fourth differences, is over `most_noise`."""
    for name, measures in state.measures.items():
        noisy = [
            noise
            for trace in measures.fresh(state.now, "MagAbsT")
            if (noise := trace.noise()) > state.survey.qc.most_noise
        ]
        if noisy:
            yield name, f"the magnetometer's noise is {max(noisy):.2f} nT"
