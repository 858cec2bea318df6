"""The files of a side-scan survey, for the command line and for `towline process` alike."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from towline_formats import csv_table
from towline_formats.errors import InputError
from towline_formats.files.overwriting import Claim
from towline_formats.files.writing import replacing
from towline_formats.maps import geojson
from towline_formats.table import Table
from towline_formats.table.arrays import TEXT
from towline_formats.text import names, number_reader, read_rows
from towline_formats.text.titles import respelt
from towline_processing.geodesy import Projection
from towline_processing.sonar.contacts import Contacts
from towline_processing.sonar.coverage import Coverage, polygons_of
from towline_processing.sonar.lines import Line
from towline_processing.sonar.thumbnails import thumbnail

_OF_A_TARGET = ("Target", "GpsLat", "GpsLon", "GpsE", "GpsN", "MagErrPosition")


def of_band(path: Path, band: int) -> Path:
    """The first frequency has the plain name."""
    return path.with_stem(f"{path.stem}-band{band}") if band else path


def titled(title: str, lines: Sequence[Line], band: int, bands: int) -> str:
    if lines[0].frequency:
        return f"{title}, {lines[0].frequency:.0f} kHz"
    return f"{title}, band {band}" if bands > 1 else title


def write_table(path: Path, table: Table) -> None:
    """To a centimetre."""
    decimals = {name: 8 if name in ("GpsLat", "GpsLon") else 2 for name in table}
    columns = {name: each.round(decimals[name]) if each.dtype.kind == "f" else each for name, each in table.items()}
    csv_table.save(path, Table(columns, definitions=table.definitions))


def write_coverage(folder: Path, band: int, found: Coverage, projection: Projection, claim: Claim) -> list[Path]:
    paths = [claim(of_band(folder / name, band)) for name in ("coverage.geojson", "coverage.csv", "holes.csv")]
    shapes = [
        (polygon, {"kind": kind, "area": round(polygon.area / found.scale**2, 1)})
        for kind, shape in found.shapes.items()
        for polygon in polygons_of(shape)
    ]
    geojson.write_shapes(paths[0], shapes, projection.to_geographic)
    write_table(paths[1], found.summary())
    write_table(paths[2], found.holes())
    return paths


def write_contacts(folder: Path, found: Contacts, claim: Claim) -> list[Path]:
    """Adds the column `Thumbnail` to the table of contacts: a path from the folder, or nothing."""
    paths, files, taken = [claim(folder / name) for name in ("contacts.csv", "sightings.csv")], [], set[str]()
    opened = None
    for name, best in zip(found.table["Contact"], found._best, strict=True):
        if best.view is None:
            files.append("")
            continue
        if opened is None or opened[0] is not best.view.line:
            opened = best.view.line, best.view.line.swath()
        stem = names.unique(names.file_name(name), taken)
        taken.add(stem.lower())
        files.append(f"thumbnails/{stem}.png")
        with replacing(claim(folder / files[-1])) as file:
            file.write(thumbnail(best.view, best.size, opened[1]))
    found.table["Thumbnail"] = np.array(files, TEXT)
    write_table(paths[0], found.table)
    write_table(paths[1], found.sightings)
    return paths


def read_targets(path: Path, projection: Projection) -> Table:
    """Magnetic targets as Towline lists them. Latitude and longitude go first, as they hold on any grid."""
    rows = read_rows(path)
    first = next((at for at, (_, cells) in enumerate(rows) if "Target" in respelt(cells, _OF_A_TARGET)), None)
    titles, rows = ([], []) if first is None else (respelt(rows[first][1], _OF_A_TARGET), rows[first + 1 :])
    pair = next((each for each in (("GpsLat", "GpsLon"), ("GpsE", "GpsN")) if set(each) <= set(titles)), None)
    if pair is None or "Target" not in titles:
        raise InputError(f"{path}: targets need the columns Target, and GpsLat and GpsLon or GpsE and GpsN")
    records = [(line, dict(zip(titles, cells, strict=False))) for line, cells in rows]
    # Towline writes three decimals, and a spreadsheet that saves with semicolons gives them a comma.
    decimal = "." if any("." in row.get(pair[0], "") for _, row in records) else None
    number = number_reader((row.get(title, "") for _, row in records for title in pair), decimal)
    places = np.array([[number(row.get(title, "")) for title in pair] for _, row in records], float).reshape(-1, 2)
    if len(bad := np.flatnonzero(np.isnan(places).any(axis=1))):
        raise InputError(f"{path}: line {records[bad[0]][0]}: its {' and '.join(pair)} are not both numbers")
    east, north = projection.to_grid(*places.T) if "GpsLat" in pair else places.T
    table = Table({"Target": np.array([row.get("Target", "") for _, row in records], str), "GpsE": east, "GpsN": north})
    table["MagErrPosition"] = np.array([number(row.get("MagErrPosition", "")) for _, row in records], float)
    return table
