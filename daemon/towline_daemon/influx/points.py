"""Turns records into points: decoded and judged as `towline live` does it, but by the logs' own time."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from towline_daemon.diagnostics import Throttle
from towline_daemon.influx import line_protocol
from towline_daemon.influx.derived_points import TICK, DerivedPoints
from towline_daemon.influx.following import Record
from towline_daemon.live.court import BELIEF_MARK
from towline_daemon.live.feed import Feed, Sample
from towline_daemon.live.navigator import Navigator
from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.errors import InputError
from towline_formats.times import SECOND, parse_iso
from towline_processing.navigation import roles
from towline_processing.survey import Survey
from towline_processing.watch_log import journal

HELD_FOR = 1.0
"""Seconds of the logs that a record waits, because the verdict on its position may come with a later one."""

_CLOCK_STEP = 2 * SECOND
_SAME_EPOCH = 0.5  # seconds
_VERDICT_LASTS = 30.0  # seconds
_MOST_HELD = 20_000
_TIMES_KEPT = 1000
_WORTH_A_WARNING = 100  # records in a row that give no point


class Decoded(NamedTuple):
    """`now` is in seconds of a steady clock that follows the stamps.

    `is_at_rest` says that the judge had nothing in doubt after this record.
    """

    record: Record
    now: float
    samples: list[Sample]
    is_at_rest: bool


class Points:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._feeds = {stream.name: Feed(stream, survey.messages) for stream in survey.streams}
        self._navigator = Navigator(survey, self._feeds)
        self._judged: dict[str, deque[Sample]] = {name: deque(maxlen=200) for name in self._navigator.receivers}
        self._derived = DerivedPoints(survey)
        self._held: deque[Decoded] = deque()
        self._times_used: defaultdict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        self._in_vain: Counter[str] = Counter()
        self._beliefs: list[tuple[int, str]] = []
        self._journal_state: tuple[int, int] | None = None
        self._last_mark = 0
        self._latest_stamp = 2**63
        self._elapsed = 0
        self._throttle = Throttle()

    def hear_the_watch(self) -> None:
        """Its word on a doubted receiver holds here too, from the same time on."""
        path = journal.beside(self._survey.resolve(self._survey.live.database))
        if (state := journal.size_and_time(path)) == self._journal_state:
            return
        self._journal_state, receivers = state, {BELIEF_MARK.format(name): name for name in self._judged}
        try:
            rows = journal.read(path).states
        except InputError as error:
            self._throttle.warn(str(error))
            return
        for _, number in sorted(key for key in rows if key[0] == "events" and key[1] > self._last_mark):
            mark, self._last_mark = rows["events", number][-1], number
            if mark["comment"] in receivers:
                self._beliefs.append((parse_iso(mark["utc"]), receivers[mark["comment"]]))

    def add(self, record: Record) -> None:
        name, now, samples = record.raw["stream"], self._advance(record.pc_time), []
        try:
            for each in self._samples(record, now):
                samples.append(each)
        except Exception as error:  # one bad message must not hold up all that follow it
            self._throttle.warn(f"{name}: the message of {record.raw['utc']} is not sent: {error!r}", name)
        self._in_vain[name] = 0 if samples else self._in_vain[name] + 1
        if self._in_vain[name] == _WORTH_A_WARNING and not self._feeds[name].stream.is_only_logged:
            self._throttle.warn(f"{name}: nothing is sent, because its messages are not understood or not selected")
        self._held.append(Decoded(record, now, samples, self._navigator.court.is_at_rest))

    def _advance(self, stamp: int) -> float:
        """Ticks keep to the stamps' own half seconds, so after a restart they fall between the same records."""
        step = stamp - self._latest_stamp
        if not -_CLOCK_STEP < step < 0:
            self._latest_stamp = stamp
            self._elapsed += step if step >= 0 else (stamp - self._elapsed) % TICK
        return self._elapsed / SECOND

    def _samples(self, record: Record, now: float) -> Iterator[Sample]:
        name = record.raw["stream"]
        feed = self._feeds[name]
        for piece in feed.decode(record.raw, now):
            if isinstance(piece, Sample) and piece.message in feed.series and feed.is_selected(piece):
                if name in self._judged and self._navigator.judge(name, piece):
                    self._judged[name].append(piece)
                    self._apply_beliefs(name, piece)
                yield piece

    def _apply_beliefs(self, stream: str, fix: Sample) -> None:
        """A mark goes by the time of the last good fixes, from which this one's, or the logger's, may differ."""
        for marked, name in list(self._beliefs):
            since = ((instant - marked) / SECOND for instant in (fix.at, fix.values["GpsTime"]))
            if name == stream and any(0 <= seconds < _VERDICT_LASTS for seconds in since):
                self._beliefs.remove((marked, name))
                self._navigator.court.believe(stream)

    def ripe(self, *, everything: bool = False) -> Iterator[tuple[Decoded, list[str]]]:
        """The records that have waited long enough, each with its points."""
        held = self._held
        while held and (everything or held[-1].now - held[0].now > HELD_FOR or len(held) > _MOST_HELD):
            decoded = held.popleft()
            lines, stream = self._derived.until(decoded.now), decoded.record.raw["stream"]
            for sample in (self._with_shared_doubts(stream, each) for each in decoded.samples):
                self._derived.hear(stream, sample, self._feeds[stream].series[sample.message].layout.constants)
                lines.append(line_protocol.line(stream, sample.message, sample.values, self._free_time(stream, sample)))
            yield decoded, lines

    def after_silence(self, seconds: float) -> list[str]:
        """The derived values that are due once nothing has been logged for so long, and nothing is held."""
        return self._derived.until(self._elapsed / SECOND + seconds)

    def _with_shared_doubts(self, stream: str, sample: Sample) -> Sample:
        if shared := self._shared_doubts(stream, sample):
            flagged = sample.values | {"QMask": sample.values.get("QMask", 0) | shared}
            return msgspec.structs.replace(sample, values=flagged)
        return sample

    def _shared_doubts(self, stream: str, sample: Sample) -> int:
        """The judge hears one message of a receiver. Its others with a position share the verdict of their epoch."""
        if stream not in self._judged or not roles.POSITION.sources(sample.values):
            return 0
        near = []
        for fix in reversed(self._judged[stream]):
            if fix is sample:
                return 0
            if -_VERDICT_LASTS < fix.heard - sample.heard <= HELD_FOR:
                near.append(fix)
            if fix.heard < sample.heard - HELD_FOR:
                break
        same_time = [fix for fix in near if fix.values["GpsTime"] == sample.values["GpsTime"]]
        last_before = [fix for fix in near if fix.heard <= sample.heard][:1]
        just_after = [fix for fix in near if 0 < fix.heard - sample.heard <= _SAME_EPOCH]
        flags = Flag(0)
        for fix in same_time or last_before + just_after:
            flags |= fix.values.get("QMask", 0) & DOUBTED
        return int(flags)

    def _free_time(self, stream: str, sample: Sample) -> int:
        """The server keeps one point for a time, so messages that share one are set a nanosecond apart."""
        used = self._times_used[stream, sample.message]
        earlier = used.get(sample.at, 0)
        used[sample.at] = earlier + 1
        if len(used) > _TIMES_KEPT:
            del used[next(iter(used))]
        return sample.at + earlier
