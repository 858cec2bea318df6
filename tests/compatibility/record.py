"""Keeps the surface and the stored formats of the Towline that is on the path, as those of a release.

It adds the folder `released/<version>`, and never changes that of an earlier release.
"""

import json
import re
import shutil
import tempfile
from pathlib import Path

from compatibility import (
    RELEASED,
    commands,
    deliverables,
    orders,
    python_names,
    samples,
    services,
    survey_keys,
    vocabulary,
)
from support import ROOT, logged_bytes, wait_until
from towline_formats import __version__

# The raw log has an escape or a mark for each of these.
_ODD_BYTES = b"\x00\xff\\x41\\n\nends in CR\r*end\r\n"


def _write_json(path, content):
    """A line for each name, so that people can search it."""
    rows = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in content.items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


def unrecorded(parts):
    """The routes, bus topics and GIS layers that the manual promises and that the record would not guard."""
    pages = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md")}
    routes = re.findall(r"`((?:GET|POST) /[\w/]*\w)[?`]", "".join(pages.values()))
    topics = re.findall(r"(?m)^## `(\w+/)", pages["bus.md"])
    seen = {re.match(r"[A-Z]+ [\w/]+|\w+/", place)[0] for place in parts["services"]}
    yield from sorted({*routes, *topics} - seen)
    rows = re.findall(r"(?m)^\| (`[^|]*) \|", pages["gis.md"])
    made = {name.partition("survey.gpkg ")[2] for files in parts["deliverables"].values() for name in files}
    yield from sorted(set(re.findall(r"`(\w+)`", "".join(rows))) - made)


def record(released, version):
    target = released / version
    if target.exists():
        raise SystemExit(f"{target}: version {version} is recorded already; a new release needs a new version")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        for part in ("keys", "watch", "samples", "release", "unpacked"):
            (scratch / part).mkdir()
        parts = {
            "python": python_names.describe(),
            "commands": commands.describe(),
            "orders": orders.describe(),
            "vocabulary": vocabulary.describe(),
            "survey-keys": survey_keys.describe(scratch / "keys"),
        }
        with services.watch(scratch / "watch") as client:
            parts["services"] = services.describe(client)
            client.ship.wires["mag"].write(_ODD_BYTES)
            wait_until(lambda: _ODD_BYTES in logged_bytes(scratch / "watch/logs/mag"), "the odd bytes")
            client.ship.services["live"].stop()
            client.ship.services["log"].stop()
        samples.write(scratch / "samples", scratch / "watch")
        for path in scratch.glob("samples/**/*"):
            if path.is_file() and str(scratch).encode() in path.read_bytes():
                raise SystemExit(f"{path}: names a folder of this computer, which `samples.relocate` must replace")
        samples.pack(scratch / "samples", scratch / "release/samples.zip")
        samples.unpack(scratch / "release", scratch / "unpacked")
        parts["deliverables"] = {
            each.name: deliverables.describe(each) for each in sorted(scratch.glob("unpacked/surveys/*"))
        }
        if missing := list(unrecorded(parts)):
            raise SystemExit(f"The manual names {', '.join(missing)}, which no sample survey or client here gives")
        for part, content in parts.items():
            _write_json(scratch / f"release/{part}.json", content)
        shutil.copytree(scratch / "release", target)
    return target


if __name__ == "__main__":
    print(f"Wrote {record(RELEASED, __version__)}. Commit it with the release.")
