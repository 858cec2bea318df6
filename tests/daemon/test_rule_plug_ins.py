"""A user's QC rules, found by entry point: what they see, and that a broken one stops nothing."""

import json
import os
import subprocess
import sys
from contextlib import closing

import pytest

from bridge import NORTH, START, SURVEY, Bridge
from page_examples import blocks
from running_ship import RunningShip
from support import logged, towline, wait_until
from towline_daemon.live.qc.state import View
from towline_daemon.rules import rule

BROKEN = """
import itertools, signal, sys, threading
from towline_daemon.rules import rule

def undecorated(live):
    yield "a", "b"

@rule("warning")
def raises(live):
    yield "fish", live.values("mag")["Dpeth"]

@rule("warning")
def exits(live):
    sys.exit(3)

@rule("warning")
def yields_a_number(live):
    yield "fish", 3

@rule("warning")
def floods(live):
    return ((str(n), "wrong") for n in itertools.count())

@rule("warning")
def hangs(live):
    try:
        threading.Event().wait()
    except Exception:
        threading.Event().wait()

@rule("warning")
def misses_a_signal(live):  # as when the service is paused, and another thread is the first to go on
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
    try:
        signal.sigwait([signal.SIGALRM])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
    threading.Event().wait()
"""
ENTRY_POINTS = """[towline.rules]
deep_fish = ship_rules:deep_fish
absent = no_such_module:absent
silence = ship_rules:deep_fish
undecorated = broken_rules:undecorated
raises = broken_rules:raises
exits = broken_rules:exits
yields_a_number = broken_rules:yields_a_number
floods = broken_rules:floods
hangs = broken_rules:hangs
misses_a_signal = broken_rules:misses_a_signal
"""
LEFT_OUT = {"absent": "No module named", "silence": "already taken", "undecorated": "put @rule(...)"}
FAILING = {
    "raises": "KeyError: 'Dpeth'",
    "exits": "SystemExit: 3",
    "yields_a_number": "a subject and a text, not ('fish', 3)",
    "floods": "more than 1000 findings",
    "hangs": "it took over 1 s",
    "misses_a_signal": "it took over 1 s",
}


@pytest.fixture
def installed(write, monkeypatch):
    """For the processes that a test starts: the manual's rule, and broken ones."""
    ((_, example),) = blocks("docs/own-rules.md", "python")
    folder = write("site/ship_rules.py", example).parent
    write("site/broken_rules.py", BROKEN)
    write("site/ship_rules-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: ship-rules\nVersion: 1\n")
    write("site/ship_rules-1.dist-info/entry_points.txt", ENTRY_POINTS)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def assert_each_is_named(texts):
    for name, cause in LEFT_OUT.items():
        (text,) = (each for each in texts if f"the plug-in {name!r} of the package ship-rules" in each)
        assert cause in text


def test_check_names_the_broken_ones_and_takes_their_settings(installed, write):
    path = write("survey.toml", '[qc]\nhold_off = { deep_fish = 1, "absent/fish" = 2 }')
    assert_each_is_named(towline("check", path, env=os.environ).stderr.splitlines())
    refused = towline("check", write("survey.toml", '[qc]\noff = ["deep_fsh"]'), env=os.environ, expect=2)
    assert "did you mean 'deep_fish'" in refused.stderr


def test_check_names_other_kinds_of_plug_in_too(installed, write):
    groups = ("instruments", "formats", "exports")
    listed = "".join(f"[towline.{group}]\nmy_{group} = no_such_module:thing\n" for group in groups)
    write("site/ship_rules-1.dist-info/entry_points.txt", listed)
    said = towline("check", write("survey.toml", ""), env=os.environ).stderr
    assert [said.count(f"the plug-in 'my_{group}'") for group in groups] == [1, 1, 1]


def test_the_services_run_a_good_rule_and_outlive_the_broken_ones(installed, tmp_path):
    with closing(RunningShip(tmp_path, services=("log", "live"))) as ship:
        live = ship.services["live"].wait_for("publishing on")
        assert_each_is_named(live.stderr.partition("publishing on")[0].splitlines())
        towline("line", ship.survey, "start", "A")
        live.wait_for("raised: fish: it is 30 m deep on line A (warning)")

        shown = [row for row in towline("alarms", ship.survey).stdout.splitlines() if " plugin " in row]
        assert_each_is_named(shown)
        for name, cause in FAILING.items():
            assert [row for row in shown if f"the rule {name} failed" in row and cause in row], name

        towline("line", ship.survey, "stop")
        live.wait_for("cleared: fish: it is 30 m deep")
        records = len(logged(tmp_path / "logs/gps"))
        wait_until(lambda: len(logged(tmp_path / "logs/gps")) > records, "more records")
        assert "plug-in" not in ship.services["log"].stderr, "the logger loads no rule"
        for service in ship.services.values():
            service.stop()


def test_a_rule_that_works_again_clears_the_alarm(write, monkeypatch):
    @rule("notice")
    def needs_the_echo_sounder(live):
        if live.values("echo")["WaterDepth"] < 1:
            yield "echo", "aground"

    with closing(Bridge(write("survey.toml", SURVEY))) as ship:
        monkeypatch.setitem(ship.engine.alarms._runner.rules, "shoal", needs_the_echo_sounder)
        assert ("plugin", "shoal") in ship.sail(2, echo=None).active
        assert ("plugin", "shoal") not in ship.sail(15).active


def test_what_a_rule_sees(write):
    with closing(Bridge(write("survey.toml", SURVEY))) as ship:
        live = View(ship.engine._state)
        assert (live.values("mag"), live.position("fish"), live.age("mag")) == ({}, {}, float("inf"))

        ship.sail(10).sail(3, mag=None).act(action="start", name="L7")
        assert (live.utc, live.line, live.age("mag")) == (START + 13 * 10**9, "L7", 3)
        assert live.streams == live.survey.stream_names
        assert live.values("mag")["MagAbsT"] == live.values("mag", "SeaSpy")["MagAbsT"] == 50_000.1
        assert live.values("mag", max_age=2) == live.values("mag", "GGA") == live.values("winch") == {}
        assert "GpsHgtGeoid" not in live.values("gps"), "the receiver leaves it blank"
        assert live.position("vessel")["GpsN"] == pytest.approx(NORTH + 26, abs=0.01)

        live.position("fish")["GpsE"] = 0
        assert live.position("fish")["GpsE"] == ship.published["position/fish/"][-1]["values"]["GpsE"]
        ship.sail(10, gps=None, gps2=None)
        assert live.position("vessel") == live.position("whale") == {}


@pytest.mark.parametrize(("settings", "said"), [(("fatal", 0), "choose from notice"), (("alarm", -1), "0 or more")])
def test_wrong_settings_are_refused(settings, said):
    with pytest.raises(ValueError, match=said):
        rule(*settings)(list)


def test_the_public_module_loads_no_numpy():
    code = "import json, sys, towline_daemon.rules; print(json.dumps(list(sys.modules)))"
    assert "numpy" not in json.loads(subprocess.check_output([sys.executable, "-c", code]))
