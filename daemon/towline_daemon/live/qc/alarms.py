"""Turns what the rules find into alarms that wait before they sound, and do not flap."""

from collections import deque
from typing import Any

from towline_daemon.diagnostics import log
from towline_daemon.live.qc.blindness import Blindness
from towline_daemon.live.qc.registry import Runner, check_settings
from towline_daemon.live.qc.state import State
from towline_daemon.live.store import Store
from towline_daemon.live.switches import streams_in
from towline_formats.errors import InputError
from towline_formats.times import SECOND, iso
from towline_processing.survey import Survey

Key = tuple[str, str]

_RETURNS_WITHIN = 600.0
_LONGEST_CLEARING = 600.0
_RECOVERS_AFTER = 2.0  # seconds; a cause that stays away for less has not gone
_RECENT = 50
_WITHOUT_VALUES = ("logger", "clock", "disk", "stall", "silence", "rate", "jitter", "checksum", "switch", "output")
_WITHHELD = "the details are not recorded, since they may hold values of a watched stream"


def _is_about_off_stream(key: Key, state: State) -> bool:
    return not state.switches.off.isdisjoint(streams_in(key[1], state.feeds))


def _may_hold_watched_values(key: Key, state: State) -> bool:
    if key[0] in _WITHOUT_VALUES:
        return False
    if streams := streams_in(key[1], state.feeds):
        return not state.switches.watched.isdisjoint(streams)
    if key[1] in state.survey.objects:
        return state.switches.rests_on_watched(key[1])
    return bool(state.switches.watched)


class AlarmBook:
    """An alarm clears once its cause has stayed away for `clear_after`; four times as long for each quick return.

    Until then it is shown as recovered. If it had been acknowledged, a return is a new alarm.
    """

    def __init__(self, survey: Survey, store: Store, now: float) -> None:
        check_settings(survey)
        self._qc, self._store = survey.qc, store
        self._runner = Runner()
        self.active: dict[Key, dict[str, Any]] = {
            (row["rule"], row["subject"]): row | {"cause": row["text"]}
            for row in store.rows("alarms", "cleared is null")
        }
        self.recent = deque(
            (row | {"cause": row["text"]} for row in store.rows("alarms", "cleared is not null", _RECENT)), _RECENT
        )
        self._blindness = Blindness()
        self._since: dict[Key, float] = {}
        # After a restart the rules need a while to learn what they knew.
        self._last_found = dict.fromkeys(self.active, now + 60)
        self._cleared: dict[Key, tuple[float, float]] = {}
        self._patience: dict[Key, float] = {}
        self._withheld: set[int] = set()  # alarms whose text is shown, but never written

    def reconfigure(self, survey: Survey) -> None:
        self._qc = survey.qc

    def _setting(self, table: dict[str, Any], key: Key, default: Any) -> Any:
        return table.get("/".join(key), table.get(key[0], default))

    def _findings(self, state: State) -> dict[Key, str]:
        found = {}
        for name in self._runner.rules:
            if name in self._qc.off:
                continue
            for subject, text in self._runner.run(name, state):
                if not {f"{name}/{subject}", f"{name}/{subject.rpartition('.')[0]}"} & set(self._qc.off):
                    found[name, subject] = text
        return {key: text for key, text in found.items() if not _is_about_off_stream(key, state)}

    def judge(self, state: State) -> list[dict[str, Any]]:
        """Returns the alarms that were raised or cleared."""
        self._blindness.follow(state)
        found = {key: text for key, text in self._findings(state).items() if not self._blindness.hides(*key, state)}
        self._since = {key: self._since.get(key, state.now) for key in found}
        changed = []
        for key, text in found.items():
            changed += self._follow_cause(key, text, state)
        for key in [key for key in self.active if key not in found]:
            alarm = self.active[key]
            if self._blindness.hides(*key, state) and not alarm["recovered"]:
                self._last_found[key] = max(self._last_found[key], state.now)
            away = state.now - self._last_found[key]
            is_over = away >= self._patience.get(key, self._qc.clear_after) or _is_about_off_stream(key, state)
            if (is_over or away >= _RECOVERS_AFTER) and not alarm["recovered"]:
                alarm["recovered"] = max(iso(state.utc - round(max(away, 0) * SECOND)), alarm["raised"])
            if is_over:
                changed.append(self._clear(key, state))
        return changed

    def _follow_cause(self, key: Key, text: str, state: State) -> list[dict[str, Any]]:
        self._last_found[key], alarm = state.now, self.active.get(key)
        hold_off = self._setting(self._qc.hold_off, key, self._runner.rules[key[0]].hold_off)
        has_lasted = state.now - self._since[key] >= hold_off
        if alarm is None:
            return [self._raise(key, text, state)] if has_lasted else []
        if alarm["recovered"] and not has_lasted:
            return []
        if alarm["recovered"] and alarm["acknowledged"]:
            return [self._clear(key, state), self._raise(key, text, state)]
        alarm.update(text=text, recovered=None)
        return []

    def _clear(self, key: Key, state: State) -> dict[str, Any]:
        alarm = self.active.pop(key)
        self._update(alarm, cleared=iso(state.utc), text=alarm["cause"])
        self._cleared[key] = state.now, self._patience.get(key, self._qc.clear_after)
        self.recent.append(alarm)
        log.info("cleared: %s: %s", key[1], self._as_written(alarm)["text"])
        return alarm

    def _as_written(self, alarm: dict[str, Any]) -> dict[str, Any]:
        """The record keeps the cause, and a recovery only once it is final."""
        text = _WITHHELD if alarm["id"] in self._withheld else alarm["cause"]
        return alarm | {"text": text, "recovered": alarm["cleared"] and alarm["recovered"]}

    def _update(self, alarm: dict[str, Any], **changes: str) -> None:
        alarm.update(changes)
        self._store.update("alarms", self._as_written(alarm))

    def _raise(self, key: Key, text: str, state: State) -> dict[str, Any]:
        cleared, patience = self._cleared.get(key, (None, 0.0))
        has_returned = cleared is not None and state.now - cleared < _RETURNS_WITHIN
        longer = min(4 * patience, _LONGEST_CLEARING) if has_returned else 0.0
        self._patience[key] = max(longer, self._qc.clear_after)
        severity = self._setting(self._qc.severity, key, self._runner.rules[key[0]].severity)
        written = _WITHHELD if _may_hold_watched_values(key, state) else text
        facts = {"rule": key[0], "subject": key[1], "severity": severity, "text": written, "raised": iso(state.utc)}
        stored = self._store.insert("alarms", facts | {"acknowledged": None, "cleared": None, "recovered": None})
        self.active[key] = stored | {"text": text, "cause": text}
        if written != text:
            self._withheld.add(self.active[key]["id"])
        log.warning("raised: %s: %s (%s)", key[1], written, severity)
        return self.active[key]

    def acknowledge(self, number: int | None, utc: int) -> list[dict[str, Any]]:
        """One alarm, or with None all of them."""
        known = [alarm for alarm in (*self.active.values(), *self.recent) if number in (None, alarm["id"])]
        if number is not None and not known:
            raise InputError(f"there is no recent alarm {number}")
        changed = [alarm for alarm in known if not alarm["acknowledged"]]
        for alarm in changed:
            self._update(alarm, acknowledged=iso(utc))
        return changed
