"""The side-scan's parts of the report."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Sheet
from matplotlib.image import imread
from msgspec.structs import replace
from PIL import Image

from towline_formats.table import Table
from towline_formats.table.spans import span_of
from towline_processing.report.charts import abscissa
from towline_processing.report.section import Figure, Listing, Picture, Place, Section
from towline_processing.report.tracks import LineData
from towline_processing.sonar.contacts import Contacts
from towline_processing.sonar.coverage import Coverage
from towline_processing.sonar.lines import Line
from towline_processing.sonar.swath import Swath
from towline_processing.sonar.waterfalls import shade_limits, waterfall

_MOST_HOLES, _MOST_THUMBNAILS, _IN_A_ROW = 20, 40, 5
_WATERFALL_WIDTH, _WATERFALL_HEIGHTS = 1200, (240, 700)  # pixels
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


def waterfall_section(recording: str, swath: Swath, line: Line) -> Section:
    """Small, and without axes, since a survey has hundreds. `towline sonar` draws one in full."""
    fall = waterfall(swath, line.pings["Altitude"].astype(float))
    shades = np.sqrt(fall.image.T)
    low, high = shade_limits(shades)
    image = Image.fromarray((255 * np.nan_to_num((shades - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8))
    length = float(np.nanmax(line.along(), initial=0))
    height = round(float(np.clip(_WATERFALL_WIDTH * 2 * fall.reach / max(length, 1), *_WATERFALL_HEIGHTS)))
    image.resize((_WATERFALL_WIDTH, height), Image.Resampling.BOX).save(buffer := io.BytesIO(), "jpeg", quality=75)
    name = line.path.name + (f", {line.frequency:.0f} kHz" if line.frequency else "")
    caption = (
        f"Waterfall of {name}, in ground range. The fish goes {length:.0f} m from left to right. Port is at the top, "
        f"and each side is {fall.reach:.0f} m wide. Bright is a strong echo, and dark a weak one or a shadow."
    )
    picture, data = Picture(caption, jpeg=buffer.getvalue()), LineData(line.path.stem, span_of(line.pings["GpsTime"]))
    return Section(f"Side-scan {recording}/{name}", pictures=[picture], of_line=data)


def contacts_section(recording: str, found: Contacts, folder: Path, *, has_targets: bool) -> Section:
    table, seen = found.table, found.sightings
    passes: dict[str, list[tuple[str, float]]] = {}
    for contact, name, x in zip(seen["Contact"], seen["LineName"], abscissa(seen["GpsTime"]).tolist(), strict=True):
        passes.setdefault(contact, []).append((name, x))
    rows = zip(*(table[name].tolist() for name in ("GpsE", "GpsN", "Contact")), strict=True)
    places = [Place(east, north, contact, passes.get(contact, [])) for east, north, contact in rows]
    unused = {name for name in ("Class", "Comment", "Remarks") if not (table[name] != "").any()}
    if not has_targets:
        unused.add("MagTargets")
    titles = {name: title for name, title in _COLUMNS.items() if name not in unused}
    text = "" if has_targets else "There is no list of magnetic targets to compare them with."
    figures, shown = [Figure("Contacts", len(table), "", decimals=0)], table.take(table["Thumbnail"] != "")
    pictures = [_sheet(shown.take(slice(_MOST_THUMBNAILS)), len(shown), folder)] if len(shown) else []
    listing = replace(_listing(table, titles), places=places, layer="sonar_contacts")
    return Section(f"Contacts of {recording}", text, figures, [listing], pictures)


def _listing(table: Table, titles: dict[str, str]) -> Listing:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.1f}"
        return str(value)

    rows = zip(*(table[name].tolist() for name in titles), strict=True)
    places = [Place(east, north) for east, north in zip(table["GpsE"].tolist(), table["GpsN"].tolist(), strict=True)]
    return Listing(list(titles.values()), [list(map(cell, row)) for row in rows], places=places)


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
