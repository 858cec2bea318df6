"""Text exports of Marine Magnetics' BOB."""

import os
import re
from pathlib import Path

import numpy as np

from towline_formats import column_map
from towline_formats.column_map import MappedColumn
from towline_formats.magnetics import _text
from towline_formats.recognition.magnetics import BOB_TITLES
from towline_formats.table import Table

__all__ = ["read"]

_COLUMNS = {
    "CompTime": "System_Time",
    "MagAbsT": "Magnetic_Field",
    "MagPrecSignal": "Signal_Strength",
    "SignalQuality": "Signal_Quality",
    "Depth": "Depth",
    "Altitude": "Altitude",
    "Leak": "Leak",
    "MeasurTime": "Measurement_Time",
    "MagReading": "Reading_ID",
    "LineName": "Line_Name",
    "GpsLat": "GPS_Latitude",
    "GpsLon": "GPS_Longitude",
    "GpsE": "GPS_Easting",
    "GpsN": "GPS_Northing",
    "TbGpsLat": "Mag_Latitude",
    "TbGpsLon": "Mag_Longitude",
    "TbGpsE": "Mag_Easting",
    "TbGpsN": "Mag_Northing",
    "MagMarker": "Marker",
}
_WARNINGS = {"Poor_Reading": 1, "Weak_Signal": 2, "Gradient_Condition": 4, "Instrument_Mistuned": 8}
_CLEAR = ("", "0", "_", "false", "no")


def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> Table:
    """Reads whichever columns were exported. The fish's position has the prefix `Tb`; grid positions are BOB's UTM.

    `GpsTime` is the time of the reading, `MagTime`. Only an export without it goes by `CompTime`, which is when the
    reading arrived.
    """
    path = Path(path)
    whole = _text.content(path, encoding)
    line = _text.title_line(path, whole, BOB_TITLES, "a BOB export (Magnetic_Field, Reading_Time)")
    titles = set(re.findall(r"\w+", line[0].lower()))
    columns = {name: MappedColumn(title) for name, title in _COLUMNS.items() if title.lower() in titles}
    columns |= {title: MappedColumn(title, text=True) for title in _WARNINGS if title.lower() in titles}
    has_own_clock = {"reading_date", "reading_time"} <= titles or "system_time" not in titles
    date, time = ("Reading_Date", "Reading_Time") if has_own_clock else (None, "System_Time")
    layout = column_map.ColumnMap(dict(columns), date=date, time=time, missing=["*"])
    table = column_map.read(path, layout, encoding=encoding or _text.FALLBACK_ENCODING)
    _text.blank_cut_only_row(path, whole, table)
    if has_own_clock:
        table["MagTime"] = table["GpsTime"]
    if given := [title for title in _WARNINGS if title in table]:
        raised = [_WARNINGS[title] * ~np.isin(np.strings.lower(table[title]), _CLEAR) for title in given]
        table["FlagsMGWP"] = np.sum(raised, axis=0, dtype=float)
    if "Altitude" in table:
        table["Altitude"][table["Altitude"] == 0] = np.nan  # no bottom lock
    _text.blank_unplaced(table, *((f"{p}Gps{n}", f"{p}Gps{e}") for p in ("", "Tb") for n, e in (("Lat", "Lon"), "NE")))
    return table.select(name for name in table if name not in _WARNINGS)
