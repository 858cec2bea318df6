"""The table of current values: every value of every instrument, with its unit."""

import json
import math
from contextlib import closing

import msgspec
import pytest

from bridge import Bridge, beacon, fix
from library_examples import LIBRARY_EXAMPLES
from support import nmea
from towline_daemon.dashboard import metrics, naming
from towline_daemon.dashboard.board import Board
from towline_formats.columns import REGISTRY
from towline_processing import survey

KNOT = 1852 / 3600


def board_after(path, messages):
    """`messages` are a time, a stream and a text."""
    board = Board(survey.load(path), [])
    with closing(Bridge(path)) as bridge:
        for seconds, stream, text in messages:
            bridge.published.clear()
            bridge.send(stream, text, seconds)
            for topic, bodies in bridge.published.items():
                for body in bodies:
                    board.receive("live", topic, body, seconds)
    return board


def table(board, now=0.0):
    rows = json.loads(msgspec.json.encode(board.current_values(now)))
    return {f"{row['source']}.{row['name']}": row for row in rows}


def test_every_value_of_every_instrument_in_the_library_is_listed_with_its_unit(write):
    examples = [each for each in LIBRARY_EXAMPLES if each[1] not in naming.OF_OTHER_SHIPS and not each[3].get("QMask")]
    streams = (
        f'[[stream]]\nname = "s{n}"\n' + (f'instrument = "{each[0]}"\n' if each[0] else "")
        for n, each in enumerate(examples)
    )
    messages = [(0.0, f"s{n}", each[2] + "\r\n") for n, each in enumerate(examples)]
    rows = {
        (row["source"].partition("[")[0], row["name"]): row
        for row in table(board_after(write("survey.toml", "".join(streams)), messages)).values()
    }
    checked = 0
    for number, (_, message, _, values) in enumerate(examples):
        for name, value in values.items():
            is_number = isinstance(value, int | float) and not math.isnan(value)
            if is_number and name in REGISTRY and name not in ("QMask", "TimeOfDay") and REGISTRY[name].kind != "time":
                row = rows[f"s{number}", name]
                in_its_own_unit = row["value"] * {("kn", "m/s"): KNOT, ("kn", "km/h"): 1.852}.get(
                    (row["unit"], REGISTRY[name].unit), 1
                )
                assert in_its_own_unit == pytest.approx(value, rel=1e-4, abs=1e-6), (message, name)
                assert row["unit"] in (REGISTRY[name].unit, "kn")
                checked += 1
    assert checked > 250


def test_own_messages_transducers_and_text_have_rows(write):
    declared = '[[message]]\nname = "Turb"\nprefix = "$PTRB"\nfields = [{ name = "turbidity", unit = "NTU" }]\n'
    sent = [nmea("PTRB,4.25"), nmea("WIXDR,C,12.5,C,Lab"), nmea("GPVTG,10,T,,M,,N,18.52,K,D")]
    board = board_after(
        write("survey.toml", '[[stream]]\nname = "s"\n' + declared), [(0.0, "s", each + "\r\n") for each in sent]
    )
    rows = {key: (row["value"], row["unit"]) for key, row in table(board).items()}
    assert rows["s.turbidity"] == (4.25, "NTU")
    assert rows["s.Lab_XdrTemperature"] == (12.5, "°C")
    assert rows["s.VtgPosInd"] == ("D", "")
    assert rows["s.GpsSpeed"] == (pytest.approx(10), "kn")
    assert b'column="GpsSpeed",source="s"} 18.52' in metrics.exposition(board, 0.0)


def test_each_sender_of_a_stream_has_its_own_rows(write):
    other = nmea(beacon(1.0, north=-70.0)[1:-3].replace("M1", "M2"))
    board = board_after(
        write("survey.toml", '[[stream]]\nname = "usbl"'),
        [(0.0, "usbl", beacon(0.0) + "\r\n"), (1.0, "usbl", other + "\r\n")],
    )
    senders = {row["source"] for row in table(board, 1.0).values() if row["value"] in (-40, -70)}
    assert senders == {"usbl[M1]", "usbl[M2]"}


def test_two_anemometers_in_one_stream_have_their_own_rows(write):
    """The lines are from R/V Nathaniel B. Palmer."""
    path = write("survey.toml", '[[stream]]\nname = "met"\ninstrument = ["PUS:gill", "SUS:gill"]')
    sent = ["SUS,\x02A,325,009.31,M,+344.00,+020.63,60,\x0303", "PUS,\x02A,338,009.29,M,+344.54,+021.56,60,\x0300"]
    rows = table(board_after(path, [(0.0, "met", each + "\r\n") for each in sent]))
    angles = {key: row["value"] for key, row in rows.items() if row["name"] == "WindAngle"}
    assert angles == {"met[SUS].WindAngle": 325, "met[PUS].WindAngle": 338}


def test_the_status_of_gll_does_not_replace_the_quality_of_gga(write):
    sent = [fix(0.0, quality=4), nmea("GPGLL,5556.0,N,00300.0,E,100000.00,A")]
    board = board_after(write("survey.toml", '[[stream]]\nname = "s"'), [(0.0, "s", each + "\r\n") for each in sent])
    assert [table(board)[key]["value"] for key in ("s.GpsFixQuality", "s.GpsStatus")] == [4, "A"]


def test_a_value_is_stale_by_its_own_pace_and_empty_when_the_instrument_sends_none(write):
    wind, depth = nmea("WIMWV,10,R,5,M,A") + "\r\n", nmea("SDDPT,40.0,2.0") + "\r\n"
    messages = [(60.0 * n, "s", depth) for n in range(3)] + [(118 + 0.5 * n, "s", wind) for n in range(5)]
    path = write("survey.toml", '[[stream]]\nname = "s"')
    rows = table(board_after(path, sorted(messages)), 170.0)
    assert (rows["s.EchoDepth"]["stale"], rows["s.WindSpeed"]["stale"]) == (False, True)
    void = (121.0, "s", nmea("WIMWV,10,R,5,M,V") + "\r\n")
    assert table(board_after(path, [*sorted(messages), void]), 121.0)["s.WindSpeed"]["value"] is None
