"""No stale result and no stale file: in a copied project, after `--line`, and after a power cut."""

import json
import os
import shutil
import subprocess

import pytest

import cruise
from rerunning import LINES, exports, query, redone
from rerunning import logged as logged
from rerunning import run as run
from support import ROOT, towline, with_fewer_maps
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.engine.catalogue import Catalogue
from towline_processing.process import process

POLE = '[[point]]\nname = "pole"\noffset = { starboard = 5 }\n'


def copied(folder, to):
    """As `cp -r` does it, with new modification times."""
    subprocess.run(["cp", "-r", folder, to], check=True)
    return to


def steps(folder):
    return query(folder, "select kind, folder, processed from steps order by kind, folder")


@pytest.mark.parametrize("kind", ["subbottom", "magnetics", "sonar", "streamer"])
def test_a_copied_or_moved_project_redoes_nothing(tmp_path, kind):
    ship = tmp_path / "ship"
    towline("simulate", ship, "--kind", kind)
    path = ship / "survey.toml"
    path.write_text(path.read_text().partition('chain = "standard"')[0])  # merging alone is quicker
    warnings, done = process(survey.load(with_fewer_maps(path))).warnings, steps(ship)
    office = copied(ship, tmp_path / "office")
    moved = ship.rename(tmp_path / "archive")
    for folder in (office, moved):
        result = process(survey.load(folder / "survey.toml"))
        assert (redone(result), steps(folder)) == ("", done)
        assert [text.replace(str(folder), str(ship)) for text in result.warnings] == warnings
        assert str(ship) not in (folder / "out/processing.json").read_text()


def test_a_copy_drops_its_own_old_files_and_leaves_the_original_alone(run, tmp_path, tmp_path_factory):
    run(POLE)
    before, copy = exports(tmp_path / "out"), copied(tmp_path, tmp_path_factory.mktemp("office") / "copy")
    (copy / "survey.toml").write_text(cruise.SURVEY)
    (copy / "lines.txt").write_text(LINES.replace("01\tA", "02\tA"))  # a day without logs
    result = process(survey.load(copy / "survey.toml"))
    assert [bool(line.error) for line in result.lines] == [True, False, False]
    assert list(copy.glob("out/A/*")) + list(copy.glob("out/*/pole.*")) == []
    assert exports(tmp_path / "out") == before


def test_an_export_is_judged_by_its_content(run, tmp_path):
    run()
    path = tmp_path / "out/B/fish.csv"
    content, status = path.read_bytes(), path.stat()
    os.utime(tmp_path / "out/A/fish.csv", (0, 0))
    path.write_bytes(content.replace(b"1", b"7"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (redone(run()), path.read_bytes()) == ("B", content)


def test_leftovers_are_named_in_every_run_until_they_are_gone(run, tmp_path):
    def named(**options):
        return sorted(text.split()[0] for text in run(**options).warnings if "left from an earlier run" in text)

    run(POLE)
    edited, dropped = tmp_path / "out/A/pole.csv", tmp_path / "out/C"
    edited.write_text("my own notes")
    (tmp_path / "lines.txt").write_text(LINES.rpartition("2026")[0])
    assert named() == named() == named(lines=["B"]) == [str(edited), str(dropped)]
    assert edited.read_text() == "my own notes"
    shutil.rmtree(dropped)
    assert named() == [str(edited)]
    edited.unlink()
    assert named() == []


def test_one_line_keeps_the_others_and_marks_those_that_are_out_of_date(run, tmp_path):
    def state():
        lines = json.loads((tmp_path / "out/processing.json").read_text())["lines"]
        assert dict(query(tmp_path, "select name, is_current from lines")) == {
            each["name"]: each["is_current"] for each in lines
        }
        return {each["name"]: "failed" if each["error"] else each["is_current"] for each in lines}

    (tmp_path / "lines.txt").write_text(LINES + "2026/03/05\tD\t01:30\t01:35\n")
    run()
    override = '[[override]]\nlines = ["A", "B"]\ntowed.fish.cable = 80.0\n'
    result = run(override, lines=["B"])
    assert (redone(result), state()) == ("B", {"A": False, "B": True, "C": True, "D": "failed"})
    assert result.warnings == ["line A is out of date, and stays so until it is processed again"]
    report = (tmp_path / "out/report.html").read_text()
    assert "Out of date" in report and "2026-03-05" in report

    assert [line.is_redone for line in run(override).lines][:3] == [True, False, False]
    assert state() == {"A": True, "B": True, "C": True, "D": "failed"}
    assert "Out of date" not in (tmp_path / "out/report.html").read_text()


def test_deliverables_are_on_the_disk_before_the_catalogue_calls_them_current(run, tmp_path, monkeypatch):
    synced, unsafe, real_sync, real_save = set(), {}, os.fsync, Catalogue.save

    def sync(descriptor):
        synced.add(os.fstat(descriptor).st_ino)
        real_sync(descriptor)

    def save(catalogue, record, *more):
        if record.line:
            folder = tmp_path / "out" / record.line.name
            unsafe[folder.name] = [path for path in (folder, *folder.iterdir()) if path.stat().st_ino not in synced]
        real_save(catalogue, record, *more)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(Catalogue, "save", save)
    run(jobs=1)
    assert unsafe == {"A": [], "B": [], "C": []}


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.toml")), ids=lambda path: path.name)
def test_each_example_survey_takes_an_override(write, path):
    if not survey.load(path).vessel:
        pytest.skip("it has no vessel, and so no lines to override")
    text = path.read_text() + '\n[[override]]\nlines = "L1"\nvessel.antenna.up = 3.5\n'
    assert survey.load(write("survey.toml", text)).overrides[-1].vessel == {"antenna": {"up": 3.5}}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"towed.fsh.cable": 1}, "did you mean 'fish'"),
        ({"project.max_gpa": 1}, "did you mean 'max_gap'"),
        ({"project.max_gap": -1}, "project.max_gap"),
        ({"towed.fish.cable": "winch"}, "there is no stream 'winch'"),
    ],
)
def test_a_wrong_change_from_python_is_explained(write, settings, cause):
    with pytest.raises(InputError, match=f"survey.toml: .*{cause}"):
        survey.changed(survey.load(write("survey.toml", cruise.SURVEY)), settings)
