"""`towline influx`, against the real server wherever that can show it."""

import asyncio
import gzip
import json
import logging
import shutil
from contextlib import closing
from urllib.parse import parse_qs, urlsplit

import aiohttp
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import START, clock, fix, text_of
from damage import damaged, quick
from influx_server import Influxd, StandIn
from page_examples import blocks, run_page
from support import logged, nmea, receive, subscriber, towline, wait_until
from telegram_examples import km_binary, stdbin
from towline_daemon.influx import service
from towline_daemon.influx.client import Client, Outage
from towline_daemon.influx.line_protocol import line
from towline_formats.errors import InputError
from towline_processing import survey

SECOND = 10**9
IMPOSSIBLE_MOVE, NOT_MEASURED, LATE_STAMP = 1 << 25, 1 << 23, 1 << 22
GYRO = '[[stream]]\nname = "gyro"\n'
GPS = '[vessel]\nposition = "gps"\n[[stream]]\nname = "gps"\n'


def started(folder, **options):
    if not shutil.which("influxd"):
        pytest.skip("needs InfluxDB 1, as `influxd` on the path")
    return closing(Influxd(folder, **options))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("influxd")) as running:
        yield running


@pytest.fixture
def stand_in():
    with closing(StandIn()) as running:
        yield running


class Ship:
    def __init__(self, folder, said):
        self._said = said
        self.folder, self.survey, self.ledger = folder, folder / "survey.toml", folder / "survey.influx.json"

    def use(self, server, settings=GYRO, keys=None):
        self._server = server
        self.database = server.new_database() if isinstance(server, Influxd) else "ship"
        keys = keys or f'database = "{self.database}"'
        self.survey.write_text(f'{settings}\n[influx]\nurl = "{server.url}"\n{keys}\n', "utf-8")

    def log(self, stream, records, name="20260301_100000.log", run="a", part=1):
        """Adds to a log. A record is the seconds and the message, or else a line as it stands."""
        path = self.folder / "logs" / stream / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            if not file.tell():
                file.write(f"# towline-log 1\n# stream {json.dumps({'name': stream, 'run': run, 'part': part})}\n")
            for each in records:
                file.write(
                    each if isinstance(each, str) else f"{text_of(each[0] + 3)} {text_of(each[0])} P {each[1]}\n"
                )
        return path

    def send(self, expect=0):
        """As `towline influx --once`, but in this process. Returns what it said."""
        self._said.clear()
        try:
            status = 0 if service.run(survey.load(self.survey), once=True) else 1
        except InputError as error:
            status = 2
            logging.error("%s", error)
        assert status == expect, self._said.text
        return self._said.text

    def points(self, measurement, where="true"):
        return self._server.query(f'SELECT * FROM "{measurement}" WHERE {where}', self.database)


@pytest.fixture
def ship(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    return Ship(tmp_path, caplog)


def headings(seconds):
    return [(second, nmea(f"HEHDT,{second % 360:.1f},T")) for second in seconds]


def values(points, field="GpsHeading"):
    return [point[field] for point in points]


def test_the_library_and_binary_telegrams_give_their_values(server, ship):
    sent = {
        "sbe38": b"21.7652",
        "aml": b"1537.965",
        "gill": b"SUS,\x02A,325,009.31,M,+344.00,+020.63,60,\x0303",
        "km-binary": km_binary(),
        "stdbin": stdbin(),
        "raw": b"any words",
    }
    ship.use(server, "".join(f'[[stream]]\nname = "{name}"\ninstrument = "{name}"\n' for name in sent))
    for name, message in sent.items():
        escaped = "".join(f"\\x{byte:02x}" for byte in message)
        ship.log(name, [(second, escaped) for second in range(120 if name == "raw" else 1)])
    assert "not understood" not in ship.send()
    (thermometer,), (probe,), (wind,), *motions, nothing = map(ship.points, sent)
    assert (thermometer["WaterTemperature"], probe["SoundSpeed"], nothing) == (21.7652, 1537.965, [])
    assert (wind["Tag"], wind["WindAngle"], wind["WindSpeed"]) == ("SUS", 325, 9.31)
    columns = ("GpsLat", "GpsLon", "MotionRoll", "MotionPitch", "MotionHeave")
    assert [[each[name] for name in columns] for (each,) in motions] == [
        [45, -22.5, 1.5, -0.5, -0.25],
        [45, -22.5, 1.5, -0.5, 0.25],
    ]


def test_values_times_tags_and_flags(server, ship):
    ship.use(server, f"{GPS}{GYRO}latency = 0.25")
    empty = nmea("GPGGA,100001.00,,,,,0,00,,,M,,M,,")
    ship.log("gps", [(0.1, nmea("GPGGA,100000.00,5030.0,N,00315.0,W,2,09,0.9,12.5,M,,M,,")), (1.1, empty)])
    ship.log(
        "gyro", [(0, "$HEHDT,218.53,T*12"), (0, nmea("HEHDT,219,T")), "# late {}\n", *headings([2]), (3, "$HE*00")]
    )
    assert "5 points were sent, and 0 of them refused" in ship.send()
    quality = {"message": "GGA", "Talker": "GP", "QMask": 0}
    place = {"GpsLat": 50.5, "GpsLon": -3.25, "GpsAltSea": 12.5, "GpsHorizDilution": 0.9}
    assert ship.points("gps") == [
        {"time": START, "GpsFixQuality": 2, "GpsSatNum": 9, **place, **quality},
        {"time": START + SECOND, "GpsFixQuality": 0, "GpsSatNum": 0, **quality},
    ]
    assert [(each["time"] - START, each["GpsHeading"], each["QMask"]) for each in ship.points("gyro")] == [
        (-250_000_000, 218.53, 0),
        (-249_999_999, 219, 0),
        (1_750_000_000, 2, LATE_STAMP),
    ]


def test_any_name_and_any_text_arrive_and_no_field_changes_its_type(server):
    database, odd = server.new_database(), "a b,c=d\"e'é#"
    samples = [
        {odd: 1, "Device": odd, "GpsMode": f'{odd}\\"\n\\', "time": 2.0, "message": 3, "Mag": (1e-300, float("inf"))},
        {odd: "high", "Device": "x\\", "GpsMode": 4.0, "Mmsi": 338417000.0, "Talker": "", "Mag": (1e300, -5)},
    ]
    server.write(database, "\n".join(line("s 1,", odd, each, at) for at, each in enumerate(samples)))
    assert server.query('SELECT * FROM "s 1,"', database) == [
        {"time": 0, "message": odd, "Device": odd, "QMask": 0, odd: 1, "GpsMode": f'{odd}\\"\\x0a\\'}
        | {"time_": 2, "message_": 3, "Mag_0": 1e-300},
        {"time": 1, "message": odd, "Device": "x_", "Mmsi": "338417000", "QMask": 0, f"{odd}_text": "high"}
        | {"GpsMode_number": 4, "Mag_0": 1e300, "Mag_1": -5},
    ]


def epochs(seconds, east=0.0, **options):
    """RMC comes before the GGA that the judge hears, and GLL after it."""
    for second in seconds:
        gga = fix(second, east, **options)
        place = ",".join(gga.split(",")[2:6])
        yield second + 0.05, nmea(f"GPRMC,{clock(second)},A,{place},3.9,0.0,010326,,,A")
        yield second + 0.1, gga
        yield second + 0.7, nmea(f"GPGLL,{place},{clock(second)},A,A")


def test_a_doubted_position_is_not_shown_as_good_also_after_a_restart(server, ship):
    """The false position has lasted longer than the usual lead-in when the exporter starts again."""
    ship.use(server, GPS)
    ship.log(
        "gps", [*epochs(range(40)), *epochs([40], quality=8), *epochs(range(41, 60)), *epochs(range(60, 450), 900)]
    )
    ship.send()
    ship.log("gps", [*epochs(range(450, 460), 900), *epochs(range(460, 470))])
    assert "60 points were sent" in ship.send()
    for message in ("RMC", "GGA", "GLL"):
        points = {(each["time"] - START) // SECOND: each for each in ship.points("gps", f"message = '{message}'")}
        assert [second for second, each in points.items() if "GpsLon" in each] == [
            *range(40),
            *range(41, 60),
            *range(460, 470),
        ]
        assert (points[40]["QMask"], points[455]["QMask"]) == (NOT_MEASURED, IMPOSSIBLE_MOVE)
        assert points[455]["DoubtedGpsLon"] == pytest.approx(3.0144, abs=1e-4)


def test_the_watchs_belief_holds(server, ship, write):
    ship.use(server, GPS)
    mark = {"id": 1, "utc": text_of(70.0), "comment": "The watch believes gps from here on"}
    mark |= dict.fromkeys(("line", "GpsLat", "GpsLon", "GpsE", "GpsN"))
    write("live.journal", f"# towline watch journal 1\nevents {json.dumps(mark)}\n")
    ship.log("gps", [*epochs(range(60)), *epochs(range(60, 80), 900)])
    ship.send()
    doubted = ship.points("gps", "message = 'GGA' AND QMask > 0")
    assert [(each["time"] - START) // SECOND for each in doubted] == list(range(60, 71))


DERIVED = """
[[derived]]
name = "twice"
formula = "2 * gyro.GpsHeading"
unit = ""
[[derived]]
name = "mean"
average = "twice"
seconds = 400
"""


def test_derived_values_are_whole_across_a_restart(server, ship):
    """The heading rises by 0.1° each second, and the average is longer than the judge's lead-in."""
    ship.use(server, GYRO + DERIVED)
    for seconds in (range(0, 800, 4), range(800, 840, 4)):
        ship.log("gyro", [(second, nmea(f"HEHDT,{second / 10},T")) for second in seconds])
        ship.send()
    twice = {(each["time"] - START) // SECOND: each["Value"] for each in ship.points("twice", "message = 'Derived'")}
    assert twice == pytest.approx({second: second / 5 for second in range(0, 840, 4)})
    means = {(each["time"] - START) // SECOND: each["Value"] for each in ship.points("mean")}
    for second in range(400, 840, 4):
        assert means[second] == pytest.approx(np.mean([each / 5 for each in range(second - 396, second + 1, 4)]))


def test_a_derived_value_does_not_wait_for_the_next_message(ship, stand_in, start_service):
    ship.use(stand_in, GYRO + DERIVED)
    ship.log("gyro", headings([21]))
    start_service(ship.survey, "influx")
    wait_until(lambda: f"twice,message=Derived Value=42.0,QMask=0i {START + 21 * SECOND}" in stand_in.kept)


@pytest.mark.long
def test_outages_of_the_server_and_the_exporter_are_filled_without_doubles(ship, tmp_path, plug, start_service):
    """There is no bus at all, and the logger is restarted too."""
    wire, sent = plug("gyro"), []

    def steer(count):
        for _ in range(count):
            sent.append(len(sent) / 10)
            wire.write(nmea(f"HEHDT,{sent[-1]},T").encode() + b"\r\n")
        wait_until(lambda: len(logged(tmp_path / "logs/gyro")) == len(sent))

    def wait_for_all():
        wait_until(lambda: len(ship.points("gyro")) >= len(sent))
        assert sorted(values(ship.points("gyro"))) == sent

    (tmp_path / "server").mkdir()
    with started(tmp_path / "server") as server:
        ship.use(server, f'{GYRO}port = "gyro"')
        exporter = start_service(ship.survey, "influx").wait_for("sending the logs")
        logger = start_service(ship.survey).wait_for("gyro: reading")
        steer(100)
        wait_for_all()
        assert "is already using" in ship.send(expect=2)
        server.close()
        steer(100)
        exporter.wait_for("cannot write, and will keep trying")
        server.start()
        wait_for_all()
        server.close()
        towline("roll", ship.survey)
        steer(100)
        exporter.process.kill()
        logger.stop()
        start_service(ship.survey).wait_for("gyro: reading")
        steer(100)
        server.start()
        exporter = start_service(ship.survey, "influx")
        wait_for_all()
        exporter.stop()
        live = ship.points("gyro")
        assert " 0 points were sent" in ship.send()
        ship.ledger.unlink()
        assert "400 points were sent" in ship.send()
        assert ship.points("gyro") == live


def test_a_stream_that_is_only_watched_is_not_sent(ship, stand_in, plug, start_service):
    wire, address = plug("gyro"), f"ipc://{ship.folder}/bus"
    ship.use(stand_in, f'bus.address = "{address}"\n{GYRO}port = "gyro"')
    logger = start_service(ship.survey).wait_for("gyro: reading")
    with subscriber(address) as bus:
        receive(bus)
        for (_, heading), switch in zip(headings(range(3)), ("logged", "watched", "logged"), strict=True):
            towline("switch", ship.survey, "gyro", switch)
            wire.write(heading.encode() + b"\r\n")
            wait_until(lambda: receive(bus)[0] == "raw/gyro/")
    logger.stop()
    assert "WARNING" not in ship.send()
    fields = [each.split()[1].replace(f"={LATE_STAMP}i", "=0i") for each in stand_in.kept]  # a busy computer may stall
    assert fields == ["GpsHeading=0.0,QMask=0i", "GpsHeading=2.0,QMask=0i"]


def test_a_long_outage_stays_in_the_logs(ship, stand_in, start_service):
    stand_in.answer = lambda lines: (503, "")
    ship.use(stand_in)
    path = ship.log("gyro", headings(second / 10 for second in range(20_000)))
    exporter = start_service(ship.survey, "influx")
    wait_until(lambda: len(stand_in.requests) > 1)
    (reading,) = [each for each in psutil.Process(exporter.process.pid).open_files() if each.path == str(path)]
    assert reading.position < path.stat().st_size / 3
    stand_in.answer = lambda lines: (204, "")
    wait_until(lambda: len(stand_in.kept) >= 20_000)
    assert len(set(stand_in.kept)) == len(stand_in.kept) == 20_000
    assert max(lines for *_, lines in stand_in.requests) <= 5500
    exporter.stop()
    assert json.loads(ship.ledger.read_text())["reread"]["gyro/a"][2] > 0.8 * path.stat().st_size


def test_every_file_of_the_logger_is_followed(ship, stand_in):
    """The clock goes back between files and runs, a file is compressed, one is deleted, and lines are torn."""
    ship.use(stand_in)
    whole = f"{text_of(5)} {text_of(2)} P {headings([2])[0][1]}\n"
    first = ship.log("gyro", [*headings([1]), whole[:60]])
    ship.send()
    ship.log("gyro", [whole[60:], "\0\0\0", *headings([3]), "rubbish\n", f"# partial {whole}"])
    first.with_suffix(".log.gz").write_bytes(gzip.compress(first.read_bytes()))
    first.unlink()
    ship.log("gyro", [*headings([4]), whole[:70]], "20250101_000000.log", part=2)
    ship.log("_rescued-gyro", headings([5]), "20250101_020000.log", part=4)
    ship.log("gyro", headings([6]), "19990101_000000.log", run="b")
    said = ship.send()
    assert sorted(each.split()[1] for each in stand_in.kept) == [f"GpsHeading={n}.0,QMask=0i" for n in range(1, 7)]
    assert "is damaged, and is not sent" in said
    assert "20250101_020000.log: the logs before it are gone" in said


def test_converted_logs_may_come_in_any_order_and_nonsense_is_reported(ship, stand_in, write):
    ship.use(stand_in)
    for day, text in ((2, "$HEHDT,218.53,T*12"), (1, "$HEHDT,218.53,T*12"), (3, "what is this")):
        theirs = write("theirs.txt", f"2026-03-0{day}T00:00:00.000000Z {text}\n" * 100)
        towline("convert", theirs, ship.folder / f"logs/gyro/{day}.log")
        assert ("gyro: nothing is sent" in ship.send()) == (day == 3)
    assert len(set(stand_in.kept)) == 200


def test_a_refused_point_is_reported_and_blocks_nothing(server, ship):
    ship.use(server, GYRO + GPS)
    server.write(ship.database, f'gps GpsAltSea="another program wrote this" {START - SECOND}')
    ship.log("gps", [(second, fix(second)) for second in range(3)])
    ship.log("gyro", headings(range(5)))
    said = towline("influx", ship.survey, "--once", expect=1).stderr
    assert 'field type conflict: input field "GpsAltSea"' in said
    assert "8 points were sent, and 3 of them refused" in said
    assert values(ship.points("gyro")) == [0, 1, 2, 3, 4]
    assert " 0 points were sent" in ship.send()


@pytest.mark.parametrize("cause", ["unable to parse", "no reason that is known"])
def test_a_server_that_refuses_the_whole_request_gets_the_rest(ship, stand_in, cause):
    refusal = 400, json.dumps({"code": "invalid", "message": cause})
    stand_in.answer = lambda lines: refusal if any("=7.0" in each for each in lines) else (204, "")
    ship.use(stand_in)
    ship.log("gyro", headings(range(20)))
    assert f"{cause}; the point is gyro,Talker=HE,message=HDT GpsHeading=7.0" in ship.send(expect=1)
    assert len(set(stand_in.kept)) == 19


@pytest.mark.parametrize("status", [200, 400])
def test_something_that_is_not_influxdb_costs_no_point(ship, stand_in, status):
    stand_in.answer = lambda lines: (status, "<h1>Please log in</h1>")
    ship.use(stand_in)
    ship.log("gyro", headings(range(5)))
    assert "Please log in" in ship.send(expect=1)
    stand_in.answer = lambda lines: (204, "")
    assert "5 points were sent" in ship.send()


def test_after_any_answer_each_point_is_counted_once_or_kept_for_later(ship, stand_in):
    answers = (
        '{"error":"partial write: field type conflict: input field \\"a\\" is type float dropped=2"}',
        '{"code":"invalid","message":"unable to parse \'gyro a=\': missing field value"}',
        f'{{"error":"partial write: dropped={"9" * 5000}"}}',
    )
    ship.use(stand_in)
    settings = survey.load(ship.survey)

    async def refused_of_four():
        async with aiohttp.ClientSession() as session:
            client = Client(settings, session)
            await client.write([f"gyro a={number}" for number in range(4)])
            return client.refused

    @quick
    @given(st.sampled_from([200, 400, 401, 413, 422, 500]), damaged(*answers))
    def check(status, body):
        stand_in.answer = lambda lines: (status, body)
        try:
            assert 1 <= asyncio.run(refused_of_four()) <= 4 and status in (400, 413, 422)
        except Outage as outage:
            assert str(outage).isprintable() and f"status {status}" in str(outage)

    check()


def test_a_user_and_a_retention_policy(ship, tmp_path, write):
    (tmp_path / "server").mkdir()
    with started(tmp_path / "server", asks_for_users=True) as server:
        keys = 'database = "ship0"\nretention_policy = "kept"\nuser = "watch"\npassword_file = "keys/password"'
        ship.use(server, keys=keys)
        server.query("CREATE RETENTION POLICY kept ON ship0 DURATION INF REPLICATION 1")
        server.query("CREATE USER watch WITH PASSWORD 'sé: a&b'")
        server.query("GRANT WRITE ON ship0 TO watch")
        ship.log("gyro", headings([1]))
        assert "keys/password: cannot be read" in ship.send(expect=2)
        write("keys/password", "wrong-secret")
        said = ship.send(expect=1)
        assert "status 401" in said
        assert "wrong-secret" not in said
        write("keys/password", "\ufeffsé: a&b\r\n")
        ship.send()
        assert (values(server.query("SELECT * FROM kept.gyro", "ship0")), ship.points("gyro")) == ([1], [])


def test_the_api_of_influxdb_2(ship, stand_in, write):
    write("token", "s3cret==\n")
    ship.use(stand_in, keys='bucket = "R/V A&B"\norg = "an institute"\ntoken_file = "token"')
    ship.log("gyro", headings([1]))
    ship.send()
    ((path, authorization, _),) = stand_in.requests
    assert (urlsplit(path).path, authorization) == ("/api/v2/write", "Token s3cret==")
    assert parse_qs(urlsplit(path).query) == {"bucket": ["R/V A&B"], "org": ["an institute"], "precision": ["ns"]}
    assert stand_in.kept == [f"gyro,Talker=HE,message=HDT GpsHeading=1.0,QMask=0i {START + SECOND}"]


def test_start_leaves_out_what_is_earlier(server, ship):
    ship.use(server, keys=f'database = "{(database := server.new_database())}"\nstart = 2026-03-01T12:00:25+02:00')
    for part in range(3):
        ship.log("gyro", headings(range(10 * part, 10 * part + 10)), f"20260301_1000{part}0.log", part=part + 1)
    assert "WARNING" not in ship.send()
    assert values(server.query("SELECT * FROM gyro", database)) == [25, 26, 27, 28, 29]
    ship.survey.write_text(ship.survey.read_text().replace("12:00:25", "12:00:05"))
    ship.send()
    assert values(server.query("SELECT * FROM gyro", database)) == list(range(5, 30))


def test_a_damaged_ledger_costs_nothing_and_a_later_one_is_left_alone(ship, stand_in):
    ship.use(stand_in)
    ship.log("gyro", headings([1]))
    ship.ledger.write_text('{"version": 2}')
    assert "format 2 needs a later Towline" in ship.send(expect=2)
    ship.ledger.write_text('{"version": 1, "tar')
    assert "is damaged" in ship.send()
    assert len(stand_in.kept) == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('database = "a"', "needs the key `url`"),
        ('url = "charts.invalid:8086"\ndatabase = "a"', "write it as http://HOST:PORT"),
        ('url = "http://me:secret@charts.invalid"\ndatabase = "a"', "keys of their own"),
        ('url = "http://charts.invalid"', "give either `database`"),
        ('url = "http://charts.invalid"\ndatabase = "a"\ntoken_file = "b"', "it needs `bucket`"),
    ],
)
def test_a_mistake_in_the_settings_is_named(write, keys, cause):
    assert cause in towline("check", write("survey.toml", f"[influx]\n{keys}"), expect=2).stderr


def test_the_manual(server, ship, write):
    settings = blocks("docs/influx.md", "toml")[0][1].replace("http://charts.local:8086", server.url)
    assert server.url in write("survey.toml", GYRO + settings).read_text()
    write("keys/influx.password", "secret")
    server.query("CREATE DATABASE ship")
    ship.log("gyro", headings([1, 2]))
    run_page("docs/influx.md", ship.folder, {"towline influx": lambda words: towline(*words[1:3], "--once")})
    assert values(server.query(blocks("docs/influx.md", "sql")[0][1], "ship")) == [1, 2]
    assert "towline-influx.service" in towline("units", ship.survey, "--output", ship.folder).stdout
