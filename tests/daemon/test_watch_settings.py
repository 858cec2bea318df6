"""Where `towline live` and the dashboard can be reached, and what they send there."""

import asyncio
import termios
from contextlib import asynccontextmanager, closing

import aiohttp

from bridge import SURVEY, Bridge
from support import free_port, receive, subscriber

BUS = '[bus]\naddress = "ipc://bus"\n'


def test_live_publishes_at_its_address(write, tmp_path, start_service):
    start_service(write("survey.toml", BUS + '[live]\naddress = "ipc://watch"'), "live").wait_for("publishing on")
    with subscriber(f"ipc://{tmp_path}/watch", b"state/") as bus:
        assert "alarms" in receive(bus)[1]
    assert not (tmp_path / "bus-live").exists()


@asynccontextmanager
async def sending_the_fish(write, caplog, settings):
    """A bridge whose output to the pty `sonar` is open."""
    output = f'[[live.output]]\nobject = "fish"\nto = "sonar"\n{settings}\n'
    with closing(Bridge(write("survey.toml", SURVEY + output))) as ship, caplog.at_level("INFO"):
        sender = asyncio.create_task(ship.engine.outputs[0].port.run())
        try:
            async with asyncio.timeout(30):
                while "sonar: open" not in caplog.text:  # noqa: ASYNC110 - the port has no event to wait on
                    await asyncio.sleep(0.01)
            yield ship
        finally:
            sender.cancel()
            await asyncio.wait([sender])


async def test_an_output_sets_its_ports_baud_rate(write, plug, caplog):
    sonar = plug("sonar")
    async with sending_the_fish(write, caplog, "baud = 4800"):
        assert termios.tcgetattr(sonar.slave)[4] == termios.B4800


async def test_an_output_keeps_its_interval(write, plug, caplog):
    def seconds_of_four_sentences():
        text = b""
        while text.count(b"\n") < 4:
            text += sonar.read(1)
        return [float(line.split(b",")[1][4:]) for line in text.splitlines()]

    sonar = plug("sonar")
    async with sending_the_fish(write, caplog, "interval = 2") as ship:
        ship.sail(10)
        first, *later = await asyncio.to_thread(seconds_of_four_sentences)
    assert [seconds - first for seconds in later] == [2, 4, 6]


async def test_the_dashboard_has_its_place_names_and_charts(write, start_service):
    port = free_port()
    section = f'[dashboard]\nhost = "127.0.0.2"\nport = {port}\nnames = ["bridge.example"]\ncharts = ["line.off"]\n'
    start_service(write("survey.toml", BUS + section), "dashboard").wait_for("the dashboard is at")
    async with aiohttp.ClientSession(f"http://127.0.0.2:{port}") as session:
        for name, status in (("bridge.example", 200), ("galley.example", 403)):
            async with session.get("/", headers={"Host": name}) as response:
                assert response.status == status
        async with session.ws_connect("/socket") as browser:
            await browser.send_json({})
            assert (await browser.receive_json())["usual_charts"] == ["line.off"]
