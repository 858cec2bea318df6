"""An alarm from its cause to its history, and what a lost logger does to the others."""

from contextlib import closing

import pytest

from bridge import SURVEY, USUAL, Bridge, seaspy
from support import ns, towline
from towline_processing import survey, watch_log

WEAK = {"mag": lambda t: seaspy(t, signal=60)}
LOGGER_STOPPED = {"status": lambda _: None} | dict.fromkeys(USUAL)


@pytest.fixture
def ship(write):
    with closing(Bridge(write("survey.toml", SURVEY))) as bridge:
        yield bridge.sail(20)


def alarms(ship):
    return ship.published["state/"][-1]["alarms"]


def raised(ship):
    return [(each["rule"], each["subject"]) for each in ship.published["alarm/"] if not each["cleared"]]


def test_an_acknowledged_sensor_that_recovers_is_shown_well_and_alerts_when_it_fails_again(ship):
    ship.sail(10, **WEAK).act(action="acknowledge")
    (first,) = alarms(ship.sail(4))
    assert first["recovered"] == "2026-03-01T10:00:30.000000Z"
    (second,) = alarms(ship.sail(5, **WEAK))
    assert (second["id"] - first["id"], second["acknowledged"], second["recovered"]) == (1, None, None)


def test_a_moments_relief_is_no_recovery(ship):
    ship.sail(10, **WEAK).act(action="acknowledge")
    (alarm,) = alarms(ship.sail(1).sail(10, **WEAK))
    assert (alarm["id"], bool(alarm["acknowledged"]), alarm["recovered"]) == (1, True, None)


def test_an_alarm_that_nobody_has_seen_goes_on_when_its_cause_returns(ship):
    assert alarms(ship.sail(10, **WEAK).sail(4))[0]["recovered"]
    assert [(each["id"], each["recovered"]) for each in alarms(ship.sail(5, **WEAK))] == [(1, None)]


def test_history_keeps_the_cause_and_how_long_the_fault_lasted(ship, tmp_path):
    ship.sail(10, **WEAK).act(action="acknowledge")
    assert "down to 20" in alarms(ship.sail(50, mag=lambda t: seaspy(t, signal=20)))[0]["text"]
    ship.sail(30).engine.store.flushed().result()
    (row,) = watch_log.rows(survey.load(tmp_path / "survey.toml"), "alarms")
    assert "down to 60" in row["text"]
    assert row["text"] == ship.published["state/"][-1]["cleared"][0]["text"]
    assert ns(row["recovered"][:-1]) - ns(row["raised"][:-1]) == 56.5e9  # the minute less the hold-off
    assert "0:00:56" in towline("alarms", tmp_path / "survey.toml", "--history").stdout


def test_a_stopped_logger_raises_its_own_alarm_and_no_other(ship):
    slow = {"echo": lambda t: t % 10 == 0 and USUAL["echo"](t)}
    ship.sail(100, **slow).published["alarm/"].clear()
    assert ship.sail(61, **LOGGER_STOPPED).active == {("logger", "logger")}
    assert ship.sail(60, **slow).active == set()
    assert raised(ship) == [("logger", "logger")]


def test_a_failed_sensor_does_not_recover_while_its_logger_is_lost(ship):
    ship.sail(10, echo=None).sail(60, **LOGGER_STOPPED).sail(30, echo=None)
    assert [(each["subject"], each["id"], each["recovered"]) for each in alarms(ship)] == [("echo", 1, None)]


def test_a_sensor_that_stays_away_after_the_loggers_return_is_missed(ship):
    assert ("silence", "echo") in ship.sail(30, **LOGGER_STOPPED).sail(8, echo=None).active
