"""Two research vessels on watch: every stream shows its values, and nothing raises a false alarm."""

import asyncio
import json
import re
import subprocess
import time
from urllib.request import urlopen

import aiohttp
import pytest

from bridge import Bridge
from real_ships import KNOWN, lay_out
from support import TOWLINE, wait_until
from towline_processing import survey
from towline_processing.streams import files_of

# Seconds from midnight for which every recording lasts. One of the Palmer's winches starts only in the evening.
OVERLAP = {"palmer": 250, "sikuliaq": 340}


def records(settings, seconds):
    for stream in (each for each in settings.streams if each.port):
        lines = [line.split(" ", 1) for line in files_of(settings, stream)[0].read_text("latin-1").split("\n") if line]
        since_midnight = [int(at[11:13]) * 3600 + int(at[14:16]) * 60 + float(at[17:-1]) for at, _ in lines]
        early = since_midnight[0] if since_midnight[0] > seconds else 0
        for second, (stamp, text) in zip(since_midnight, lines, strict=True):
            if second - early < seconds:
                yield second - early, stream.name, stamp[:10], text


def stamp_of(day, second):
    return f"{day}T00:{int(second // 60):02d}:{second % 60:09.6f}Z"


@pytest.mark.long
@pytest.mark.parametrize("ship", KNOWN)
def test_minutes_of_a_real_watch_raise_no_alarm(data, tmp_path, ship):
    path = lay_out(ship, data, tmp_path)
    settings, bridge, raised = survey.load(path), Bridge(path), set()
    ports = {each.name: {"state": "open", "problem": None} for each in settings.streams if each.port}
    for second, stream, day, text in sorted(records(settings, OVERLAP[ship]), key=lambda each: each[0]):
        while bridge.now + 1 <= second:
            bridge.now += 1
            clock = {"utc": stamp_of(day, bridge.now), "quality": "N", "best": "N", "problem": None}
            status = {"host": "pc", "clock": clock, "streams": ports, "disks": []}
            bridge.engine.receive("logger", "status/", status, bridge.now)
            bridge.engine.tick(bridge.now)
            raised |= bridge.active
        stamps = dict.fromkeys(("pc", "utc"), stamp_of(day, second)) | {"quality": "N"}
        bridge.engine.receive("logger", f"raw/{stream}/", bridge.raw_body(stream, f"{text}\r\n", 0) | stamps, second)
    bridge.close()
    # The Palmer's winch display really is silent for 19 s, while it changes from one winch to another.
    assert raised - {("silence", "cwnc")} == set()
    assert bridge.position("vessel")


@pytest.mark.long
@pytest.mark.parametrize("ship", KNOWN)
def test_replayed_through_ptys_the_dashboard_has_every_value(data, tmp_path, start_service, ship):
    path = lay_out(ship, data, tmp_path, '\n[bus]\naddress = "ipc://bus"\n[dashboard]\nport = 0\n')
    dashboard = start_service(path, "dashboard")
    start_service(path, "live")
    start_service(path)
    url = re.search(r"http://\S+", dashboard.wait_for("the dashboard is at").stderr)[0]

    def has_heard_of_the_closed_ports():
        with urlopen(f"{url}api/state") as response:
            state = json.load(response)
        return state["streams"] and any(each["rule"] == "silence" for each in state["live"].get("alarms", []))

    wait_until(has_heard_of_the_closed_ports)  # some instruments send once in minutes, and must not be missed
    wanted = {(stream, column) for (stream, _), (_, first) in KNOWN[ship].items() for column in first}
    wanted -= {(stream, column) for stream, column in wanted if stream == "ais"}  # other ships are on the map

    async def wait_for_every_value():
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}socket") as socket:
            deadline, missing = time.monotonic() + 120, wanted
            while missing:
                assert time.monotonic() < deadline, missing
                await socket.send_json({"values": True})
                shown = (await socket.receive_json()).get("values", [])
                missing = missing - {(each["source"].partition("[")[0], each["name"]) for each in shown}

    command = [*TOWLINE, "replay", path, "--longest-wait", "5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as replay:
        try:
            assert any("Waiting for a reader" in line for line in replay.stdout)
            asyncio.run(wait_for_every_value())
        finally:
            replay.kill()
