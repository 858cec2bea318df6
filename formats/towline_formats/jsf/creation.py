"""New JSF files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from towline_formats.errors import InputError, naming
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.jsf import clock, layouts, pings, quantities
from towline_formats.jsf.layouts import HEADER, MESSAGES, PINGS, SAMPLE_TYPES, SONAR
from towline_formats.sonar import stamps
from towline_formats.sonar.file import stored_samples
from towline_formats.table import Array, Table

_PROTOCOL, _DATA = 12, 2
_DATA_FORMATS = {"u": 0, "c": 1, "i": 2}


class Messages(NamedTuple):
    """Messages of one type, a row of `table` each.

    table: `GpsTime`, columns as in `Jsf.navigation` or in the file's streams, and `SampleInterval` in seconds.
    fields: stored fields by name, each a value or a column, such as `HSubsystem` and `HChannelMulti`.
    payload: (rows, samples) for pings, unsigned for an envelope or complex for analytic data; or each row's bytes.
    """

    kind: int
    table: Table
    fields: Mapping[str, Any] = {}
    payload: Array | Sequence[bytes] | None = None


def create(path: PathLike, groups: Sequence[Messages]) -> None:
    """Write the messages of all groups in the order of their `GpsTime`."""
    with naming(path):
        timed = [(group.table["GpsTime"], _encoded(group)) for group in groups]
    with replacing(Path(path)) as file:
        file.writelines(stamps.in_time_order(timed))


def _encoded(group: Messages) -> list[bytes]:
    kind, table = group.kind, group.table
    if kind not in MESSAGES:
        raise InputError(f"message {kind} cannot be made; choose from {', '.join(map(str, MESSAGES))}")
    layout, payload = MESSAGES[kind], [b""] * len(table) if group.payload is None else group.payload
    fields: dict[str, Any] = {"HVersionOfProtocol": _PROTOCOL, "HCommandType": _DATA}
    if kind in PINGS:
        samples = np.asarray(payload)
        fields |= _ping_fields(kind, table, samples)
        code, values = SAMPLE_TYPES[(fields | dict(group.fields))["DataFormat"]]
        payload = [bytes(row) for row in stored_samples(samples, np.dtype(code), is_complex=values == 2)]
    if len(payload) != len(table):
        raise InputError(f"message {kind} has {len(payload)} payloads for {len(table)} rows")
    start = {
        "HMarkerForStart": int.from_bytes(layouts.FRAMING.marker, "little"),
        "HMessageType": kind,
        "HSizeFollowingMessage": np.array([layout.size - HEADER.size + len(each) for each in payload], np.int64),
    }
    raw = layout.encode(len(table), fields | dict(group.fields) | start)
    messages = layout.decode(raw)
    if kind in PINGS:
        pings.set_navigation(messages, kind, table)
    elif kind in quantities.MEANINGS:
        quantities.set_columns(messages, kind, table)
    clock.set_stamped(messages, kind, table["GpsTime"])
    layout.update(raw, messages)
    return [bytes(row) + bytes(each) for row, each in zip(raw, payload, strict=True)]


def _ping_fields(kind: int, table: Table, samples: Array) -> dict[str, Any]:
    if samples.ndim != 2 or samples.dtype.kind not in _DATA_FORMATS or "SampleInterval" not in table:
        raise InputError("pings need `SampleInterval`, and integer or complex samples of the shape (pings, samples)")
    count, interval = samples.shape[1], table["SampleInterval"] * 1e9
    fields = {
        "PingNumber": table["PingNumber"] if "PingNumber" in table else np.arange(len(table)),
        "PacketNumber": 1,
        "DataFormat": _DATA_FORMATS[samples.dtype.kind],
    }
    if kind != SONAR:
        return fields | {"NumberDataSamples": count, "SampleInterval": interval, "Altitude": -1}
    whole, hundredths = np.divmod(np.rint(interval * 100), 100)
    sizes = {"NumberDataSamples": count & 0xFFFF, "MSB": count >> 16 << 8, "SamplingInterval": whole, "LSB": hundredths}
    return fields | sizes | {"IdCode": 1, "TimeBasis": 3}
