"""`towline live` and the dashboard's server, as real processes."""

import asyncio
import json
import re
import socket
import subprocess
from contextlib import closing
from urllib.request import urlopen

import aiohttp
import pynmea2
import pytest
from prometheus_client.parser import text_string_to_metric_families

from bridge import EAST, NORTH, SCALE, TO_DEGREES, fix
from running_ship import RunningShip
from support import ROOT, TOWLINE, free_port, logged, read_csv, receive, subscriber, towline, wait_until


def state(url):
    with urlopen(url + "api/state") as response:
        return json.load(response)


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    with closing(RunningShip(tmp_path_factory.mktemp("ship"))) as running:
        wait_until(lambda: running.position("fish").get("valid"))
        yield running


def test_a_late_joiner_gets_the_state_and_the_manual_tables_every_field(ship):
    seen, marked = {}, None
    with subscriber(f"ipc://{ship.folder}/bus-live") as bus:
        bus.connect(f"ipc://{ship.folder}/bus")
        while "event" not in seen:
            topic, body = receive(bus)
            seen[topic.partition("/")[0]] = body
            if len(seen) == 6 and not marked:
                marked = towline("mark", ship.survey, "hello")
    assert (seen["event"]["comment"], seen["state"]["line"]["name"]) == ("hello", "A")
    manual = (ROOT / "docs/bus.md").read_text()
    status = seen["status"]
    for part in (*seen.values(), status["clock"], status["disks"][0], status["streams"]["gps"]):
        assert [key for key in part if f"`{key}`" not in manual] == []


def test_commands_run_a_line_that_processing_then_finds_with_the_typed_cable(ship):
    assert towline("cable", ship.survey, "fish", 34).stdout == "Set to 34 m.\n"
    wait_until(lambda: ship.position("fish")["CableLen"] == 34)
    assert towline("line", ship.survey, "start").stdout == "Line A is running.\n"
    assert "stop it first" in towline("line", ship.survey, "start", "B", expect=2).stderr
    began = ship.position("vessel")["GpsTime"]
    wait_until(lambda: ship.position("vessel")["GpsTime"] > began, "a fix on the line")
    towline("line", ship.survey, "stop")
    count = len(logged(ship.folder / "logs/gps"))
    wait_until(lambda: len(logged(ship.folder / "logs/gps")) > count + 10, "the whole line in the log")
    assert "is not a number" in towline("cable", ship.survey, "fish", "nan", expect=2).stderr
    towline("cable", ship.survey, "fish")
    assert re.fullmatch(r"\d{4}/\d\d/\d\d\tA\t.*\t0\t1\n", (ship.folder / "lines.txt").read_text())
    towline("process", ship.survey)
    assert 34 in read_csv(ship.folder / "out/A/fish.csv")["CableLen"]


def test_live_refuses_a_wrong_grid_and_names_what_it_does_not_apply(write, start_service):
    text = '[bus]\naddress = "ipc://bus"\n[[towed]]\nname = "fish"\ncable = 9\nfeather = true\n'
    start_service(write("survey.toml", text), "live").wait_for("only `towline process` applies `feather` of fish")
    wrong = write("wrong.toml", text + '[project]\ncrs = "EPSG:23031"\nshift = "+proj=nonsense"')
    assert "wrong.toml: project" in towline("live", wrong, expect=2).stderr


def test_metrics(ship):
    with urlopen(ship.url + "metrics") as response:
        families = text_string_to_metric_families(response.read().decode())
    samples = {
        (each.name, *(value for key, value in each.labels.items() if key != "logger")): each.value
        for family in families
        for each in family.samples
    }
    assert (samples["towline_logger_up",], samples["towline_live_up",], samples["towline_clock_quality", "U"]) == (
        1,
        1,
        1,
    )
    assert samples["towline_stream_messages_total", "gps"] > 0
    assert samples["towline_value", "Depth", "mag"] == 30


async def test_other_sites_can_neither_act_nor_open_the_socket(ship):
    mark, ours = {"action": "select", "name": None}, ship.url.rstrip("/")
    async with aiohttp.ClientSession() as session:

        async def status(**request):
            async with session.post(ship.url + "api/action", **request) as response:
                return response.status

        assert await status(json=mark, headers={"Origin": ours}) == 200
        for origin in ("http://example.org", "null", "http://127.0.0.1:1"):
            assert await status(json=mark, headers={"Origin": origin}) == 403
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(ship.url + "socket", origin=origin)
        assert await status(json=mark, headers={"Host": "example.org", "Origin": "http://example.org"}) == 403
        assert await status(data=json.dumps(mark), headers={"Content-Type": "text/plain"}) == 415
        assert await status(json={"action": "mark", "comment": "x" * 20_000}) == 413
        assert [await status(json=each) for each in ([], {"action": "sink"})] == [400, 409]


async def test_a_browser_that_does_not_keep_up_is_sent_nothing_more(ship):
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(ship.url + "socket") as slow,
        session.ws_connect(ship.url + "socket") as quick,
    ):
        await slow.send_json({})
        for _ in range(4):
            await quick.send_json({})
            await quick.receive_json()
        assert "setup" in await slow.receive_json()
        with pytest.raises(asyncio.TimeoutError):
            await slow.receive(timeout=0.01)


@pytest.mark.parametrize(
    ("host", "token", "sent", "allowed"),
    [("127.0.0.1", None, None, True), ("0.0.0.0", None, "None", False), ("0.0.0.0", "correct-horse", None, False),
     ("0.0.0.0", "correct-horse", "wrong", False), ("0.0.0.0", "correct-horse", "correct-horse", True)],
)  # fmt: skip
def test_beyond_loopback_actions_need_the_token(host, token, sent, allowed):
    """The guard alone, so that nothing listens beyond loopback here."""
    from aiohttp.test_utils import make_mocked_request

    from towline_daemon.dashboard.guard import Guard
    from towline_processing.survey.sections.live import Dashboard

    headers = {"Content-Type": "application/json", **({"Authorization": f"Bearer {sent}"} if sent else {})}
    try:
        Guard(Dashboard(host=host, token=token)).check_action(make_mocked_request("POST", "/", headers))
    except aiohttp.web.HTTPClientError:
        assert not allowed
    else:
        assert allowed


def test_two_loggers_and_the_fish_out_as_nmea_while_live_crashes(write, tmp_path, plug, start_service):
    gps, gyro, sonar = plug("gps"), plug("gyro"), plug("sonar")
    for name in ("logger", "live"):
        towline("keygen", tmp_path / name)
    remote = f"tcp://127.0.0.1:{free_port()}"
    other = f'[log]\ndir = "other"\n[bus]\naddress = "ipc://other-bus"\n[bus.remote]\naddress = "{remote}"\n'
    other += 'key = "logger.key_secret"\nallowed = ["live.key"]\n[[stream]]\nname = "gyro"\nport = "gyro"'
    with socket.socket(type=socket.SOCK_DGRAM) as recorder:
        recorder.bind(("127.0.0.1", 0))
        recorder.settimeout(0.05)
        survey = write("survey.toml", f"""
            bus.address = "ipc://bus"
            stream = [{{ name = "gps", port = "gps" }}, {{ name = "gyro" }}]
            project = {{ crs = "EPSG:32631", max_gap = 1 }}
            vessel = {{ position = "gps", heading = "gyro" }}
            towed = [{{ name = "fish", cable = 50, depth = 30 }}]
            [live]
            key = "live.key_secret"
            loggers = [{{ address = "{remote}", key = "logger.key" }}]
            output = [{{ object = "fish", to = "udp://127.0.0.1:{recorder.getsockname()[1]}" }},
                      {{ object = "fish", to = "sonar", sentences = ["GLL"], talker = "IN" }}]
        """)  # fmt: skip
        loggers = [start_service(path) for path in (survey, write("other.toml", other))]
        live, sent = start_service(survey, "live"), []
        loggers[0].wait_for("reading")

        def next_gga(is_sailing):
            if is_sailing:
                gyro.write(b"$HEHDT,90.0,T\r\n")
                gps.write(fix(len(sent) / 10, north=0).encode() + b"\r\n")
                sent.append(1)
            try:
                gga = pynmea2.parse(recorder.recv(200).decode(), check=True)
            except TimeoutError:
                return None
            return gga if gga.gps_qual == is_sailing else None

        gga = wait_until(lambda: next_gga(True))
        assert (gga.latitude, gga.longitude) == pytest.approx(TO_DEGREES.transform(EAST - 40 * SCALE, NORTH), abs=1e-7)
        assert gga.altitude == -30
        assert sonar.read(7) == b"$INGLL,"
        assert wait_until(lambda: next_gga(False)).lat == ""
        live.process.kill()
        start_service(survey, "live")
        wait_until(lambda: next_gga(True))
    loggers[0].stop()
    assert len(logged(tmp_path / "logs/gps")) == len(sent)


def test_replaying_nbp1406_shows_the_ship_moving(data, write, start_service):
    streams = "".join(
        f'[[stream]]\nname = "{name}"\nport = "{name}"\nfiles = "{data}/nbp1406/*_{name}-*"\n'
        for name in ("s330", "gyr1")
    )
    sections = '[bus]\naddress = "ipc://bus"\n[dashboard]\nport = 0\n[vessel]\nposition = "s330"\nheading = "gyr1"\n'
    survey = write("survey.toml", sections + "antenna = { forward = 2 }\n" + streams)
    *_, dashboard = (start_service(survey, name) for name in ("log", "live", "dashboard"))
    url = re.search(r"http://\S+", dashboard.wait_for("the dashboard is at").stderr)[0]
    with subprocess.Popen([*TOWLINE, "replay", survey, "--speed", "20"], stdout=subprocess.DEVNULL) as replay:
        try:
            first = wait_until(lambda: state(url)["positions"].get("vessel"))
            later = wait_until(lambda: (now := state(url)["positions"]["vessel"])["GpsN"] < first["GpsN"] - 100 and now)
        finally:
            replay.terminate()
    assert 194_600 < later["GpsE"] < first["GpsE"] < 196_515
    assert (later["GpsTime"][:10], state(url)["live"]["crs"]) == ("2014-08-01", "WGS 84 / UTM zone 28S")
