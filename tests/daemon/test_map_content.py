"""What the dashboard tells the map of ships, sources and sonar ranges."""

import pytest

from bridge import START, SURVEY, text_of
from towline_daemon.dashboard import coverage, ships
from towline_daemon.dashboard.position_sources import source_of
from towline_formats.columns import Flag
from towline_processing import survey
from towline_processing.geodesy import Projection

GRID = Projection("EPSG:32631")


def report(mmsi, **values):
    return {"Mmsi": float(mmsi), "AisType": 1.0, "GpsLat": 56.0, "GpsLon": 5.0, "GpsSpeed": 18.52} | values


def test_a_ship_keeps_its_name_and_last_place_is_lost_and_then_forgotten():
    heard = ships.Ships()
    heard.hear({"Mmsi": 7.0, "ShipName": "ALBA "}, 0)
    assert heard.on_grid(GRID, 0) == []
    heard.hear(report(7), 10)
    heard.hear(report(7, GpsLat=None, GpsLon=None), 300)
    (ship,) = heard.on_grid(GRID, 310)
    assert (ship["name"], ship["knots"], ship["age"], ship["lost"]) == ("ALBA", 10, 300, False)
    assert ship["convergence"] == pytest.approx(1.66, abs=0.01)  # 2 degrees from the meridian, times the sine of 56
    assert [each["lost"] for each in heard.on_grid(GRID, 420)] == [True]
    assert heard.on_grid(GRID, 1300) == []


def test_ships_take_bounded_memory_and_our_own_is_left_out():
    heard = ships.Ships()
    for mmsi in range(ships.MOST_SHIPS + 5):
        heard.hear(report(mmsi), 0)
    heard.hear(report(10, AisOwn=1.0), 0)
    heard.hear(report(10, AisOwn=0.0), 0)
    assert {each["mmsi"] for each in heard.on_grid(GRID, 0)} == set(range(5, ships.MOST_SHIPS + 5)) - {10}


@pytest.mark.parametrize(
    ("name", "stream", "values", "words"),
    [
        ("vessel", "gps", {"GpsFixQuality": 5.0}, "gps, RTK float"),
        ("vessel", "gps2", {"GpsFixQuality": 2.0}, "fallback gps2, DGNSS"),
        ("vessel", "gps", {"GpsFixQuality": 65.0}, "gps"),
        ("fish", "gps", {"QMask": int(Flag.USBL_AIDED)}, "USBL and layback"),
        ("fish", "gps", {"QMask": int(Flag.USBL_AIDED | Flag.NO_USBL)}, "layback, USBL lost"),
        ("rov", "gps", {}, "fixes of usbl"),
    ],
)
def test_the_source_of_a_position(write, name, stream, values, words):
    settings = survey.load(write("survey.toml", SURVEY + '[[towed]]\nname = "rov"\nusbl = "usbl"\ntransponder = 2'))
    assert source_of(settings, {"object": name, "stream": stream, "values": values}) == words


async def test_a_sonars_range_may_change_by_line_and_within_one(write):
    class Northward:
        """A cruise whose objects make 1 m/s, from 0 at the start."""

        def status(self):
            return {"now": START / 1e9 + 1000, "reading": None}

        def span_of_fixes(self, *span):
            return span

        async def tracks(self, start, end):
            track = [[0, time - START / 1e9, time] for time in (start, min(end, self.status()["now"]))]
            return {"vessel": track, "fish": track}

    text = SURVEY.replace("[vessel]", "[vessel]\nsonar_range = 20") + "sonar_range = 75\n"
    text += '[[override]]\nlines = "T*"\ntowed.fish.sonar_range = 50\n'
    text += "[[override]]\nstart = 2026-03-01T10:01:00Z\nvessel.sonar_range = 30"
    runs = [
        {"name": "L1", "start": text_of(0), "end": text_of(100)},
        {"name": "T1", "start": text_of(200), "end": None},
    ]
    swaths = await coverage.Coverage(Northward()).swaths(survey.load(write("survey.toml", text)), runs)
    assert [
        (each["object"], each["range"], *(point[1] for point in each["points"]), each["open"]) for each in swaths
    ] == [
        ("vessel", 20, 0, 60, False),
        ("fish", 75, 0, 60, False),
        ("vessel", 30, 60, 100, False),
        ("fish", 75, 60, 100, False),
        ("vessel", 30, 200, 1000, True),
        ("fish", 50, 200, 1000, True),
    ]
