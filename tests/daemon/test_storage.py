"""Rolling, and the check of what was written."""

import errno
import gzip
import os
from contextlib import contextmanager
from unittest import mock

import pytest

from support import logged, ns, towline, wait_until
from towline_daemon.logger.storage import Storage, StreamLog
from towline_formats import logs, rawlog
from towline_formats.logs.verification import verify
from towline_processing import survey

S = 10**9


def store(write, instants, settings="", run="a"):
    storage = Storage(survey.load(write("survey.toml", f"[log]\n{settings}")))
    log = StreamLog(storage, "s", {"run": run})
    for count, utc in enumerate(instants):
        log.append(utc, rawlog.record(utc, utc, "P", b"%04d\r\n" % count), b"0000\r\n")
    assert storage.close()
    return storage.native[0].root


def every(seconds, count, start="2026-03-01T22:58:30"):
    return [ns(start) + n * seconds * S for n in range(count)]


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ("", ["01_225830", "01_230030", "02_000030"]),
        ('roll = "day"', ["01_225830", "02_000030"]),
        ("roll = 45", ["01_225830", "01_231530", "02_000030"]),
        ('roll = "never"', ["01_225830"]),
        ('roll = "never"\nroll_mb = 0.002', ["01_225830", "01_232930", "02_000030"]),
    ],
)
def test_files_roll_on_the_records_utc(write, settings, names):
    folder = store(write, every(60, 70), settings)
    assert [path.stem[6:] for path in sorted((folder / "s").iterdir())] == names
    assert [int(record[3]) for record in logged(folder / "s")] == list(range(70))


def test_time_that_goes_back_overwrites_nothing_and_is_read_in_order(write):
    folder = store(write, every(60, 5, "2036-01-01T00:58") + every(60, 4) + every(60, 4))
    assert [int(record.data) for record in logs.records(folder / "s")] == list(range(13))


def test_what_was_written_is_synced_without_being_asked(write, monkeypatch):
    synced, real = [], os.fdatasync
    monkeypatch.setattr(os, "fdatasync", lambda fd: (real(fd), synced.append(os.fstat(fd).st_size)))
    storage = Storage(survey.load(write("survey.toml", "")))
    StreamLog(storage, "s", {}).append(0, b"line\n", b"line")
    wait_until(lambda: synced)
    assert synced[0] == next(storage.native[0].root.glob("s/*")).stat().st_size
    storage.close()


@contextmanager
def size_limit(limit):
    real = os.write

    def write_as_on_fat32(fd, data):
        if (room := limit - os.fstat(fd).st_size) <= 0:
            raise OSError(errno.EFBIG, "File too large")
        return real(fd, data[:room])

    with mock.patch.object(os, "write", write_as_on_fat32):
        yield


def test_a_glog_mirror_that_fills_just_before_midnight_keeps_its_date(write, tmp_path):
    instants = every(1, 40, "2026-03-01T00:00:00") + every(1, 40, "2026-03-01T23:58:00")
    with size_limit(640):  # forty gLog records
        store(write, instants, 'roll = "day"\n[[log.mirror]]\nformat = "glog"\ndir = "glog"')
    assert [record.pc_time for record in logs.records(tmp_path / "glog/s")] == instants


@pytest.mark.parametrize("limit", range(330, 480, 10))
def test_no_size_limit_or_roll_parts_an_entry_or_doubles_a_message(write, limit):
    """Each message is first kept as a `partial`, which would count a second time if it ended a file."""
    storage = Storage(survey.load(write("survey.toml", "")))
    log, instants = StreamLog(storage, "s", {"run": "a"}), every(4, 30)
    with size_limit(limit):
        for count, utc in enumerate(instants):
            log.note(rawlog.PARTIAL + rawlog.record(utc, utc, "P", b"0"), opens_file=utc)
            line = rawlog.record(utc, utc, "P", b"%04d\r\n" % count)
            log.append(utc, rawlog.marked_late(line, {}) if count % 3 else line, b"0000\r\n")
        assert storage.close()
    folder = storage.native[0].root
    found = [(record.data, record.is_late) for record in logs.records(folder / "s")]
    assert found == [(b"%04d\r\n" % count, count % 3 > 0) for count in range(30)]
    assert [text for text in verify(folder).findings if "stalled" not in text] == []


def test_a_sound_cruise_verifies_even_compressed(write):
    folder = store(write, every(1, 200))
    first = min((folder / "s").iterdir())
    first.with_suffix(".log.gz").write_bytes(gzip.compress(first.read_bytes()))
    first.unlink()
    assert "No damage and no gaps" in towline("verify", folder).stdout
    assert verify(folder / "s").streams["s"].records == 200


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda path: path.write_bytes(path.read_bytes().replace(b"0007", b"0070")), ["its checksum is wrong"]),
        (
            lambda path: path.write_bytes(path.read_bytes()[:-3] + bytes(99)),
            ["torn record", "checksum", "1 records are missing"],
        ),
        (
            lambda path: path.write_bytes(path.read_bytes().replace(b"22:58:33.0", b"\0")),
            ["line 6", "checksum", "1 records"],
        ),
        (lambda path: path.unlink(), ["90 records are missing", "is missing"]),
    ],
    ids=["changed", "torn", "damaged", "deleted"],
)
def test_damage_is_found(write, damage, expected):
    folder = store(write, every(1, 200))
    damage(min((folder / "s").iterdir()))
    findings = verify(folder).findings
    assert len(findings) == len(expected)
    assert all(text in finding for text, finding in zip(expected, findings, strict=True))


def test_silences_and_restarts_are_gaps(write):
    store(write, every(1, 50) + every(1, 50, "2026-03-01T23:10:00"))
    folder = store(write, every(1, 50, "2026-03-01T23:20:49"), run="b")
    assert verify(folder).findings == [
        "s: gap: nothing for 641 s after 2026-03-01T22:59:19.000000Z",
        "s: gap: nothing for 600 s after 2026-03-01T23:10:49.000000Z, while the logger was not running",
    ]
