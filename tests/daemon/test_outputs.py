"""What recorders and autopilots are sent. pynmea2 reads the sentences."""

import asyncio
import datetime
import socket
from contextlib import closing

import pytest
from pyproj import Geod
from pytest import approx

from bridge import EAST, NORTH, SCALE, TO_DEGREES, fix, heading
from fix_ship import SHIP
from support import free_port
from towline_daemon.ports.outputs import UdpOutput
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.survey.addresses import parse

ALL = 'sentences = ["GGA", "GLL", "VTG", "HDT", "ZDA", "XTE", "APB"]'
FAR_EAST = 150_000  # metres from the central meridian, where grid north is 2 degrees east of true north


def true_bearing(start, end):
    (lat1, lon1), (lat2, lon2) = (TO_DEGREES.transform(EAST + east, NORTH + north) for east, north in (start, end))
    return Geod(ellps="WGS84").inv(lon1, lat1, lon2, lat2)[0] % 360


def plan(*points):
    return "A," + ",".join(f"{EAST + east},{NORTH + north}" for east, north in points)


def test_each_sentence_of_the_vessel(fix_ship, recorder):
    ship = fix_ship(recorder.output(ALL), plan=plan((FAR_EAST + 10, 0), (FAR_EAST + 10, 200), (FAR_EAST + 500, 700)))
    ship.steam(5, lambda t: fix(t, FAR_EAST), lambda _: heading(0, 7.25)).act(action="start", name="A")
    ship.steam(15, lambda t: fix(t, FAR_EAST), lambda _: heading(0, 7.25))
    gga, gll, vtg, hdt, zda, xte, apb = (recorder.sentences(kind)[-1] for kind in ALL.split('"')[1::2])
    for each in (gga, gll):
        assert (each.latitude, each.longitude) == approx(TO_DEGREES.transform(EAST + FAR_EAST, NORTH + 40), abs=2e-8)
        assert each.timestamp == datetime.time(10, 0, 20, tzinfo=datetime.UTC)
    north = true_bearing((FAR_EAST, 0), (FAR_EAST, 40))
    assert 1.9 < north < 2.1
    assert (vtg.true_track, float(vtg.spd_over_grnd_kts), vtg.spd_over_grnd_kmph) == approx(
        (north, 3.89, 7.2), abs=0.05
    )
    assert float(hdt.heading) == 7.25
    assert zda.datetime.timestamp() == approx(
        datetime.datetime.fromisoformat("2026-03-01T10:00:20.2Z").timestamp(), abs=0.011
    )
    assert (float(xte.cross_track_err_dist) * 1852, xte.correction_dir, xte.warning_flag) == (
        approx(10, abs=0.1),
        "R",
        "A",
    )
    assert (float(apb.cross_track_err_mag) * 1852, apb.dir_steer, apb.dest_waypoint_id) == (
        approx(10, abs=0.1),
        "R",
        "A",
    )
    assert float(apb.bearing_to_dest) == approx(north, abs=0.06)
    assert float(apb.bearing_pres_dest) == approx(true_bearing((FAR_EAST, 40), (FAR_EAST + 10, 200)), abs=0.06)
    assert north + 5 < float(apb.heading_to_dest) < north + 20
    assert (apb.arr_circle_entered, apb.perp_passed) == ("V", "V")
    assert max(len(data) for _, data in recorder.heard) <= 82


def test_the_autopilot_is_told_of_the_end_of_the_line(fix_ship, recorder):
    ship = fix_ship(recorder.output('sentences = ["APB"]')).steam(9)
    ship.act(action="start", name="A")
    flags = [(each.arr_circle_entered, each.perp_passed) for each in ship.steam(53).recorder.sentences("APB")]
    assert (flags[40], flags[55], flags[61]) == (("V", "V"), ("A", "V"), ("A", "A"))


def test_between_lines_the_autopilot_is_led_to_the_next_run_in(fix_ship, recorder):
    """The line runs south and lies to port, so by its own left and right the ship would steer away from it."""
    ship = fix_ship(recorder.output('sentences = ["XTE", "APB"]'), plan=plan((-200, 0), (-200, -1000))).steam(10)
    xte, apb = recorder.sentences("XTE")[-1], recorder.sentences("APB")[-1]
    assert (xte.correction_dir, apb.dir_steer) == ("L", "L")
    assert float(apb.heading_to_dest) == approx(true_bearing((0, 20), (-200, 100)), abs=0.1)
    assert ship.published["line/"][-1]["steer"] == "left"


def test_a_towed_body_has_its_own_heading_and_speed(fix_ship, recorder):
    output = recorder.output('sentences = ["GGA", "VTG", "HDT"]\ntalker = "IN"', "fish")
    fix_ship(output).steam(150, lambda t: fix(t, FAR_EAST), lambda _: heading(0, 20))
    gga, vtg, hdt = (recorder.sentences(kind)[-1] for kind in ("GGA", "VTG", "HDT"))
    north = true_bearing((FAR_EAST, 0), (FAR_EAST, 40))
    assert (float(hdt.heading), vtg.true_track, vtg.spd_over_grnd_kmph) == approx((north, north, 7.2), abs=0.05)
    assert (gga.talker, gga.altitude) == ("IN", -30)


def test_a_course_is_not_sent_as_a_heading(fix_ship, recorder):
    fix_ship(recorder.output('sentences = ["HDT", "VTG"]'), ship=SHIP.replace('heading = "gyro"', "")).steam(8)
    assert (recorder.sentences("HDT")[-1].heading, recorder.sentences("VTG")[-1].true_track) == (None, 0)


def test_without_a_position_every_sentence_says_so(fix_ship, recorder):
    fix_ship(recorder.output(ALL)).steam(15).steam(10, gps=None)
    gga, gll, vtg, hdt, zda, xte, apb = (recorder.sentences(kind)[-1] for kind in ALL.split('"')[1::2])
    assert (gga.gps_qual, gll.status, vtg.faa_mode, vtg.true_track, hdt.heading) == (0, "V", "N", None, None)
    assert (xte.warning_flag, xte.cross_track_err_dist, apb.status_gen, apb.dir_steer) == ("V", "", "V", "")
    assert zda.timestamp.second == 25


@pytest.mark.parametrize(
    ("settings", "sent"),
    [
        ("at_fix = '$ETEMA,{fix:06d},{line} FIX*{checksum}'", b"$ETEMA,001234,L01 FIX*66\r\n"),
        ("at_line_start = '$EGEVT,M,SOL {line}*{checksum}'", b"$EGEVT,M,SOL L01*35\r\n"),
        ("at_fix = '\\x06\\x01{fix} {line:.2}\\x04'\nterminator = ''", b"\x06\x011234 L0\x04"),
        (
            "at_line_end = '{date:%d/%m/%y} {time:%H%M%S.%1f} {{{fix}}}'\nterminator = '\\r'",
            b"01/03/26 100012.2 {1234}\r",
        ),
        ("at_fix = '{date} {time} {easting} {northing:.1f}'", b"2026-03-01 10:00:10.30 500000.00 6200020.6\r\n"),
        ("at_fix = '{heading:05.1f} {speed} {along} {off:.0f} [{water_depth:5.1f}]'", b"000.0 3.9 0.00 -3 [     ]\r\n"),
        ("at_mark = '$EGEVT,M,{comment:.23}'", b"$EGEVT,M,Buoy  red  EGEVT 00 and\r\n"),
    ],
)
def test_template_strings(fix_ship, recorder, settings, sent):
    more = "[live]\nauto_lines = true\n" + recorder.output(f"sentences = []\n{settings}")
    ship = fix_ship(more + "[fixes]\ndistance = 50\nfirst = 1234", plan=plan((3, 20.6), (3, 200)).replace("A", "L01"))
    ship.steam(12).act(action="mark", comment="Buoy, red\r$EGEVT*00 and more")
    ship.act(action="stop")
    assert [data for _, data in recorder.heard] == [sent]


def test_a_text_goes_with_each_position(fix_ship, recorder):
    text = "sentences = []\ninterval = 5\ntext = '{layback},{cable:.0f},{depth:.0f},{latitude:.6f},{longitude:.6f}'"
    fix_ship(recorder.output(text, "fish")).steam(11)
    latitude, longitude = TO_DEGREES.transform(EAST, NORTH + 22 - 40 * SCALE)
    assert len(recorder.heard) == 3
    assert recorder.heard[-1][1] == f"40.00,50,30,{latitude:.6f},{longitude:.6f}\r\n".encode()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("at_fix = '{fixx}'", r"line 4: live.output.at_fix: there is no field \{fixx\}; did you mean 'fix'"),
        ("at_fix = '{line.__class__}'", "there is no field"),
        ("at_fix = '{}'", "there is no field"),
        ("text = '{easting:d}'", r"'d' is no format for \{easting\}; an example is \{easting:.2f\}"),
        ("text = '{line:99999999}'", "is no format"),
        ("at_mark = 'a {'", "a brace has no partner"),
        ("at_line_end = 'Линия'", "not one byte"),
    ],
)
def test_a_template_that_cannot_be_filled_is_refused_with_the_file(write, settings, cause):
    with pytest.raises(InputError, match=cause):
        survey.load(write("survey.toml", f'[[live.output]]\nobject = "vessel"\nto = "sonar"\n{settings}'))


def test_a_numeric_udp_address_gets_the_very_first_bytes(recorder, caplog):
    with closing(UdpOutput("out", parse(recorder.to))) as output:
        output.send(b"first")
    recorder.listen(0)
    assert (recorder.heard, output.dropped, caplog.text) == ([(0, b"first")], 0, "")


def test_a_port_that_is_still_being_opened_is_no_fault(fix_ship, caplog):
    outputs = (f'[[live.output]]\nobject = "vessel"\nto = "{to}"\n' for to in ("sonar", "udp://localhost:9"))
    ship = fix_ship("".join(outputs)).steam(1)
    assert "not sent" not in caplog.text
    assert [each["problem"] for each in ship.published["state/"][-1]["outputs"]] == [None, None]


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110 - a port has no event to wait on
            await asyncio.sleep(0.01)


async def test_tcp_as_server_feeds_each_recorder_and_warns_while_there_is_none(fix_ship, caplog):
    address = f"tcp-server://127.0.0.1:{(port := free_port())}"
    ship = fix_ship("".join(f'[[live.output]]\nobject = "{name}"\nto = "{address}"\n' for name in ("vessel", "fish")))
    with caplog.at_level("INFO"):
        sender = asyncio.create_task(ship.engine.outputs[0].port.run())
        await until(lambda: "listening" in caplog.text)
        assert ("output", address) in ship.steam(12).active
        clients = [await asyncio.open_connection("127.0.0.1", port) for _ in range(2)]
        await until(lambda: caplog.text.count(": open") == 2)
    assert ("output", address) not in ship.steam(12).active
    for reader, writer in clients:
        assert [(await reader.readline()).split(b",")[9] for _ in range(2)] == [b"0.00", b"-30.00"]
        writer.close()
    sender.cancel()
    await asyncio.wait([sender])


async def test_tcp_as_client_connects_again(fix_ship):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        ship = fix_ship(f'[[live.output]]\nobject = "vessel"\nto = "tcp://127.0.0.1:{server.getsockname()[1]}"\n')
        port = ship.engine.outputs[0].port
        sender = asyncio.create_task(port.run())
        for _ in range(2):
            link, _ = await asyncio.to_thread(server.accept)
            with link:
                link.setblocking(False)
                await until(lambda link=link: ship.steam(1) and has_heard(link))
            await until(lambda: ship.steam(1) and port.problem)
        sender.cancel()
        await asyncio.wait([sender])


def has_heard(link):
    try:
        return link.recv(100).startswith(b"$GPGGA")
    except BlockingIOError:
        return False
