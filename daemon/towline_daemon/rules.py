"""For writing a QC rule of your own. Register it in the entry point group `towline.rules`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, get_args

from towline_processing.survey import Survey

__all__ = ["Findings", "LiveView", "Rule", "rule"]

Severity = Literal["notice", "warning", "alarm"]
Findings = Iterable[tuple[str, str]]


class LiveView(Protocol):
    """What a rule can see of the present moment. Times are UTC in nanoseconds since 1970."""

    @property
    def survey(self) -> Survey:
        """The survey file."""

    @property
    def utc(self) -> int:
        """The time now."""

    @property
    def line(self) -> str | None:
        """The name of the line that is being run. None between lines."""

    @property
    def streams(self) -> list[str]:
        """The names of the streams, with those of other loggers."""

    def age(self, stream: str) -> float:
        """Seconds since the stream last sent anything. Infinite if it never has."""

    def values(self, stream: str, message: str | None = None, *, max_age: float = 5.0) -> dict[str, Any]:
        """The stream's latest value of each column, from all its message types or from one.

        A column is left out if it has no value from the last `max_age` seconds. One with several channels is a tuple.
        """

    def position(self, name: str) -> dict[str, Any]:
        """The latest columns of `vessel`, a point or a towed body, as on the bus. Empty if it has no position now."""


@dataclass(frozen=True)
class Rule:
    """What `rule` makes of a function. A test can call `check` with a view of its own."""

    check: Callable[[LiveView], Findings]
    severity: Severity
    hold_off: float

    def __post_init__(self) -> None:
        if self.severity not in get_args(Severity):
            raise ValueError(f"the severity is {self.severity!r}; choose from {', '.join(get_args(Severity))}")
        if not 0 <= self.hold_off < math.inf:
            raise ValueError(f"the hold-off is {self.hold_off!r}; give 0 or more seconds")


def rule(severity: Severity, hold_off: float = 0.0) -> Callable[[Callable[[LiveView], Findings]], Rule]:
    """Makes a QC rule of a function that yields a subject and a text for each thing that is wrong now.

    `severity` is "notice", "warning" or "alarm". The alarm is raised when its subject has been yielded for `hold_off`
    seconds. The function is called twice a second.

    >>> @rule("warning", hold_off=3)
    ... def too_deep(live):
    ...     if live.position("fish").get("Depth", 0) > 50:
    ...         yield "fish", "it is deeper than 50 m"
    >>> too_deep.severity
    'warning'
    """
    return lambda check: Rule(check, severity, hold_off)
