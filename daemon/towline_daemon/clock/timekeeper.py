"""Feeds the clock model, turns stamps into UTC, and journals all that is needed to do it again ashore."""

import re
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

from towline_daemon.diagnostics import Throttle, log
from towline_formats.columns import Flag
from towline_formats.messages import Decoder, Reading, nmea, survey_systems
from towline_formats.times import DAY, MILLISECOND, MINUTE, SECOND, iso
from towline_processing.clock import journal
from towline_processing.clock.model import ACCEPTED, ClockModel, Observer
from towline_processing.survey.sections.clock import Clock

# Late enough that a receiver one era behind falls before it, and early enough to replay older cruises.
_EARLIEST = 14_610 * DAY  # 2010-01-01
_FASTEST_SLEW = 0.1
_DRIVER_DELAY, _LONGEST_DRIVER_DELAY = 80 * MILLISECOND, 700 * MILLISECOND
_STATUS_LASTS = 5 * SECOND
_TELLS_TIME_OR_STATUS = re.compile(rb"ZDA,|RMC,|GGA,|UTC |GNS,|GLL,")

Write = Callable[[bytes, int, int], None]
"""Takes a journal entry, with the monotonic and the PC time of writing it."""


class _Line(NamedTuple):
    """From `since` on, steady time is `local + offset + drift * (local - since)`."""

    since: int
    offset: int
    drift: float
    pulses_until: int
    messages_until: int


class Timekeeper(Observer):
    """`clocks` reads the monotonic and the PC clock together. `origin` is the monotonic time at which the run began."""

    def __init__(
        self, settings: Clock | None, clocks: Callable[[], tuple[int, int]], origin: int, write: Write
    ) -> None:
        self._clocks, self._origin, self._write = clocks, origin, write
        # Only our own layouts, so that no plug-in's code runs in the logger.
        self._decoder = Decoder(earliest=_EARLIEST, layouts=(*nmea.LAYOUTS, *survey_systems.LAYOUTS))
        self._throttle = Throttle()
        self._void_until: dict[str, int] = {}
        self._unmeasured_until: dict[str, int] = {}
        self._zda_until: dict[str, int] = {}
        # A stamp is converted by the line that held when it was taken, so that the journal can undo it exactly.
        self._lines: deque[_Line] = deque(maxlen=64)
        self._last_reading = clocks()
        self._journalled = self._stepped_at = origin - DAY
        self._said_quality = "U"
        self._near_midnight = False
        self.verdicts: Counter[str] = Counter()
        self.configure(settings)

    def configure(self, settings: Clock | None) -> None:
        """Start a new model. Until it locks, the old one's last line is held over."""
        self.settings = settings
        self.driver_problem = ""  # why the pulse driver gives no pulses
        self._patience = _DRIVER_DELAY if settings and settings.pps else 0
        self._unweighed: deque[tuple[str, int, int, bool]] = deque(maxlen=1000)
        self.sources = settings.sources if settings else []
        self.model = ClockModel(settings or Clock(), self.sources, self)
        self.model.pc_origin = self._last_reading[1] - self._last_reading[0]

    def utc(self, local: int, pc_time: int, wait: int = 0) -> tuple[int, str]:
        """UTC and its quality, for a first byte that came `wait` before it was read."""
        for since, offset, drift, pulses_until, messages_until in self._lines:
            if local >= since:
                steady = local + offset + int(drift * (local - since)) - wait
                quality = "P" if local < pulses_until else "N" if local < messages_until else "H"
                return self.model.leaps.utc(steady), quality
        if len(self._lines) == self._lines.maxlen:  # older than all that is remembered
            return self.model.leaps.utc(local + self._lines[-1].offset - wait), "H"
        return pc_time - wait, "U"

    def now(self) -> int:
        return self.utc(*self._clocks())[0]

    def awaits_leap(self) -> bool:
        return self._near_midnight and self.model.awaits_leap(self._clocks()[0])

    def message(self, source: str, data: bytes, local: int, pc_time: int) -> None:
        """Any message of a time source."""
        if not _TELLS_TIME_OR_STATUS.search(data):
            return
        for reading in self._decoder.decode(data, self.utc(local, pc_time)[0]):
            if isinstance(reading, Reading) and reading.values.get("QMask", 0) & Flag.NOT_MEASURED:
                self._unmeasured_until[source] = local + _STATUS_LASTS  # its other sentences may not say so
            if isinstance(reading, Reading) and reading.message in ("ZDA", "RMC", "GGA", "TrimbleTag"):
                self._take_time_message(source, reading, local)

    def _take_time_message(self, source: str, reading: Reading, local: int) -> None:
        was_void = local < self._void_until.get(source, local)
        # ZDA has no status, and that of a cold receiver may say anything.
        if not reading.valid or local < self._unmeasured_until.get(source, local):
            if local - self._void_until.get(source, 0) + _STATUS_LASTS > SECOND // 2 or not was_void:
                self._void_until[source] = local + _STATUS_LASTS
                self.model.no_fix(source, local)
                self._write_entry("nofix", local, source)
            return
        if reading.message != "ZDA":
            self._void_until.pop(source, None)
        elif was_void:
            return
        else:
            self._zda_until[source] = local + _STATUS_LASTS
        # One kind of message has one delay, so RMC serves only where there is no ZDA.
        passed_over = reading.message == "GGA" or (
            reading.message == "RMC" and local < self._zda_until.get(source, local)
        )
        if not passed_over and (named := reading.values.get("GpsTime")):
            if reading.values["QMask"] & Flag.DATE_CORRECTED:
                self._throttle.warn(
                    f"clock: the dates of {source} are wrong (GPS week rollover), and are corrected", "era"
                )
            self.time_message(source, local, named, bool(reading.values["QMask"] & Flag.LEAP_SECOND))

    def time_message(self, source: str, local: int, named: int, in_leap: bool = False) -> None:
        self._unweighed.append((source, local, named, in_leap))

    def weigh_messages(self) -> None:
        """Call this often. A driver may report a pulse later than the message that followed it, so messages wait."""
        while self._unweighed and self._clocks()[0] - self._unweighed[0][1] >= self._patience:
            source, local, named, in_leap = self._unweighed.popleft()
            verdict = self.model.time_message(source, local, named, in_leap)
            if verdict != "repeated":
                self._write_entry("time", local, source, journal.seconds(named), int(in_leap), verdict)
                self._take_verdict("time message", verdict)

    def pulse(self, local: int) -> None:
        # A box's pulse is known only once its message has ended, which a slow wire or a long `idle` puts off.
        self._patience = min(_DRIVER_DELAY + max(self._clocks()[0] - local, 0), _LONGEST_DRIVER_DELAY)
        self.driver_problem = ""
        verdict = self.model.pulse(local)
        self._write_entry("pulse", local, verdict)
        self._take_verdict("pulse", verdict)

    def local_of(self, pc_time: int) -> int | None:
        """The monotonic time of a recent stamp on the PC clock; None if a step may lie in between."""
        local, pc_now = self.watch_pc_clock()
        age = pc_now - pc_time
        return local - age if -MILLISECOND < age < 5 * SECOND and local - self._stepped_at > age + SECOND else None

    def watch_pc_clock(self) -> tuple[int, int]:
        """Call this several times a second. Returns both clocks."""
        before, (local, pc_time) = self._last_reading, self._clocks()
        self._last_reading = local, pc_time
        step = (pc_time - local) - (before[1] - before[0])
        if abs(step) > MILLISECOND + _FASTEST_SLEW * (local - before[0]):
            log.warning("clock: the PC clock was stepped by %+.3f s", step / SECOND)
            self._stepped_at = local
            self.model.pc_stepped(step)
            self._clock_entry(*before)
            self._write_entry("step", local, journal.seconds(step))
            self._clock_entry(local, pc_time)
        elif local - self._journalled > 1200 * MILLISECOND:
            self._clock_entry(local, pc_time)
        utc, quality = self.utc(local, pc_time)
        self._near_midnight = (utc + MINUTE) % DAY < 2 * MINUTE
        if quality != self._said_quality:
            self._said_quality = quality
            names = {"P": "locked to the pulses", "N": "following the time messages", "H": "in holdover"}
            log.info("clock: %s, %s", quality, names.get(quality, "unsynchronised"))
        return local, pc_time

    def status(self) -> dict[str, Any]:
        local, pc_time = self._clocks()
        utc, quality = self.utc(local, pc_time)
        model, offset = self.model, (pc_time - utc) / SECOND
        problem = (model.problem if self.settings and self.settings.pps else "") or model.refusal
        if self.driver_problem and quality != "P":
            problem = self.driver_problem
        # A PC that is right to a few milliseconds, but for whole seconds, is more likely to be simply right.
        if quality == "P" and 0 < abs(round(offset)) <= 2 and abs(offset - round(offset)) < 0.02:
            problem = (
                f"the PC clock differs by exactly {abs(round(offset))} s: if it is on NTP, check `side` and `window`"
            )
        return {
            "utc": iso(utc),
            "quality": quality,
            "best": "U" if not self.settings else "P" if self.settings.pps else "N",
            "source": model.source,
            "pc_offset": None if quality == "U" else round(offset, 6),
            "drift_ppm": round(-model.filter.drift * 1e6, 3) if model.filter else None,
            "error": round(model.error(local), 6) if model.filter else None,
            "message_delay": model.message_delay,
            "problem": problem or None,
            "refused": dict(self.verdicts),
        }

    def corrected(self, by: int, whole_seconds: bool) -> None:
        if whole_seconds:
            self.restarted(by)

    def restarted(self, by: int) -> None:
        log.warning("clock: UTC jumped by %+.3f s, as several seconds in a row agree", by / SECOND)
        self._write_entry("jump", self._clocks()[0], journal.seconds(by))

    def leap(self, midnight: int) -> None:
        log.warning("clock: a leap second before %s", iso(midnight)[:10])
        self._write_entry("leap", self._clocks()[0])

    def _take_verdict(self, what: str, verdict: str) -> None:
        if verdict not in (ACCEPTED, "standing by", "awaiting its pulse"):
            self.verdicts[f"{what}: {verdict.split(' by ')[0]}"] += 1
        if (state := self.model.filter) is None:
            return
        local, pc_time = self.watch_pc_clock()
        line = _Line(local, state.read(local) - local, state.drift, self.model.pulses_until, self.model.messages_until)
        old = self._lines[0] if self._lines else None
        if old and old.drift == line.drift and abs(old.offset - line.offset + old.drift * (local - old.since)) < 1000:
            self._lines[0] = old._replace(pulses_until=line.pulses_until, messages_until=line.messages_until)
        else:
            self._lines.appendleft(line)
            self._clock_entry(local, pc_time)

    def _clock_entry(self, local: int, pc_time: int) -> None:
        self._journalled = local
        drift = f"{self._lines[0].drift * 1e6:.4f}" if self._lines else ""
        error = f"{self.model.error(local):.6f}" if self.model.filter else ""
        if self.settings:
            self._write(journal.entry("clock", local - self._origin, drift, error), local, pc_time)

    def _write_entry(self, kind: str, local: int, *fields: object) -> None:
        if self.settings:
            self._write(journal.entry(kind, local - self._origin, *fields), *self._clocks())
