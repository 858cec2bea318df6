"""`towline events` lists the watch's record."""

import json

from support import rows_of, towline

PLACE = {"GpsLat": 55.9, "GpsLon": -3.25, "GpsE": 484370.5, "GpsN": 6194970.25}
NOWHERE = dict.fromkeys(PLACE)


def utc(second):
    return f"2026-03-01T10:00:{second:02}.000000Z"


def journal(*records):
    return "# towline watch journal 1\n" + "".join(f"{table} {json.dumps(row)}\n" for table, row in records)


def alarm(**times):
    facts = {"id": 1, "rule": "silence", "subject": "gyro", "severity": "alarm", "text": "nothing for 5 s"}
    return "alarms", facts | {"raised": utc(5), "acknowledged": None, "cleared": None} | times


def mark(number, second, comment, line=None, place=NOWHERE):
    return "events", {"id": number, "utc": utc(second), "comment": comment, "line": line, **place}


def test_everything_comes_in_time_order(write):
    line = {"id": 1, "name": "L1", "start": utc(10), "end": None, "bearing": 90.5, "reversed": 0, "logged": 0}
    entry = {"object": "fish", "column": "CableLen"}
    records = [
        alarm(),
        ("lines", line),
        mark(1, 20, "Passed a buoy", "L1", PLACE),
        ("entries", {"id": 1, "utc": utc(2), "value": 34.0, **entry}),
        ("entries", {"id": 2, "utc": utc(50), "value": None, **entry}),
        alarm(acknowledged=utc(15), cleared=utc(30)),
        ("lines", line | {"end": utc(40)}),
        ("lines", line | {"id": 2, "name": "L2", "start": utc(40), "bearing": None}),
    ]
    write("live.journal", journal(*records))
    rows = rows_of(towline("events", write("survey.toml", "")).stdout)
    assert [(row["GpsTime"], row["Event"], row["Subject"], row["Text"], row["Value"]) for row in rows] == [
        (utc(2), "value typed", "fish", "CableLen", "34.0"),
        (utc(5), "alarm raised", "gyro", "nothing for 5 s", ""),
        (utc(10), "line start", "L1", "", "90.5"),
        (utc(15), "alarm acknowledged", "gyro", "nothing for 5 s", ""),
        (utc(20), "mark", "", "Passed a buoy", ""),
        (utc(30), "alarm cleared", "gyro", "nothing for 5 s", ""),
        (utc(40), "line end", "L1", "", ""),
        (utc(40), "line start", "L2", "", ""),
        (utc(50), "value withdrawn", "fish", "CableLen", ""),
    ]
    assert ({name: float(rows[4][name]) for name in PLACE}, rows[4]["Line"]) == (PLACE, "L1")
    assert (rows[1]["Rule"], rows[1]["Severity"]) == ("silence", "alarm")


def test_a_comment_stays_text(write):
    comments = ['Буй "7", port\nside', "=1+1", "-5 m"]
    write("live.journal", journal(*(mark(number, number, text) for number, text in enumerate(comments))))
    rows = rows_of(towline("events", write("survey.toml", "")).stdout)
    assert [row["Text"] for row in rows] == ['Буй "7", port\nside', "'=1+1", "'-5 m"]


def test_damage_costs_only_what_is_damaged(write):
    write("live.journal", journal(alarm(), alarm(cleared="soon"), mark(1, 9, "kept")) + 'events {"id": 2, "ut')
    done = towline("events", write("survey.toml", ""))
    assert [(row["GpsTime"], row["Event"]) for row in rows_of(done.stdout)] == [
        (utc(5), "alarm raised"),
        (utc(9), "mark"),
    ]
    assert "line 3 is cut short or damaged" in done.stderr
    assert "line 5 is cut short" in done.stderr


def test_without_a_watch_there_are_only_titles(write, tmp_path):
    assert towline("events", write("survey.toml", "")).stdout.splitlines() == [
        "GpsTime,Event,Id,Subject,Text,Value,Line,Rule,Severity,GpsLat,GpsLon,GpsE,GpsN,Kind,Author,Status,Remark"
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["survey.toml"]


def test_rows_that_a_person_added_wrongly_are_named_and_left_out(write):
    line = {"id": 1, "name": "L1", "start": utc(1), "end": utc(2), "bearing": 0, "reversed": 0, "logged": 1}
    wrong = [
        ("lines", line | {"status": "good"}),
        *((name, {"id": 1, "utc": utc(3)}) for name in ("corrections", "notes")),
    ]
    write("live.journal", journal(*wrong, mark(1, 9, "kept")))
    done = towline("events", write("survey.toml", ""))
    assert ([row["Text"] for row in rows_of(done.stdout)], done.stderr.count("is left out")) == (["kept"], 3)
