"""Logs for other loggers' readers, and gLog's settings."""

import re
from datetime import datetime

import pytest

from support import gga, ns, towline
from towline_formats import logs, rawlog
from towline_formats.conversion import convert
from towline_formats.errors import InputError, InputWarning
from towline_processing import survey

START = ns("2026-03-01T23:59:58.1239")


def ours(write, messages):
    records = (rawlog.record(START + n * 10**9 + 5, START + n * 10**9, "P", data) for n, data in enumerate(messages))
    return write("gps/20260301_235958.log", rawlog.header({}) + b"".join(records))


def test_glog_as_ge0mlib_reads_it(write, tmp_path):
    towline("convert", ours(write, [b"$A\n", b"$B\r\n", b"+0033m\r"]), tmp_path / "out", "--to", "glog")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == {
        "20260301_235958.log": b"<86398123,$A\r\n<86399123,$B\r\n",
        "20260302_000000.log": b"<00000123,+0033m\r",
    }


def test_glog_gets_a_delimiter_that_no_message_holds(write, tmp_path):
    with pytest.warns(InputWarning, match="left delimiter is '~'"):
        convert([ours(write, [b"<1>\n"])], tmp_path / "20260301.glog")
    assert (tmp_path / "20260301.glog").read_bytes() == b"~86398123,<1>\n"


def test_openrvdas_as_it_reads_it(write, tmp_path):
    (tmp_path / "out").mkdir()
    convert([ours(write, [b"$A\r\n", b"\xff\n\x01x\r", b"$C\r\n"])], tmp_path / "out", "openrvdas")
    lines = (tmp_path / "out/gps-2026-03-01").read_text(encoding="utf-8").split("\n")
    assert [line.split(" ", 1)[-1] for line in lines] == ["$A", "\\xff\\x0a\x01x", ""]
    assert datetime.strptime(lines[0].split()[0], "%Y-%m-%dT%H:%M:%S.%fZ") == datetime(2026, 3, 1, 23, 59, 58, 123900)
    assert (tmp_path / "out/gps-2026-03-02").exists()


@pytest.mark.parametrize("name", ["s330", "twnc"])
def test_real_openrvdas_through_our_format_and_back(data, tmp_path, name):
    original = data / f"nbp1406/NBP1406_{name}-2014-08-01"
    convert([original], tmp_path / "ours.log")
    convert([tmp_path / "ours.log"], tmp_path / "back", "openrvdas")
    assert (tmp_path / "back").read_bytes() == original.read_bytes()


def test_glog_on_local_time_becomes_utc(write, tmp_path):
    path = write("20200601_180000.log", f"~64800100,{gga('100000')}\r\n")
    convert([path], tmp_path / "out.txt", "openrvdas")
    assert (tmp_path / "out.txt").read_text().startswith("2020-06-01T10:00:00.100000Z $GPGGA")


def test_raw_bytes_and_csv(write, tmp_path):
    path = ours(write, [b"$HEHDT,218.53,T*12\r\n", b"\x00\xff"])
    convert([path], tmp_path / "a.bin")
    with pytest.warns(InputWarning):
        convert([path], tmp_path / "a.csv")
    assert (tmp_path / "a.bin").read_bytes() == b"$HEHDT,218.53,T*12\r\n\x00\xff"
    assert re.search(r"GpsHeading.*\n.*,218\.53,", (tmp_path / "a.csv").read_text())


def test_nothing_is_overwritten_or_invented(write, tmp_path):
    path = ours(write, [b"a\n"])
    with pytest.raises(InputError, match="use --force"):
        convert([path], write("taken.bin", "keep"))
    with pytest.raises(InputError, match="an input is never overwritten"):
        convert([path], path, force=True)
    with pytest.raises(InputError, match="it has no time stamps"):
        convert([write("bare", gga("100000") + "\n")], tmp_path / "out.log")
    assert not (tmp_path / "out.log").exists()
    assert [record.data for record in logs.records(path)] == [b"a\n"]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (r"\\.\COM1|9600 8 0 0|0 100|4096|.log|H|<,|11|notes", {"port": "/dev/ttyS0", "terminator": "", "idle": 0.1}),
        (
            r"\\.\COM3|\\.\COM4|4800 7 2 2|10 2000|4096|.imu|D|~,|01",
            {"baud": 4800, "data_bits": 7, "parity": "even", "stop_bits": 2, "rts": False, "dtr": True, "idle": 2,
             "forward": "/dev/ttyS3", "terminator": None},
        ),
        (r"\\.\COM12|off|115200 8 0 0|3 2000000|4096|.log|H|<,|1011|P",
         {"idle": 0.2, "dtr": False, "terminator": r"\x03", "forward": []}),
        (r"\\.\COM1|VRFLN|P+0002|\\.\COM2|9600 8 0 0|11",
         {"baud": 4800, "startup": ["VRFLNP+0002T"], "character_delay": 0.05}),
    ],
    ids=["gComLog", "gComLogOvOut", "gComLogH", "gCMaxCC"],
)  # fmt: skip
def test_glog_settings(write, tmp_path, lines, expected):
    done = towline("convert", write("gyro.ini", lines.replace("|", "\r\n")), tmp_path / "survey.toml")
    (stream,) = survey.load(tmp_path / "survey.toml").streams
    assert {key: getattr(stream, key) for key in expected} == expected
    assert (stream.name, "is taken to be /dev/ttyS" in done.stderr) == ("gyro", True)


def test_damaged_glog_settings(write, tmp_path):
    with pytest.raises(InputError, match=r"a\.ini: line 4: expected the end-of-line byte"):
        convert([write("a.ini", "\\\\.\\COM1\n\\\\.\\COM2\n9600 8 0 0\n")], tmp_path / "survey.toml")
