"""Where a live position comes from, in a few words."""

from typing import Any

from towline_formats.columns import Flag
from towline_processing.survey import Survey

_QUALITIES = {1: "GNSS", 2: "DGNSS", 3: "PPS", 4: "RTK fixed", 5: "RTK float", 6: "dead reckoning", 9: "SBAS"}


def source_of(survey: Survey, body: dict[str, Any]) -> str:
    """`body` is that of the topic `position/`."""
    values, receiver = body["values"], body.get("stream") or ""
    towed = next((each for each in survey.towed if each.name == body["object"]), None)
    if towed is None:
        is_fallback = survey.vessel is not None and receiver in survey.vessel.positions[1:]
        words = [f"fallback {receiver}" if is_fallback else receiver, _QUALITIES.get(values.get("GpsFixQuality"))]
        return ", ".join(filter(None, words))
    if towed.is_free:
        return f"fixes of {towed.usbl}"
    flags = Flag(int(values.get("QMask") or 0))
    if Flag.NO_USBL in flags:
        return "layback, USBL lost"
    return "USBL and layback" if Flag.USBL_AIDED in flags else "layback"
