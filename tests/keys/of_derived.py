"""Derived values and underway tables."""

import math

from keys.harness import Change
from keys.ship_logs import dated_fix, heading, log, write_survey
from support import nmea


def windy(folder):
    """Two anemometers, two receivers and two gyros. The second gyro has two talkers."""
    streams = {
        "gps": log(dated_fix),
        "gps2": log(lambda second: nmea("GPVTG,10.0,T,,M,4.5,N,8.3,K,A"), seconds=range(0, 60, 4)),
        "gyro": log(heading),
        "gyro2": log(lambda second: heading(second, mean=20), lambda second: heading(second, mean=30, talker="IN")),
        "mast": log(lambda second: nmea(f"WIMWV,{(340 + second) % 360},R,{9 + math.sin(second):.1f},M,A"), late=0.5),
        "bow": log(lambda second: nmea("WIMWV,40,R,7.0,M,A"), late=0.6),
    }
    settings = "".join(f'[[stream]]\nname = "{name}"\n' for name in streams)
    settings += '[project]\ncrs = "EPSG:32631"\n[vessel]\nposition = "gps"\nheading = "gyro"\n'
    return write_survey(folder, settings, {f"logs/{name}/1.txt": text for name, text in streams.items()})


def _with(**keys):
    return {"derived": [{"name": "made", **keys}]}


def _values(output):
    return [line.partition(",")[2] for line in (output / "all/made.csv").read_text().splitlines()[1:]]


def _columns(output):
    return (output / "underway/columns.txt").read_text()


_WIND = _with(true_wind="mast")
_FORMULA = _with(formula="mast.WindAngle + 30", unit="deg")
_MEAN = _with(average="mast.WindSpeed", seconds=10)
_SHEET = {"serial": "A1", "date": "2026-01-10", "polynomial": [0.5, 2]}
_SCALED = _with(calibrate="mast.WindSpeed", unit="kn", calibration=[_SHEET])
_TABLED = _with(
    calibrate="mast.WindSpeed", unit="kn", calibration=[_SHEET | {"polynomial": [], "table": [[0, 0], [20, 9]]}]
)
_TALKER = _with(formula="gyro2.GpsHeading", unit="deg", select={"Talker": "HE"})

CHANGES = [
    Change("Derived.name", windy, {"derived.made.name": "wind"}, _WIND),
    Change("Derived.true_wind", windy, {"derived.made.true_wind": "bow"}, _WIND, _values),
    Change("Derived.heading", windy, {"derived.made.heading": "gyro2"}, _WIND, _values),
    Change("Derived.course", windy, {"derived.made.course": "gps2"}, _WIND, _values),
    Change("Derived.max_age", windy, {"derived.made.max_age": 1}, _WIND | {"derived.made.course": "gps2"}, _values),
    Change("Derived.calibrate", windy, {"derived.made.calibrate": "bow.WindSpeed"}, _SCALED, _values),
    Change("Derived.calibration", windy, {"derived.made.calibration": [_SHEET | {"polynomial": [0, 3]}]}, _SCALED),
    Change("Derived.formula", windy, {"derived.made.formula": "mast.WindAngle"}, _FORMULA, _values),
    Change("Derived.average", windy, {"derived.made.average": "bow.WindSpeed"}, _MEAN, _values),
    Change("Derived.seconds", windy, {"derived.made.seconds": 20}, _MEAN, _values),
    Change("Derived.column", windy, {"derived.made.column": "Turned"}, _FORMULA, _columns),
    Change("Derived.unit", windy, {"derived.made.unit": "°"}, _FORMULA, _columns),
    Change("Derived.circular", windy, {"derived.made.circular": True}, _FORMULA, _values),
    Change("Derived.select", windy, {"derived.made.select.Talker": "IN"}, _TALKER, _values),
    Change("Calibration.serial", windy, {"derived.made.calibration.0.serial": "B2"}, _SCALED, _columns),
    Change("Calibration.date", windy, {"derived.made.calibration.0.date": "2026-02-01"}, _SCALED, _columns),
    Change("Calibration.start", windy, {"derived.made.calibration.0.start": "2026-03-01T10:00:30Z"}, _SCALED, _values),
    Change("Calibration.polynomial", windy, {"derived.made.calibration.0.polynomial": [0, 2]}, _SCALED, _values),
    Change("Calibration.table", windy, {"derived.made.calibration.0.table": [[0, 0], [9, 9]]}, _TABLED, _values),
    Change("Underway.tables", windy, {"underway.tables": False}),
    Change("Underway.interval", windy, {"underway.interval": 5}),
    Change("Underway.line_all", windy, {"underway.line_all": False}),
]
