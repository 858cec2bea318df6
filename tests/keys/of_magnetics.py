"""`[[magnetometer]]` and `[magnetics]`, and the keys of a column map that only several sensors can show."""

from keys.harness import Change
from keys.magnetic_worlds import clients_table, crossing_magnetic_lines, one_magnetic_line, parallel_magnetic_lines

FRAME = "magnetometer.frame"
PORT_SENSOR = f"{FRAME}.sensors.0"
COLUMNS = f"{FRAME}.map.columns"

FROM_AN_EXPORT = {
    f"{FRAME}.stream": None,
    f"{FRAME}.files": "export.csv",
    f"{FRAME}.map": {"time": "Time", "columns": {"MagAbsT": ["Port", "Starboard"]}},
}
BASE_FROM_A_TABLE = {
    "magnetics.base": "base.csv",
    "magnetics.base_map": {"time": "Time", "columns": {"MagAbsT": "Near"}},
}


def on_one_line(key, after, before=None):
    return Change(key, one_magnetic_line, after, before or {})


def of_magnetics(key, value, before=None):
    return on_one_line(f"magnetics.Magnetics.{key}", {f"magnetics.{key}": value}, before)


def of_the_magnetometer(key, value, before=None):
    return on_one_line(f"magnetics.Magnetometer.{key}", {f"{FRAME}.{key}": value}, before)


def of_a_sensor(key, value):
    return on_one_line(f"magnetics.Sensor.{key}", {f"{PORT_SENSOR}.{key}": value})


CHANGES = [
    of_the_magnetometer("name", "gradiometer"),
    of_the_magnetometer("stream", "spare"),
    of_the_magnetometer("files", "other-export.csv", FROM_AN_EXPORT),
    of_the_magnetometer("map", {"time": "Time", "columns": {"MagAbsT": ["Starboard", "Port"]}}, FROM_AN_EXPORT),
    of_the_magnetometer("on", "pole"),
    of_the_magnetometer("sensors", [{"up": 0.5}, {"up": -0.5}], FROM_AN_EXPORT),
    of_the_magnetometer("lag", 0.5),
    of_the_magnetometer("least_signal", 800),
    of_the_magnetometer("despike", False),
    of_the_magnetometer("balance", False),
    Change("magnetics.Magnetometer.field", clients_table, {f"{FRAME}.field": "Mag2"}),
    Change("magnetics.Magnetometer.date", clients_table, {f"{FRAME}.date": "2010-06-01"}),
    Change("magnetics.Magnetics.subfolder", clients_table, {"magnetics.subfolder": False}),
    of_a_sensor("forward", 1),
    of_a_sensor("starboard", -1.5),
    of_a_sensor("up", 0.5),
    of_a_sensor("serial", 882_001),
    of_a_sensor("depth_serial", "D7"),
    of_a_sensor("altimeter_serial", "A9"),
    of_a_sensor("depth", {"scale": 0.011, "bias": -0.5}),
    of_a_sensor("altimeter", {"scale": 0.012, "bias": -0.5}),
    of_a_sensor("heading_error", [[0, 0.4], [180, -0.4]]),
    on_one_line("magnetics.Coefficients.scale", {f"{PORT_SENSOR}.depth.scale": 0.011}),
    on_one_line("magnetics.Coefficients.bias", {f"{PORT_SENSOR}.altimeter.bias": 0.5}),
    of_magnetics("normal", "igrf"),
    on_one_line("magnetics.NormalField.total", {"magnetics.normal.total": 49_900}),
    on_one_line("magnetics.NormalField.declination", {"magnetics.normal.declination": 30}),
    on_one_line("magnetics.NormalField.inclination", {"magnetics.normal.inclination": 50}),
    of_magnetics("base", "other-base.txt"),
    of_magnetics("base_map", {"time": "Time", "columns": {"MagAbsT": "Far"}}, BASE_FROM_A_TABLE),
    of_magnetics("base_level", 49_050),
    of_magnetics("base_gap", 10),
    of_magnetics("most_noise", 0.01),
    of_magnetics("most_altitude", 3),
    of_magnetics("background", 20),
    of_magnetics("detect", False),
    of_magnetics("threshold", 10_000),
    of_magnetics("least_amplitude", 1000),
    of_magnetics("reach", 1),
    of_magnetics("picks", "rejections.csv"),
    of_magnetics("cell", 2),
    of_magnetics("blanking", 5),
    of_magnetics("wiggle_scale", 20),
    of_magnetics("wiggle_limit", 1),
    of_magnetics("wiggle_angle", 45),
    of_magnetics("upward", 7),
    of_magnetics("all_maps", False, {"magnetics.all_maps": True}),
    of_magnetics("peaks", True),
    of_magnetics("least_peak", 1000, {"magnetics.peaks": True}),
    of_magnetics("smallest_target", 5),
    of_magnetics("target_burial", 2, {"magnetics.smallest_target": 5}),
    Change("magnetics.Magnetics.destripe", parallel_magnetic_lines, {"magnetics.destripe": 30}),
    Change("magnetics.Magnetics.level", crossing_magnetic_lines, {"magnetics.level": "none"}),
    Change("magnetics.Magnetics.position_error", crossing_magnetic_lines, {"magnetics.position_error": 5}),
    Change(
        "Override.magnetometer",
        crossing_magnetic_lines,
        {"override": [{"lines": ["B"], "magnetometer": {"frame": {"lag": 0.5}}}]},
    ),
    on_one_line(
        "MappedColumn.count", {f"{COLUMNS}.Depth.count": 2}, FROM_AN_EXPORT | {f"{COLUMNS}.Depth": {"column": "Upper"}}
    ),
    on_one_line(
        "MappedColumn.step",
        {f"{COLUMNS}.Depth.step": 2},
        FROM_AN_EXPORT | {f"{COLUMNS}.Depth": {"column": "Upper", "count": 2}},
    ),
    # No product has a column of one's own, so all that shows is that its words no longer count as bad numbers.
    on_one_line(
        "MappedColumn.text",
        {f"{COLUMNS}.Remark.text": True},
        FROM_AN_EXPORT | {f"{COLUMNS}.Remark": {"column": "Remark"}},
    ),
]
