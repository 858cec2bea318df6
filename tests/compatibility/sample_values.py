"""All that can be read from each of the samples."""

import json
import shutil
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import bagit
import msgspec
import numpy as np

from compatibility import influx_points
from past_ship import BEGAN, ask
from support import rows_of, towline
from towline_daemon.dashboard.history import building
from towline_formats import line_log, logs
from towline_formats.errors import InputWarning
from towline_formats.magnetics import picks
from towline_formats.segy import archive
from towline_formats.sonar import contact_list
from towline_processing import qc, streams, subbottom, survey, switching, watch_log
from towline_processing.store import Store
from towline_processing.tracking import edits as pick_edits

_CRUISE = "surveys/cruise"


def picked_section():
    return subbottom.Section.of(np.zeros((5, 10)), interval=500, delay=10)


@contextmanager
def _copy_of_cruise(folder, without=()):
    with tempfile.TemporaryDirectory() as scratch:
        yield shutil.copytree(folder / _CRUISE, Path(scratch, "cruise"), ignore=shutil.ignore_patterns(*without))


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
    return [each._asdict() for each in contact_list.read(folder / "survey/contacts.csv")]


def _horizons(folder):
    found = subbottom.read_horizons(folder / "picks/horizons.csv", picked_section())
    confidences = [None if each.confidence is None else each.confidence.tolist() for each in found]
    return {"levels": {each.name: [each.samples.tolist(), each.nodes] for each in found}, "confidences": confidences}


def _pick_edits(folder):
    return [each._asdict() for each in pick_edits.read_edits(folder / "picks/horizons.edits.csv", "seabed")]


def _segy_archive(folder):
    (path,) = (folder / "segy/archive").glob("*.mat")
    section = archive.read(path)
    head = section.file_header.to_bytes().decode("latin-1")
    return {"samples": section.samples.tolist(), "headers": _values(section.headers), "file header": head}


def _switches(folder):
    return _plain(switching.changes(survey.load(folder / "switches/survey.toml")))


def _fixes(folder):
    return rows_of(towline("fixes", folder / _CRUISE / "survey.toml").stdout)


def _watch_without(folder, pattern):
    with _copy_of_cruise(folder, [pattern]) as copy:
        settings = survey.load(copy / "survey.toml")
        return {table: watch_log.rows(settings, table) for table in ("alarms", "events", "lines", "entries", "notes")}


def _line_log(folder):
    return _plain(line_log.read(folder / _CRUISE / "lines.txt"))


def _owed_to_influx(folder):
    """The first and last time of the receiver's points."""
    with _copy_of_cruise(folder) as copy:
        times = [time for series, _, time in influx_points.send(copy) if series.startswith("gps,")]
    return [min(times), max(times)]


def _history(folder):
    """A file of an earlier version is made again, which gives the same chart."""
    with _copy_of_cruise(folder) as copy:
        building.update(survey.load(copy / "survey.toml"), None, lambda *_: None)
        (chart,) = ask(copy / "survey.toml", lambda cruise: cruise.charts(["mast.WindSpeed"], BEGAN, BEGAN + 60, 60))
    return _plain(chart)


def _package(folder):
    bag = bagit.Bag(str(folder / "package"))
    bag.validate()
    return {"info": bag.info, "fixes": _values(logs.read(folder / "package/data/towline/raw/gps", "GGA"))["columns"]}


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
    "the watch's journal": lambda folder: _watch_without(folder, "live.sqlite*"),
    "live.sqlite": lambda folder: _watch_without(folder, "live.journal"),
    "line log": _line_log,
    "what InfluxDB has been sent": _owed_to_influx,
    "history": _history,
    "horizons": _horizons,
    "edits of picks": _pick_edits,
    "cruise package": _package,
}
