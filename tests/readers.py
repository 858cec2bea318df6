"""Every reader of files, with sound samples. `test_every_reader.py` damages them. A new format needs an entry here."""

import json
import tomllib
import zipfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import msgspec
import numpy as np
import yaml
from hypothesis import strategies as st

import input_samples as samples
import segy_bytes
import sonar_files
from damage import tightly_packed, with_a_wrong_cell, with_a_wrong_value
from support import ROOT
from towline_daemon.influx.ledger import Ledger
from towline_formats import any_file, column_map, line_log, logs, matrix_file, p190, parquet, switch_record, text_table
from towline_formats.column_map import ColumnMap
from towline_formats.column_map.suggesting import toml_value
from towline_formats.conversion import glog_settings
from towline_formats.errors import warn
from towline_formats.kinds import own
from towline_formats.magnetics import picks
from towline_formats.maps import (
    Grid,
    areas,
    features,
    geosoft,
    geotiff,
    gis_writing,
    images,
    line_plan,
    polyline_text,
    world_file,
    xyz,
)
from towline_formats.maps.map_layer import MapLayer
from towline_formats.segy import templates
from towline_formats.sonar import contact_list
from towline_formats.table import Table
from towline_processing import qc, subbottom, survey
from towline_processing.geodesy import Projection
from towline_processing.magnetics import positioned_files
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.navigation.logged_sensors import current_of
from towline_processing.openrvdas import converting
from towline_processing.recordings.navigation_files import read_navigation
from towline_processing.sonar.products import read_targets
from towline_processing.subbottom import picks_file
from towline_processing.surfaces.soundings import read_grid, read_soundings
from towline_processing.survey.plan import read_plan
from towline_processing.survey.schema import file_type, survey_of
from towline_processing.tracking import edits
from towline_processing.tracking.picks import Picks
from towline_processing.watch_log import accounts, corrected_lines, database, fixes, online_settings, record, timeline

GRID = "EPSG:32631"


class Reader(NamedTuple):
    """A sample is text, bytes, or a function that writes a file. `file` is the name that the reader needs.

    With `rows`, the first sample ends in that many rows of a table, and `read` gives one item for each.
    `format` is the registered one that the first sample must be recognised as. `wrong_values` gives files that are
    sound as JSON or YAML, but hold what they should not.
    """

    read: Callable
    samples: Sequence
    rows: int = 0
    file: str = "20260325_100000.log"
    format: object = None
    wrong_values: st.SearchStrategy = st.nothing()

    def contents(self):
        return [_content(each, self.file) for each in self.samples]


@cache
def _content(sample, name):
    if not callable(sample):
        return sample.encode() if isinstance(sample, str) else sample
    with TemporaryDirectory() as folder:
        sample(Path(folder, name))
        return Path(folder, name).read_bytes()


def survey_beside(path, **sections):
    content = {"project": {"crs": GRID} | sections.pop("project", {})} | sections
    return survey_of(msgspec.convert(content, file_type()), path.with_name("survey.toml"))


def as_commands_do(path):
    """`towline info` and `towline read`, which first have to tell the format."""
    any_file.summary(path)
    return any_file.read(path)


def recognised(format, *contents, rows=3):
    return Reader(as_commands_do, contents, rows, format=format)


def whole_log(path):
    return logs.load(path), list(logs.records(path))


def client_readings(path):
    table, remarks = positioned_files.read(path, Magnetometer("mag", files=path.name), survey_beside(path).project)
    warn(*remarks[1:])
    return table


def currents(path):
    setup = survey_beside(path, towed=[{"name": "fish", "cable": 9, "current": path.name}])
    return current_of(setup, setup.towed[0])


def plan(path):
    return read_plan(survey_beside(path, project={"plan": path.name}))


def map_file(path):
    return features.read(path), plan(path), areas.read(path, crs=GRID)


def section():
    return subbottom.Section.of(np.zeros((1500, 4)), 10_000)


def horizon_nodes(path):
    found = subbottom.read_horizons(path, section())
    return [(each.name, node, each.samples[node]) for each in found for node in each.nodes]


def picks_saved_again(path):
    line = section().with_horizons(subbottom.Horizon.at("seabed", 1, 1500))
    picks_file.save_picks(path, picks_file.with_saved(line, path))
    return horizon_nodes(path)


def pick_edits(path):
    edits.replayed(Picks(np.zeros(1500), np.zeros(1500)), path, "clay", "ms")
    return edits._read(path).edits


def journal(path):
    """All that is made from it: the list of events, both reports, the lines and the settings."""
    setup, found = survey_beside(path), record.read(path.with_suffix(".sqlite"))
    warn(*found.warnings)
    events = timeline.events_of(found.rows, [])
    timeline.as_table(events), [event.as_fields() for event in events]
    books = accounts.Books("survey", found.rows, events, {"L1": 1000.0})
    accounts.as_text(books.daily()), accounts.as_text(books.handover())
    lines = [run.line for run in corrected_lines.corrected(setup, [line_log.SurveyLine("L1", 0, 2**62)])]
    online_settings.other_values(setup, lines, record.by_table(found.rows)["notes"])
    return found.rows


def fix_log(path):
    return fixes.as_table(list(fixes.every(path.parent)))


def switches(path):
    changes, doubts = switch_record.read([path])
    warn(*doubts)
    timeline.as_table(timeline.events_of({}, changes))
    assert all(each.in_words for each in switch_record.stretches(changes))
    return changes


def openrvdas(path):
    """What it writes is a survey file that loads."""
    made = converting.convert([path], written := path.with_name("converted.toml"))
    written.write_text(made.text, encoding="utf-8")
    try:
        survey.load(written)
    except ValueError as error:
        raise AssertionError(error) from None
    return made.text


def _wrong_document(text, load=json.loads, dump=json.dumps):
    return st.deferred(lambda: with_a_wrong_value(load(text)).map(dump))


@st.composite
def _wrong_record(draw, text):
    """Each line under the title ends in a JSON object."""
    lines = text.splitlines()
    place = draw(st.randoms(use_true_random=True)).randrange(1, len(lines))
    start = lines[place].index("{")
    lines[place] = lines[place][:start] + draw(_wrong_document(lines[place][start:]))
    return "\n".join([*lines, ""])


def _as_toml(document):
    return "".join(f"{key} = {toml_value(value)}\n" for key, value in document.items())


def _shapefile(path):
    """Zipped, so that it is one file."""
    gis_writing.write_shapefile(path.with_suffix(".shp"), _planned_line(), GRID)
    parts = sorted(path.parent.iterdir())
    with zipfile.ZipFile(path, "w") as archive:
        for part in parts:
            archive.writestr(zipfile.ZipInfo(part.name), part.read_bytes())


def _kmz(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), samples.KML, zipfile.ZIP_DEFLATED)


def _watch_database(path):
    path.with_suffix(".journal").write_text(samples.JOURNAL)
    database.write(path, record.read(path).rows, create=True)
    tightly_packed(path)


def _grid(path):
    geotiff.write(path, Grid.from_points([0, 2, 0], [0, 0, 2], [1, 2, 3], step=2), crs=GRID)


def _planned_line():
    line = Table({"GpsE": [500_000.0, 500_100], "GpsN": [6_200_000.0, 6_200_100]})
    return MapLayer.lines("plan", [line], Table({"name": ["L1"]}))


def _geopackage(path):
    gis_writing.write_geopackage(path, [_planned_line()], GRID)


def _stored_table(path):
    parquet.write(path, Table({"Depth": [1.5, 2.5], "Name": ["a", "b"]}, constants={"Message": "DPT"}))


_TIDE_MAP = ColumnMap({"Tide": "Tide"}, time="GpsTime")
_PIPELINES = samples.SOUNDINGS, "E;N\n1,5;2\n3;4\n", "1.5\t2\t7\n3\t4\t8\n"
_XTF = sonar_files.xtf_header() + sonar_files.xtf_ping(0) + sonar_files.xtf_ping(1)
_SURVEYS = [path.read_text("utf-8") for path in sorted(ROOT.glob("tests/compatibility/every_key/*.toml"))]

READERS = {
    "survey file": Reader(
        survey.load,
        _SURVEYS,
        file="survey.toml",
        wrong_values=st.one_of(_wrong_document(each, tomllib.loads, _as_toml) for each in _SURVEYS),
    ),
    "line log": Reader(line_log.read, [samples.LINE_LOG, samples.LINES, samples.LINES.encode("utf-16")], 3),
    "line log in xlsx": Reader(line_log.read, [samples.WORKBOOK]),
    "plan": Reader(line_plan.read, [samples.PLAN, "A 1,5 2,5\nB 3 4\n"], 3),
    "plan on the project's grid": Reader(plan, [samples.PLAN, samples.LNW]),
    "pipeline": Reader(lambda path: polyline_text.read_pipeline(path).points, _PIPELINES, 3),
    "track": Reader(polyline_text.read_track, ["2026 3 1 10 0 1.5 500000 6000000\n2026 3 1 10 0 2.5 500001 6000001\n"]),
    "xyz": Reader(xyz.read, ["0 0 1\n2 0 2\n0 2 3\n2 2 4\n"]),
    "xyz with a step": Reader(lambda path: xyz.read(path, step=2), ["X;Y;Z\n0;0;1,5\n2;0;2\n0;2;*\n"]),
    "soundings": Reader(lambda path: list(zip(*read_soundings(path), strict=True)), [samples.SOUNDINGS], 3),
    "soundings as a surface": Reader(lambda path: read_grid(path, None, None), [samples.SOUNDINGS, samples.FAU]),
    "currents": Reader(currents, [samples.CURRENTS]),
    "table of numbers": Reader(lambda path: text_table.read(path)[1], [samples.SOUNDINGS], 3),
    "geosoft lines": Reader(geosoft.read, [samples.GEOSOFT]),
    "world file": Reader(world_file.read, [samples.WORLD]),
    "image": Reader(images.read, [*map(samples.picture, ("PNG", "TIFF", "BMP", "JPEG", "GIF"))]),
    "GeoTIFF": Reader(geotiff.read, [_grid], file="grid.tif"),
    "GeoJSON": Reader(
        map_file, [samples.GEOJSON], file="shapes.geojson", wrong_values=_wrong_document(samples.GEOJSON)
    ),
    "KML": Reader(map_file, [samples.KML], file="shapes.kml"),
    "KMZ": Reader(map_file, [_kmz], file="shapes.kmz"),
    "DXF": Reader(map_file, [samples.DXF], file="shapes.dxf"),
    "GeoPackage": Reader(features.read, [_geopackage], file="shapes.gpkg"),
    "shapefile": Reader(features.read, [_shapefile], file="shapes.zip"),
    "zone as text": Reader(
        lambda path: areas.read(path, crs=GRID), ["A,500000,6200000,501000,6200000,501000,6201000\n"]
    ),
    "P1/90 records": Reader(p190.read, [samples.P190]),
    "P1/90 template": Reader(
        lambda path: p190.read_template(path, {"area": "North"}), [samples.P190, 'H0100;AREA;"{area}; east"\n']
    ),
    "SEG-Y template": Reader(
        lambda path: templates.from_template(path, {"line": 1}), ["C 1 LINE {line:6} east\nC 2\n"]
    ),
    "SEG-Y header values": Reader(templates.read_values, [samples.HEADER_VALUES], 3),
    "gLog settings": Reader(
        lambda path: glog_settings.survey_text([path]),
        [
            "\\\\.\\COM3\r\n\\\\.\\COM4\r\n9600 8 0 0\r\n10 100\r\n4096\r\n_gps\r\nH\r\n<,\r\n11\r\n",
            "\\\\.\\COM3\nR\nP+0000\n\\\\.\\COM4\n9600 8 0 0\n",
        ],
    ),
    "OpenRVDAS": Reader(
        openrvdas,
        [samples.OPENRVDAS],
        file="cruise.yaml",
        wrong_values=_wrong_document(samples.OPENRVDAS, yaml.safe_load, yaml.safe_dump),
    ),
    "table by titles": Reader(lambda path: column_map.read(path, samples.MAP), [samples.TABLE]),
    "table by numbers": Reader(
        lambda path: column_map.read(path, samples.NUMBERED), ["2026 3 1 100000.5 1,5 2\n26 3 2 0 3 4\n"]
    ),
    "tide": Reader(lambda path: column_map.read(path, _TIDE_MAP), [samples.TIDE], 3),
    "navigation": Reader(read_navigation, [samples.NAVIGATION], 3),
    "client's readings": Reader(client_readings, [samples.CLIENT_READINGS, samples.GEOSOFT], 3),
    "any table": Reader(as_commands_do, [samples.CLIENT_READINGS, samples.TIDE], 3),
    "edits": Reader(qc.read_edits, [samples.EDITS], 3),
    "magnetic picks": Reader(picks.read, [samples.MAGNETIC_PICKS], 3),
    "magnetic targets": Reader(lambda path: read_targets(path, Projection(GRID)), [samples.TARGETS], 3),
    "contacts": Reader(contact_list.read, [samples.CONTACTS, samples.PLACED_CONTACTS], 3),
    "SonarWiz contacts": Reader(contact_list.read, [samples.SONARWIZ], 3),
    "horizons": Reader(horizon_nodes, [samples.TYPED_HORIZONS, samples.HORIZONS], 3),
    "horizons saved again": Reader(picks_saved_again, [samples.HORIZONS], file="picks.csv"),
    "pick edits": Reader(pick_edits, [samples.PICK_EDITS], 3),
    "journal": Reader(journal, [samples.JOURNAL], 8, "live.journal", wrong_values=_wrong_record(samples.JOURNAL)),
    "the watch's database": Reader(
        journal,
        [_watch_database],
        file="live.sqlite",
        wrong_values=st.deferred(lambda: with_a_wrong_cell(_content(_watch_database, "live.sqlite"))),
    ),
    "fix log": Reader(fix_log, [samples.FIX_LOG], 3, wrong_values=_wrong_record(samples.FIX_LOG)),
    "switch record": Reader(switches, [samples.SWITCH_RECORD], 3, wrong_values=_wrong_record(samples.SWITCH_RECORD)),
    "InfluxDB ledger": Reader(lambda path: Ledger(path, "t", 60), [samples.INFLUX_LEDGER]),
    "stored table": Reader(parquet.read, [_stored_table]),
    "matrix": Reader(matrix_file.read, [lambda path: matrix_file.write(path, np.eye(3))]),
    **{f"{name} log": Reader(whole_log, [log]) for name, log in samples.LOGS.items()},
    "log with tag blocks": Reader(whole_log, ["\\s:IN0001,n:883,c:1683881316755*4F\\$INROT,-0.00,A*3C\n" * 3]),
    "HYPACK log": Reader(whole_log, [samples.HYPACK_RAW]),
    "AIS log": Reader(whole_log, ["".join(f"{samples.UTC} {each}\n" for each in samples.AIS)]),
    "binary log": Reader(whole_log, [frame * 3 for frame in samples.TELEGRAMS]),
    "FAU": recognised(own.FAU, samples.FAU, samples.FAU_WITH_HEADER, rows=0),
    "GeoEel": recognised(own.GEOEEL, samples.GEOEEL),
    "GeoSense": recognised(own.GEOSENSE, samples.GEOSENSE),
    "Geosoft": recognised(own.GEOSOFT, samples.GEOSOFT),
    "GunLink": recognised(own.GUNLINK, samples.GUNLINK),
    "IAGA-2002": recognised(own.IAGA2002, samples.IAGA),
    "JSF": recognised(own.JSF, sonar_files.jsf_ping(0) + sonar_files.jsf_ping(1), rows=0),
    "LNW": recognised(own.LNW, samples.LNW, rows=0),
    "MagArrow": recognised(own.MAGARROW, samples.MAGARROW),
    "MagLog": recognised(own.MAGLOG, samples.MAGLOG),
    "Marine Magnetics": recognised(own.MARINE_MAGNETICS, samples.MARINE_MAGNETICS),
    "MultiTrace": recognised(own.MULTITRACE, samples.MULTITRACE),
    "observatory": recognised(own.OBSERVATORY, samples.OBSERVATORY),
    "P1/90": recognised(own.P190, samples.P190, rows=0),
    "proton": recognised(own.PROTON, samples.PROTON),
    "SEG-Y": recognised(own.SEGY, segy_bytes.file_of(segy_bytes.ramps([8] * 3), 8), rows=0),
    "XTF": recognised(own.XTF, _XTF, rows=0),
}
