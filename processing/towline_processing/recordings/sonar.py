"""XTF and JSF as recordings."""

from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.jsf import Jsf
from towline_formats.sonar import SonarFile, leftovers
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.recordings import sonar_files
from towline_processing.recordings.adapter import Adapter, Pings
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has, is_placed
from towline_processing.recordings.settings import FileOptions

_PLACE = (*GEOGRAPHIC, *GRID)
_MERGED = {name: name for name in (*_PLACE, "MotionPitch", "MotionRoll", "MotionHeave", "CableLen")}
_MERGED |= {f"Ship{name}": f"Ship{name}" for name in _PLACE} | {
    "Heading": "GpsHeading",
    "ShipHeading": "ShipGpsHeading",
}
_USUAL_UNITS = {"XTF": {"grid": 0, "geographic": 3}, "JSF": {"grid": 3, "geographic": 2}}
_MILLIMETRES = 1  # JSF's; they reach 2147 km, which is short of most northings


def _read(path: Path, _: FileOptions) -> Pings:
    file = sonar_files.quietly(path)
    pings = file.navigation()
    table = pings.select(name for name in ("GpsTime", *_PLACE) if name in pings)
    table["GpsKP"] = pings["PingNumber"]
    if "Depth" in pings:
        table["WaterDepth"] = np.where(pings["Depth"] > 0, pings["Depth"] + pings["Altitude"], np.nan)
    if "Subsystem" in pings:  # each pings by itself, and one is enough for a track
        table["Channel"] = np.unique(pings["Subsystem"], return_inverse=True)[1]
    return Pings(table, file.warnings)


def _write(
    source: Path, target: Path, navigation: Table, options: FileOptions, projection: Projection | None
) -> list[str]:
    file = sonar_files.quietly(source)
    # A file that is still being recorded has more pings by now.
    table = Table.concat(
        [navigation, Table({"GpsE": np.full(max(len(file.navigation()) - len(navigation), 0), np.nan)})]
    )
    table = Table({name: table[column] for name, column in _MERGED.items()})
    notes = _choose_units(file, table, options, projection)
    table["Layback"] = np.where(is_placed(table), 0, np.nan)  # viewers would move the position astern by it again
    file.set_navigation(table)
    if isinstance(file, Jsf):
        file.mark_interpolated(is_placed(table))
    file.write(target)
    if 82 in file.counts and file.FORMAT == "JSF":
        notes.append(
            f"{source}: its messages of type 82 have no place for a position, and take heading and attitude only"
        )
    return notes + sonar_files.stale_positions(file) + leftovers.old_tracks(file) + leftovers.offsets(file)


def _choose_units(file: SonarFile, table: Table, options: FileOptions, projection: Projection | None) -> list[str]:
    """A file keeps its units, unless they cannot hold the positions, or the other of grid and geographic is wanted."""
    usual, codes = _USUAL_UNITS[file.FORMAT], file.unit_codes
    sorts = {"geographic" if file.UNITS[code].is_geographic else "grid" for code in codes}
    wanted = (
        {options.coordinates}
        if options.coordinates
        else sorts or {"geographic" if has(table, GEOGRAPHIC).any() else "grid"}
    )
    for sort in wanted:
        if not has(table, names := GRID if sort == "grid" else GEOGRAPHIC).any():
            raise InputError(f"{file.path}: the copy needs {' and '.join(names)}, so give the CRS of the grid (--crs)")
    notes = []
    if wanted != sorts:
        sonar_files.change_units(file, usual[next(iter(wanted))], projection)
    elif (
        file.FORMAT == "JSF"
        and _MILLIMETRES in codes
        and (np.abs([table[name] for name in GRID]) >= 2**31 / 1000).any()
    ):
        sonar_files.change_units(file, usual["grid"], projection)
        notes.append(f"{file.path}: millimetres cannot hold the positions, so the copy has decimetres")
    if "grid" in wanted and projection and projection.metres_per_unit != 1:
        notes.append(f"{file.path}: {file.FORMAT} calls grid positions metres, but the copy has the grid's own unit")
    return notes


ADAPTER = Adapter(sonar_files.opener_of, _read, _write)
