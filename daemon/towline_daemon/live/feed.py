"""One stream as it comes off the bus: decoded, dated, and with its recent past kept for interpolation."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import msgspec

from towline_daemon.diagnostics import name_broken_plug_ins
from towline_daemon.live.understanding import Understanding
from towline_formats.columns import Flag, describe
from towline_formats.messages import Cause, Decoder, MessageDeclaration, Reading, Reject, tag_blocks
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Assembled, Layout
from towline_formats.messages.quirks import NONE as NO_QUIRKS
from towline_formats.messages.quirks import Signs, Verdict
from towline_formats.times import HOUR, SECOND, parse_iso
from towline_processing.interpolation import SLOWEST_SENSOR
from towline_processing.navigation import ownership, roles
from towline_processing.navigation.roles import Role
from towline_processing.survey import Stream

LISTENING = 1.5
"""Seconds after which a stream has shown whether it has a true fix, and of whom it tells."""

_DECODING_KEYS = ("instrument", "messages", "select", "checksums", "heave", "roll", "pitch")
_MIXED_FOR = 60.0  # seconds
_SAME_CLOCK = 3 * SECOND
_KEPT = 400
_OF_SENTENCE = ("Talker", tag_blocks.SOURCE, tag_blocks.TIME)
_VERDICT_LASTS = 2  # seconds, unless the unit sends it less often


class Sample(msgspec.Struct, frozen=True, gc=False):
    """`at` is when the values hold on the logger's time axis, and `heard` when they reached us, in seconds.

    `received` is the logger's stamp, and `clock` the quality of that.
    """

    message: str
    at: int
    heard: float
    values: dict[str, Any]
    received: int = 0
    clock: str = "U"


def first_channel(value: Any) -> Any:
    return value[0] if isinstance(value, tuple) else value


def _is_missing(value: Any) -> bool:
    first = value[0] if isinstance(value, tuple) else value
    return isinstance(first, float) and math.isnan(first)


def _usable_sources(role: Role, sources: dict[str, str], values: dict[str, Any]) -> dict[str, str]:
    """Where a column is empty, another may serve. One that was rejected in cleaning is not replaced by another."""
    for column in sources.values():
        if _is_missing(values[column]):
            known = [key for key in values if not _is_missing(values.get(f"{key}Raw", values[key]))]
            return role.sources(known) or sources
    return sources


class Senders:
    """Notices that messages are about several things, whose values must not be blended."""

    def __init__(self, columns: tuple[str, ...]) -> None:
        self._columns = columns
        self._latest: dict[str, Any] = {}
        self._changes: deque[float] = deque([-math.inf, -math.inf], maxlen=2)

    def hear(self, values: Mapping[str, Any], now: float) -> None:
        if values.keys().isdisjoint(self._columns):
            return
        for column in self._columns:
            sender = values.get(column, "")
            if sender != "" and not _is_missing(sender) and self._latest.setdefault(column, sender) != sender:
                self._latest[column] = sender
                # A receiver may change its talker or its reference station once, and stay the same receiver.
                self._changes.extend([now] if column in ownership.OF_A_PLAIN_FIX else [now, now])
                return

    def are_mixed(self, now: float) -> bool:
        return now - self._changes[0] < _MIXED_FOR


class Series:
    """The recent samples of one message type."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.samples: deque[Sample] = deque(maxlen=_KEPT)
        self._interval: float | None = 0.0
        self._steps: deque[int] = deque(maxlen=5)
        self.senders = Senders(ownership.TRACKED_BY)

    @cached_property
    def standing(self) -> ownership.Standing:
        return ownership.standing_of(self.layout.name, self.samples[-1].values)

    def add(self, sample: Sample) -> None:
        self.senders.hear(sample.values, sample.heard)
        if self.samples:
            self._steps.append(sample.at - self.samples[-1].at)
            self._interval = None
        self.samples.append(sample)

    @property
    def interval(self) -> float:
        """The usual seconds between samples."""
        if self._interval is None:
            self._interval = min(sorted(self._steps)[len(self._steps) // 2] / SECOND, SLOWEST_SENSOR)
        return self._interval

    def lasts(self, max_gap: float) -> float:
        """Seconds after which the last sample has expired."""
        return math.inf if self.layout.constants.get("SentOnChange") else max(max_gap, 2.5 * self.interval)

    def value(self, column: str, at: int, max_gap: float, *, is_motion: bool = False) -> float:
        """As processing would interpolate it. What lies beyond the last sample is held, or for motion projected."""
        after: tuple[int, float] | None = None
        before: list[tuple[int, float]] = []
        for sample in reversed(self.samples):
            if not math.isnan(value := first_channel(sample.values.get(column, math.nan))):
                if sample.at > at:
                    after = sample.at, value
                    continue
                before.append((sample.at, value))
                if len(before) == 2 or after or not is_motion:
                    break
        if not before:
            return after[1] if after and after[0] - at < 1.5 * self.interval * SECOND else math.nan
        age = (at - before[0][0]) / SECOND
        if is_motion and not after:
            # A ship turns and rolls, so those values go out of date as soon as their successors are overdue.
            has_expired = age > max_gap or (age > 1.0 and age > 3 * self.interval)
        else:
            has_expired = age > max_gap and age > self.lasts(max_gap)
        if has_expired:
            return math.nan
        other = after or (before[1] if len(before) > 1 and age < 1.5 * self.interval else None)
        if other is None or other[0] == before[0][0] or (kind := describe(column).interpolation) == "step":
            return before[0][1]
        change = (other[1] - before[0][1] + 180) % 360 - 180 if kind == "circular" else other[1] - before[0][1]
        result = before[0][1] + change * (at - before[0][0]) / (other[0] - before[0][0])
        return result % 360 if kind == "circular" else result


class Feed:
    def __init__(self, stream: Stream, declared: list[MessageDeclaration], *, heeds_status: bool = True) -> None:
        self.stream, self._declared, self.heeds_status = stream, declared, heeds_status
        instrument = stream.decoded_as(declared)
        self._decoder = Decoder(declared, checksums=stream.checksums, instrument=instrument)
        self._choice = Choice(declared, instrument)
        self._layouts = self._choice.layouts
        self._signs = Signs(stream.heave, stream.roll, stream.pitch)
        self._assemblies = [(each, each.assembler()) for each in self._layouts.values() if isinstance(each, Assembled)]
        self._parts = {part for layout, _ in self._assemblies for part in layout.parts}
        self.understanding = Understanding(stream, self._choice)
        self._wanted = set(map(name_key, stream.messages or ()))
        self._unfinished = b""
        self._date_shift = 0
        self._count = 0
        self._vague: defaultdict[str, int] = defaultdict(int)
        verdicts = {name: each.quirks.verdict for name, each in self._layouts.items() if each.quirks.verdict}
        self._verdicts_on: dict[str, list[tuple[str, Verdict]]] = {}
        for name, verdict in verdicts.items():
            for message in verdict.messages:
                self._verdicts_on.setdefault(message, []).append((name, verdict))
        self._sequels = {name: each.quirks.sequel for name, each in self._layouts.items() if each.quirks.sequel}
        self._spoken_for = {*self._verdicts_on, *(each.message for each in self._sequels.values())}
        qualities = (each.quirks.quality.message for each in self._layouts.values() if each.quirks.quality)
        # These speak for other messages, even where the stream's `messages` leaves them out.
        self._statuses = {
            name: Series(self._layouts[name]) for name in (*verdicts, *qualities) if name in self._layouts
        }
        self.irregular = {name for name, each in self._layouts.items() if each.irregular}
        self.series: dict[str, Series] = {}
        self._known_candidates: dict[str, list[tuple[Series, dict[str, str]]]] = {}
        self.first_heard = math.inf
        self.is_own: Callable[[dict[str, Any]], bool] | None = None
        """Of a receiver that tells of beacons too: which messages are the vessel's."""
        self.clean: Callable[[dict[str, Any]], None] | None = None
        name_broken_plug_ins()

    def decodes_as(self, stream: Stream, declared: list[MessageDeclaration]) -> bool:
        """Whether it can go on, with its samples so far, under these settings."""
        is_same = all(getattr(stream, key) == getattr(self.stream, key) for key in _DECODING_KEYS)
        return is_same and declared == self._declared

    def decode(self, raw: dict[str, Any], now: float) -> Iterator[Sample | Reject]:
        received, data = parse_iso(raw["utc"]), raw["data"].encode("latin-1")
        data = self._unfinished + data
        pieces = self._decoder.decode(data, received + self._date_shift)
        is_cut = not data.endswith((b"\r", b"\n")) and bool(pieces) and isinstance(pieces[-1], Reject)
        if is_cut and self._unfinished and len(pieces) == 1:
            # Some senders end no line, and then what was kept is no part of this message.
            alone = self._decoder.decode(data[len(self._unfinished) :], received + self._date_shift)
            if alone and isinstance(alone[-1], Reading):
                pieces, is_cut = [Reject(Cause.NOISE, 0, self._unfinished), *alone], False
            else:
                self.understanding.hear(None, data[len(self._unfinished) :], now)
        # A pause may have split a line; its rest is the next message.
        self._unfinished = data[pieces.pop().start :][-1024:] if is_cut else b""  # type: ignore[union-attr]
        is_whole = len(pieces) == 1 and isinstance(pieces[0], Reading) and pieces[0].message not in self._parts
        for piece in pieces if is_whole else self._with_assembled(pieces):
            if isinstance(piece, Reject):
                if piece.cause is Cause.PLUG_IN:
                    name_broken_plug_ins()
                elif piece.cause is Cause.UNRECOGNISED:
                    self.understanding.hear(None, piece.data, now)
                yield piece
            elif self._is_believable(piece):
                self.understanding.hear(piece, data, now)
                if raw.get("late"):
                    piece.values["QMask"] = piece.values.get("QMask", 0) | int(Flag.LATE_STAMP)
                yield self._sample(piece, received, raw["quality"], now)

    def _with_assembled(self, pieces: list[Reading | Reject]) -> Iterator[Reading | Reject]:
        """After the last sentence of a message in parts comes that message."""
        for piece in pieces:
            yield piece
            for layout, assembler in self._assemblies:
                if isinstance(piece, Reading) and piece.message in layout.parts:
                    row, causes = assembler.add(piece.data, piece.values.get(tag_blocks.SOURCE, ""))
                    yield from (Reject(cause, 0, piece.data) for cause in causes)
                    if row:
                        of_sentence = {key: piece.values[key] for key in _OF_SENTENCE if key in piece.values}
                        yield Reading(layout.name, of_sentence | row)

    def _is_believable(self, reading: Reading) -> bool:
        """A bare number or a single byte is a message only on a stream that sends little else."""
        layout = self._layouts.get(reading.message)
        self._count += 1
        if not (layout and layout.vague) or layout in self._choice.named:
            return True
        self._vague[reading.message] += 1
        return layout.is_believable(self._vague[reading.message], self._count)

    def _sample(self, reading: Reading, received: int, quality: str, now: float) -> Sample:
        values, own = reading.values, reading.values.get("GpsTime")
        if now < self.first_heard:
            self.first_heard = now
        if own and reading.valid and reading.message in ("ZDA", "RMC"):
            self._date_shift = own - received if abs(own - received) > HOUR else 0
        # An unsynchronised logger, or a replay, has an axis of its own, on which only arrivals can be compared.
        is_on_our_axis = own and quality != "U" and abs(own - received) < _SAME_CLOCK
        at = own if own and is_on_our_axis else received - (0 if own else round(self.stream.latency * SECOND))
        values["GpsTime"] = own or at
        layout = self._layouts.get(reading.message)
        if layout and (layout.quirks is not NO_QUIRKS or layout.name in self._spoken_for):
            self._apply_quirks(layout, values, now)
        if self.clean:
            self.clean(values)
        sample = Sample(reading.message, at, now, values, received, quality)
        if reading.message in self._statuses and self._is_chosen(sample):
            self._statuses[reading.message].add(sample)
        if layout and self.is_selected(sample):
            if (series := self.series.get(reading.message)) is None:  # kept in the order of `roles.rank`, best first
                known = self.series | {reading.message: (series := Series(layout))}
                self.series = {name: known[name] for name in sorted(known, key=roles.rank)}
            if self._known_candidates and not (series.samples and series.samples[-1].values.keys() == values.keys()):
                self._known_candidates.clear()
            series.add(sample)
        return sample

    def _apply_quirks(self, layout: Layout, values: dict[str, Any], now: float) -> None:
        quirks = layout.quirks
        values |= quirks.with_our_signs(values, self._signs)
        if quirks.quality and (stated := self._statuses.get(quirks.quality.message)) and stated.samples:
            values |= quirks.quality.voided(values, stated.samples[-1].values)
        for name, verdict in self._verdicts_on.get(layout.name, ()):
            if (stated := self._statuses[name]).samples:
                latest = stated.samples[-1]
                is_recent = now - latest.heard < stated.lasts(_VERDICT_LASTS)
                if is_recent and latest.values[verdict.column] == verdict.invalid:
                    values["QMask"] = values.get("QMask", 0) | int(Flag.NOT_MEASURED)
        if self.heeds_status:
            values |= quirks.withheld(values)
        # The first of a pair is not kept waiting, so it is completed in the series afterwards.
        for name, sequel in self._sequels.items():
            if layout.name == sequel.message and (firsts := self.series.get(name)):
                first = firsts.samples[-1]
                added = {column: values[column] for column in sequel.columns}
                firsts.samples[-1] = msgspec.structs.replace(first, values=added | first.values)
                self._known_candidates.clear()

    def is_wanted(self, sample: Sample) -> bool:
        """By the stream's `messages`."""
        if not self._wanted:
            return True
        names = {name_key(sample.message), name_key(sample.values.get("Talker", "") + sample.message)}
        return bool(names & self._wanted)

    def _is_chosen(self, sample: Sample) -> bool:
        """By the stream's `select`."""
        return all(sample.values.get(column, value) == value for column, value in self.stream.select.items())

    def is_selected(self, sample: Sample) -> bool:
        if (self.stream.select and not self._is_chosen(sample)) or (self._wanted and not self.is_wanted(sample)):
            return False
        return self.is_own is None or self.is_own(sample.values)

    def candidates(self, role: Role) -> list[Series]:
        """The message types that may give a role, best first."""
        return [series for series, _ in self._candidates(role)]

    def _candidates(self, role: Role) -> list[tuple[Series, dict[str, str]]]:
        """Each with the columns that give the role. The answer stands until a message's columns change."""
        if (found := self._known_candidates.get(role.name)) is None:
            sources = {name: role.sources(each.samples[-1].values) for name, each in self.series.items()}
            having = {name: each.standing for name, each in self.series.items() if sources[name]}
            found = [(self.series[name], sources[name]) for name in ownership.serving(having, role, self.stream)]
            self._known_candidates[role.name] = found
        return found

    def serving(self, role: Role, now: float, max_gap: float) -> Iterator[tuple[Series, dict[str, str]]]:
        """The message types that now give a role, best first, with the columns that give it."""
        for series, sources in self._candidates(role):
            last = series.samples[-1]
            is_early = role is roles.POSITION and now - self.first_heard < LISTENING
            if series.senders.are_mixed(now) or (is_early and series.standing != ownership.TRUE_FIX):
                continue
            if now - last.heard <= max_gap or now - last.heard <= series.lasts(max_gap):
                yield series, _usable_sources(role, sources, last.values)
