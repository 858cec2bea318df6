"""One small sample of every stored format: how it is written, and all that can be read from it."""

import json
import shutil
import sqlite3
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import msgspec
import numpy as np

from fix_ship import FixShip, Recorder
from support import ns, rows_of, towline
from towline_formats import logs, segy
from towline_formats.errors import InputWarning
from towline_formats.magnetics import picks
from towline_formats.segy import archive
from towline_formats.sonar import contact_list
from towline_processing import qc, streams, survey, switching
from towline_processing.store import Store

NOWHERE = "/sample"
"""A store names the folder that it was made in. In the kept sample, this stands for it."""
VALUES = "values.json"

_START = "2026-03-01T10:00:00"


def write(folder, watch_folder):
    """`watch_folder` is where the services have run."""
    (plan := folder.with_name("plan.txt")).write_text("L01,500000,6200000,500000,6200060\n")
    _write_survey(folder / "survey", plan)
    _write_segy(folder / "segy")
    _write_switches(folder / "switches")
    _write_fixes(folder / "fixes")
    shutil.copytree(watch_folder / "logs/mag", folder / "watch/logs/mag")
    for name in ("survey.toml", "plan.txt", "lines.txt", "live.sqlite", "live.journal"):
        if (watch_folder / name).exists():
            shutil.copy(watch_folder / name, folder / "watch")
    relocate(folder / "watch", watch_folder, NOWHERE)
    (folder / VALUES).write_text(json.dumps({name: read(folder) for name, read in READERS.items()}))
    relocate(folder, folder, NOWHERE)


def _write_survey(folder, plan):
    towline("simulate", folder, "--plan", plan, "--crs", "EPSG:32631", "--cable", 10, "--knots", 10, "--start", _START)
    (folder / "truth.csv").unlink()
    with (folder / "survey.toml").open("a") as file:
        file.write('\n[[magnetometer]]\nname = "mag"\non = "fish"\nsensors = [{ up = 0.1 }]\n')
        file.write("[magnetics]\ncell = 5\n")
    stamps = logs.read(folder / "logs/mag", "SeaSpy")["CompTime"].view(np.int64).tolist()
    qc.save_edits(
        folder / "edits.csv", [qc.Edit("mag", "Depth", stamp, "reject", "CompTime") for stamp in stamps[20:22]]
    )
    qc.save_edits(folder / "edits.csv", [qc.Edit("mag", "Depth", stamps[21], "keep", "CompTime")])
    start, second = ns(_START), 10**9
    picked = picks.Pick("L01", start + 10 * second, start + 16 * second, "pick", "M1", 'Anchor, "alt"', "mag")
    picks.write(folder / "magnetic-picks.csv", [picked, picks.Pick("L01", start, start + second, "reject")])
    picked = contact_list.Contact("C001", "sss/L01.xtf", 1, 20, "port", 12.345, shadow=2.5, comment='Anchor, "alt"')
    contact_list.write(folder / "contacts.csv", [picked, contact_list.Contact("=A1", latitude=55.5, longitude=3.25)])
    towline("process", folder / "survey.toml")
    (folder / "out/report.html").unlink()  # it is large, and every run writes it anew


def _write_switches(folder):
    folder.mkdir()
    path = folder / "survey.toml"
    path.write_text('[[stream]]\nname = "mag"\nport = "mag"\n[[mode]]\nname = "port"\nothers = "off"\n')
    towline("mode", path, "port")
    towline("switch", path, "mag", "watched")


def _write_fixes(folder):
    folder.mkdir()
    with closing(Recorder()) as recorder, closing(FixShip(folder, recorder, "[fixes]\ndistance = 10")) as ship:
        ship.steam(10).act(action="start", name="A")
        ship.steam(12)
    for database in folder.glob("live.sqlite*"):
        database.unlink()


def _write_segy(folder):
    folder.mkdir()
    samples = np.arange(-100, 100, dtype=np.float32).reshape(5, 40) * 7
    segy.write(folder / "original.sgy", segy.new(samples, 50, {"FieldRecord": np.arange(1, 6), "SourceX": 500_000}))
    towline("segy", "archive", folder / "original.sgy", "--ratio", 1, "-o", folder / "archive")
    shutil.copy(folder / "original.sgy", folder / "interrupted.sgy")
    with mock.patch.object(Path, "unlink"):  # as if it had crashed just before it removed the undo file
        segy.patch_in_place(folder / "interrupted.sgy", {"FieldRecord": 9, "SourceY": np.arange(5)})


def relocate(folder, old, new):
    """Rewrites a folder's name in the databases and JSON files that hold it, and nothing else."""

    def moved(value):
        if isinstance(value, dict):
            return {moved(key): moved(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(moved, value))
        return value.replace(str(old), str(new)) if isinstance(value, str) else value

    def moved_cell(cell):
        return msgspec.msgpack.encode(moved(msgspec.msgpack.decode(cell))) if isinstance(cell, bytes) else moved(cell)

    for path in folder.rglob("*.json"):
        path.write_bytes(path.read_bytes().replace(str(old).encode(), str(new).encode()))
    for path in folder.rglob("*.sqlite"):
        tables = sqlite_rows(path)
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.create_function("moved", 1, moved_cell)
            for table, rows in tables.items():
                for column in rows[0] if rows else ():
                    database.execute(f"update [{table}] set [{column}] = moved([{column}])")
            database.execute("vacuum")


def pack(folder, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as packed:
        for file in sorted(each for each in folder.rglob("*") if each.is_file()):
            packed.write(file, file.relative_to(folder))


def unpack(release, folder, *, in_place=True):
    """With `in_place`, it is as if the release had run in this very folder. Returns the values that it read."""
    shutil.unpack_archive(release / "samples.zip", folder)
    if in_place:
        relocate(folder, NOWHERE, folder)
    return json.loads((folder / VALUES).read_text())


def sqlite_rows(path):
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        tables = [row["name"] for row in database.execute("select name from sqlite_master where type = 'table'")]
        return {name: [dict(row) for row in database.execute(f"select * from [{name}]")] for name in tables}


def _plain(value):
    return json.loads(json.dumps(msgspec.to_builtins(value, enc_hook=str)))


def _values(table):
    columns = {name: each.view(np.int64) if each.dtype.kind in "mM" else each for name, each in table.items()}
    return {"columns": {name: each.tolist() for name, each in columns.items()}, "constants": _plain(table.constants)}


def _raw_logs(folder):
    found = {}
    for path in sorted(folder.glob("*/logs/*/*")):
        records = [[each.pc_time, each.utc, each.quality, each.data.decode("latin-1")] for each in logs.records(path)]
        found[path.relative_to(folder).as_posix()] = records
    return found


def _retimed_messages(folder):
    """Re-timing fits the clock from the journal."""
    settings = survey.load(folder / "survey/survey.toml")
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        tables = {name: streams.load(settings, name).tables for name in ("gps", "mag")}
    return {stream: {name: _values(table) for name, table in each.items()} for stream, each in tables.items()}


def _step(step):
    return {
        "tables": {name: _values(step.table(name)) for name in step.names},
        **{name: _plain(getattr(step, name)) for name in ("error", "warnings", "rows", "figures", "log", "inputs")},
        "fingerprint": step.fingerprint,
    }


def _store(folder):
    store = Store(folder / "survey/out")
    found = {name: _step(step) for name, step in (store.lines | store.others).items()}
    for name, line in store.lines.items():
        settings = store.survey_of(name)
        found[name]["line"], found[name]["objects"] = _plain(line.line), list(line.objects)
        found[name]["settings"] = _plain([settings.vessel, settings.towed, settings.magnetometers])
    return found


def _edits(folder):
    path = folder / "survey/edits.csv"
    return [[each._asdict() for each in qc.read_edits(path, revision=revision)] for revision in (1, None)]


def _magnetic_picks(folder):
    return [each._asdict() for each in picks.read(folder / "survey/magnetic-picks.csv")]


def _contacts(folder):
    path = folder / "survey/contacts.csv"
    return [each._asdict() for each in contact_list.read(path)] if path.exists() else []


def _segy_archive(folder):
    (path,) = (folder / "segy/archive").glob("*.mat")
    section = archive.read(path)
    head = section.file_header.to_bytes().decode("latin-1")
    return {"samples": section.samples.tolist(), "headers": _values(section.headers), "file header": head}


def _switches(folder):
    path = folder / "switches/survey.toml"
    return _plain(switching.changes(survey.load(path))) if path.exists() else []


def _fixes(folder):
    path = folder / "fixes/survey.toml"
    return rows_of(towline("fixes", path).stdout) if path.exists() else []


READERS = {
    "raw logs and clock journal": _raw_logs,
    "re-timed messages": _retimed_messages,
    "store": _store,
    "edits": _edits,
    "magnetic picks": _magnetic_picks,
    "side-scan contacts": _contacts,
    "SEG-Y archive": _segy_archive,
    "modes and switches": _switches,
    "fixes": _fixes,
}
