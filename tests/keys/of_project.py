"""The grid, the lines, the deliverables, and what is asked of each line."""

from keys.harness import Change
from keys.ship_worlds import planned, rolling, sounding, towing

_ED50 = {"project.crs": "EPSG:23031"}
_SHIFTED = _ED50 | {
    "project.shift": {"translation": [89.5, 93.8, 123.1], "rotation": [0, 0, 0.5], "convention": "position_vector"}
}
_AS_GE0MLIB = {
    "project.crs": None,
    "project.nav_s": {"EllipParam": [6378137, 0.0818191908426215], "EllipTransParam": [89.5, 93.8, 123.1, 0, 0, 0, 0]},
    "project.nav_p": {
        "EllipParam": [6378388, 0.08199188997902977],
        "ProjParam": [0, 3, 0.9996, 500000, 0],
        "ProjForvFunc": "gNavGeog2ProjUtm",
    },
}
_FROM_A_TIME = {"override": [{"start": "2026-03-01T10:00:20Z", "towed": {"fish": {"cable": 15}}}]}
_TWO_LINES = {"project.lines": "two-lines.txt"}
_SLANTING_PLAN = {"project.find_lines": True, "project.plan": "slanting-plan.txt"}


def _override(section, world, settings, before=None):
    return Change(f"Override.{section}", world, {"override": [{"lines": "*", section: settings}]}, before or {})


CHANGES = [
    Change("Log.dir", planned, {"log.dir": "other-logs"}),
    Change("Project.crs", planned, {"project.crs": "EPSG:32632"}),
    Change("Project.shift", planned, {"project.shift": 1311}, _ED50 | {"project.shift": 1133}),
    Change("Project.nav_s", planned, {"project.nav_s.EllipTransParam": [80, 90, 120, 0, 0, 0, 0]}, _AS_GE0MLIB),
    Change("Project.nav_p", planned, {"project.nav_p.ProjParam": [0, 3, 0.9996, 400000, 0]}, _AS_GE0MLIB),
    Change("SevenParameters.translation", planned, {"project.shift.translation": [80, 90, 120]}, _SHIFTED),
    Change("SevenParameters.rotation", planned, {"project.shift.rotation": [0.3, 0, 0]}, _SHIFTED),
    Change("SevenParameters.scale", planned, {"project.shift.scale": 12}, _SHIFTED),
    Change("SevenParameters.convention", planned, {"project.shift.convention": "coordinate_frame"}, _SHIFTED),
    Change("SevenParameters.towards", planned, {"project.shift.towards": "wgs84"}, _SHIFTED),
    Change("Project.name", planned, {"project.name": "Sandettie"}),
    Change("Project.plan", planned, {"project.plan": "other-plan.txt"}),
    Change("Project.plan_crs", planned, {"project.plan_crs": "EPSG:23031"}),
    Change(
        "Project.plan_select", planned, {"project.plan_select": {"name": "L2"}}, {"project.plan": "two-line-plan.txt"}
    ),
    Change("Project.lines", planned, {"project.lines": "shorter-lines.txt"}),
    Change("Project.lines_utc_offset", planned, {"project.lines_utc_offset": 1}, {"project.lines": "local-lines.txt"}),
    Change(
        "Project.encoding",
        planned,
        {"project.encoding": "cp1251"},
        {"project.lines": "cyrillic-lines.txt", "project.encoding": "cp1252"},
    ),
    Change(
        "Project.date_order",
        sounding,
        {"project.date_order": "dmy"},
        {"tide.file": "either-date-tide.txt", "project.date_order": "mdy"},
    ),
    Change("Project.find_lines", planned, {"project.find_lines": True}),
    Change("Live.corridor", planned, {"live.corridor": 15}, _SLANTING_PLAN),
    Change("Project.output", planned, {"project.output": "delivery"}),
    Change("Project.exports", planned, {"project.exports": ["geojson"]}),
    Change("Project.map_interval", planned, {"project.map_interval": 0}),
    Change("Project.catalogue_step", planned, {"project.catalogue_step": 10}, {"project.exports": ["catalogue"]}),
    Change("Project.p190_template", planned, {"project.p190_template": "header.txt"}),
    Change("Project.p190_units", planned, {"project.p190_units": "MMNNN"}),
    Change("Project.edits", sounding, {"project.edits": "picked.csv"}),
    Change("Project.max_gap", sounding, {"project.max_gap": 15}),
    Change("Tolerances.off_line", planned, {"tolerances.off_line": 5}),
    Change("Tolerances.gap", planned, {"tolerances.gap": 0.5}),
    Change("Tolerances.flagged", towing, {"tolerances.flagged": 1}),
    Change("Tolerances.unlocked", planned, {"tolerances.unlocked": 50}),
    Change("Tolerances.err95", planned, {"tolerances.err95": 0.01}),
    Change(
        "Live.steer",
        towing,
        {"live.steer": "fish"},
        {"project.plan": "plan.txt", "project.lines": "lines.txt", "tolerances.off_line": 5},
    ),
    Change(
        "Override.lines",
        planned,
        {"override.0.lines": "L2"},
        _TWO_LINES | {"override": [{"lines": "L1", "vessel": {"antenna": {"forward": 5}}}]},
    ),
    Change("Override.start", towing, {"override.0.start": "2026-03-01T10:00:40Z"}, _FROM_A_TIME),
    Change("Override.end", towing, {"override.0.end": "2026-03-01T10:00:40Z"}, _FROM_A_TIME),
    _override("stream", rolling, {"gyro": {"latency": 0.5}}),
    _override("project", sounding, {"max_gap": 15}),
    _override("vessel", rolling, {"antenna": {"forward": 9}}),
    _override("point", rolling, {"pole": {"offset": {"starboard": -4}}}),
    _override("towed", towing, {"fish": {"cable": 15}}),
    _override("clean", sounding, [{"stream": "sounder", "column": "WaterDepth", "bias": 1.5}]),
    _override("tide", sounding, {"file": "other-tide.txt"}, {"tide.file": "tide.txt"}),
    _override("tolerances", planned, {"off_line": 5}),
    _override("deviations", planned, {"position": 2}),
]
