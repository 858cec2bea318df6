"""The QC rules. Each looks at the present state, and yields a subject and a text for whatever is wrong now.

To add one, write a function with `@rule`. Hold-off, clearing and history are the alarm book's business.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from towline_daemon.live.feed import Feed
from towline_daemon.live.navigator import Navigator
from towline_daemon.live.qc.measures import ERROR_WINDOW, SMALLEST_SPIKES, Measures
from towline_formats.columns import Flag, describe
from towline_processing.navigation import roles
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.live import Range

LOGGER_LOST_AFTER = 4.0
_USUAL_RANGES = (
    Range("MotionRoll", min=-35, max=35),
    Range("MotionPitch", min=-20, max=20),
    Range("MotionHeave", min=-10, max=10),
    Range("GpsSpeed", max=75),
    Range("MagAbsT", min=18_000, max=90_000),
    Range("Depth", min=-3, max=11_000),
    Range("CableLen", min=-100, max=12_000),
    Range("Leak", max=0),
)
_FROZEN_AFTER = {"MagAbsT": 15.0, "MotionRoll": 60.0, "GpsLat": 15.0, "GpsLon": 15.0, "GpsHeading": 60.0}
_IRREGULAR = ("DPT", "DBT", "PSIMSSB", "PSIMSNS", "TP2c", "Fix", "gComCC", "CUSTOM")
_WHEN_SOMETHING_HAPPENS = ("Fix", "gComCC", "CUSTOM")
_LEAST_SIGNALS = {"SeaSpy": 80, "SeaSpyGrad": 80, "G882": 400}
_UNDER_WAY = 0.5  # m/s


@dataclass
class State:
    """All that the rules can see. `loggers` has each address's last status and when it came."""

    survey: Survey
    feeds: dict[str, Feed]
    measures: dict[str, Measures]
    navigator: Navigator
    loggers: dict[str, tuple[float, dict[str, Any] | None]]
    problems: Callable[[], list[str]]
    now: float = 0.0
    utc: int = 0
    is_on_line: bool = False

    def statuses(self) -> list[dict[str, Any]]:
        return [status for heard, status in self.loggers.values() if status and self.now - heard < LOGGER_LOST_AFTER]

    def body(self, name: str) -> dict[str, Any]:
        return self.navigator.positions.get(name, {}) if self.navigator.receiver else {}


Findings = Iterator[tuple[str, str]]


class Rule(NamedTuple):
    check: Callable[[State], Findings]
    severity: str
    hold_off: float


RULES: dict[str, Rule] = {}


def rule(severity: str, hold_off: float) -> Callable[[Callable[[State], Findings]], None]:
    def register(check: Callable[[State], Findings]) -> None:
        RULES[check.__name__.strip("_")] = Rule(check, severity, hold_off)

    return register


def watched_columns(survey: Survey) -> set[str]:
    ranges = (each.column for each in (*_USUAL_RANGES, *survey.qc.ranges))
    return {*ranges, *SMALLEST_SPIKES, *_FROZEN_AFTER, "MagPrecSignal"}


def _figure(column: str, value: float) -> str:
    return f"{value:.7g} {describe(column).unit}".strip()


@rule("alarm", 1)
def _logger(state: State) -> Findings:
    """A logger has not been heard for 4 s."""
    for address, (heard, _) in state.loggers.items():
        if state.now - heard > LOGGER_LOST_AFTER:
            yield address, "the logger cannot be heard, so data may not be being recorded"


@rule("alarm", 0)
def _silence(state: State) -> Findings:
    """A port is closed, or a stream has paused for 3 s and three times its `interval` or usual pause."""
    for name, port in (each for status in state.statuses() for each in status["streams"].items()):
        measures, feed = state.measures.get(name), state.feeds.get(name)
        if measures is None or feed is None:
            continue
        pause = feed.stream.interval or measures.longest_usual_pause()
        age = state.now - (measures.began if measures.heard is None else measures.heard)
        is_occasional = not feed.stream.interval and any(each in feed.series for each in _WHEN_SOMETHING_HAPPENS)
        if port["state"] == "closed" and age > 3:
            yield name, f"the port is closed: {port['problem']}"
        elif age > (max(3 * pause, 3) if pause else 60) and not is_occasional:
            yield name, f"nothing for {age:.0f} s"


def _beats(state: State) -> Iterator[tuple[str, float, float, float]]:
    """Stream, usual interval, present interval and jitter, by each regular stream's commonest message."""
    for name, measures in state.measures.items():
        stated = state.feeds[name].stream.interval
        regular = (beat for key, beat in measures.beats.items() if stated or key.split()[0] not in _IRREGULAR)
        beat = max(regular, key=lambda beat: beat.count, default=None)
        if beat and beat.usual and measures.heard and state.now - measures.heard < 3 * beat.usual + 1:
            yield name, stated or beat.usual, beat.interval, beat.jitter


@rule("warning", 10)
def _rate(state: State) -> Findings:
    """A stream's rate is under 70 % or over 150 % of its `interval`, or of the last ten minutes'."""
    for name, usual, interval, _ in _beats(state):
        if not 0.7 * interval <= usual <= 1.5 * interval:
            yield name, f"{1 / max(interval, 1e-6):.3g} Hz instead of {1 / usual:.3g} Hz"


@rule("notice", 10)
def _jitter(state: State) -> Findings:
    """A stream's intervals spread over more than 50 ms and 60 % of their length."""
    for name, _, interval, jitter in _beats(state):
        if jitter > max(0.05, 0.6 * interval):
            yield name, f"intervals of {interval * 1000:.0f} ms vary by {jitter * 1000:.0f} ms"


@rule("warning", 1)
def _checksum(state: State) -> Findings:
    """Three or more messages in 10 s, and over 2 %, are damaged."""
    for name, measures in state.measures.items():
        damaged, good = measures.damage(state.now)
        if damaged >= 3 and damaged > 0.02 * (damaged + good):
            yield name, f"{damaged} damaged messages in {ERROR_WINDOW:.0f} s"


@rule("warning", 2)
def _range(state: State) -> Findings:
    """A value is outside a `[[qc.range]]` or what is plausible at sea, or a SeaSpy leaks."""
    for name, measures in state.measures.items():
        limits = {
            each.column: each for each in (*_USUAL_RANGES, *state.survey.qc.ranges) if each.stream in (None, name)
        }
        for trace in measures.fresh(state.now, *limits):
            if not limits[trace.column].min <= trace.value <= limits[trace.column].max:
                yield f"{name}.{trace.column}", f"{_figure(trace.column, trace.value)} is out of range"
        if state.now - measures.impossible < 1.5:
            yield name, "messages hold impossible values"


@rule("notice", 0)
def _spike(state: State) -> Findings:
    """A position, heading, attitude, depth, cable length or field jumped out and straight back."""
    for name, measures in state.measures.items():
        for trace in measures.fresh(state.now):
            if state.now - trace.spiked < 2:
                yield f"{name}.{trace.column}", f"a spike of {_figure(trace.column, round(trace.spike, 6))}"


@rule("warning", 0)
def _frozen(state: State) -> Findings:
    """The field has not changed for 15 s; or, under way, the position for 15 s, or roll or heading for 60 s."""
    for name, measures in state.measures.items():
        speeds = [trace.value / 3.6 for trace in measures.fresh(state.now, "GpsSpeed")]
        is_under_way = any(speed > _UNDER_WAY for speed in (*speeds, state.navigator.course_and_speed[1]))
        stuck = {
            trace.column: state.now - trace.changed
            for trace in measures.fresh(state.now, *_FROZEN_AFTER)
            if state.now - trace.changed > _FROZEN_AFTER[trace.column] and trace.repeats >= 10
        }
        for column, seconds in stuck.items():
            is_position = column in ("GpsLat", "GpsLon")
            if column == "MagAbsT" or (
                is_under_way and (not is_position or (column == "GpsLat" and "GpsLon" in stuck))
            ):
                yield f"{name}.{column}", f"{'the position ' * is_position}has not changed for {seconds:.0f} s"


@rule("warning", 3)
def _fix(state: State) -> Findings:
    """A receiver has no fix, too few satellites, a high HDOP, or a quality outside `fix_qualities`."""
    qc = state.survey.qc
    for name, feed in state.feeds.items():
        series, sources = next(feed.serving(roles.POSITION, state.now, 5), (None, {}))
        if series is None or series.layout.name in _IRREGULAR:
            continue
        values = series.samples[-1].values
        quality = values["GpsFixQuality"] if series.layout.name == "GGA" else None
        if math.isnan(values[sources["GpsLat"]]):
            yield name, "no fix"
        elif quality is not None and (quality not in qc.fix_qualities if qc.fix_qualities else quality in (6, 7, 8)):
            yield name, f"fix quality is {quality:.0f}"
        elif values.get("GpsSatNum", math.inf) < qc.least_satellites:
            yield name, f"only {values['GpsSatNum']:.0f} satellites"
        elif values.get("GpsHorizDilution", 0) > qc.most_hdop:
            yield name, f"HDOP is {values['GpsHorizDilution']:g}"


@rule("alarm", 1)
def _doubt(state: State) -> Findings:
    """The [judge](judging.md) doubts a receiver's fixes, so they are not used."""
    for name, verdict in state.navigator.court.verdicts(state.now):
        if verdict.flags:
            yield name, f"its fixes are not used: {verdict.cause}"


@rule("warning", 5)
def _error(state: State) -> Findings:
    """`Err95` is over its tolerance for the vessel, or on a line for any object; or the judge has added over 1 m."""
    for name, verdict in state.navigator.court.verdicts(state.now):
        if verdict.error > 1 and not verdict.flags:
            yield name, verdict.cause
    limit = state.survey.tolerances.err95
    for name in state.survey.objects if state.is_on_line else ["vessel"]:  # a turn always throws a body out
        if limit is not None and (error := state.body(name).get("Err95", math.nan)) > limit:
            yield name, f"the position may be {error:.1f} m out, against a tolerance of {limit:g} m"


@rule("warning", 12)
def _clock(state: State) -> Findings:
    """A logger's clock is worse than its settings allow, or its pairing is in doubt."""
    names = {"N": "the pulses are not being used", "H": "in holdover", "U": "not synchronised"}
    for status in state.statuses():
        clock = status["clock"]
        if clock["best"] != "U" and clock["quality"] not in ("P", clock["best"]):
            yield status["host"], ": ".join(filter(None, (names[clock["quality"]], clock["problem"])))
        elif clock["problem"]:
            yield status["host"], clock["problem"]


@rule("warning", 5)
def _receivers(state: State) -> Findings:
    """Two of the vessel's receivers put its reference point more than `position_difference` apart."""
    for name in state.navigator.receivers:
        if (distance := state.navigator.apart(name, state.now)) > state.survey.qc.position_difference:
            yield name, f"differs from {state.navigator.receiver} by {distance:.1f} m"


@rule("warning", 5)
def _headings(state: State) -> Findings:
    """Two of the vessel's heading, position or attitude streams differ by more than `heading_difference`."""
    vessel = state.survey.vessel
    names = (
        [name for each in (vessel.heading, vessel.position, vessel.attitude) for name in as_list(each)]
        if vessel
        else []
    )
    latest = [
        each[0].samples[-1].at
        for name in names
        if (each := next(state.feeds[name].serving(roles.HEADING, state.now, 2), None))
    ]
    headings = {
        name: values["GpsHeading"] - state.survey.stream(name).mounting.heading
        for name in (names if len(latest) > 1 else ())
        if (values := state.navigator.value(name, roles.HEADING, min(latest), state.now))
    }
    for first, second in combinations(headings, 2):
        difference = abs((headings[first] - headings[second] + 180) % 360 - 180)
        if difference > state.survey.qc.heading_difference:
            yield f"{first}+{second}", f"the headings differ by {difference:.1f}°"


@rule("alarm", 3)
def _position(state: State) -> Findings:
    """An object has no position, because an input has expired."""
    lacks = {Flag.NO_HEADING: "heading", Flag.NO_TOW_DATA: "cable length or depth"}
    navigator = state.navigator
    if navigator.positions and not navigator.receiver:
        yield (
            "vessel",
            f"no position: the fixes {'are doubted' if navigator.court.flags(state.now) else 'have stopped'}",
        )
    for name, place in navigator.positions.items() if navigator.receiver else ():
        if math.isnan(place["GpsE"]):
            lacking = next((text for flag, text in lacks.items() if place["QMask"] & flag), "course")
            yield name, f"no position: there is no {lacking}"
            if name == "vessel":  # all the others follow from this
                return


@rule("notice", 3)
def _fallback(state: State) -> Findings:
    """A fallback sensor is in use."""
    using = [name for name in state.survey.objects if state.body(name).get("QMask", 0) & Flag.FALLBACK_SENSOR]
    if using:
        yield using[0], "a fallback sensor is in use"


@rule("warning", 3)
def _cable(state: State) -> Findings:
    """Less cable is out than the body is deep, or the cable is slack."""
    for body in state.survey.towed:
        place = state.body(body.name)
        if place.get("QMask", 0) & Flag.CABLE_TOO_SHORT and place["Depth"] > 1:  # on deck it means nothing
            yield body.name, f"{place['CableLen']:.1f} m of cable cannot reach a depth of {place['Depth']:.1f} m"
        elif place.get("QMask", 0) & Flag.CABLE_SLACK and place["Depth"] > 1:
            yield body.name, "the cable is slack, or lately was, so layback cannot tell where the body is"


@rule("warning", 3)
def _usbl(state: State) -> Findings:
    """USBL fixes lie further from the tow point than the cable, plus 3 % and 2 m; or no good one has come for 10 s."""
    for body in state.survey.towed:
        if state.navigator.receiver and (excess := state.navigator.usbl_excess(body.name)) > 0:
            yield body.name, f"the USBL range is {excess:.0f} m beyond the cable"
        elif (
            state.body(body.name).get("QMask", 0) & Flag.NO_USBL
            and (outage := state.navigator.usbl_outage(body.name)) > 10
        ):
            yield body.name, f"no good USBL fix for {outage:.0f} s, so the position is layback"


@rule("alarm", 1)
def _seabed(state: State) -> Findings:
    """An altimeter, or water depth less a body's depth, is under `least_altitude`."""
    least = state.survey.qc.least_altitude
    for name, measures in state.measures.items():
        if (altitude := min((trace.value for trace in measures.fresh(state.now, "Altitude")), default=least)) < least:
            yield name, f"{altitude:.1f} m above the seabed"
    for body in state.survey.towed:
        place = state.body(body.name)
        clearance = state.body("vessel").get("WaterDepth", math.nan) - place.get("Depth", math.nan)
        is_measured = any(state.measures[name].fresh(state.now, "Altitude") for name in as_list(body.altitude))
        altitude = place.get("Altitude", math.inf) if body.altitude and not is_measured else math.inf
        if clearance < least:
            yield body.name, f"the water under the vessel is only {clearance:.1f} m deeper than this body"
        elif altitude < least:
            yield body.name, f"{altitude:.1f} m above the seabed"


@rule("warning", 3)
def _signal(state: State) -> Findings:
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


@rule("warning", 10)
def _noise(state: State) -> Findings:
    """A magnetometer's noise, from fourth differences, is over `most_noise`."""
    for name, measures in state.measures.items():
        noisy = [
            noise
            for trace in measures.fresh(state.now, "MagAbsT")
            if (noise := trace.noise()) > state.survey.qc.most_noise
        ]
        if noisy:
            yield name, f"the magnetometer's noise is {max(noisy):.2f} nT"


@rule("alarm", 3)
def _disk(state: State) -> Findings:
    """A log folder cannot be written or has under `disk_hours` left, or the watch's own files cannot be written."""
    for disk in (disk for status in state.statuses() for disk in status["disks"]):
        if disk["problem"]:
            yield disk["folder"], f"{disk['problem']}; {disk['lost']} messages lost"
        elif disk["hours_left"] is not None and disk["hours_left"] < state.survey.qc.disk_hours:
            yield disk["folder"], f"the disk will be full in {disk['hours_left']:g} hours"
    for problem in state.problems():
        yield "watch", problem


@rule("warning", 0)
def _stall(state: State) -> Findings:
    """A logger stood still within the last 5 s, so some of its stamps may be late."""
    for status in state.statuses():
        if (stall := status.get("stall")) and stall["age"] < 5:
            yield status["host"], f"the logger stalled for {stall['seconds']:.1f} s; late stamps are flagged"
