"""Live positions and lines, against geometry, and against processing."""

import math
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from bridge import EAST, NORTH, SCALE, START, SURVEY, Bridge, beacon, fix, heading, seaspy
from support import nmea, ns
from towline_daemon.live.engine import Engine
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.scenario import parallel_lines
from towline_formats import line_log
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.times import iso, parse_iso
from towline_processing import survey, watch_log
from towline_processing.engine.survey_lines import logged_lines
from towline_processing.navigation.solution import solve
from towline_processing.streams import Streams


@pytest.fixture
def bridge(write):
    bridges = []

    def start(text=SURVEY, now=0.0):
        bridges.append(Bridge(write("survey.toml", text), now))
        return bridges[-1]

    yield start
    bridges[-1].close()


def near(east, north):
    return pytest.approx((east, north), abs=0.03)


def test_points_and_a_body_behind_another(bridge):
    more = '[[point]]\nname = "pole"\noffset = { forward = 3, starboard = 4 }\n'
    more += '[[towed]]\nname = "tail"\nbehind = "fish"\ncable = 13\ndepth = 35\n'
    ship = bridge(SURVEY + more).sail(30)
    assert ship.position("vessel") == near(0, 60)
    assert ship.position("pole") == near(4, 63)
    assert ship.position("fish") == near(0, 60 - 40 * SCALE)
    assert ship.position("tail") == near(0, 60 - 52 * SCALE)
    assert ship.published["value/mag/SeaSpy/"][-1]["values"]["Depth"] == 30


@pytest.mark.parametrize(
    ("setting", "astern"),
    [
        ("cable_factor = 0.68", (0, -16)),
        # The body trails along the flow past it: 1.5 m/s towards the east, and 2 m/s astern.
        ("current = { speed = 1.5, towards = 90 }", (24, -32)),
        ('current = "current.txt"', (24, -32)),
    ],
)
def test_cable_factor_and_current_apply_live(bridge, write, setting, astern):
    write("current.txt", "".join(f"{EAST + e} {NORTH + n} 1.5 90\n" for e, n in ((-99, -99), (99, -99), (0, 999))))
    assert bridge(SURVEY.replace('usbl = "usbl"', setting)).sail(20).position("fish") == near(astern[0], 40 + astern[1])


ELLIPSOID = "EllipParam = [6378137.0, 0.0818191908426215]"
NAV_DATUMS = f"nav_s = {{ {ELLIPSOID}, TargCode = 2 }}\nnav_p = {{ {ELLIPSOID}, TargCode = 6, "
NAV_DATUMS += 'ProjForvFunc = "gNavGeog2ProjUtm", ProjParam = [0, 3, 0.9996, 700000, -1000000] }'


@pytest.mark.parametrize(
    ("grid", "moved"),
    [
        # On the meridian of 3°, a shift along the Earth's Y axis is all but due east.
        ('crs = "EPSG:32631"\nshift = { translation = [0, 10, 0], convention = "position_vector" }', (9.982, -0.433)),
        (NAV_DATUMS, (200_000, -1_000_000)),
    ],
    ids=["shift", "nav_p"],
)
def test_the_grid_is_that_of_processing(bridge, grid, moved):
    ship = bridge(SURVEY.replace('crs = "EPSG:32631"', grid)).sail(5)
    assert ship.position("vessel") == near(moved[0], 10 + moved[1])


def test_a_heading_sensor_mounted_athwartships_gives_the_vessels_heading_and_no_alarm(bridge):
    text = SURVEY.replace('"gyro"\n', '"gyro"\nmounting = { heading = 90 }\n', 1)
    ship = bridge(text + '[[point]]\nname = "bow"\noffset = { forward = 9 }').sail(15, gyro=lambda t: heading(t, 90))
    assert (ship.position("bow"), ship.active) == (near(0, 39), set())


def test_course_and_speed_are_the_hulls_while_the_mast_swings(bridge):
    def roll(t):
        return 10 * math.sin(t)

    ship = bridge(SURVEY.replace('water_depth = "echo"', 'attitude = "echo"\nantenna = { up = 20 }')).sail(
        20,
        echo=lambda t: nmea(f"PSXN,23,{roll(t):.3f},0.0,0.0,0.0"),
        gps=lambda t: fix(t, east=20 * math.sin(math.radians(roll(t)))),
    )
    for body in ship.published["position/vessel/"][10:]:
        course, speed = (body["values"][name] for name in ("GpsCourseT", "GpsSpeed"))
        assert ((course + 180) % 360, speed) == pytest.approx((180, 2 * 3.6), abs=0.1)


def test_depth_from_altitude(bridge):
    ship = bridge(SURVEY.replace('depth = "mag"', 'altitude = "mag"')).sail(30, mag=lambda t: seaspy(t, altitude=26))
    assert ship.position("fish") == near(0, 60 - 48 * SCALE)


def test_a_fallback_receiver_has_its_own_antenna(bridge):
    ship = bridge(SURVEY.replace('"gps2"\n', '"gps2"\noffset = { starboard = 7 }\n', 1))
    spare = {"gps2": lambda t: fix(t, east=7 * SCALE)}
    ship.sail(10, **spare).sail(10, gps=lambda t: fix(t, quality=0), **spare)
    latest = ship.published["position/vessel/"][-1]
    assert (ship.position("vessel"), latest["stream"], latest["values"]["QMask"]) == (
        near(0, 40),
        "gps2",
        Flag.FALLBACK_SENSOR,
    )
    assert ship.sail(2, **spare).published["position/vessel/"][-1]["stream"] == "gps"
    assert ("receivers", "gps2") not in ship.active


@pytest.mark.parametrize(
    ("lost", "vessel_stays"), [({"cable": None}, True), ({"mag": None}, True), ({"gps": None, "gps2": None}, False)]
)
def test_a_position_expires_with_its_inputs_and_returns_with_them(bridge, lost, vessel_stays):
    ship = bridge().sail(20).sail(7, **lost)
    assert (ship.position("fish"), ship.position("vessel") is not None) == (None, vessel_stays)
    assert ship.sail(1).position("fish") == near(0, 56 - 40 * SCALE)


def test_typed_in_cable_outlives_a_restart(bridge):
    ship = bridge().sail(10, cable=None)
    ship.act(action="enter", object="fish", column="CableLen", value=34)
    ship.close()
    ship = bridge(now=10).sail(20)
    assert ship.position("fish") == near(0, 60 - 16 * SCALE)
    ship.act(action="enter", object="fish", column="CableLen", value=None)
    assert ship.sail(20).position("fish") == near(0, 100 - 40 * SCALE)


def test_usbl_moves_the_fish_ignores_a_wild_fix_and_hands_back_to_layback(bridge):
    ship = bridge().sail(30).sail(10, usbl=lambda t: beacon(t, east=-20 if t == 40 else 6, north=-38))
    assert ship.sail(0.5).position("fish") == near(6, 81 - 38)
    assert ship.published["position/fish/"][-1]["values"]["QMask"] & Flag.USBL_AIDED
    assert ship.sail(20).position("fish") == near(0, 121 - 40 * SCALE)


def test_usbl_in_ship_axes_with_its_head_turned_and_offset(bridge):
    text = SURVEY.replace(
        'name = "usbl"\n', 'name = "usbl"\noffset = { starboard = 2, up = -3 }\nmounting = { heading = 90 }\n'
    )
    ship = (
        bridge(text).sail(30).sail(5, usbl=lambda _: " 1 10:00:00   0  90.0    47.0     38.0      4.0    27.0      0.0")
    )
    assert ship.position("fish") == near(6, 70 - 38)


def test_a_line_split_by_a_pause_is_decoded(bridge):
    ship = bridge()
    ship.send("gyro", "$HEHDT,21", 0)
    ship.send("gyro", "8.53,T*12\r\n", 3)
    assert [body["values"]["GpsHeading"] for body in ship.published["value/gyro/HDT/"]] == [218.53]


def test_another_loggers_stream_needs_no_settings(bridge):
    ship = bridge()
    ship.send("wind", nmea("WIMWV,57.5,R,13.0,N,A") + "\r\n", 0)
    assert ship.published["value/wind/MWV/"][0]["values"]["wind_speed"] == 13


PLANNED = SURVEY.replace("[project]", '[project]\nplan = "plan.txt"')


def plan(write):
    lines = {"A": (3, 100, 3, 40), "B": (60, 40, 60, 100), "Bend": (200, 0, 200, 50, 250, 50)}
    write(
        "plan.txt",
        "".join(
            f"{name},{','.join(str(each + (NORTH if n % 2 else EAST)) for n, each in enumerate(points))}\n"
            for name, points in lines.items()
        ),
    )


def test_guidance_along_the_nearest_line_in_the_direction_sailed(bridge, write):
    plan(write)
    ship = bridge(PLANNED).sail(10)
    line = ship.published["line/"][-1]
    assert (line["name"], line["running"], line["bearing"]) == ("A", False, 0)
    assert [line[key] for key in ("along", "off", "to_start", "to_end")] == pytest.approx([-20, -3, 10, 40], abs=0.02)
    ship.act(action="select", name="B")
    assert ship.sail(1).published["line/"][-1]["off"] == pytest.approx(-60, abs=0.02)


def test_lines_start_and_stop_by_themselves_and_land_in_the_line_log(bridge, write, tmp_path):
    plan(write)
    write("lines.txt", "2026/02/28\tEarlier\t10:00\t11:00\t0\t1")
    ship = bridge(PLANNED + "[live]\nauto_lines = true").sail(60)
    earlier, line = line_log.read(tmp_path / "lines.txt")
    assert (earlier.name, line.name, line.bearing) == ("Earlier", "A", 0)
    assert ((line.start - START) / 1e9, (line.end - START) / 1e9) == pytest.approx((20, 50.5), abs=0.6)
    assert ship.published["state/"][-1]["done"] == ["A"]


def test_a_line_started_by_hand_from_afar_is_not_stopped_before_it_is_reached(bridge, write):
    plan(write)
    ship = bridge(PLANNED + "[live]\nauto_lines = true\ncorridor = 5").sail(5)
    ship.act(action="start", name="B")
    away = {name: lambda t: fix(t, east=5 - t) for name in ("gps", "gps2")}
    assert ship.sail(5, **away).published["line/"][-1]["running"]


def test_crossing_a_line_starts_nothing(bridge, write):
    plan(write)
    across = {name: lambda t: fix(t, east=-57 + 2 * t, north=25 + 0.5 * t) for name in ("gps", "gps2")}
    ship = bridge(PLANNED + "[live]\nauto_lines = true").sail(70, **across, gyro=lambda t: heading(t, 76), gyro2=None)
    assert not any(line["running"] for line in ship.published["line/"])


def test_a_line_by_hand_survives_a_restart_and_spares_a_log_in_another_layout(bridge, write, tmp_path):
    theirs = write("lines.txt", "Date;Name;Start;End\n28.02.2026;Earlier;10:00;11:00\n")
    ship = bridge().sail(10)
    ship.act(action="start", name='=Галс "1"')
    with pytest.raises(InputError, match="is running; stop it first"):
        ship.act(action="start", name="other")
    ship.act(action="mark", comment="'); drop table events; --")
    ship.close()
    ship = bridge(now=15).sail(5)
    ship.act(action="stop")
    settings = survey.load(tmp_path / "survey.toml")
    assert [(line.name, line.start) for line in logged_lines(settings)] == [
        ("Earlier", ns("2026-02-28T10:00")), ('=Галс "1"', START + 10 * 10**9),
    ]  # fmt: skip
    assert theirs.read_text().count("\n") == 2
    (event,) = watch_log.rows(settings, "events")
    assert (event["comment"], event["line"], event["GpsN"]) == (
        "'); drop table events; --",
        '=Галс "1"',
        pytest.approx(NORTH + 20, abs=0.01),
    )


def watched(folder, scenario):
    """Sail through the logger's own recorder into the live engine. Returns the survey and all but the values."""
    published, engines = [], []

    def publish(topic, body):
        if topic in ("alarm/", "position/fish/"):
            published.append((topic, body))

    def listen(settings, recorder, bodies):
        for body in map(msgspec.structs.asdict, bodies):
            now = parse_iso(body["pc"]) / 1e9
            if not engines:
                engines.append(Engine(settings, publish, ["logger"], now))
            engines[0].receive("logger", f"raw/{body['stream']}/", body, now)
            if body["stream"] == "cable":
                ports = {stream.name: {"state": "open"} for stream in settings.streams}
                status = {"host": "pc", "clock": recorder.timekeeper.status(), "streams": ports, "disks": []}
                engines[0].receive("logger", "status/", status, now)
                engines[0].tick(now)

    path = write_survey(folder, Voyage(scenario), START, listen)
    engines[0].store.close()
    return survey.load(path), published


@pytest.mark.long
def test_a_clean_hour_raises_nothing_and_the_fish_is_where_processing_puts_it(tmp_path):
    scenario = replace(Scenario(), plan=parallel_lines(5, 1300, 160))
    assert Voyage(scenario).duration > 3600
    settings, published = watched(tmp_path, scenario)
    assert [body for topic, body in published if topic == "alarm/"] == []

    offline = solve(settings, Streams(settings)).objects["fish"]
    rows = {iso(instant): row for row, instant in enumerate(offline["GpsTime"].view(np.int64).tolist())}
    live = [body["values"] for topic, body in published if body["valid"]]
    apart = [math.dist((each["GpsE"], each["GpsN"]), (offline["GpsE"][row], offline["GpsN"][row]))
             for each in live if (row := rows[each["GpsTime"]]) > 5 * 100]  # fmt: skip
    assert len(apart) > len(offline) - 510
    assert max(apart) < 0.05
