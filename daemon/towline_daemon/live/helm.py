"""What the helm should do: hold the line, or lead the vessel to the run-in of the next one."""

import math
from typing import Any

from towline_formats.maps.line_plan import PlannedLine
from towline_processing.angles import signed_angle
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import local_at_fix
from towline_processing.navigation import guidance
from towline_processing.navigation.guidance import Fit, Point
from towline_processing.survey.sections.live import Live

_LINED_UP = 40.0  # degrees between the course and the line
_ON_LINE = 0.25  # metres
_ON_COURSE = 3.0  # degrees
NO_ADVICE = dict.fromkeys(("phase", "steer", "turn", "course_to_steer", "aim", "to_aim", "run_in", "reversed"))


class Helm:
    """Turns are the vessel's own, also where a towed body is steered along the line: that one turns minutes later."""

    def __init__(self, settings: Live) -> None:
        self.settings = settings
        self._place: Point | None = None
        self._course: float | None = None
        self._convergence, self._unit = 0.0, 1.0

    def move(self, vessel: dict[str, Any], projection: Projection) -> None:
        if math.isnan(vessel["GpsE"]):
            self._place = None
            return
        self._place, self._unit = (vessel["GpsE"], vessel["GpsN"]), projection.metres_per_unit
        self._convergence, _ = local_at_fix(projection, vessel["GpsLat"], vessel["GpsLon"])
        course = vessel["GpsHeading"] if math.isnan(vessel["GpsCourseT"]) else vessel["GpsCourseT"]
        self._course = None if math.isnan(course) else course - self._convergence

    def advice(self, line: PlannedLine, is_reversed: bool, steered: Fit, is_running: bool) -> dict[str, Any]:
        """The fields of `line/`. `steered` is where the steered object is against the line."""
        own = self._place and guidance.against(line, *self._place, is_reversed=is_reversed)
        if self._place is None or own is None:
            return NO_ADVICE
        run_in, corridor = self.settings.run_in / self._unit, self.settings.corridor / self._unit
        start = guidance.point_at(line, -run_in, is_reversed=is_reversed)
        advice = NO_ADVICE | {"reversed": is_reversed, "run_in": None if is_running else _rounded(start)}
        if self._can_hold_line(own, steered, is_running):
            side = _side(-steered.off * self._unit, _ON_LINE)
            return advice | {"phase": "line" if is_running or steered.along >= 0 else "run-in", "steer": side}
        if is_running:
            along = own.along + guidance.LOOK_AHEAD * corridor
        else:
            along = guidance.along_to_aim_at(own, self._course, run_in, corridor)
        aim = guidance.point_at(line, along, is_reversed=is_reversed)
        bearing = guidance.bearing_to(self._place, aim)
        advice |= {
            "phase": "to run-in" if along == -run_in else "turn",
            "aim": _rounded(aim),
            "to_aim": round(math.dist(self._place, aim) * self._unit, 1),
            "course_to_steer": round(bearing + self._convergence, 1) % 360,
        }
        if self._course is not None:
            turn = signed_angle(bearing - self._course)
            advice |= {"turn": round(turn, 1), "steer": _side(turn, _ON_COURSE)}
        return advice

    def _can_hold_line(self, own: Fit, steered: Fit, is_running: bool) -> bool:
        """Left and right of the line are the helm's left and right only while the vessel goes the line's way."""
        angle = 0.0 if self._course is None else abs(signed_angle(self._course - own.bearing))
        if is_running:
            return angle < 90
        off, corridor = abs(steered.off) * self._unit, self.settings.corridor
        if steered.along < 0:
            return angle < _LINED_UP and min(off, abs(own.off) * self._unit) <= corridor
        return angle < _LINED_UP and off <= corridor and steered.along <= steered.length


def _side(rightwards: float, dead_band: float) -> str | None:
    if abs(rightwards) < dead_band:
        return None
    return "right" if rightwards > 0 else "left"


def _rounded(point: Point) -> list[float]:
    return [round(each, 2) for each in point]
