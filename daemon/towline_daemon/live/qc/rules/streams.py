"""Rules on how each stream's messages arrive."""

from collections.abc import Iterator

from towline_daemon.live.feed import Feed
from towline_daemon.live.qc.measures import ERROR_WINDOW
from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings
from towline_processing.navigation.ownership import is_only_of_beacons

_FIRST_SILENCE = 60
_WHEN_SOMETHING_HAPPENS = ("Fix", "gComCC", "CUSTOM")


def _usual_pause(feed: Feed, learnt: float | None) -> float | None:
    """The library's figure counts until the stream has shown its habits, and always if it has none to show."""
    of_instrument = max((each.interval or 0 for each in feed.stream.instruments), default=0)
    if learnt is None:
        return of_instrument if 3 * of_instrument > _FIRST_SILENCE else None
    has_no_habits = all(each.layout.irregular for each in feed.series.values())
    return max(learnt, of_instrument) if has_no_habits else learnt


@own_rule("alarm", 0)
def silence(state: State) -> Findings:
    """A port is closed, or a stream has been silent for 3 s and for three times its `interval` or usual pause."""
    for name, port in (each for status in state.statuses() for each in status["streams"].items()):
        measures, feed = state.measures.get(name), state.feeds.get(name)
        if measures is None or feed is None:
            continue
        pause = feed.stream.interval or _usual_pause(feed, measures.longest_usual_pause())
        age = state.now - (measures.began if measures.heard is None else measures.heard)
        is_occasional = not feed.stream.interval and any(each in feed.series for each in _WHEN_SOMETHING_HAPPENS)
        if port["state"] == "closed" and age > 3:
            yield name, f"the port is closed: {port['problem']}"
        elif age > (max(3 * pause, 3, feed.stream.normal_pause) if pause else _FIRST_SILENCE) and not is_occasional:
            yield name, f"nothing for {age:.0f} s"


def _beats(state: State) -> Iterator[tuple[str, float, float, float]]:
    """Stream, usual interval, present interval and jitter, by each regular stream's commonest message."""
    for name, measures in state.measures.items():
        stated = state.feeds[name].stream.interval
        if not stated and is_only_of_beacons(state.survey, name):  # pings follow the range, and some are lost
            continue
        irregular = state.feeds[name].irregular
        regular = (each.beat for each in measures.sources.values() if stated or each.message not in irregular)
        beat = max(regular, key=lambda beat: beat.count, default=None)
        if beat and beat.usual and measures.heard and state.now - measures.heard < 3 * beat.usual + 1:
            yield name, stated or beat.usual, beat.interval, beat.jitter


@own_rule("warning", 10)
def rate(state: State) -> Findings:
    """A stream's rate is under 70 % or over 150 % of normal, as given by `interval` or by the last ten minutes."""
    for name, usual, interval, _ in _beats(state):
        if not 0.7 * interval <= usual <= 1.5 * interval:
            yield name, f"{1 / max(interval, 1e-6):.3g} Hz instead of {1 / usual:.3g} Hz"


@own_rule("notice", 10)
def jitter(state: State) -> Findings:
    """The time between a stream's messages varies by more than 50 ms, and by more than 60 % of its usual value."""
    for name, _, interval, jitter in _beats(state):
        if jitter > max(0.05, 0.6 * interval):
            yield name, f"intervals of {interval * 1000:.0f} ms vary by {jitter * 1000:.0f} ms"


@own_rule("warning", 1)
def checksum(state: State) -> Findings:
    """At least three messages in 10 s are damaged, and they are over 2 % of the stream's messages."""
    for name, measures in state.measures.items():
        damaged, good = measures.damage(state.now)
        if damaged >= 3 and damaged > 0.02 * (damaged + good):
            yield name, f"{damaged} damaged messages in {ERROR_WINDOW:.0f} s"


@own_rule("warning", 2)
def not_understood(state: State) -> Findings:
    """A quarter of a stream's lines are unknown, or none comes from its `instrument`, or two declarations fit them."""
    pulses = state.survey.clock and state.survey.clock.pps
    for name, feed in state.feeds.items():
        if name != pulses and (problem := feed.understanding.problem()):
            yield name, problem
