"""Marks, lines and typed-in values: made, asked about, corrected and added up. The ship steams north at 2 m/s."""

import re
import sqlite3
from contextlib import closing

import pytest

from bridge import EAST, NORTH, SCALE, START, SURVEY, Bridge, fix, seaspy, text_of
from old_watch import OLD_DATABASE
from support import rows_of, towline
from towline_daemon.live.logbook import access
from towline_daemon.switches import orders as switch_orders
from towline_formats.errors import InputError
from towline_formats.times import DAY
from towline_processing import survey, watch_log
from towline_processing.watch_log import accounts, record, timeline

WATCH = """
[watch]
values = ["mag.Depth", "gps.GGA.GpsSatNum", "@fish.Layback", "twice"]
mark = [{ kind = "Weather", downtime = "start" }, { kind = "Resumed", downtime = "end" }, { kind = "Wreck" }]
[[derived]]
name = "twice"
formula = "2 * mag.Depth"
unit = "m"
"""
PLANNED = SURVEY.replace("[project]", '[project]\nplan = "plan.txt"') + WATCH
PLAN = {"L01": (0, 20, 0, 120), "L02": (0, 200, 0, 300), "Tie-7": (500, 0, 700, 0)}
NO_FIX = {"gps": None, "gps2": None}
CABLE = {"action": "enter", "object": "fish", "column": "CableLen"}


@pytest.fixture
def bridge(write):
    """Each call stops the last engine and starts another."""
    rows = (f"{name},{EAST + e},{NORTH + n},{EAST + e2},{NORTH + n2}\n" for name, (e, n, e2, n2) in PLAN.items())
    write("plan.txt", "".join(rows))
    ships = []

    def start(text=PLANNED):
        if ships:
            ships[-1].close()
        ships.append(Bridge(write("survey.toml", text), ships[-1].now if ships else 0))
        return ships[-1]

    yield start
    ships[-1].close()


def saved(ship):
    ship.engine.store.flushed().result()
    return survey.load(ship.path)


def log_of(ship):
    return [each.as_fields() for each in timeline.all_events(saved(ship))]


def books_of(ship):
    settings, now = saved(ship), ship.engine.utc(ship.now)
    rows, running = record.read(settings.resolve("live.sqlite")).rows, ship.engine.lines.so_far(now)
    return accounts.Books("", rows, timeline.events_of(rows, []), accounts.planned_metres(settings), now, running)


def labels(answer):
    return [choice["label"] for choice in answer["question"]["choices"]] if "question" in answer else None


def test_a_mark_has_its_kind_author_positions_and_values(bridge):
    ship = bridge().sail(20)
    mark = ship.act(action="mark", kind="wreck", comment="mast", author="mate")["entry"]
    assert (mark["kind"], mark["author"], mark["entered"], mark["no_position"]) == ("Wreck", "mate", None, None)
    north = {name: place["GpsN"] - NORTH for name, place in mark["positions"].items()}
    assert north == pytest.approx({"vessel": 40, "fish": 40 - 40 * SCALE}, abs=0.02)
    wanted = {"mag.Depth": 30, "gps.GGA.GpsSatNum": 9, "@fish.Layback": 40, "twice": 60}
    assert mark["readings"] == pytest.approx(wanted, abs=0.01)
    assert ship.published["event/"] == [mark]
    (row,) = rows_of(towline("events", saved(ship).path, "--search", "MAST mate", "--event", "mark").stdout)
    assert (row["Kind"], row["mag.Depth"], float(row["fish:GpsN"])) == ("Wreck", "30.0", north["fish"] + NORTH)


def test_a_back_dated_mark_is_of_its_own_moment_and_says_why_it_has_no_position(bridge):
    ship = bridge().sail(10, mag=lambda t: seaspy(t, depth=20))
    ship.act(action="start", name="X")
    ship.sail(10).sail(15, **NO_FIX)
    assert ship.act(action="mark")["entry"]["no_position"] == "no fix"
    ship.sail(10)

    def mark(time):
        return ship.act(action="mark", utc=time)["entry"]

    early, late = mark("10:00:07.25"), mark("30 s ago")
    assert (early["GpsN"] - NORTH, late["GpsN"] - NORTH) == pytest.approx((14.5, 30), abs=0.01)
    assert [(each["readings"]["mag.Depth"], each["line"]) for each in (early, late)] == [(20, None), (30, "X")]
    assert (late["utc"], late["entered"]) == (text_of(15), text_of(45))
    for time, reason in (("10:00:23", "no fix"), ("10:00:30", "no fix"), ("2026-03-01 09:00", "not known online")):
        assert [mark(time)[name] for name in ("GpsN", "no_position", "positions")] == [None, reason, {}]
    assert log_of(ship)[0]["remark"] == "no position: not known online; entered 2026-03-01 10:00:45"


def test_a_corrected_mark_moves_and_the_log_keeps_what_it_was(bridge):
    ship = bridge().sail(20)
    ship.act(action="mark", comment="bouy")
    ship.sail(1).act(action="correct", of="mark", id=1, comment="buoy", utc="10:00:10", reason="late", author="mate")
    ship.sail(1).act(action="strike", of="mark")
    assert ship.published["state/"][-1]["events"] == []
    mark, edit, striking = log_of(ship)
    assert (mark["event"], mark["text"], mark["GpsN"]) == ("struck mark", "buoy", pytest.approx(NORTH + 20, abs=0.01))
    assert edit["text"] == 'time from 2026-03-01 10:00:20 to 2026-03-01 10:00:10, text from "bouy" to "buoy": late'
    assert (edit["author"], edit["subject"], striking["text"]) == ("mate", "mark 1", "struck out")
    assert watch_log.rows(saved(ship), "corrections")[0]["old"]["GpsN"] == pytest.approx(NORTH + 40, abs=0.01)
    assert [each["comment"] for each in bridge().act(action="restore", of="mark")["events"]] == ["buoy"]


def test_a_wrong_cable_is_put_right_live_and_for_processing(bridge):
    ship = bridge().sail(20)
    ship.act(**CABLE, value=34)
    ship.sail(10).act(**CABLE, value=1.2)
    ship.sail(5).act(action="correct", of="value", text="130 m")
    assert ship.sail(5).position("fish")[1] == pytest.approx(80 - (130**2 - 30**2) ** 0.5 * SCALE, abs=0.05)
    assert [value for _, value in watch_log.entries(saved(ship), "fish", "CableLen")] == [34, 130]
    ship.act(action="strike", of="value", id=2)
    ship.act(**CABLE, value=60, utc="10:00:05")  # earlier than the 34, which so stays in force
    assert watch_log.entries(saved(ship), "fish", "CableLen") == [(START + 5e9, 60), (START + 20e9, 34)]
    assert bridge().sail(5).published["state/"][-1]["entered"] == [
        {"object": "fish", "column": "CableLen", "value": 34}
    ]


def test_doubtful_values_and_names_are_asked_about_and_nothing_is_done(bridge):
    ship = bridge().sail(5)
    for text in ("1,200", "1.200", " 1,200 m"):
        assert labels(ship.act(**CABLE, text=text, ask=True)) == ["1200 m", "1.2 m"]
    for column, text, words in (
        ("CableLen", "1,2", "less than its depth of 30 m"),
        ("CableLen", "500", "far from the 50 m"),
        ("CableLen", "50000", "more than a winch holds"),
        ("Depth", "55", "more than its cable"),
        ("Depth", "45", "more than the depth of the water"),
    ):
        assert words in ship.act(**CABLE | {"column": column}, text=text, ask=True)["question"]["text"]
    for name, meant in (
        ("l01", "L01"),
        ("L1", "L01"),
        ("LO2", "L02"),
        ("2", "L02"),
        ("tie 7", "Tie-7"),
        ("Tei-7", "Tie-7"),
    ):
        assert labels(ship.act(action="start", name=name, ask=True)) == [meant, f"Keep {name}"]
    assert log_of(ship) == []

    answer = ship.act(action="start", name="L1", ask=True)["question"]["choices"][0]["action"]
    line = ship.sail(3).act(**answer)["entry"]
    assert (line["name"], line["start"]) == ("L01", text_of(5))
    ship.act(action="stop")
    assert labels(ship.act(action="start", name="L01", ask=True)) == ["Run L01 again"]
    assert ship.act(action="start", name="Calibration", ask=True)["line"]["running"]
    assert ship.act(**CABLE, text="62,5", ask=True)["entry"]["value"] == 62.5


def test_refusals_are_in_plain_words(bridge):
    ship = bridge().sail(5)
    ship.act(action="mark")
    ship.act(action="start", name="L01")
    for fields, words in (
        (CABLE | {"value": -5}, "the value must be 0 or more"),
        (CABLE | {"value": 1e6}, "the value must be 100000 or less"),
        (CABLE | {"value": "much"}, "the value must be a number"),
        (CABLE | {"text": "-5"}, "give from 0 to 100000 metres, not -5"),
        (CABLE | {"text": ""}, "type a number of metres"),
        (CABLE | {"text": "300 ft"}, "'300 ft' is not a number of metres"),
        (CABLE | {"text": "1,200"}, "can mean 1200 or 1.2 metres"),
        (CABLE | {"column": "Cable"}, "there is no column 'Cable'; did you mean 'CableLen'"),
        ({"action": "marc"}, "there is no action 'marc'; did you mean 'mark'"),
        ({"action": "stop", "id": 9}, "that line has stopped, and L01 is running now"),
        ({"action": "automatic"}, "the request lacks 'on'"),
        ({"action": "stop", "name": "A"}, "this action takes no 'name'"),
        ({"action": "mark", "comment": "x" * 2001}, "the comment may have at most 2000 characters"),
        ({"action": "mark", "kind": "Wrek"}, "no kind of mark 'Wrek'; did you mean 'Wreck'"),
        ({"action": "mark", "utc": "11:00"}, "2026-03-01 11:00:00 UTC is still to come"),
        ({"action": "mark", "utc": "noon"}, "'noon' is not a time"),
        ({"action": "mark", "utc": "01/02/2026 10:00"}, "is not a clear date"),
        ({"action": "correct", "of": "mark", "name": "A"}, "a mark has no name to change"),
        ({"action": "correct", "of": "mark", "comment": ""}, "nothing would change"),
        ({"action": "correct", "of": "line", "status": "accepted"}, "is running; stop it first"),
        ({"action": "strike", "of": "mark", "id": 7}, "the log has no mark with the number 7"),
        ({"action": "restore", "of": "mark"}, "mark 1 is not struck out"),
    ):
        with pytest.raises(InputError, match=re.escape(words)):
            ship.act(**fields)
    with pytest.raises(InputError, match="the streams must not be empty"):
        switch_orders.parse({"action": "switch", "by": "me", "streams": [], "to": "off"})
    assert len(log_of(ship)) == 2


def test_a_restart_remembers_automatic_lines_and_the_selected_line(bridge):
    def choices(ship):
        return [ship.engine.state(ship.now)["line"][name] for name in ("automatic", "selected")]

    ship = bridge().sail(2)
    ship.act(action="automatic", on=True)
    ship.act(action="select", name="L01")
    ship = bridge()
    assert choices(ship) == [True, "L01"]
    assert ship.sail(10).published["line/"][-1]["running"]
    assert choices(bridge()) == [True, None]
    bridge().act(action="automatic", on=False)
    assert choices(bridge(PLANNED + "[live]\nauto_lines = true")) == [True, None]


def test_a_false_start_is_discarded_and_a_status_says_what_is_done(bridge, tmp_path):
    ship = bridge().sail(2)
    ship.act(action="start", name="L01")
    state = ship.sail(2).act(action="strike", of="line")
    assert (state["line"]["running"], state["line"]["selected"], state["done"]) == (False, "L01", [])
    ship.sail(6).act(action="start")
    assert ship.sail(20).act(action="stop", status="aborted")["done"] == []
    assert (tmp_path / "lines.txt").read_text().count("L01") == 1
    for status, done in (("complete", ["L01"]), ("rerun", []), ("accepted", ["L01"])):
        assert ship.act(action="correct", of="line", status=status)["done"] == done
    line = ship.act(action="correct", of="line", end="10:00:20")["entry"]
    assert (line["metres"], line["last_share"]) == pytest.approx((20, 0.2), abs=0.01)
    with pytest.raises(InputError, match="would end before it starts"):
        ship.act(action="correct", of="line", start="10:00:25")
    assert bridge().act(action="correct", of="line", name="L02")["done"] == ["L02"]


def test_an_automatic_line_that_is_left_is_aborted(bridge):
    away = dict.fromkeys(NO_FIX, lambda t: fix(t, east=2 * (t - 20)))
    ship = bridge(PLANNED + "[live]\nauto_lines = true\ncorridor = 5").sail(20).sail(12, **away)
    state = ship.published["state/"][-1]
    assert (state["last_line"]["status"], state["last_line"]["author"], state["done"]) == ("aborted", "automatic", [])


def test_the_daily_report_and_the_handover_add_up(bridge):
    ship = bridge().sail(5)
    ship.act(action="automatic", on=True)
    ship.sail(25)
    ship = bridge().sail(40)  # L01 from 10 to 60 s, through a restart
    ship.act(action="mark", kind="Weather", comment="squall")
    ship.sail(10, mag=lambda t: seaspy(t, signal=50)).act(action="handover", to="night watch", comment="mind the buoy")
    ship.act(**CABLE, value=55)
    ship.sail(45)  # L02 from 100 s ends the downtime, and is half run
    books = books_of(ship)
    daily, handover = books.daily(), books.handover()
    hours = {"on_line_hours": 75, "downtime_hours": 30, "between_lines_hours": 15}
    assert {name: daily["figures"][name] * 3600 for name in hours} == pytest.approx(hours, abs=1.1)
    wanted = {"line_km": 0.15, "planned_km": 0.4, "done_km": 0.15, "marks": 1, "unmeasured_lines": 0}
    assert {name: daily["figures"][name] for name in wanted} == pytest.approx(wanted, abs=0.0015)
    assert daily["figures"]["per_cent_done"] == pytest.approx(37.5, abs=0.3)
    assert re.search(r"mag +signal +1 +0:00:\d\d", accounts.as_text(daily))
    assert (handover["figures"]["line_km"], handover["figures"]["marks"]) == (pytest.approx(0.05, abs=0.0015), 0)
    assert handover["figures"]["downtime_hours"] * 3600 == pytest.approx(20, abs=0.6)
    for words in ("night watch", "mind the buoy", "L02, since", "fish CableLen 55 m"):
        assert words in accounts.as_text(handover)
    assert books.daily(START // DAY * DAY - DAY)["figures"]["per_cent_done"] == 0

    ship.act(action="correct", of="line", id=1, status="rerun")
    figures = books_of(ship).daily()["figures"]
    assert [figures[name] for name in ("line_km", "rerun_km", "done_km")] == pytest.approx(
        [0.05, 0.1, 0.05], abs=0.0015
    )
    assert ship.act(action="mark")["entry"]["author"] == "night watch"


def test_a_handover_gives_no_date_with_the_times_of_its_first_day(bridge):
    """It looks back twelve hours, here into the day before, but the log begins at ten."""
    ship = bridge().sail(5)
    ship.act(action="mark", kind="Wreck")
    ship.sail(2)
    assert re.search(r"(?m)^  10:00:0\d +1 +Wreck", accounts.as_text(books_of(ship).handover()))


def test_a_line_over_midnight_is_shared_between_the_days_and_a_rerun_counts_once(write):
    line = '"name": "A", "bearing": 0, "reversed": 0, "logged": 1'
    write("plan.txt", "A 500000 6200000 500000 6208000\nB 501000 6200000 501000 6208000\n")
    write(
        "live.journal",
        f'lines {{"id": 1, {line}, "start": "2026-03-01T23:45:00.000000Z", "end": "2026-03-02T00:15:00.000000Z", '
        '"status": "aborted", "metres": 4000, "first_share": 0, "last_share": 0.5}\n'
        f'lines {{"id": 2, {line}, "start": "2026-03-02T01:00:00.000000Z", "end": "2026-03-02T01:45:00.000000Z", '
        '"status": "complete", "metres": 6000, "first_share": 1, "last_share": 0.25}\n',
    )
    path = write("survey.toml", 'project = { crs = "EPSG:32631", plan = "plan.txt" }')
    assert re.search(r"(?s)2\.00 km.*12\.5 %.*On line +0:15:00", towline("daily", path, "2026-03-01").stdout)
    assert re.search(r"(?s)2026-03-02.*8\.00 km.*50\.0 %.*On line +1:00:00", towline("daily", path).stdout)


def test_a_first_format_database_is_carried_on_with_its_views_and_can_be_corrected(write, tmp_path):
    settings = survey.load(write("survey.toml", SURVEY))
    write("live.journal", "# towline watch journal 1\n")
    with closing(sqlite3.connect(tmp_path / "live.sqlite")) as connection:
        connection.executescript(OLD_DATABASE + "create view mine as select utc, value from entries;")
    access.act(settings, {"action": "correct", "of": "value", "value": 43})
    with closing(sqlite3.connect(tmp_path / "live.sqlite")) as connection:
        assert connection.execute("pragma user_version").fetchone() == (2,)
        assert connection.execute("select * from mine").fetchall() == [(text_of(10), 43)]
        assert connection.execute("select old ->> 'value' from corrections").fetchall() == [(34,)]
        assert connection.execute("select * from events").fetchone()[:4] == (1, text_of(10), "Буй", None)
    journal = (tmp_path / "live.journal").read_text()
    assert journal.startswith("# towline watch journal 1\n# towline watch journal 2\n")

    write("live.journal", journal[: journal.index("corrections")])  # the database still has the correction
    assert watch_log.entries(settings, "fish", "CableLen") == [(START + 10e9, 43)]
