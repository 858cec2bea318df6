"""What an instrument's own status means for its values, in arithmetic that suits numbers and arrays.

A value that it calls void becomes NaN. One that it only doubts stays as sent, and gets a flag.
"""

from collections.abc import Mapping

from towline_formats.columns import Flag
from towline_formats.elementwise import Values, is_letter, where

FLAGS = "_flags"
"""The column in which a layout gives the bits that it adds to `QMask`."""

VOID_LETTERS = "NV"
NOT_MEASURED_LETTERS = "EMS"  # estimated, manual, simulator
STATUS_COLUMNS = ("GpsFixQuality", "GpsStatus", "GpsMode")
USBL_POSITION = ("XOffset", "YOffset", "ZOffset", "EastOffset", "NorthOffset", "TBearing", "TDist", "Depth")

_NOT_MEASURED = int(Flag.NOT_MEASURED)
_DOUBTS = int(Flag.NOT_MEASURED | Flag.BAD_QUALITY)


def not_measured_if(condition: Values) -> dict[str, Values]:
    return {FLAGS: where(condition, _NOT_MEASURED, 0)}


def is_unmeasured_quality(quality: Values) -> Values:
    """GGA's 6 is dead reckoning, 7 manual input and 8 a simulator."""
    return (quality >= 6) & (quality <= 8)


def of_named_columns(row: Mapping[str, Values]) -> tuple[Values, Values]:
    """Whether a position is void, and whether it is not measured, by the status columns that a user has named."""
    void: Values = False
    not_measured: Values = False
    if "GpsFixQuality" in row:
        quality = row["GpsFixQuality"]
        void = (quality == 0) | is_letter(quality, VOID_LETTERS)
        not_measured = is_unmeasured_quality(quality)
    for letters in (row[name] for name in ("GpsStatus", "GpsMode") if name in row):
        for letter in VOID_LETTERS:
            void = void | (letters == letter)
        for letter in NOT_MEASURED_LETTERS:
            not_measured = not_measured | (letters == letter)
    return void, not_measured


def is_doubted(row: Mapping[str, Values]) -> Values:
    return row["QMask"] & _DOUBTS != 0
