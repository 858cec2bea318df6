"""The guards notice a break, and let an addition or a deprecation pass."""

import importlib
import sys
from itertools import count
from typing import Literal

import msgspec
import numpy as np
import pyogrio.raw
import pytest
import shapely
from typer.main import get_command

from compatibility import (
    RELEASED,
    RELEASES,
    commands,
    deliverables,
    orders,
    python_names,
    record,
    recorded,
    samples,
    survey_keys,
    vocabulary,
)
from compatibility.comparing import losses
from compatibility.sample_values import READERS
from towline.app import app
from towline_formats import map_formats, segy
from towline_formats.messages.catalogue import library

MODULE = """
import enum
from towline_formats.deprecation import deprecated, old_names
__all__ = ["Bit", "Fish", "tow"]
class Bit(enum.IntFlag):
    SPIKE = 1
class Fish:
    def __init__(self):
        self.depth = 3
    def dive(self): ...
def tow(cable, depth=0.0, *, feather=False):
    return cable
"""
RENAMED_CLASS = "__getattr__ = old_names(__name__, Fish='Body')\nclass Body:"


@pytest.fixture
def after_change(tmp_path, monkeypatch):
    """Records the module above, changes its text, and gives the new module and the breaks that are found."""
    monkeypatch.syspath_prepend(tmp_path)
    names = (f"release_{number}" for number in count())

    def imported(text):
        name = next(names)
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        monkeypatch.delitem(sys.modules, name, raising=False)
        return importlib.import_module(name)

    def change(old, new):
        assert old in MODULE
        before, after = imported(MODULE), imported(MODULE.replace(old, new))
        released = python_names.describe_module(before.__name__)
        renamed = {name.replace(before.__name__, after.__name__): facts for name, facts in released.items()}
        return after, "\n".join(python_names.breaks(renamed))

    return change


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("def tow", "def drag", "tow is gone"),
        (', "tow"]', "]", "tow is gone"),
        ("def dive", "def sink", "Fish.dive is gone"),
        ("self.depth", "self.deep", "Fish.depth is gone"),
        ("SPIKE = 1", "SPIKE = 2", "SPIKE was 1 and is 2"),
        ("depth=0.0", "deep=0.0", "the parameter depth is gone"),
        ("depth=0.0", "depth=1.0", "the default of depth was 0.0 and is 1.0"),
        ("depth=0.0", "speed=2, depth=0.0", "depth is no longer at position 1"),
        ("depth=0.0, *", "*, depth=0.0", "depth is no longer at position 1"),
        ("(cable,", "(cable, /,", "cable is no longer a keyword"),
        ("feather=False", "feather=False, speed", "the new parameter speed has no default"),
    ],
)
def test_a_python_break_is_found(after_change, old, new, said):
    assert said in after_change(old, new)[1]


def test_an_addition_is_no_break(after_change):
    assert after_change("*, feather=False", "feather=False, speed=2")[1] == ""


def test_a_deprecated_function_works_and_names_its_replacement(after_change):
    module, breaks = after_change("def tow", "@deprecated('drag')\ndef tow")
    with pytest.warns(DeprecationWarning, match="tow is deprecated: use drag") as caught:
        assert module.tow(50) == 50
    assert (breaks, caught[0].filename) == ("", __file__)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_renamed_class_works_and_names_its_replacement(after_change):
    module, breaks = after_change("class Fish:", RENAMED_CLASS)
    with pytest.warns(DeprecationWarning, match="Fish is deprecated: use Body") as caught:
        assert module.Fish is module.Body
    assert (breaks, caught[0].filename) == ("", __file__)
    assert not hasattr(module, "Whale")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_name_that_leaves_towline_is_found(monkeypatch):
    monkeypatch.delattr(segy, "append")
    assert list(python_names.breaks(recorded(RELEASES[0], "python"))) == ["towline_formats.segy:append is gone"]


def test_a_removed_command_or_flag_is_found():
    command = get_command(app)
    del command.commands["keygen"]
    process = command.commands["process"]
    process.params = [each for each in process.params if each.name != "force"]
    found = set(commands.breaks(recorded(RELEASES[0], "commands"), command))
    assert found == {"towline keygen is gone", "towline keygen <1> is gone", "towline process --force is gone"}


def test_a_removed_key_or_choice_and_a_changed_default_are_found(tmp_path):
    example = {
        "content": "[log]",
        "attributes": {"log": {"dir": "records", "colour": None}},
        "accepts": [[["log", "colour"], '"red"'], [["log", "roll"], '"week"'], [["log", "roll"], '"day"']],
    }
    default, attribute, key, choice = survey_keys.breaks({"a": example}, tmp_path)
    assert (default, attribute) == ("a log dir was 'records' and is 'logs'", "a log colour is gone")
    assert key.startswith('a: log.colour = "red": ')
    assert choice.startswith('a: log.roll = "week": ')


def orders_with(*fields):
    stop, mark = (msgspec.defstruct(name, given, tag=name) for name, given in (("stop", fields), ("mark", ())))
    return stop | mark


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ([("status", Literal["done", "bad", "good"], "done"), ("id", int, 0)], []),
        ([("status", Literal["done"], "done")], ["stop status takes bad is gone"]),
        ([("status", Literal["done", "bad"], "bad")], ["stop status default was 'done' and is 'bad'"]),
        ([("status", Literal["done", "bad"])], ["stop status default is gone"]),
        ([("state", str)], ["stop state is new and must be given", "stop status is gone"]),
    ],
)
def test_a_changed_order_is_found(fields, said):
    released = orders.describe(orders_with(("status", Literal["done", "bad"], "done")))
    assert list(orders.breaks(released, orders_with(*fields))) == said


def test_a_removed_instrument_or_export_is_found(monkeypatch):
    released = vocabulary.describe()
    monkeypatch.delitem(library(), "SBE38")
    monkeypatch.delitem(map_formats.registered(), "kml")
    assert list(losses(released, vocabulary.describe())) == ["instrument sbe38 is gone", "export kml is gone"]


@pytest.mark.parametrize(
    ("titles", "layer", "field", "said"),
    [
        ("GpsE,GpsN,Depth", "marks", "Comment", []),
        ("GpsE,Depth,GpsN", "marks", "Comment", ["out/fish.csv titles[1] was 'GpsN' and is 'Depth'"]),
        ("GpsE", "marks", "Comment", ["out/fish.csv titles had 2 items and has 1"]),
        ("GpsE,GpsN", "events", "Comment", ["out/survey.gpkg marks is gone"]),
        ("GpsE,GpsN", "marks", "Text", ["out/survey.gpkg marks fields Comment is gone"]),
    ],
)
def test_a_moved_column_or_a_changed_layer_is_found(write, titles, layer, field, said):
    def made(release, titles, layer, field):
        output = write(f"{release}/out/fish.csv", f"{titles}\n").parent
        points = shapely.to_wkb(shapely.points([[3, 50]]))
        keywords = {"layer": layer, "geometry_type": "Point", "crs": "EPSG:4326"}
        pyogrio.raw.write(output / "survey.gpkg", points, [np.array(["buoy"], object)], [field], **keywords)
        return deliverables.describe_files(output)

    released = made("old", "GpsE,GpsN", "marks", "Comment")
    assert list(deliverables.breaks(released, made("new", titles, layer, field))) == said


def test_a_route_topic_or_layer_that_only_the_manual_has_is_named():
    parts = {
        "services": ["GET /api/log?format=csv answers 200", "line/ off"],
        "deliverables": {"a": ["survey.gpkg plan"]},
    }
    missing = set(record.unrecorded(parts))
    assert missing >= {"GET /api/marks", "POST /api/action", "fix/", "misties"}
    assert missing.isdisjoint({"GET /api/log", "line/", "plan"})


def test_a_sample_that_opens_only_in_part_is_found(tmp_path):
    values = samples.unpack(RELEASES[0], tmp_path)
    edits = tmp_path / "survey/edits.csv"
    edits.write_text("".join(edits.read_text().splitlines(keepends=True)[:-1]))
    assert list(losses(values["edits"], READERS["edits"](tmp_path))) == ["[1] had 3 items and has 2"]


def test_a_recorded_release_is_never_replaced():
    with pytest.raises(SystemExit, match="is recorded already"):
        record.record(RELEASED, RELEASES[0].name)
