"""What a release stored opens whole."""

import json

import numpy as np
import polars
import pytest
import segyio

from compatibility import RELEASES, samples
from compatibility.comparing import losses
from compatibility.sample_values import READERS
from support import free_port, logged_bytes, read_csv, receive, rows_of, subscriber, towline
from towline_formats import segy
from towline_formats.columns import Flag
from towline_formats.errors import InputWarning
from towline_processing.store import Store

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def as_json(value):
    return json.loads(json.dumps(value))


@pytest.mark.parametrize("what", READERS)
def test_it_reads_as_the_release_read_it(release, what, tmp_path):
    values = samples.unpack(release, tmp_path)
    if what not in values:
        pytest.skip("that release had no such format")
    assert values[what]
    assert list(losses(values[what], as_json(READERS[what](tmp_path)))) == []


def test_raw_logs_give_back_their_bytes(release, tmp_path):
    samples.unpack(release, tmp_path)
    towline("convert", tmp_path / "watch/logs/mag", tmp_path / "mag.bin", "--to", "raw")
    assert (tmp_path / "mag.bin").read_bytes() == logged_bytes(tmp_path / "watch/logs/mag")
    assert b"\x00\xff\\x41" in (tmp_path / "mag.bin").read_bytes()
    towline("verify", tmp_path / "survey/logs")


def test_the_store_has_the_tables_that_other_readers_find(release, tmp_path):
    samples.unpack(release, tmp_path, in_place=False)
    catalogue = samples.sqlite_rows(tmp_path / "survey/out/_store/catalogue.sqlite")
    store = Store(tmp_path / "survey/out")
    steps = {row["id"]: (store.lines | store.others)[row["name"]] for row in catalogue["steps"]}
    assert catalogue["tables"]
    for row in catalogue["tables"]:
        frame = polars.read_parquet(tmp_path / "survey/out/_store" / row["file"])
        table = steps[row["step"]].table(row["name"])
        for name in frame.columns:
            np.testing.assert_array_equal(table[name], frame[name].to_numpy(), f"{row['name']} {name}")


def key_paths(content, place=""):
    if isinstance(content, list):
        return {path for each in content for path in key_paths(each, place)}
    inner = content.items() if isinstance(content, dict) else ()
    return {place, *(path for key, each in inner for path in key_paths(each, f"{place}/{key}"))}


@pytest.mark.parametrize(("in_place", "options"), [(True, ()), (True, ("--line", "L01")), (False, ())])
def test_an_old_output_folder_is_processed_into_again(release, tmp_path, in_place, options):
    samples.unpack(release, tmp_path, in_place=in_place)
    out = tmp_path / "survey/out"
    summary, fish = json.loads((out / "processing.json").read_text()), read_csv(out / "L01/fish.csv")
    titles = {path: path.read_text().partition("\n")[0].split(",") for path in out.rglob("*.csv")}
    catalogue, names = samples.sqlite_rows(out / "_store/catalogue.sqlite"), Store(out).lines["L01"].names

    towline("process", tmp_path / "survey/survey.toml", *options)

    assert key_paths(summary) - key_paths(json.loads((out / "processing.json").read_text())) == set()
    assert key_paths(catalogue) - key_paths(samples.sqlite_rows(out / "_store/catalogue.sqlite")) == set()
    for path, old in titles.items():
        assert path.read_text().partition("\n")[0].split(",")[: len(old)] == old, path
    store = Store(out)
    assert set(names) <= set(store.lines["L01"].names)
    assert "M1" in [row["Number"] for row in rows_of((out / "magnetics/targets.csv").read_text())]
    assert len(store.others["magnetics"].table("magnetic-targets")) > 0
    assert np.count_nonzero(store.lines["L01"].table("mag.SeaSpy")["DepthQMask"] & Flag.PICKED) == 1
    for column in ("GpsE", "GpsN"):
        np.testing.assert_allclose(store.lines["L01"].table("fish")[column], fish[column], rtol=0, atol=0.5)


def test_an_old_line_is_reproduced(release, tmp_path):
    samples.unpack(release, tmp_path)
    towline("reproduce", tmp_path / "survey/out", "L01", tmp_path / "again")
    old, new = (read_csv(tmp_path / folder / "L01/vessel.csv") for folder in ("survey/out", "again"))
    for column in ("GpsE", "GpsN"):
        np.testing.assert_allclose(new[column], old[column], rtol=0, atol=0.05)


def test_the_record_of_the_watch_is_read_and_carried_on(release, tmp_path, start_service):
    samples.unpack(release, tmp_path)
    path, database = tmp_path / "watch/survey.toml", tmp_path / "watch/live.sqlite"
    old = samples.sqlite_rows(database)
    assert all(old[table] for table in ("alarms", "events", "lines", "entries"))
    history = towline("alarms", path, "--history").stdout
    assert [row for row in old["alarms"] if row["text"] not in history] == []

    address = f"tcp://127.0.0.1:{free_port()}"
    path.write_text(f'{path.read_text()}\n[live]\naddress = "{address}"\n')
    live = start_service(path, "live").wait_for("publishing on")
    with subscriber(address, b"state/") as socket:
        _, state = receive(socket)
    marks = [
        row | {name: json.loads(row[name]) for name in ("positions", "readings") if name in row}
        for row in old["events"]
    ]
    assert list(losses(marks, state["events"])) == []
    assert state["entered"] == [{"object": "fish", "column": "CableLen", "value": 55.5}]
    assert state["done"] == ["A"]
    assert f"Mark {len(old['events']) + 1} " in towline("mark", path, "later").stdout
    live.stop()
    new = samples.sqlite_rows(database)
    assert list(losses(old, {table: new[table][: len(rows)] for table, rows in old.items()})) == []


def test_an_interrupted_segy_change_is_undone(release, tmp_path):
    samples.unpack(release, tmp_path)
    with pytest.warns(InputWarning, match="restore"):
        assert set(segy.read(tmp_path / "segy/interrupted.sgy").headers["FieldRecord"]) == {9}
    towline("segy", "restore", tmp_path / "segy/interrupted.sgy")
    assert (tmp_path / "segy/interrupted.sgy").read_bytes() == (tmp_path / "segy/original.sgy").read_bytes()


def test_a_segy_archive_gives_back_its_section(release, tmp_path):
    samples.unpack(release, tmp_path)
    towline("segy", "unarchive", tmp_path / "segy/archive", "-o", tmp_path / "unpacked")
    (unpacked,) = (tmp_path / "unpacked").iterdir()
    with (
        segyio.open(tmp_path / "segy/original.sgy", ignore_geometry=True) as old,
        segyio.open(unpacked, ignore_geometry=True) as new,
    ):
        np.testing.assert_allclose(new.trace.raw[:], old.trace.raw[:], atol=0.02)
        assert list(map(dict, new.header)) == list(map(dict, old.header))
