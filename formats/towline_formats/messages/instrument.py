"""An entry of the instrument library."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from towline_formats.messages.layouts import Layout


@dataclass(frozen=True)
class Instrument:
    """What a stream's `instrument` names: the messages that it sends, and how it usually sends them.

    A layout that says `bare` is used only for a stream that names it. Register any other by itself as well.

    baud: its usual rate; None if it has no serial port, or no usual rate.
    interval: the longest usual time between its messages, in seconds. A shorter pause raises no alarm.
    confirms: tells from the values of a bare line that it can only be this instrument's.
    """

    name: str
    about: str
    layouts: Sequence[Layout]
    baud: int | None = None
    interval: float | None = None
    confirms: Callable[[Mapping[str, Any]], bool] | None = None

    @property
    def normal_pause(self) -> float:
        """In seconds. One that keeps no pace, such as a sounder in deep water, may miss two of its messages."""
        return (self.interval or 0) * (3 if all(each.irregular for each in self.layouts) else 1)
