"""The dashboard's history file is only a cache, so any damage must lead to a new one, and to no other error."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given

from damage import damaged, quick, tightly_packed, with_a_wrong_cell
from towline_daemon.dashboard.history import archive
from towline_daemon.dashboard.history.archive import Hour, Measure

HOUR = 490_000
START = HOUR * 3600.0


def fill(stored):
    seconds = START + np.arange(20.0)
    envelope, track = np.c_[seconds, np.full(20, 4.0), np.full(20, 5.0)], np.c_[seconds, np.full((20, 3), 50.0)]
    stored.keep_log_counts({("logs/gps/a.log", 100): {HOUR: 20}})
    stored.keep_hour(
        HOUR, Hour("digest", True, "late"), {"gps.Depth": (Measure("m", False), envelope)}, {"vessel": track}
    )


def everything_in(stored):
    contents = stored.contents()
    assert all(np.isfinite(span).all() for span in (*contents.column_spans.values(), *contents.track_spans.values()))
    assert all(isinstance(key, str) and isinstance(each.unit, str) for key, each in contents.measures.items())
    assert all(hour > -np.inf for hour in stored.hours())
    assert all(hour + count > -np.inf for each in stored.log_counts().values() for hour, count in each.items())
    for tolerance in archive.TOLERANCES:
        assert sum(stored.track_sizes("vessel", tolerance).values()) > -np.inf
        stored.track("vessel", tolerance, START, START + 60)
    return [stored.envelope("gps.Depth", START, START + 60, width) for width in archive.BIN_WIDTHS]


def test_damage_is_known_for_what_it_is(tmp_path):
    path = tmp_path / "live.history"
    with archive.writing(path) as stored:
        fill(stored)
        assert everything_in(stored)[-1][:, 1:].tolist() == [[4, 5]]
    sound = tightly_packed(path)

    @quick
    @given(damaged(sound) | with_a_wrong_cell(sound))
    def check(content):
        for opened in (archive.reading, archive.writing):
            archive.remove(path)
            path.write_bytes(content)
            try:
                with opened(path) as stored:
                    everything_in(stored)
            except sqlite3.Error as error:
                assert archive.is_damage(error)

    check()


def test_a_lock_is_no_damage(tmp_path):
    with (
        closing(sqlite3.connect(tmp_path / "a")) as holder,
        closing(sqlite3.connect(tmp_path / "a", timeout=0)) as other,
    ):
        holder.execute("begin exclusive")
        with pytest.raises(sqlite3.Error) as raised:
            other.execute("create table a (b)")
    assert not archive.is_damage(raised.value)
