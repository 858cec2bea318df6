"""The store, reruns, overrides and parallel work, on a ship whose positions have a closed form."""

import hashlib
import os
import pty
import re
import shutil
import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import polars as pl
import psutil
import pytest

import cruise
from rerunning import LINES, RATES, exports, query, redone
from rerunning import logged as logged
from rerunning import run as run
from support import TOWLINE, read_csv, towline
from towline_formats.errors import InputError
from towline_processing import qc, survey
from towline_processing.engine.workers import Died, Workers
from towline_processing.qc.edits import edits_for
from towline_processing.store import Store


def test_the_store_opens_without_towline(run, tmp_path):
    assert run('[[clean]]\nstream = "mag"\ncolumn = "MagAbsT"\nbias = 7.0\n').warnings == []
    files = dict(query(tmp_path, "select t.name, file from tables t join lines using (step) where lines.name = 'B'"))
    assert {"vessel", "fish", "gps.GGA", "gps.ZDA", "mag.Field", "turn.ROT"} <= set(files)
    vessel, fish, field = (
        pl.read_parquet(tmp_path / "out/_store" / files[each]) for each in ("vessel", "fish", "mag.Field")
    )
    seconds = (vessel["GpsTime"].dt.replace_time_zone(None).to_numpy() - cruise.START) / np.timedelta64(1, "s")
    assert seconds.tolist() == list(range(55 * 60, 65 * 60 + 1))
    np.testing.assert_allclose([vessel["GpsE"], vessel["GpsN"]], cruise.ship(seconds), rtol=0, atol=0.003)
    radius = np.hypot(fish["GpsE"] - cruise.EAST, fish["GpsN"] - cruise.NORTH)
    assert np.abs(radius - np.sqrt(cruise.RADIUS**2 + 30**2 - (150**2 - 23**2))).max() < 0.05
    assert ((field["MagAbsT"] - field["MagAbsTRaw"]).round(6) == 7).all()

    inputs = query(
        tmp_path, "select file, sha256 from inputs join lines using (step) where name = 'B' and stream = 'gyro'"
    )
    paths = sorted((tmp_path / "logs/gyro").iterdir())
    assert sorted(inputs) == [(str(path), hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths]
    log = "select json_extract(parameters, '$.bias') from log join lines using (step) "
    log += "where name = 'B' and action = 'clean'"
    assert query(tmp_path, log) == [(7.0,)]
    assert query(tmp_path, "pragma user_version") == [(1,)]


def test_a_rerun_redoes_only_what_a_change_affects(run, tmp_path):
    first = run()
    assert redone(first) == "ABC"
    fixes, before = first.lines[2].table("gps.GGA"), exports(tmp_path / "out")
    assert redone(run("[dashboard]\nport = 1\n")) == ""

    shutil.rmtree(tmp_path / "out/_store/streams")
    assert redone(run()) == ""
    (tmp_path / "logs/gyro/20260301_000000.log").touch()
    (tmp_path / "out/A/fish.190").unlink()
    assert redone(run()) == "A"
    assert exports(tmp_path / "out") == before

    qc.save_edits(tmp_path / "edits.csv", edits_for(fixes, "gps", "Position", np.array([200]), "reject"))
    assert redone(run()) == "C"
    (tmp_path / "lines.txt").write_text(LINES.replace("01:05", "01:06"))
    assert redone(run()) == "B"

    path = tmp_path / "logs/turn/20260301_000000.log"
    path.write_text(re.sub(r".*T00:22:0.*\n", "", path.read_text()))
    assert redone(run()) == "A"
    cruise.write_hour(tmp_path, 2, RATES)
    assert "A" not in redone(run())
    assert redone(run('[[point]]\nname = "pole"\noffset = { starboard = 5 }\n')) == "ABC"
    assert redone(run(lines=["[AB]"])) == "AB"
    assert [path.parent.name for path in tmp_path.glob("out/*/pole.csv")] == ["C"]
    assert len(list(tmp_path.glob("out/_store/lines/*"))) == 3


def test_an_override_changes_its_lines_alone(run, tmp_path):
    run()
    override = '[[override]]\nlines = ["B", "X*"]\ntowed.fish.cable = 80.0\nstream.mag.latency = 0.25\n'
    result = run(override + '[[override]]\nlines = "Z"\nvessel.antenna.up = 3\n')
    assert redone(result) == "B"
    assert [round(np.median(line.objects["fish"]["Layback"])) for line in result.lines] == [148, 77, 148]
    field = result.lines[1].table("mag.Field")
    assert set(field["RecvTime"] - field["GpsTime"]) == {np.timedelta64(250, "ms")}
    assert result.warnings == ["[[override]] number 2 is not applied: no line is 'Z'"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("towed.fsh.cable = 1", "there is no towed 'fsh'; did you mean 'fish'"),
        ("towed.fish.cabel = 1", "towed.cabel: unknown key; did you mean 'cable'"),
        ("towed.fish.cable = 'winch'", "towed.cable: there is no stream 'winch'"),
        ("project.crs = 'EPSG:32632'", "project.crs cannot change from line to line"),
    ],
)
def test_a_wrong_override_is_explained(write, text, cause):
    with pytest.raises(InputError, match=rf"survey.toml: line \d+: override: {cause}"):
        survey.load(write("survey.toml", f'{cruise.SURVEY}[[override]]\nlines = "A"\n{text}\n'))


def test_a_line_is_reproduced_from_its_log(run, tmp_path):
    fixes = run(lines=["B"]).lines[0].table("gps.GGA")
    qc.save_edits(tmp_path / "edits.csv", edits_for(fixes, "gps", "Position", np.array([50]), "reject"))
    run('[[override]]\nlines = "B"\ntowed.fish.cable = 80.0\n', lines=["B"])
    for name in ("survey.toml", "edits.csv", "lines.txt"):
        (tmp_path / name).unlink()
    assert towline("reproduce", tmp_path / "out", "B", tmp_path / "again").stderr == ""
    assert exports(tmp_path / "again") == exports(tmp_path / "out")

    path = tmp_path / "logs/gyro/20260301_010000.log"
    path.write_text(path.read_text().replace("HEHDT,1", "HEHDT,2", 1))
    with pytest.raises(InputError, match=r"gyro/20260301_010000\.log: has changed since"):
        Store(tmp_path / "out").reproduce("B", tmp_path / "third")


def test_a_failed_line_leaves_no_old_files_and_stops_no_other(run, tmp_path):
    run()
    (tmp_path / "lines.txt").write_text(LINES.replace("01\tA", "02\tA").replace("\tC\t", "\tD\t"))
    (tmp_path / "logs/turn/20260301_020000.log").write_text("# towline-log 99\n")
    result = run()
    assert [bool(line.error) for line in result.lines] == [True, False, False]
    assert list((tmp_path / "out/A").iterdir()) == []
    assert [text.split(": ")[0] for text in result.warnings if "left out" in text] == [
        str(tmp_path / "logs/turn/20260301_020000.log")
    ]
    assert f"{tmp_path}/out/C is left from an earlier run, and no longer kept current" in result.warnings
    assert list(Store(tmp_path / "out").lines) == ["B", "D", "A"]


def test_a_sensor_that_is_silent_for_a_whole_line_is_flagged(run, tmp_path):
    for name in ("gyro", "cable"):
        (tmp_path / f"logs/{name}/20260301_010000.log").unlink()
    result = run('[[clean]]\nstream = "gyro"\ncolumn = "GpsHeading"\ndespike = true\n', lines=["C"])
    assert np.isnan(result.lines[0].objects["fish"]["GpsE"]).all()
    assert "line C: fish: 301 of 301 rows have no heading" in result.warnings


def test_a_killed_run_resumes_and_its_workers_end(run, tmp_path):
    (tmp_path / "lines.txt").write_text("".join(f"2026/03/01\tL{n}\t01:{n}0\t01:{n}2\n" for n in range(6)))
    (tmp_path / "survey.toml").write_text(cruise.SURVEY)
    with psutil.Popen([*TOWLINE, "process", tmp_path / "survey.toml", "--jobs", "2"]) as command:
        while not (len(list(tmp_path.glob("out/*/fish.190"))) and query(tmp_path, "select * from lines")):
            assert command.poll() is None
            time.sleep(0.01)
        command.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match="another `towline process` is writing"):
            run()
        workers = command.children(recursive=True)
        command.kill()
    while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers):
        time.sleep(0.01)
    finished = len(query(tmp_path, "select * from lines"))
    assert len(workers) >= 2 and 0 < finished < 6
    assert sum(line.is_redone for line in run(jobs=1).lines) == 6 - finished
    assert {len(read_csv(path)["GpsE"]) for path in tmp_path.glob("out/*/fish.csv")} == {121}
    assert list(tmp_path.glob("out/**/.*.part")) == []


def test_a_job_that_kills_its_process_fails_alone(tmp_path):
    with closing(Workers(2, None, tmp_path, None)) as workers:
        answers = dict(workers.run("", eval, ["1", "__import__('os')._exit(9)", "3"], 0))
    assert [type(answers[job]) for job in sorted(answers)] == [int, int, Died]


def test_a_worker_whose_memory_grows_is_not_restarted(tmp_path):
    """loky weighs a worker at most once a second, so the second job must last that long."""
    whose = "__import__('os').getpid()"
    growing = f"[setattr(__import__('sys'), 'kept', b'x' * (400 << 20)), __import__('time').sleep(1.1), {whose}][-1]"
    with closing(Workers(3, None, tmp_path, None)) as workers:
        answers = workers._on_cores(eval, [whose, growing, f"__import__('sys').__dict__.pop('kept') and {whose}"], 1)
        assert len({process for _, process in answers}) == 1


def test_a_terminal_shows_progress(run, tmp_path):
    (tmp_path / "survey.toml").write_text(cruise.SURVEY)
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*TOWLINE, "process", tmp_path / "survey.toml"], stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, pytest.raises(OSError, match="Input/output"):  # noqa: PTH123
            while True:
                shown += terminal.read(65_536)
    assert re.search(rb"Lines.*3/3", shown)


def test_a_store_of_a_later_version_is_left_alone(run, tmp_path):
    run(lines=["A"])
    query(tmp_path, "pragma user_version = 2")
    with pytest.raises(InputError, match="format 2 needs a later Towline"):
        run()
