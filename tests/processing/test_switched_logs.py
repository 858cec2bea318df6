"""A time in which a stream was switched off is told as that ashore, and as no fault."""

import hashlib
import json

import pytest

from bridge import fix, heading, text_of
from support import towline
from towline_processing import survey
from towline_processing.process import process

SENT = {"gps": fix, "gyro": heading, "cable": lambda _: "+0050m", "echo": lambda _: "$SDDPT,38.0,2.0"}
SURVEY = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in SENT)
SURVEY += """
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "gyro"
water_depth = "echo"
[[towed]]
name = "fish"
cable = "cable"
[tolerances]
gap = 3
"""


def write_logs(write, **silent):
    """Five minutes at 1 Hz, less the seconds in which a stream is `silent`."""
    sums = ""
    for name, instrument in SENT.items():
        seconds = [t for t in range(301) if t not in silent.get(name, ())]
        text = "".join(f"{text_of(t)} {text_of(t)} P {instrument(t)}\n" for t in seconds)
        if text:
            path = write(f"logs/{name}/20260301_100000.log", f"# towline-log 1\n# stream {{}}\n{text}")
            sums += f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}/{path.name}\n"
    write("logs/SHA256SUMS", sums)
    write("lines.txt", "2026/03/01\tA\t10:00:10\t10:03:00\t0\t1\n2026/03/01\tB\t10:03:30\t10:04:50\t0\t1\n")
    return write("survey.toml", SURVEY)


def write_switches(write, *changes):
    """Each change is its second, and the streams that are not logged from then on."""
    lines, old = ["# towline switch record 1"], {}
    for number, (second, streams) in enumerate(changes, 1):
        facts = {"number": number, "utc": text_of(second), "by": "towline live", "cause": "entered a"}
        lines.append(json.dumps(facts | {"old": old, "new": (old := {"streams": streams})}))
    write("logs/_switches.journal", "\n".join(lines) + "\n")


@pytest.mark.parametrize(
    ("silent", "changes", "gaps"),
    [
        (range(100, 200), [(99.5, "off"), (199.5, None)], []),
        (range(100, 200), [(99.5, "off"), (150, "watched"), (199.5, None)], []),
        (range(100, 301), [(99.5, "watched")], []),
        (range(301), [(-60, "off")], []),
        (range(100, 200), [], ["nothing for 101 s after 2026-03-01T10:01:39"]),
        (range(100, 200), [(120, "off"), (199.5, None)], ["nothing for 21 s after 2026-03-01T10:01:39"]),
        (range(100, 200), [(99.5, "off"), (170, None)], ["nothing for 30 s after 2026-03-01T10:02:50"]),
        (range(100, 301), [(99.5, "off"), (270, None)], ["nothing in the last 30 s, after 2026-03-01T10:04:30"]),
        (range(301), [(200, "off")], ["it has no records at all"]),
    ],
)
def test_verify_excuses_just_the_time_of_a_switch(write, silent, changes, gaps):
    path = write_logs(write, echo=silent)
    write_switches(write, *((second, {"echo": switch} if switch else {}) for second, switch in changes))
    printed = towline("verify", path, expect=1 if gaps else 0).stdout
    assert [line.partition("gap: ")[2].partition(".")[0] for line in printed.splitlines() if "gap: " in line] == gaps
    assert printed.count("note: echo was switched") == sum(bool(switch) for _, switch in changes)


def test_processing_tells_of_switches_and_redoes_only_their_lines(write, tmp_path):
    path = write_logs(write, gps=range(40, 70), cable=range(100, 130), echo=range(301))
    off = {"echo": "watched"}
    write_switches(write, (-60, off))
    faults = process(survey.load(path), jobs=1).warnings
    assert any("no fixes were logged" in text for text in faults)

    write_switches(
        write, (-60, off), (39.5, off | {"gps": "off"}), (69.5, off), (99.5, off | {"cable": "off"}), (129.5, off)
    )
    warnings = process(survey.load(path), jobs=1).warnings
    assert "line A: gps was switched off from 2026-03-01T10:00:39Z to 2026-03-01T10:01:09Z" in "".join(warnings)
    assert [text for text in warnings if "switched" not in text and "layback started" not in text] == []
    record = json.loads((tmp_path / "out/processing.json").read_text())
    assert [(each["stream"], each["end"]) for each in record["unlogged"]][:2] == [
        ("echo", None),
        ("gps", text_of(69.5)),
    ]
    figures = {each["name"]: each["value"] for each in record["lines"][0]["figures"]}
    assert (figures["vessel: sensors switched off"], figures["fish: sensors switched off"]) == (30, 60)
    assert figures["vessel: longest gap"] == 1

    with (tmp_path / "logs/_switches.journal").open("a") as file:
        later = {"number": 9, "utc": text_of(9000), "by": "", "cause": "", "old": {"streams": off}}
        file.write(json.dumps(later | {"new": {"streams": off | {"gps": "off"}}}) + "\n")
    assert [each.is_redone for each in process(survey.load(path), jobs=1).lines] == [False, False]


def test_a_line_without_a_logged_fix_names_the_switch(write):
    path = write_logs(write, gps=range(200, 301))
    write_switches(write, (199.5, {"gps": "watched"}))
    assert "gps was switched to watched" in process(survey.load(path), jobs=1).lines[1].error


def test_the_cruise_package_has_the_record(write, tmp_path):
    path = write_logs(write, echo=range(100, 200))
    write_switches(write, (99.5, {"echo": "off"}), (199.5, {}))
    towline("package", path, "-o", tmp_path / "bag")
    (record,) = (tmp_path / "bag").rglob("_switches.journal")
    assert "No damage and no gaps" in towline("verify", record.parent).stdout
