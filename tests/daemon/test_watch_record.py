"""What the watch typed outlives crashes, full disks and damaged files."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing

import pytest

from bridge import START, SURVEY, Bridge, fix, heading, seaspy, text_of
from old_watch import OLD_DATABASE
from support import ROOT, read_csv, towline, wait_until
from towline_daemon import units
from towline_formats.errors import InputError, InputWarning
from towline_processing import survey, watch_log
from towline_processing.watch_log import journal
from towline_processing.watch_log.tables import as_stored

COMMENT = 'Буй "7"\n\\ \u2028 \0 } 0badc0de'
TYPED = [(START + 10 * 10**9, 34.0)]

CRASH_IN_MID_WRITE = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
connection.execute("pragma cache_size = 1")
connection.execute("update entries set value = 99")
connection.executemany("insert into events (comment) values (?)", [("x" * 3000,)] * 99)
os._exit(0)
"""


class Project:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "survey.toml"
        self.database, self.journal = folder / "live.sqlite", folder / "live.journal"
        self.path.write_text(SURVEY)

    def watch(self):
        return closing(Bridge(self.path, now=20))

    def typed(self):
        return watch_log.entries(survey.load(self.path), "fish", "CableLen")

    def doubts(self):
        return " ".join(watch_log.doubts_about_entries(survey.load(self.path)))

    def everything(self):
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return {name: watch_log.rows(survey.load(self.path), name) for name in TABLES}

    def sql(self, statement):
        with closing(sqlite3.connect(self.database)) as connection, connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(statement)]

    def in_the_database(self):
        return {name: [as_stored(name, row) for row in self.sql(f"select * from {name}")] for name in TABLES}

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}


TABLES = ("alarms", "events", "lines", "entries")


@pytest.fixture
def project(tmp_path):
    """After a watch that left a row in every table. The cable is the journal's last line."""
    project = Project(tmp_path)
    with closing(Bridge(project.path).sail(10, mag=lambda t: seaspy(t, signal=60))) as ship:
        ship.act(action="mark", comment=COMMENT)
        ship.act(action="start", name="L1")
        ship.act(action="stop")
        ship.act(action="enter", object="fish", column="CableLen", value=34)
    return project


@pytest.fixture
def old_project(tmp_path):
    project = Project(tmp_path)
    with closing(sqlite3.connect(project.database)) as connection:
        connection.executescript(OLD_DATABASE)
    return project


def crash(path):
    subprocess.run([sys.executable, "-c", CRASH_IN_MID_WRITE, path], check=True)
    assert path.with_name("live.sqlite-journal").stat().st_size


def spoil_a_page(path):
    content = path.read_bytes()
    path.write_bytes(content[:8192] + bytes(4096) + content[12288:])


DAMAGE = {
    "cut short": lambda path: os.truncate(path, 8192),
    "cut in the last page": lambda path: os.truncate(path, path.stat().st_size - 5),
    "cut to a byte": lambda path: os.truncate(path, 1),
    "NULs": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "a page of NULs": spoil_a_page,
}
LOSS = {"crash": crash, "emptied": lambda path: os.truncate(path, 0), "removed": lambda path: path.unlink()}


@pytest.mark.parametrize("fault", [*DAMAGE, *LOSS])
def test_the_journal_stands_in_for_the_database_and_rebuilds_it(project, fault):
    whole = project.in_the_database()
    assert all(whole.values()) and whole["events"][0]["comment"] == COMMENT
    (DAMAGE | LOSS)[fault](project.database)
    before = project.files()
    assert (project.typed(), project.everything()) == (TYPED, whole)
    assert ("live.sqlite: is damaged" in project.doubts()) == (fault in DAMAGE)
    assert project.files() == before

    with project.watch() as ship:
        assert ship.engine.state(20)["entered"] == [{"object": "fish", "column": "CableLen", "value": 34}]
    assert (project.in_the_database(), project.doubts()) == (whole, "")
    assert project.files().get("live.sqlite.kept-1") == (before["live.sqlite"] if fault in DAMAGE else None)
    assert project.journal.read_bytes() == before["live.journal"]


def test_a_second_damaged_database_does_not_replace_the_first(project):
    for content in (b"first", b"second"):
        project.database.write_bytes(content)
        with project.watch():
            pass
    assert [project.files()[f"live.sqlite.kept-{n}"] for n in (1, 2)] == [b"first", b"second"]


def test_a_journal_cut_at_any_byte_gives_its_whole_lines_and_never_a_wrong_value(project):
    project.database.unlink()
    content = project.journal.read_bytes()
    last_line, last_brace = content.rindex(b"\nentries") + 1, content.rindex(b"}")
    for size in range(last_line + 1, last_brace + 1):
        project.journal.write_bytes(content[:size])
        assert project.typed() == [] and "line 8 is cut short" in project.doubts()
    for size in range(last_brace + 1, len(content)):
        project.journal.write_bytes(content[:size])
        assert project.typed() == TYPED or "line 8 is cut short" in project.doubts()


def test_a_growing_journal_reads_as_if_it_were_read_for_the_first_time(project, write):
    content = project.journal.read_bytes()
    content += b"torn\r\n# lost: a mark\n" + content[content.rindex(b"\nentries") + 1 :]
    other = write("other.journal", "# towline watch journal 2\n")
    for size in range(0, len(content), 7):
        project.journal.write_bytes(content[:size])
        journal.read(project.journal)
        project.journal.write_bytes(content)
        grown = journal.read(project.journal)
        assert not journal.read(other).states
        assert grown == journal.read(project.journal)
    assert [row["value"] for row in grown.states["entries", 1]] == [34, 34]
    assert [text.split(": ")[1][:7] for text in grown.warnings] == ["line 10", "line 9 "]


@pytest.mark.parametrize("tail", [b'entries {"id": 2, "utc": "2026-', bytes(4096), b"entr" + bytes(100), b"\xd0"])
def test_the_watch_goes_on_after_a_torn_tail(project, tail):
    torn = project.journal.read_bytes() + tail
    project.journal.write_bytes(torn)
    with project.watch() as ship:
        ship.sail(1).act(action="enter", object="fish", column="CableLen", value=60)
    project.database.unlink()
    assert project.typed() == [*TYPED, (START + 21 * 10**9, 60)]
    assert project.journal.read_bytes().startswith(torn)
    assert "live.journal: line 9 is cut short or damaged" in project.doubts()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content.replace(b"34.0", b"84.0"),
        lambda content: content[: content.index(b"\nlines") + 1],
        lambda content: content[: content.rindex(b"\nlines") + 1],
        lambda content: b"",
        lambda content: bytes(len(content)),
    ],
)
def test_what_the_journal_has_lost_comes_back_from_the_database(project, spoil):
    whole = project.in_the_database()
    project.journal.write_bytes(spoil(project.journal.read_bytes()))
    assert project.everything() == whole and "live.journal" in project.doubts()
    with project.watch():
        pass
    project.database.unlink()
    assert project.everything() == whole


def test_a_journal_that_went_through_a_windows_editor_with_a_correction(project):
    correction = 'entries {"id": 1, "utc": "2026-03-01T10:00:10.000000Z", "object": "fish", "column": "CableLen", '
    text = project.journal.read_bytes().decode() + correction + '"value": 43}'
    project.journal.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert (project.typed(), project.doubts()) == ([(TYPED[0][0], 43)], "")
    with project.watch():
        assert project.sql("select value from entries") == [{"value": 43}]


def test_the_manuals_example_is_what_is_written(project):
    lines = project.journal.read_bytes().decode().split("\n")
    assert f"{lines[0]}\n{lines[-2]}\n" in (ROOT / "docs/live.md").read_text()


def test_a_database_changed_by_hand_is_kept_and_not_believed(project):
    project.sql("update entries set value = 99")
    assert project.typed() == TYPED and "differs from live.journal in row 1 of entries" in project.doubts()
    changed = project.database.read_bytes()
    with project.watch():
        assert (project.files()["live.sqlite.kept-1"], project.doubts()) == (changed, "")


def test_later_formats_are_refused(project):
    project.sql("pragma user_version = 3")
    with pytest.raises(InputError, match=r"live\.sqlite: format 3 needs a later Towline"):
        project.typed()
    project.database.unlink()
    project.journal.write_text("# towline watch journal 3\n")
    with pytest.raises(InputError, match=r"live\.journal: format 3 needs a later Towline"):
        project.watch()


@pytest.mark.parametrize("has_crashed", [False, True])
def test_a_database_without_a_journal_opens_whole_and_is_carried_into_one(old_project, has_crashed):
    project, whole = old_project, old_project.in_the_database()
    if has_crashed:
        crash(project.database)
    before = project.files()
    assert (project.typed(), project.everything(), project.doubts()) == (TYPED, whole, "")
    assert "down to 60" in towline("alarms", project.path, "--history").stdout
    assert project.files() == before

    with project.watch() as ship:
        assert ship.act(action="mark", comment="next")["events"][-1]["id"] == 2
    project.database.unlink()
    carried = project.everything()
    assert carried["events"].pop()["comment"] == "next" and carried == whole


@pytest.mark.parametrize("fault", DAMAGE)
def test_a_damaged_database_without_a_journal_is_an_error_with_advice(old_project, fault):
    DAMAGE[fault](old_project.database)
    before = old_project.files()
    for use in (old_project.typed, old_project.watch):
        with pytest.raises(InputError, match=r"live\.sqlite: is damaged .* from a backup\. Or rename live\.sqlite"):
            use()
    assert old_project.files() == before


def log_a_minute(project):
    """Logs for processing, with 50 m of cable in the survey file."""
    rows = (f"{text_of(second)} {send(second)}\n" for second in range(60) for send in (fix, heading))
    (project.folder / "gps.log").write_text("".join(rows))
    project.path.write_text(
        'stream = [{ name = "gps", files = "gps.log" }]\nproject = { crs = "EPSG:32631" }\n'
        'vessel = { position = "gps", heading = "gps" }\ntowed = [{ name = "fish", cable = 50 }]\n'
    )


def test_an_emptied_database_without_a_journal_is_never_passed_over(old_project):
    log_a_minute(old_project)
    os.truncate(old_project.database, 0)
    for command in (["process"], ["process"], ["check"], ["alarms", "--history"]):
        assert towline(*command, old_project.path).stderr.count("live.sqlite: is empty") == 1
    with old_project.watch():
        pass
    assert "cable lengths and depths from before may be lost" in towline("process", old_project.path).stderr


def test_processing_uses_the_typed_cable_after_a_crash_and_writes_nothing_beside_it(project, tmp_path_factory):
    log_a_minute(project)
    crash(project.database)
    copy = shutil.copytree(project.folder, tmp_path_factory.mktemp("copy") / "project")
    (copy / "out").mkdir()
    for path in (copy, *copy.glob("*.*")):
        path.chmod(0o555)
    changed = copy.stat().st_mtime_ns  # root may write anywhere, so see that nothing was even made and removed
    towline("process", copy / "survey.toml")
    assert read_csv(copy / "out/all/fish.csv")["CableLen"].tolist() == [50] * 10 + [34] * 50
    assert copy.stat().st_mtime_ns == changed
    copy.chmod(0o755)


def test_an_action_is_synced_before_it_is_confirmed(project, monkeypatch):
    synced, real = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (real(file), synced.append(os.fstat(file))))
    with project.watch() as ship:
        ship.act(action="mark", comment="now")
        ship.engine.store.flushed().result()
        now = project.journal.stat()
        assert (synced[-1].st_ino, synced[-1].st_size) == (now.st_ino, now.st_size)
        assert b'"now"' in project.journal.read_bytes()


@pytest.mark.parametrize("name", ["live.journal", "live.sqlite"])
@pytest.mark.parametrize("fault", [LOSS["removed"], LOSS["emptied"], DAMAGE["NULs"], DAMAGE["cut short"]])
def test_a_file_lost_during_the_watch_is_written_again(project, name, fault):
    with project.watch() as ship:
        fault(project.folder / name)
        ship.act(action="mark", comment="after")
        ship.engine.store.flushed().result()
        assert ship.engine.store.problem is None
    whole = project.in_the_database()
    project.database.unlink()
    assert project.everything() == whole and [len(rows) for rows in whole.values()] == [1, 2, 1, 1]


def test_a_locked_database_raises_a_problem_but_the_action_is_saved(project):
    with project.watch() as ship, closing(sqlite3.connect(project.database)) as other:
        other.execute("begin immediate")
        ship.act(action="mark", comment="locked")
        store = ship.engine.store
        store.flushed().result()
        assert store.journal_problem is None and "database is locked" in store.problem
        other.rollback()
        store.flushed().result()
        assert store.problem is None and project.sql("select count(*) as n from events") == [{"n": 2}]


def test_the_service_owns_up_to_a_full_disk_and_what_it_confirms_outlives_a_kill(old_project, start_service):
    project = old_project
    project.path.write_text('bus.address = "ipc://bus"\n' + SURVEY)
    live = start_service(project.path, "live").wait_for("listening to")
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (project.journal.stat().st_size + 20, unlimited))
    assert "not yet saved" in towline("cable", project.path, "fish", 60, expect=2).stderr
    resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_until(lambda: 60 in dict(project.typed()).values())
    towline("cable", project.path, "fish", 70)
    live.process.kill()
    live.process.wait()
    project.database.unlink()
    assert sorted(value for _, value in project.typed()) == [34, 60, 70]


def test_the_journal_lies_where_the_units_let_the_services_write(tmp_path):
    for name in ("project", "disk"):
        (tmp_path / name).mkdir()
    project = Project(tmp_path / "project")
    project.database.symlink_to(tmp_path / "disk/watch.db")
    with project.watch():
        (journal,) = tmp_path.rglob("*.journal")
    assert journal.name == "watch.db.journal"
    assert journal.parent in units.writable_folders(survey.load(project.path))
