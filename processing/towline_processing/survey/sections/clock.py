"""`[clock]` and `[[computer]]`: how each computer learns UTC."""

from typing import Annotated, Literal

from msgspec import Meta

from towline_processing.survey.sections.base import Delay, Section

GPSD = "_gpsd"
"""What gpsd is called among the time sources."""


class Timing(Section, frozen=True, kw_only=True):
    """How one computer learns UTC."""

    source: str | None = None
    pps: str | None = None
    side: Literal["after", "before"] = "after"
    window: tuple[Delay, Delay] | None = None
    delay: Annotated[float, Meta(ge=-1, le=2)] | None = None
    retime: bool | None = None

    @property
    def signed_window(self) -> tuple[float, float]:
        """Seconds from a pulse to its message."""
        if self.side == "after":
            return self.window or (0.0, 0.9)
        least, most = self.window or (0.1, 0.9)
        return -most, -least

    @property
    def usual_delay(self) -> float:
        if self.delay is not None:
            return self.delay
        return sum(self.signed_window) / 2 if self.window or self.side == "before" else 0.0


class Clock(Timing, frozen=True, kw_only=True):
    fallback: str | list[str] = []
    edge: Literal["assert", "clear"] = "assert"

    @property
    def sources(self) -> list[str]:
        """Best first. gpsd sends time messages as well as pulses."""
        fallbacks = [self.fallback] if isinstance(self.fallback, str) else self.fallback
        sources = [self.source, *fallbacks] if self.source else list(fallbacks)
        if self.pps and self.pps.startswith("gpsd"):
            sources.append(GPSD)
        return sources


class Computer(Timing, frozen=True, kw_only=True):
    name: str
