"""Quality flags."""

from enum import IntFlag


class Flag(IntFlag):
    """Bits of the `QMask` column. The lowest eight belong to sensor QC, and 1, 2 and 4 are Ge0MLib's."""

    TIME_STEP = 1 << 0
    TIME_REPEATED = 1 << 1
    TIME_OFF_TREND = 1 << 2
    POSITION_REPEATED = 1 << 3
    BAD_QUALITY = 1 << 4
    SPIKE = 1 << 5
    PICKED = 1 << 6
    NO_TIDE = 1 << 7
    DATE_CORRECTED = 1 << 8
    LEAP_SECOND = 1 << 9
    POSSIBLY_CUT = 1 << 10
    NO_FIX = 1 << 11
    NO_HEADING = 1 << 12
    NO_ATTITUDE = 1 << 13
    NO_TOW_DATA = 1 << 14
    CABLE_TOO_SHORT = 1 << 15
    LAYBACK_SETTLING = 1 << 16
    NO_USBL = 1 << 17
    BEYOND_CABLE = 1 << 18
    KEPT = 1 << 19
    FALLBACK_SENSOR = 1 << 20
    USBL_AIDED = 1 << 21
    LATE_STAMP = 1 << 22
    NOT_MEASURED = 1 << 23
    WRONG_TIME = 1 << 24
    IMPOSSIBLE_MOVE = 1 << 25
    OFF_RECKONING = 1 << 26
    RECEIVERS_DIFFER = 1 << 27
    STRUCK_OUT = 1 << 28
    CABLE_SLACK = 1 << 29


DOUBTED = (
    Flag.NOT_MEASURED
    | Flag.WRONG_TIME
    | Flag.IMPOSSIBLE_MOVE
    | Flag.OFF_RECKONING
    | Flag.RECEIVERS_DIFFER
    | Flag.STRUCK_OUT
)
"""A fix with any of these flags feeds nothing."""
