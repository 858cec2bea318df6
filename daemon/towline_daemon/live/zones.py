"""Follows the vessel across the borders of the survey's zones. Only believed fixes may be given to it."""

import math
from typing import TYPE_CHECKING, Any

from towline_processing.survey import Survey

if TYPE_CHECKING:
    from towline_processing.switching.borders import Border

_LOOK_EVERY = 0.5
_LEAST_FIXES = 3


def borders_of(survey: Survey) -> list["Border"]:
    if not survey.zones:
        return []
    from towline_processing.switching.borders import Border  # most surveys need not load shapely

    return [Border(survey, zone) for zone in survey.zones]


class Zones:
    """The logger keeps the record of which zones the vessel is in. So after any restart the two agree again.

    `problem` says why the logger did not take the last order.
    """

    def __init__(self, survey: Survey) -> None:
        self._borders = borders_of(survey)
        self._recorded: set[str] | None = None
        self._deleted: set[str] = set()
        self._crossing: dict[str, tuple[float, int]] = {}
        self._crossed: set[str] = set()
        self._looked = -math.inf
        self.problem: str | None = None

    def reconfigure(self, borders: list["Border"]) -> None:
        for gone in {each.zone.name for each in self._borders} - {each.zone.name for each in borders}:
            self._forget_crossing(gone)
        self._borders = borders

    def hear_logger(self, switches: dict[str, Any]) -> None:
        """`switches` is from the status of this survey's own logger, or from its answer."""
        inside = set(switches["inside"])
        for name in inside ^ (self._recorded or set()):
            self._forget_crossing(name)
        self._recorded, self._deleted = inside, inside - set(switches["zones"])
        if self.wanted() is None:
            self.problem = None

    def move(self, latitude: float, longitude: float, error: float, now: float) -> None:
        """`error` is the metres by which the judge says that the fix may be out."""
        if self._recorded is None or now - self._looked < _LOOK_EVERY:
            return
        self._looked = now
        self._crossed |= self._deleted  # the survey file no longer has them, so they count as left
        for border in self._borders:
            name = border.zone.name
            has_crossed = border.has_left if name in self._recorded else border.has_entered
            if not has_crossed(latitude, longitude, error):
                self._forget_crossing(name)
                continue
            since, fixes = self._crossing.get(name, (now, 0))
            self._crossing[name] = since, fixes + 1
            if now - since >= border.zone.hold and fixes + 1 >= _LEAST_FIXES:
                self._crossed.add(name)

    def lose_position(self) -> None:
        """A crossing that is not yet certain has to be seen again from its start."""
        self._crossing = {name: each for name, each in self._crossing.items() if name in self._crossed}

    def _forget_crossing(self, name: str) -> None:
        self._crossing.pop(name, None)
        self._crossed.discard(name)

    def wanted(self) -> list[str] | None:
        """All the zones that the vessel is in, if the logger has to be told."""
        recorded = self._recorded or set()
        entered, entering = self._crossed - recorded, self._crossing.keys() - recorded
        # Where two zones meet, leaving the one must not start the logging before the other is entered.
        if not self._crossed or (entering and not entered):
            return None
        return sorted(recorded ^ self._crossed)
