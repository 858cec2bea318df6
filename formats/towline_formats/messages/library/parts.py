"""Units and fields that several subjects of the library share."""

from collections.abc import Mapping
from typing import Any

from towline_formats.columns import Flag
from towline_formats.elementwise import Values, where
from towline_formats.messages.fields import REAL, Number
from towline_formats.messages.layouts import Row
from towline_formats.messages.quirks import Quirks
from towline_formats.messages.status import FLAGS

INCH_OF_MERCURY = 33.8639
MM_OF_MERCURY = 1.333224
FAHRENHEIT = (5 / 9, -160 / 9)

WITH_OLD_NAMES = Quirks(keeps_pynmea2_names=True)


def real(column: str, *limits: float, **options: Any) -> Number:
    """A number that must be there, perhaps with an exponent."""
    return Number(column, *limits, pattern=f" *+({REAL})", **options)


def bad_quality_if(condition: Values) -> Row:
    return {FLAGS: where(condition, int(Flag.BAD_QUALITY), 0)}


def own_clock(row: Mapping[str, Values]) -> Row:
    """The instrument's clock is often wrong, so it does not give GpsTime."""
    return {"InstrumentTime": row["_clock_day"] * 86_400 + row["_clock_seconds"]}
