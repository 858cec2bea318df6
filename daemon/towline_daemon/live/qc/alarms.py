"""Turns what the rules find into alarms that wait before they sound, and do not flap."""

from collections import deque
from typing import Any

from towline_daemon.diagnostics import log
from towline_daemon.live.qc.registry import Runner, check_settings
from towline_daemon.live.qc.state import State
from towline_daemon.live.store import Store
from towline_daemon.live.switches import streams_in
from towline_formats.errors import InputError
from towline_formats.times import iso
from towline_processing.survey import Survey

Key = tuple[str, str]

_RETURNS_WITHIN = 600.0
_LONGEST_CLEARING = 600.0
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
    """An alarm clears once its cause has stayed away for `clear_after`; four times as long for each quick return."""

    def __init__(self, survey: Survey, store: Store, now: float) -> None:
        check_settings(survey)
        self._qc, self._store = survey.qc, store
        self._runner = Runner()
        self.active: dict[Key, dict[str, Any]] = {
            (row["rule"], row["subject"]): row for row in store.rows("alarms", "cleared is null")
        }
        self.recent = deque(store.rows("alarms", "cleared is not null", _RECENT), _RECENT)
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
        now, found, changed = state.now, self._findings(state), []
        self._since = {key: self._since.get(key, now) for key in found}
        for key, text in found.items():
            self._last_found[key] = now
            if key in self.active:
                self.active[key]["text"] = text
                if _may_hold_watched_values(key, state):
                    self._withheld.add(self.active[key]["id"])
            elif now - self._since[key] >= self._setting(self._qc.hold_off, key, self._runner.rules[key[0]].hold_off):
                changed.append(self._raise(key, text, state))
        for key in [key for key in self.active if key not in found]:
            patience = self._patience.get(key, self._qc.clear_after)
            if now - self._last_found[key] >= patience or _is_about_off_stream(key, state):
                self._update(alarm := self.active.pop(key), cleared=iso(state.utc))
                self._cleared[key] = now, patience
                self.recent.append(alarm)
                changed.append(alarm)
                log.info("cleared: %s: %s", key[1], self._as_written(alarm)["text"])
        return changed

    def _as_written(self, alarm: dict[str, Any]) -> dict[str, Any]:
        return alarm | {"text": _WITHHELD} if alarm["id"] in self._withheld else alarm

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
        self.active[key] = self._store.insert("alarms", facts | {"acknowledged": None, "cleared": None}) | {
            "text": text
        }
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
