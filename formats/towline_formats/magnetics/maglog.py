"""The `.int` files in which Geometrics MagLog gives each reading an interpolated position."""

import os
import re
from pathlib import Path

import numpy as np

from towline_formats import column_map
from towline_formats.magnetics import _text
from towline_formats.messages import fix_status
from towline_formats.recognition.magnetics import MAGLOG_TITLES
from towline_formats.table import Table

__all__ = ["read"]

# A title with # has the sensor's number there.
_COLUMNS = {
    "MagAbsT": "MAG#",
    "MagPrecSignal": "SIGNAL#",
    "Depth": "DEPTH#",
    "Altitude": "ALTITUDE#",
    "GpsLat": "GPS_LAT",
    "GpsLon": "GPS_LON",
    "INT_ShiftLat": "SHIFT_LAT",
    "INT_ShiftLon": "SHIFT_LON",
    "INT_Atargets": "ATARGETS",
    "INT_Nmags": "NMAGS",
    "INT_LatMag": "LAT_MAG#",
    "INT_LonMag": "LON_MAG#",
    "GpsFixQuality": "GPS_QC",
    "GpsHgtGeoid": "GPS_HEIGHT",
    "INT_Line": "LINE",
    "INT_Layback": "LAYBACK",
}


def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> Table:
    """Reads the columns by their titles. Several sensors become channels, and `GpsTime` is the PC's clock too."""
    path = Path(path)
    line = _text.title_line(path, _text.content(path, encoding), MAGLOG_TITLES, "a MagLog .int file (MAG1, DATE, TIME)")
    titles = set(re.findall(r"\w+", line[0].upper()))
    sensors = [number for number in "123456789" if f"MAG{number}" in titles]
    wanted = {
        (name, channel): title
        for name, pattern in _COLUMNS.items()
        for channel, number in enumerate(sensors if "#" in pattern else "1")
        if (title := pattern.replace("#", number)) in titles
    }
    layout = column_map.ColumnMap(
        {f"{channel}{name}": title for (name, channel), title in wanted.items()},
        date="DATE",
        time="TIME",
        date_order="mdy",
    )
    found = column_map.read(path, layout, encoding=encoding or _text.FALLBACK_ENCODING)
    table = Table({"CompTime": found["GpsTime"], "GpsTime": found["GpsTime"]})
    for name, channel in wanted:
        if "#" in _COLUMNS[name] and len(sensors) > 1:
            if name not in table:
                table[name] = np.full((len(found), len(sensors)), np.nan)
            table[name][:, channel] = found[f"{channel}{name}"]
        else:
            table[name] = found[f"{channel}{name}"]
    _text.blank_unplaced(table, ("GpsLat", "GpsLon"), ("INT_ShiftLat", "INT_ShiftLon"), ("INT_LatMag", "INT_LonMag"))
    fix_status.apply(table, path)
    return table
