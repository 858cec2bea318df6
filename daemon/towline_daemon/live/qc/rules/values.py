"""Rules on the values that any sensor gives."""

from towline_daemon.live.feed import Feed
from towline_daemon.live.qc.measures import SMALLEST_SPIKES
from towline_daemon.live.qc.state import State, own_rule
from towline_daemon.rules import Findings
from towline_formats.columns import describe
from towline_processing.navigation import roles
from towline_processing.navigation.ownership import Kind, is_of_a_usbl, is_receiver
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.live import Range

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
_UNDER_WAY = 0.5  # m/s
_OF_MOVEMENT = {"GpsLat", "GpsLon", "GpsE", "GpsN", "GpsSpeed", "GpsCourseT", "GpsHeading"}


class WatchedColumns:
    """The columns that these rules look at.

    The movement of other ships and of beacons is not the sender's, and a copy of a position is stale and coarse. So
    those are left out, unless they place the vessel. A body's fixes have a judge of their own.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        ranges = (each.column for each in (*_USUAL_RANGES, *survey.qc.ranges))
        self._all = {*ranges, *SMALLEST_SPIKES, *_FROZEN_AFTER, "MagPrecSignal"}
        self._without_movement = self._all - _OF_MOVEMENT

    def of(self, feed: Feed, message: str) -> set[str]:
        series, stream = feed.series[message], feed.stream.name
        values = series.samples[-1].values
        has_position = ("GpsLat" in values or "GpsE" in values) and roles.POSITION.sources(values)
        if not has_position and series.standing.kind is not Kind.TARGET:
            return self._all
        is_foreign = series.standing.kind in (Kind.MIXED, Kind.COPY, Kind.TARGET) or is_of_a_usbl(
            series.standing, values
        )
        if is_receiver(self._survey, stream):
            return self._without_movement if is_foreign and series not in feed.candidates(roles.POSITION) else self._all
        if is_foreign:
            return self._without_movement
        return self._all - {"GpsLat", "GpsLon"} if stream in self._survey.beacons else self._all


def _limits(survey: Survey, source: str) -> dict[str, Range]:
    return {each.column: each for each in (*_USUAL_RANGES, *survey.qc.ranges) if each.stream in (None, source)}


def _with_unit(column: str, value: float) -> str:
    return f"{value:.7g} {describe(column).unit}".strip()


@own_rule("warning", 2)
def value_range(state: State) -> Findings:
    """A value is outside the limits of a `[[qc.range]]`, or is not plausible at sea; or a SeaSpy leaks."""
    yield from _derived_out_of_range(state)
    for name, measures in state.measures.items():
        limits = _limits(state.survey, name)
        for trace in measures.fresh(state.now, *limits):
            if not limits[trace.column].min <= trace.value <= limits[trace.column].max:
                yield f"{name}.{trace.column}", f"{_with_unit(trace.column, trace.value)} is out of range"
        if state.now - measures.impossible < 1.5:
            yield name, "messages hold impossible values"


def _derived_out_of_range(state: State) -> Findings:
    for name, derived in state.derived.items():
        limits = _limits(state.survey, name)
        for column, value in derived.present_values(state.now).items():
            if column.name in limits and not limits[column.name].min <= value <= limits[column.name].max:
                yield f"{name}.{column.name}", f"{f'{value:.7g} {column.unit}'.strip()} is out of range"


@own_rule("warning", 10)
def derived(state: State) -> Findings:
    """A derived value cannot be computed: an input is flagged or missing, or lies outside its calibration's table."""
    for name, value in state.derived.items():
        cause = None if value.has_expired(state.now) else value.cause
        if cause and cause.is_fault and cause.silent not in state.switches.off:
            yield name, f"no value, because {cause.text}"


@own_rule("notice", 0)
def spike(state: State) -> Findings:
    """A position, heading, attitude, depth, cable length or magnetic field jumped and came straight back."""
    for name, measures in state.measures.items():
        for trace in measures.fresh(state.now):
            if state.now - trace.spiked < 2:
                yield f"{name}.{trace.column}", f"a spike of {_with_unit(trace.column, round(trace.spike, 6))}"


@own_rule("warning", 0)
def frozen(state: State) -> Findings:
    """The magnetic field has not changed for 15 s. Under way, also the position (15 s), or roll or heading (60 s)."""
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
                text = f"has not changed for {seconds:.0f} s"
                yield f"{name}.{column}", f"the position {text}" if is_position else text
