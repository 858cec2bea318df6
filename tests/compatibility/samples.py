"""One small sample of every stored format: how it is written, packed and unpacked."""

import json
import re
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from unittest import mock

import msgspec
import numpy as np

from compatibility import sample_surveys
from compatibility.sample_values import READERS, picked_section
from support import ns, towline
from towline_formats import logs, segy
from towline_formats.magnetics import picks
from towline_formats.sonar import contact_list
from towline_processing import qc, subbottom
from towline_processing.tracking import edits as pick_edits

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
    _write_picks(folder / "picks")
    for name, write_survey in sample_surveys.WRITERS.items():
        (folder / "surveys" / name).mkdir(parents=True)
        write_survey(folder / "surveys" / name)
    towline("package", folder / "surveys/cruise/survey.toml", "--cruise", "ID", "--output", folder / "package")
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
        file.write("[magnetics]\ncell = 5\nall_maps = false\n")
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
    for path in [folder / "out/report.html", *folder.glob("out/**/*.png")]:  # large, and a run makes them again
        path.unlink()


def _write_switches(folder):
    folder.mkdir()
    path = folder / "survey.toml"
    path.write_text('[[stream]]\nname = "mag"\nport = "mag"\n[[mode]]\nname = "port"\nothers = "off"\n')
    towline("mode", path, "port")
    towline("switch", path, "mag", "watched")


def _write_picks(folder):
    folder.mkdir()
    section = picked_section()
    clay = subbottom.Horizon.through("=clay, soft", [0, 3], [4.5, 6], len(section))
    seabed = subbottom.Horizon("seabed", np.array([2, 2.25, np.nan, 3, 3]), confidence=np.array([1, 0.5, 0, 1, 0.75]))
    subbottom.write_horizons(folder / "horizons.csv", section.with_horizons(seabed, clay), water=1500)
    drawn, erased = pick_edits.Edit("seabed", 1, 3, (11.25, 12.0), "ms"), pick_edits.Edit("seabed", 4, 4)
    pick_edits.save_edits(folder / "horizons.edits.csv", [drawn, erased])


def _write_segy(folder):
    folder.mkdir()
    samples = np.arange(-100, 100, dtype=np.float32).reshape(5, 40) * 7
    segy.write(folder / "original.sgy", segy.new(samples, 50, {"FieldRecord": np.arange(1, 6), "SourceX": 500_000}))
    towline("segy", "archive", folder / "original.sgy", "--ratio", 1, "-o", folder / "archive")
    shutil.copy(folder / "original.sgy", folder / "interrupted.sgy")
    with mock.patch.object(Path, "unlink"):  # as if it had crashed just before it removed the undo file
        segy.patch_in_place(folder / "interrupted.sgy", {"FieldRecord": 9, "SourceY": np.arange(5)})


def relocate(folder, old, new):
    """Rewrites a folder's name in the databases, journals and JSON files that hold it, and nothing else."""

    def moved(value):
        if isinstance(value, dict):
            return {moved(key): moved(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(moved, value))
        return value.replace(str(old), str(new)) if isinstance(value, str) else value

    def moved_cell(cell):
        return msgspec.msgpack.encode(moved(msgspec.msgpack.decode(cell))) if isinstance(cell, bytes) else moved(cell)

    def moved_record(found):
        body = moved(found[1])
        return found[0] if body == found[1] else f"{body} {zlib.crc32(body.encode()):08x}"

    for path in folder.rglob("live.journal"):
        path.write_bytes(re.sub(r"(?m)^(.*) [0-9a-f]{8}$", moved_record, path.read_bytes().decode()).encode())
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
