"""`[deviations]`, and a stream's `deviations`: one standard deviation of all that goes into a position."""

from typing import Annotated

from msgspec import Meta

from towline_processing.survey.sections.base import Length, Percent, Section

_Angle = Annotated[float, Meta(ge=0, le=90)]
_Seconds = Annotated[float, Meta(ge=0, le=60)]
_Speed = Annotated[float, Meta(ge=0, le=10)]


class SensorDeviations(Section, frozen=True):
    """What one stream states of itself, in place of the survey's `Deviations`."""

    position: Length | None = None
    heading: _Angle | None = None
    attitude: _Angle | None = None
    cable: Length | None = None
    cable_percent: Percent | None = None
    depth: Length | None = None
    usbl_percent: Percent | None = None


class Deviations(Section, frozen=True):
    """Metres, degrees, seconds and metres per second.

    Without `position`, a receiver's GST tells it, or else its fix quality and HDOP. Without `time`, the clock's
    quality does. Without `usbl_percent`, the USBL's own accuracy does.
    """

    position: Length | None = None
    heading: _Angle = 0.3
    attitude: _Angle = 0.1
    cable: Length = 0.5
    cable_percent: Percent = 1.0
    depth: Length = 0.5
    usbl_percent: Percent | None = None
    offset: Length = 0.05
    time: _Seconds | None = None
    current: _Speed = 0.1
    crab: _Angle = 5.0
    tilt: _Angle = 2.0
