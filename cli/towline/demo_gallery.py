"""The demo's other surveys, and a page that shows their results. They are processed while the live one is sailed."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

PAGE = "index.html"


class Exhibit(NamedTuple):
    """`kind` is the simulator's, and names the folder. `picture` and `files` are in its output folder."""

    kind: str
    title: str
    about: str
    picture: str
    files: tuple[str, ...]


EXHIBITS = (
    Exhibit(
        "mosaic",
        "Side-scan",
        "Three lines are joined into a mosaic, and five contacts are placed and measured.",
        "sonar/sss/mosaic.png",
        ("sonar/sss/mosaic.tif", "sonar/sss/contacts.csv", "survey.gpkg"),
    ),
    Exhibit(
        "magnetics",
        "Magnetics",
        "A gradiometer search is levelled and gridded, and ten buried objects are found.",
        "magnetics/analytic-signal.png",
        ("magnetics/residual.tif", "magnetics/targets.csv", "survey.gpkg"),
    ),
    Exhibit(
        "subbottom",
        "Sub-bottom",
        "A chirp line is corrected for heave and tide, and converted to depth. It crosses a buried pipe.",
        "sections/chirp/L01.png",
        ("sections/chirp/L01.sgy", "L01/pole.190", "survey.gpkg"),
    ),
)

_TEMPLATE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Towline demo</title>
<style>
body {{ max-width: 1300px; margin: auto; padding: 0 24px 24px; font: 16px/1.5 system-ui, sans-serif; color: #14212e; }}
main {{ display: grid; gap: 32px; grid-template-columns: repeat(auto-fit, minmax(300px, 1fr)); }}
a {{ color: #0b6ba8; }}
img {{ width: 100%; }}
</style>
<h1>What Towline makes</h1>
<p>The survey that you watched has its own <a href="out/report.html">report</a>. The simulated surveys below were
processed meanwhile. Each took one command, such as <code>towline process mosaic/survey.toml</code>.</p>
<main>{sections}</main>
</html>
"""


def _section(exhibit: Exhibit) -> str:
    out = f"{exhibit.kind}/out"
    files = ", ".join(f'<a href="{out}/{name}">{Path(name).name}</a>' for name in exhibit.files)
    return (
        f'<section><h2>{exhibit.title}</h2><p>{exhibit.about}</p><p><a href="{out}/report.html"><b>Report</b></a>, '
        f'{files}</p><a href="{out}/{exhibit.picture}"><img src="{out}/{exhibit.picture}" alt="{exhibit.about}"></a>'
        "</section>\n"
    )


def make(folder: Path, exhibits: Iterable[Exhibit]) -> None:
    from towline_processing import survey
    from towline_processing.process import process

    sections = ""
    for exhibit in exhibits:
        path = import_module(f"towline_daemon.simulator.surveys.{exhibit.kind}").write_survey(folder / exhibit.kind)
        result = process(survey.load(path), jobs=1)
        if errors := [each.error for each in result.lines if each.error] + result.errors:
            sys.exit(f"error: {path}: {errors[0]}")
        sections += _section(exhibit)
    (folder / PAGE).write_text(_TEMPLATE.format(sections=sections), encoding="utf-8")


@contextmanager
def being_made(folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """In a process of its own, which ends with the block at the latest."""
    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
    with subprocess.Popen([sys.executable, "-P", "-m", __name__, folder], env=os.environ | one_thread) as process:
        try:
            yield process
        finally:
            process.kill()


if __name__ == "__main__":
    os.nice(19)  # the logger must never wait for this
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    make(Path(sys.argv[1]), EXHIBITS)
