"""Small surveys of one ship. Each has only the streams that its changes need, since every stream takes time."""

import json
import math

from keys.ship_logs import SECONDS, attitude, clock, dated_fix, depth, fix, heading, log, utc, write_survey
from support import nmea


def _settings(*streams, project="", rest=""):
    """The streams have their logs where the logger would put them. `rest` begins inside [vessel]."""
    tables = "".join(f'[[stream]]\nname = "{name}"\n' for name in ("gps", *streams))
    return f'{tables}[project]\ncrs = "EPSG:32631"\n{project}\n[vessel]\nposition = "gps"\n{rest}'


def _logs(**streams):
    return {f"logs/{name}/1.txt": text for name, text in ({"gps": log(fix)} | streams).items()}


def planned(folder):
    """A receiver alone, with plans and line logs. The plan's line L1 lies 10 m east of the way."""
    files = {
        "plan.txt": "L1 500010 5538630 500010 5538750\n",
        "other-plan.txt": "L1 500020 5538630 500020 5538750\n",
        "two-line-plan.txt": "L1 500010 5538630 500010 5538750\nL2 500020 5538630 500020 5538750\n",
        "slanting-plan.txt": "L1 500000 5538630 500022 5538750\n",
        "lines.txt": "2026/03/01 L1 10:00:05 10:00:55\n",
        "shorter-lines.txt": "2026/03/01 L1 10:00:20 10:00:40\n",
        "local-lines.txt": "2026/03/01 L1 10:00:05 11:00:30\n",
        "two-lines.txt": "2026/03/01 L1 10:00:05 10:00:25\n2026/03/01 L2 10:00:30 10:00:55\n",
        "cyrillic-lines.txt": "2026/03/01 Линия 10:00:05 10:00:55\n".encode("cp1251"),
        "header.txt": "H0100SURVEY AREA                North of {area}\n",
        "other-logs/gps/1.txt": log(lambda second: fix(second, east=5)),
    }
    settings = _settings(project='plan = "plan.txt"\nlines = "lines.txt"')
    return write_survey(folder, settings, _logs() | files)


def rolling(folder):
    """A gyro, a motion sensor and an antenna on a mast, with a pole over the side."""
    rest = """
        heading = "gyro"
        attitude = "mru"
        antenna = { forward = 5, starboard = 1, up = 12 }
        [[point]]
        name = "pole"
        offset = { forward = -8, starboard = 4, up = -2 }
    """
    return write_survey(folder, _settings("gyro", "mru", rest=rest), _logs(gyro=log(heading), mru=log(attitude)))


def sounding(folder):
    """An echo sounder with a spike and a gap, with tide tables and maps."""

    def sounded(second):
        return depth(45 if second == 20 else 30 + second / 50 + 0.1 * math.sin(2 * second))

    cells = [(east, north) for east in range(499_980, 500_021, 10) for north in range(5_538_600, 5_538_781, 10)]
    files = {
        "tide.txt": "2026-03-01 09:50:00 1.0\n2026-03-01 10:10:00 1.4\n",
        "other-tide.txt": "2026-03-01 09:50:00 2.0 0.5\n2026-03-01 10:10:00 2.4 0.7\n",
        "either-date-tide.txt": "01/03/2026 09:50:00 1.0\n01/03/2026 10:10:00 1.4\n",
        "picked.csv": "# towline edits 1\nrevision,stream,column,channel,clock,time,repeat,action\n"
        f"1,sounder,WaterDepth,0,CompTime,{utc(20.1)},0,reject\n",
        "seabed.xyz": "".join(f"{east} {north} {30 + (east + north) % 70 / 10}\n" for east, north in cells),
        "pipe.txt": "500010 5538600 500030\n500015 5538700 500035\n500010 5538800 500030\n",
        "routes.txt": "near 500010 5538600 500010 5538800\nfar 500040 5538600 500040 5538800\n",
        "other-pipe.txt": "499990 5538600\n499980 5538800\n",
    }
    sounder = log(sounded, seconds=[*SECONDS[:40], *SECONDS[48:]])
    return write_survey(folder, _settings("sounder", rest='water_depth = "sounder"'), _logs(sounder=sounder) | files)


def towing(folder):
    """A fish behind a ship that crabs. `bridge` has the gyro and echo sounder, and `tow` the winch and the fish."""

    def sensors(second):
        return f"FISH,{20 + second // 30},{6 + math.sin(second / 9):.2f},{22 + math.cos(second / 7):.2f}"

    rest = """
        heading = "bridge"
        [[towed]]
        name = "fish"
        cable = 20
        tow_point = { forward = -10, up = 2 }
        [[message]]
        name = "Fish"
        prefix = "FISH"
        fields = ["CableLen", "Depth", "Altitude"]
    """
    typed = {"id": 1, "utc": utc(30), "object": "fish", "column": "CableLen", "value": 15}
    files = {
        "watch.journal": f"entries {json.dumps(typed)}\n",
        "plan.txt": "L1 500010 5538630 500010 5538750\n",
        "lines.txt": "2026/03/01 L1 10:00:05 10:00:55\n",
    }
    logs = _logs(bridge=log(heading, lambda second: depth(30)), tow=log(sensors))
    return write_survey(folder, _settings("bridge", "tow", rest=rest), logs | files)


def tracked(folder):
    """A USBL that hears two transponders near the fish."""

    def transponder(code, starboard):
        return lambda second: nmea(
            f"PSIMSSB,{clock(second)},{code},A,,C,H,M,{starboard + 0.3 * math.sin(second):.2f},-18.0,6.0,0.4,N,,"
        )

    rest = """
        heading = "mru"
        attitude = "mru"
        [[towed]]
        name = "fish"
        cable = 20
        depth = 6
        usbl = "usbl"
        transponder = "B01"
    """
    logs = _logs(mru=log(attitude), usbl=log(transponder("B01", 3), transponder("B02", 5)))
    return write_survey(folder, _settings("mru", "usbl", rest=rest), logs)


def two_receivers(folder):
    """Both are sound, and the ship has a speed log. In `faults` are logs to put in the place of theirs."""

    def jumping(second):
        return fix(second, east=20 * (30 <= second < 36))

    def mistimed(second):
        return fix(second, ahead=2 * (30 <= second < 36))

    faults = {
        "jump": log(jumping),
        "drift": log(lambda second: fix(second, east=0.4 * max(second - 15, 0))),
        "pull": log(lambda second: fix(second, east=3.5 * max(second - 20, 0))),
        "time": log(mistimed),
        "estimate": log(lambda second: fix(second, quality=6 if 30 <= second < 36 else 4)),
        "repeat": log(lambda second: fix(second - second % 2, ahead=second % 2)),
    }
    logs = _logs(
        gps2=log(lambda second: fix(second, east=0.2)),
        bridge=log(lambda second: heading(second, mean=3), lambda second: nmea("VDVHW,,T,,M,,N,7.2,K")),
    )
    settings = _settings("gps2", "bridge", rest='heading = "bridge"')
    return write_survey(folder, settings, logs | {f"faults/{name}.txt": text for name, text in faults.items()})


def fast_clock(folder):
    """All stamps are 2 s ahead. Pulses come on the second, and the receivers 0.3 and 0.4 s later."""
    logs = _logs(
        gps=log(dated_fix, late=2.3),
        gps2=log(dated_fix, late=2.4),
        pulses=log(lambda second: "PPS", late=2),
        gyro=log(heading, late=2.5),
    )
    return write_survey(folder, _settings("gps2", "pulses", "gyro", rest='heading = "gyro"'), logs)


def oddly_logged(folder):
    """In `odd` are logs that need a key of their stream to be read as they were meant."""

    def other_heading(second):
        return heading(second, mean=20, talker="IN")

    def miscounted(second):
        return heading(second)[:-2] + "FF" if 20 <= second < 30 else heading(second)

    odd = {
        "two-messages": log(fix, lambda second: dated_fix(second, east=2)),
        "two-talkers": log(heading, other_heading),
        "two-devices": log(heading, stamp=lambda second: f"gyro_1 {utc(second)}")
        + log(other_heading, stamp=lambda second: f"gyro_2 {utc(second)}"),
        "either-date": log(heading, stamp=lambda second: f"01/03/2026,{utc(second)[11:-1]}"),
        "no-date": log(heading, stamp=lambda second: utc(second)[11:-1]),
        "local-time": log(heading, stamp=lambda second: utc(second)[:-1].replace("T10", " 12")),
        "checksums": log(miscounted),
    }
    files = _logs(gyro=log(heading), spare=log(other_heading)) | {f"odd/{name}.txt": text for name, text in odd.items()}
    return write_survey(folder, _settings("gyro", rest='heading = "gyro"'), files)


def gauged(folder):
    """An unknown instrument, whose messages come in several forms. A table puts them on the fixes."""
    rest = """
        [[message]]
        name = "Gauge"
        prefix = "GA"
        fields = [{ name = "Level" }, { name = "Status" }]
        [[table]]
        name = "levels"
        stream = "gps"
        column = "GpsLat"
        add = [{ stream = "gauge", column = "Level" }]
    """
    forms = ("GA,{},12", "GB,{},13", "GA,{},14;", "GA/{}/15", "GW{}16")
    gauge = log(*(lambda second, form=form: form.format(100 + 3 * second) for form in forms), late=0.6)
    return write_survey(folder, _settings("gauge", rest=rest), _logs(gauge=gauge))


def tilted_by_antennas(folder):
    """Attitude from GNSS antennas, and a receiver on a mast."""
    rest = """
        heading = "mru"
        attitude = "mru"
        antenna = { up = 12 }
    """
    tilted = log(lambda second: nmea(f"PFEC,GPatt,{8 + second % 2 / 10},+2.0,-3.0"))
    return write_survey(folder, _settings("mru", rest=rest), _logs(mru=tilted))
