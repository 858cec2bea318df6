"""New XTF files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, naming
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.sonar import stamps
from towline_formats.sonar.file import SOUND_SPEED, stored_samples
from towline_formats.sonar.layout import Layout
from towline_formats.table import Array, Table
from towline_formats.xtf import clock, layouts, navigation
from towline_formats.xtf.file import header_size
from towline_formats.xtf.layouts import ATTITUDE, CHANNEL_HEADER, CHANNEL_INFO, FILE_HEADER, NAVIGATION, PACKETS, PING

_SAMPLE_FORMATS = {"u1": 8, "i1": 8, "u2": 3, "i2": 3, "u4": 2, "i4": 2, "f4": 5}
_ALIGNMENT = 64


def create(
    path: PathLike,
    pings: Table,
    samples: Sequence[Array],
    slant_range: float | Array,
    *,
    header: Mapping[str, Any] | None = None,
    channels: Sequence[Mapping[str, Any]] = (),
    attitude: Table | None = None,
    fixes: Table | None = None,
) -> None:
    """Write pings, and between them attitude and navigation packets in the order of their `GpsTime`.

    pings: columns as in `Xtf.navigation`, and any fields of the ping header. Units follow from the position columns.
    samples: an array of (pings, samples) for each channel, by default port, starboard, port...
    header, channels: fields of the file header, and of each channel's information and headers.
    attitude, fixes: `MotionPitch`, `MotionRoll`, `MotionHeave` and `GpsHeading`; fixes have a position too.
    """
    settings = [dict(channels[n]) if n < len(channels) else {} for n in range(len(samples))]
    fields = {"HNavUnits": 0 if "GpsE" in pings and "GpsLat" not in pings else 3, **(header or {})}
    unit = layouts.UNITS.get(fields["HNavUnits"])
    with naming(path):
        start = _file_header(fields, samples, settings)
        parts = [_channel(n, each, len(pings), slant_range, settings[n]) for n, each in enumerate(samples)]
        size = PACKETS[PING].size + sum(part.shape[1] for part in parts)
        parts.append(np.zeros((len(pings), -size % _ALIGNMENT), np.uint8))
        defaults: dict[str, Any] = {"RNumChansToFollow": len(samples), "HSoundVelocity": SOUND_SPEED / 2}
        defaults["HPingNumber"] = pings["PingNumber"] if "PingNumber" in pings else np.arange(len(pings))
        raw, headers = _packets(PING, pings, size + -size % _ALIGNMENT, defaults)
        navigation.into_pings(headers, pings, unit)
        PACKETS[PING].update(raw, headers)
        groups = [(pings, np.hstack([raw, *parts]))]
        for kind, table in ((ATTITUDE, attitude), (NAVIGATION, fixes)):
            if table is not None:
                raw, headers = _packets(kind, table, PACKETS[kind].size, {})
                navigation.into_sensor(headers, table, unit)
                clock.set_stamped(headers, kind, table["GpsTime"])
                PACKETS[kind].update(raw, headers)
                groups.append((table, raw))
    with replacing(Path(path)) as file:
        file.write(start)
        file.writelines(stamps.in_time_order([(table["GpsTime"], rows) for table, rows in groups]))


def _values_in_layout(layout: Layout, values: Mapping[str, Any] | Table) -> dict[str, Any]:
    return {name: each for name, each in values.items() if name in layout.fields}


def _file_header(fields: dict[str, Any], samples: Sequence[Array], settings: list[dict[str, Any]]) -> bytes:
    fixed = {"HFileFormat": layouts.FILE_FORMAT, "HSystemType": 1, "HRecordingProgramName": "Towline"}
    parts = [FILE_HEADER.encode(1, fixed | fields | {"HNumberOfSonarChannels": len(samples)})]
    for number, (values, given) in enumerate(zip(samples, settings, strict=True)):
        if (code := _SAMPLE_FORMATS.get(values.dtype.str[1:])) is None:
            raise InputError(f"XTF holds integers of up to 32 bits and float32, not {values.dtype.name}")
        info = {
            "CTypeOfChannel": layouts.STARBOARD if number % 2 else layouts.PORT,
            "CSubChannelNumber": number,
            "CCorrectionFlags": 1,
            "CUniPolar": int(values.dtype.kind == "u"),
            "CBytesPerSample": values.itemsize,
            "CReserved": 1024,
            "CSampleFormat": code,
        }
        own = {
            name: each
            for name, each in given.items()
            if name in CHANNEL_INFO.fields or name not in CHANNEL_HEADER.fields
        }
        parts.append(CHANNEL_INFO.encode(1, info | own))
    return np.hstack(parts).tobytes().ljust(header_size(len(samples)), b"\0")


def _channel(number: int, samples: Array, count: int, slant_range: float | Array, given: dict[str, Any]) -> Array:
    if samples.ndim != 2 or len(samples) != count:
        raise InputError(f"channel {number} has the shape {samples.shape}, but there are {count} pings")
    fields = {"CChannelNumber": number, "CSlantRange": slant_range, "CTimeDuration": 2 * slant_range / SOUND_SPEED}
    own = {
        name: each for name, each in _values_in_layout(CHANNEL_HEADER, given).items() if name not in CHANNEL_INFO.fields
    }
    headers = CHANNEL_HEADER.encode(count, fields | own | {"CNumSamples": samples.shape[1]})
    return np.hstack([headers, stored_samples(samples, samples.dtype.newbyteorder("<"))])


def _packets(kind: int, table: Table, size: int, defaults: dict[str, Any]) -> tuple[Array, Table]:
    layout = PACKETS[kind]
    if "GpsTime" not in table:
        raise InputError("each table needs the column GpsTime")
    start = {
        "RMagicNumber": int.from_bytes(layouts.FRAMING.marker, "little"),
        "RHeaderType": kind,
        "RNumBytesThisRecord": size,
    }
    given = {name: each for name, each in _values_in_layout(layout, table).items() if name != "RNumChansToFollow"}
    raw = layout.encode(len(table), defaults | given | start)
    return raw, layout.decode(raw)
