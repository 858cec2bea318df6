"""What a sonar file still holds of its old navigation after the pings have taken a new one."""

import re

import numpy as np

from towline_formats.sonar import units
from towline_formats.sonar.file import SonarFile

_POSITION_SENTENCE = re.compile(rb"\$[A-Z]{2}(?:GGA|GLL|GNS|RMC|GGK|GGU),|\$PTNL,GGK,")
# Packet types, by the name of their port or of their table.
_PORTS = {"JSF": {"nmea": 2002, "serial": 2000}, "XTF": {"serial": 6}}
_SENSORS = {"Navigation": 107, "Situation": 2090, "Situation2": 2091}
# Fields by which a viewer may move a position, in each ping and in XTF's file header.
_PING_OFFSETS = ("FishAft", "FishStb", "HRangeToFish", "HFishPositionDeltaX", "HFishPositionDeltaY")
_FILE_OFFSETS = ("HNavOffsetX", "HNavOffsetY", "HNavigationLatency")


def old_tracks(file: SonarFile) -> list[str]:
    """A warning if other packets than the pings have positions."""
    types = {
        _PORTS[file.FORMAT][port.port.rstrip("0123456789.")]
        for port in file._serial()
        if _POSITION_SENTENCE.search(b"".join(port.pieces))
    }
    has_nmea = bool(types)
    for name, table in file._sensors().items():
        if name in _SENSORS and units.has_position(table).any():
            types.add(_SENSORS[name])
    if not types:
        return []
    numbers = [str(kind) for kind in sorted(types)]
    danger = "which other programs may prefer to the pings' positions"
    if has_nmea and file.FORMAT == "JSF":
        danger = "and MB-System prefers such NMEA to the pings' positions"
    elif has_nmea:
        danger = f"as NMEA, {danger}"
    return [
        f"{file.path}: in the copy, packets of type {' and '.join(numbers)} still hold the old track, {danger}; "
        f"`towline sonar drop --type {','.join(numbers)}` takes them out"
    ]


def offsets(file: SonarFile) -> list[str]:
    """A warning for each field that would move the new positions, if a viewer applied it."""
    fields = dict(file._ping_fields().items()) | dict(getattr(file, "file_header", {}).items())
    return [
        f"{file.path}: {name} is not 0, and the copy keeps it; the new positions need no such correction, "
        "so do not let another program apply it"
        for name in (*_PING_OFFSETS, *_FILE_OFFSETS)
        if name in fields and np.nan_to_num(fields[name]).any()
    ]
