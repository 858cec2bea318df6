"""The guidance as XTE and APB state it: a leg, its waypoint, and the distance off it."""

import math
from collections.abc import Mapping
from typing import Any

from towline_daemon.live.sentences import Leg
from towline_formats.maps.line_plan import PlannedLine
from towline_processing.navigation import guidance
from towline_processing.navigation.guidance import Point


def leg_of(
    line: Mapping[str, Any], planned: PlannedLine, place: Point, convergence: float, corridor: float
) -> Leg | None:
    """`line` is the body of `line/`, and `place` that of the object that is steered. `corridor` is in metres."""
    if line["phase"] is None:
        return None
    if line["aim"]:
        return _towards_aim(line, corridor)
    whole = guidance.against(planned, *place, is_reversed=line["reversed"])
    assert whole
    along, corner = guidance.next_corner(planned, whole.along, is_reversed=line["reversed"])
    metres_to_go = (along - whole.along) * line["length"] / whole.length
    bearing = line["bearing"] + convergence
    return Leg(
        line["name"],
        line["off"],
        bearing,
        guidance.bearing_to(place, corner) + convergence,
        bearing - math.degrees(math.atan2(line["off"], guidance.LOOK_AHEAD * corridor)),
        has_arrived=math.hypot(metres_to_go, line["off"]) <= corridor,
        has_passed=metres_to_go < 0,
    )


def _towards_aim(line: Mapping[str, Any], corridor: float) -> Leg | None:
    """Between lines, the side of the next line would mislead. The error is that by which the course misses the aim."""
    if line["turn"] is None:
        return None
    miss = line["to_aim"] * math.sin(math.radians(max(-90.0, min(line["turn"], 90.0))))
    course = line["course_to_steer"]
    return Leg(line["name"], -miss, course, course, course, has_arrived=line["to_aim"] <= corridor, has_passed=False)
