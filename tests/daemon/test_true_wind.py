"""True wind, live and offline: against a ship's own, and against winds that are built from their parts."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from bridge import fix
from derived_ship import both_ways, derived, every, hdt, hear, mwv, offline_columns, published_columns, vtg
from support import nmea, ns, read_csv
from towline_processing import survey
from towline_processing.process import process

KNOT = 1852 / 3600
WIND = derived("wind", true_wind="mast", heading="gyro", course="gps")
VESSEL = '[project]\ncrs = "EPSG:32631"\n[vessel]\nposition = "gps"\nheading = ["gyro", "gyro2"]\n'


def turn(degrees):
    return (np.asarray(degrees) + 180) % 360 - 180


def felt_on_board(comes_from, speed, heading, course, ship_speed):
    """The air's velocity less the ship's, in the ship's own axes. Returns angle from the bow and speed."""
    east = -speed * math.sin(math.radians(comes_from)) - ship_speed * math.sin(math.radians(course))
    north = -speed * math.cos(math.radians(comes_from)) - ship_speed * math.cos(math.radians(course))
    ahead = east * math.sin(math.radians(heading)) + north * math.cos(math.radians(heading))
    to_starboard = east * math.cos(math.radians(heading)) - north * math.sin(math.radians(heading))
    return math.degrees(math.atan2(-to_starboard, -ahead)) % 360, math.hypot(ahead, to_starboard)


def one_a_second(folder, rows, settings=WIND):
    """Each row has the messages of gyro, receiver and anemometer."""
    streams = {
        name: [(second + late, row[place]) for second, row in enumerate(rows)]
        for place, (name, late) in enumerate((("gyro", 0.1), ("gps", 0.2), ("mast", 0.3)))
    }
    wind = both_ways(folder, settings, **streams)["wind"]
    return wind["TrueWindDirection"], wind["TrueWindSpeed"]


@pytest.mark.parametrize(("zero", "gyro_turned"), [(0, 0), (90, 0), (-30, 2.5)])
def test_every_quadrant_of_wind_and_heading(tmp_path, zero, gyro_turned):
    cases = [(wind, heading) for wind in (0, 10, 100, 190, 280, 359.9) for heading in (0, 45, 135, 225, 315, 355)]
    rows = []
    for comes_from, heading in cases:
        angle, speed = felt_on_board(comes_from, 7, heading, heading + 12, 5)
        gyro, anemometer = f"{(heading + gyro_turned) % 360:.1f}", f"{(angle - zero) % 360:.7f}"
        rows.append((hdt(gyro), vtg((heading + 12) % 360, 5), mwv(anemometer, f"{speed:.7f}")))
    mountings = "".join(
        f'[[stream]]\nname = "{name}"\nmounting.heading = {degrees}\n'
        for name, degrees in (("mast", zero), ("gyro", gyro_turned))
    )
    direction, speed = one_a_second(tmp_path, rows, mountings + WIND)
    assert turn(direction - [wind for wind, _ in cases]) == pytest.approx(0, abs=1e-4)
    assert speed == pytest.approx(7, abs=1e-5)
    assert ((direction >= 0) & (direction < 360)).all()


def test_calms_and_the_zero_line(tmp_path):
    still = nmea("GPVTG,,T,,M,0.0,N,0.0,K,A")
    ten_knots = nmea("GPVTG,90.0,T,,M,10.0,N,18.5,K,A")
    rows = [
        (hdt(90), ten_knots, nmea("WIMWV,0,R,10.0,N,A")),  # all the wind is the ship's own
        (hdt(90), ten_knots, mwv("", 0.0)),  # a following wind as quick as the ship
        (hdt(30), still, mwv(60, 4)),  # alongside
        (hdt(30), still, mwv("", 0.02)),
        (hdt(350), still, mwv(10, 4)),
        (hdt(0), still, mwv(360, 4)),
        (hdt(0), vtg(180, 2), mwv(180, 5)),  # going astern
        (hdt(30), still, mwv("", 4)),  # a wind without a direction is no calm
        (hdt(30), nmea("GPVTG,,T,,M,9.0,N,,K,A"), mwv(0, 4)),
    ]
    direction, speed = one_a_second(tmp_path, rows)
    nan = math.nan
    assert direction == pytest.approx([nan, 270, 90, nan, 0, 0, 180, nan, nan], abs=1e-6, nan_ok=True)
    assert speed == pytest.approx([0, 10 * KNOT, 4, 0, 4, 4, 3, nan, nan], abs=1e-6, nan_ok=True)


def sailing(**changed):
    """North at 2 m/s, in a wind of 3 m/s from the north."""
    usual = {
        "gps": every(1, fix) + every(1, vtg(0, 2), 0.1),
        "gyro": every(1, hdt(0), 0.2),
        "gyro2": every(1, hdt(0), 0.2, 1),
        "mast": every(1, mwv(0, 5), 0.5),
    }
    return usual | changed


def seconds_without(wind):
    assert wind["TrueWindSpeed"][~np.isnan(wind["TrueWindSpeed"])] == pytest.approx(3)
    return [int(each) for each in wind["seconds"][np.isnan(wind["TrueWindSpeed"])]]


def test_a_heading_expires_and_a_fallback_steps_in(tmp_path):
    streams = sailing(gyro=every(1, hdt(0), 0.2, 6), gyro2=every(1, hdt(0), 12.2))
    wind = both_ways(tmp_path, VESSEL + derived("wind", true_wind="mast"), **streams)["wind"]
    assert seconds_without(wind) == [8, 9, 10, 11]  # the last heading is from 5.2 s, and holds for 2.5 s


def test_what_an_instrument_doubts_feeds_nothing(tmp_path):
    streams = sailing(
        gyro=every(1, lambda time: nmea("HETHS,77.0,E" if 3 < time < 5 else "HETHS,0.0,A"), 0.2),
        gps=every(1, fix) + every(1, lambda time: vtg(50, 9, "E") if 8 < time < 9 else vtg(0, 2), 0.1),
    )
    wind = both_ways(tmp_path, VESSEL + derived("wind", true_wind="mast"), **streams)["wind"]
    assert seconds_without(wind) == [3, 4, 8]


def test_the_course_of_a_doubted_receiver_feeds_nothing(tmp_path):
    def is_spoofed(time):
        return 30 <= time < 35

    fixes = every(1, lambda time: fix(time, east=900 * is_spoofed(time)), end=60)
    courses = every(1, lambda time: vtg(90, 6) if is_spoofed(time) else vtg(0, 2), 0.1, 60)
    streams = sailing(gps=fixes + courses, gyro=every(1, hdt(0), 0.2, 60), mast=every(1, mwv(0, 5), 0.5, 60))
    wind = both_ways(tmp_path, VESSEL + derived("wind", true_wind="mast"), **streams)["wind"]
    assert seconds_without(wind) == [30, 31, 32, 33, 34]


def test_rmc_serves_where_there_is_no_vtg(tmp_path):
    def rmc(time):
        return nmea(f"GPRMC,1000{time:05.2f},A,5000.0,N,00300.0,E,{2 / KNOT:.9f},0.0,010326,,,A")

    assert seconds_without(both_ways(tmp_path, WIND, **sailing(gps=every(1, rmc)))["wind"]) == []


LOG_OF = {"bow": "wind_gill_fwdmast", "port": "wind_mast_port", "stbd": "wind_mast_stbd"}
RECORDS = {"bow": 341, "port": 1340, "stbd": 1327}
SEAPATH_ENDS = "2018-12-06T00:05:42"


def lines_of(data, log):
    text = (data / f"skq201822s/SKQ201822S_{log}-2018-12-06").read_bytes().decode("latin-1")
    return [line.split(" ", 1) for line in text.split("\n") if line and line < SEAPATH_ENDS]


@pytest.fixture(scope="module")
def sikuliaq(data, tmp_path_factory):
    """For each way, the true wind of each anemometer, by the survey file that comes with Towline."""
    folder = tmp_path_factory.mktemp("sikuliaq")
    path = Path(shutil.copy(Path(__file__).parents[2] / "config/sikuliaq.toml", folder))
    (folder / "raw").symlink_to(data / "skq201822s")
    logs = {"seapath": "ins_seapath_position", "cnav": "gnss_cnav", "gyro_1": "gyro_1"}
    logs |= {f"wind_{place}": log for place, log in LOG_OF.items()}
    records = [(name, f"{stamp[:-1]:0<26}Z", text) for name, log in logs.items() for stamp, text in lines_of(data, log)]
    published = hear(path, records)
    process(survey.load(path), jobs=1)
    written = {place: read_csv(folder / f"out/all/true_{place}.csv") for place in LOG_OF}
    return {
        "live": {place: published_columns(published, f"true_{place}") for place in LOG_OF},
        "read": {place: offline_columns(path, f"true_{place}") for place in LOG_OF},
        "process": {place: dict(each) | {"GpsTime": each["GpsTime"].view(np.int64)} for place, each in written.items()},
    }


@pytest.mark.parametrize("way", ["live", "read", "process"])
@pytest.mark.parametrize("place", LOG_OF)
def test_it_matches_the_sikuliaqs_own(data, sikuliaq, way, place):
    wind = sikuliaq[way][place]
    logged = {ns(stamp[:-1]): text.split(",") for stamp, text in lines_of(data, f"{LOG_OF[place]}_true")}
    rows = ~np.isnan(wind["TrueWindSpeed"]) & (wind["GpsTime"] < ns(SEAPATH_ENDS))
    theirs = np.array([[float(logged[time][field]) for field in (1, 5)] for time in wind["GpsTime"][rows].tolist()])
    degrees = np.abs(turn(wind["TrueWindDirection"][rows] - theirs[:, 0]))
    knots = np.abs(wind["TrueWindSpeed"][rows] / KNOT - theirs[:, 1])
    assert rows.sum() >= 0.99 * RECORDS[place]
    assert np.mean((degrees <= 0.06) & (knots <= 0.06)) >= 0.99
    assert degrees.max() <= 1
    assert knots.max() <= 0.1


@pytest.mark.parametrize("place", LOG_OF)
def test_the_sikuliaqs_is_the_same_live_and_offline(sikuliaq, place):
    live, offline = sikuliaq["live"][place], sikuliaq["read"][place]
    np.testing.assert_equal(live, {name: values[: len(live["GpsTime"])] for name, values in offline.items()})
