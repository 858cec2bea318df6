"""The latest value of every column of every source, with its unit and its age."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from towline_daemon.dashboard import naming
from towline_daemon.dashboard.history.recent import RecentColumn
from towline_formats.columns import Column

MOST_VALUES = 3000
_LEAST_LIFE = 3.0  # seconds
_FIRST_LIFE = 180.0  # of a value that has come only once
_LONGEST_TEXT = 200


class Value:
    """Only a number has `recent` rows. `latest` is None while its instrument leaves the field empty."""

    def __init__(self, source: str, name: str, column: Column, is_number: bool) -> None:
        self.source, self.name, self.column = source, name, column
        self.is_angle = column.interpolation == "circular"
        self.recent = RecentColumn(is_angle=self.is_angle) if is_number else None
        self.latest: float | str | None = None
        self.message, self.heard = "", -math.inf
        self._interval: float | None = None

    def hear(self, value: float | str | None, message: str, time: float, now: float) -> None:
        if value is None and message != self.message:  # another message of the instrument gives it
            return
        if (pause := now - self.heard) < math.inf:
            # Messages come in bursts, so a short pause says little. One outage says nothing of the pace either.
            usual = pause if self._interval is None else self._interval
            self._interval = max(min(pause, 2 * usual + 1), 0.8 * usual)
        self.latest, self.message, self.heard = value, message, now
        if self.recent and type(value) is float:
            self.recent.add(time, value)

    def shown(self, now: float) -> dict[str, Any]:
        unit, factor = naming.as_shown(self.name, self.column.unit)
        life = _FIRST_LIFE if self._interval is None else max(_LEAST_LIFE, 3 * self._interval)
        return {
            "source": self.source,
            "name": self.name,
            "value": self.latest * factor if type(self.latest) is float else self.latest,
            "unit": unit,
            "meaning": self.column.meaning,
            "charted": self.recent is not None,
            "age": round(now - self.heard, 1),
            "stale": now - self.heard > life,
        }


class Values(dict[str, Value]):
    """By key. `is_full` once a value has been left out."""

    def __init__(self) -> None:
        super().__init__()
        self.is_full = False
        self._outdated: set[str] = set()

    def describe_again(self) -> None:
        """The survey file has changed, and a unit may have with it."""
        self._outdated = set(self)

    def hear(
        self,
        source: str,
        message: str,
        values: Mapping[str, Any],
        describe: Callable[[str], Column | None],
        time: float,
        now: float,
    ) -> None:
        """`describe` gives None for a field that is no value."""
        for name, sent in values.items():
            channels = {f"{name}_{n}": each for n, each in enumerate(sent)} if type(sent) is list else {name: sent}
            for title, each in channels.items():
                value = _plain(each)
                if (key := f"{source}.{title}") in self._outdated:
                    self._outdated.remove(key)
                    if self[key].column != describe(name):
                        del self[key]
                if known := self.get(key):
                    known.hear(value, message, time, now)
                elif value is not None and (column := describe(name)):
                    if len(self) < MOST_VALUES:
                        self[key] = Value(source, title, column, type(value) is float)
                        self[key].hear(value, message, time, now)
                    else:
                        self.is_full = True


def _plain(value: Any) -> float | str | None:
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    return None if value is None or value == "" else str(value)[:_LONGEST_TEXT]
