"""The side-scan's parts of the report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Sheet
from matplotlib.image import imread

from towline_formats.table import Table
from towline_processing.report.section import Figure, Listing, Picture, Section
from towline_processing.sonar.coverage import Coverage
from towline_processing.sonar.lines import Line

_MOST_HOLES, _MOST_THUMBNAILS, _IN_A_ROW = 20, 40, 5
_COLUMNS = {"Contact": "Contact", "GpsE": "Easting", "GpsN": "Northing", "Err95": "Err95 (m)"}
_COLUMNS |= {name: f"{name} (m)" for name in ("Length", "Width", "Height")}
_COLUMNS |= {name: name for name in ("Lines", "Class", "Comment", "Remarks")} | {"MagTargets": "Magnetic targets"}


def coverage_section(title: str, lines: Sequence[Line], cell: float, found: Coverage, maps: list[Picture]) -> Section:
    summary, holes = found.summary(), found.holes()
    once, twice, nadir, hole = summary["Share"].tolist()
    figures = [
        Figure("Area within the outline", float(summary["Area"].sum()) / 1e4, "ha"),
        Figure("Seen at least once", once + twice, "%", decimals=1),
        Figure("Seen at least twice", twice, "%", decimals=1),
        Figure("Only in a nadir gap", nadir, "%", decimals=1),
        Figure("Holes", hole, "%", decimals=1),
    ]
    titles = {"Kind": "Largest gaps", "Area": "Area (m²)", "GpsE": "Easting", "GpsN": "Northing"}
    listings = [_listing(holes.take(slice(_MOST_HOLES)), titles)] if len(holes) else []
    return Section(title, f"The mosaic has {len(lines)} files, in cells of {cell:g} m.", figures, listings, maps)


def contacts_section(recording: str, table: Table, folder: Path, *, has_targets: bool) -> Section:
    unused = {name for name in ("Class", "Comment", "Remarks") if not (table[name] != "").any()}
    if not has_targets:
        unused.add("MagTargets")
    titles = {name: title for name, title in _COLUMNS.items() if name not in unused}
    text = "" if has_targets else "There is no list of magnetic targets to compare them with."
    figures, shown = [Figure("Contacts", len(table), "", decimals=0)], table.take(table["Thumbnail"] != "")
    pictures = [_sheet(shown.take(slice(_MOST_THUMBNAILS)), len(shown), folder)] if len(shown) else []
    return Section(f"Contacts of {recording}", text, figures, [_listing(table, titles)], pictures)


def _listing(table: Table, titles: dict[str, str]) -> Listing:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.1f}"
        return str(value)

    rows = zip(*(table[name].tolist() for name in titles), strict=True)
    return Listing(list(titles.values()), [list(map(cell, row)) for row in rows])


def _sheet(table: Table, total: int, folder: Path) -> Picture:
    rows = -(-len(table) // _IN_A_ROW)
    sheet = Sheet((9, 2 * rows), layout="constrained")
    for number, (name, file) in enumerate(zip(table["Contact"], table["Thumbnail"], strict=True), 1):
        axes = sheet.add_subplot(rows, _IN_A_ROW, number)
        axes.imshow(imread(folder / file))
        axes.set_title(name[:24], fontsize=9, parse_math=False)
        axes.set_axis_off()
    which = "The contacts" if total == len(table) else f"The first {len(table)} of {total} contacts"
    return Picture.of(sheet, f"{which} in ground range, with the fish going up")
