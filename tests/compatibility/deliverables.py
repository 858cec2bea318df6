"""What Towline makes of the sample surveys: the files, the titles of each table in their order, and the GIS layers."""

import csv
import json

import pyogrio

from compatibility import influx_points
from compatibility.comparing import losses
from support import towline

_TITLES = "titles"


def describe(folder):
    """`folder` has one of the `sample_surveys`."""
    path, found = folder / "survey.toml", {}
    if (folder / influx_points.STATE).exists():
        (folder / influx_points.STATE).unlink()
        for series, fields, _ in influx_points.send(folder):
            found.setdefault(f"influx {series}", {}).update(dict.fromkeys(fields))
        towline("package", path, "--cruise", "ID", "--output", folder / "package")
        found |= describe_files(folder / "package") | _printed(path)
    towline("process", path, "--jobs", 1)
    return found | describe_files(folder / "out")


def describe_files(output):
    found = {}
    for path in sorted(output.rglob("*")):
        name = path.relative_to(output.parent).as_posix()
        if not path.is_file() or "_store" in path.relative_to(output).parts:
            continue
        found[name] = {}
        if path.suffix == ".csv":
            found[name] = _table(path.read_text(encoding="utf-8"))
        elif path.suffix == ".gpkg":
            for layer, _ in pyogrio.list_layers(path):
                facts = pyogrio.read_info(path, layer=layer)
                fields = dict(zip(facts["fields"], facts["dtypes"], strict=True))
                found[f"{name} {layer}"] = {"shape": facts["geometry_type"], "fields": fields}
    return found


def _table(text):
    return {_TITLES: next(csv.reader(line for line in text.splitlines() if not line.startswith("#")), [])}


def _keys(content):
    """A list has the keys of all its items."""
    if isinstance(content, list):
        return {key: inner for each in content for key, inner in _keys(each).items()}
    return {key: _keys(each) for key, each in content.items()} if isinstance(content, dict) else {}


def _printed(path):
    log = next(path.parent.glob("logs/gps/*.log"))
    return {
        "towline events": _table(towline("events", path).stdout),
        "towline fixes": _table(towline("fixes", path).stdout),
        "towline read": _table(towline("read", log, "--message", "GGA").stdout),
        "towline info --json": _keys(json.loads(towline("info", log, "--json").stdout)),
        "towline daily --json": _keys(json.loads(towline("daily", path, "--json").stdout)),
    }


def breaks(released, today):
    """A table may gain columns, but only after the old ones."""
    today = dict(today)
    for name, old in released.items():
        if _TITLES in old and name in today:
            today[name] = {_TITLES: today[name][_TITLES][: len(old[_TITLES])]}
    return losses(released, today)
