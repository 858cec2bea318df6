"""SEG-Y for `towline read`, `info` and `convert`."""

from pathlib import Path
from typing import Any

from towline_formats import segy
from towline_formats.errors import InputError, warn
from towline_formats.files.overwriting import Claim, targets
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.segy.codecs import FORMATS
from towline_formats.segy.fields import EXTENSION_BYTES
from towline_formats.segy.navigation import doubts, navigation_names, places
from towline_formats.segy.reader import warned
from towline_formats.segy.section import sample_intervals
from towline_formats.table import Array, Table


def _scan(path: Path, options: Options) -> segy.SegyFile:
    return segy.scan(path, sample_format=options.get("sample_format"), byte_order=options.get("byte_order"))


def _table_of(path: Path, options: Options) -> Table:
    headers = warned(_scan(path, options)).headers()
    warn(*(f"{path}: {doubt}" for doubt in doubts(headers)))
    fields = {name: values for name, values in headers.items() if name != EXTENSION_BYTES}
    return Table({**dict(places(headers).items()), **fields})


def read(paths: list[Path], message: str | None, options: Options) -> Table:
    if message:
        raise InputError(f"{paths[0]}: SEG-Y has traces and no messages, so leave out --message")
    return Table.concat(_table_of(path, options) for path in paths)


def _range(values: Array, unit: str = "") -> str:
    low, high = (f"{each:.10g}" for each in (values.min(), values.max())) if len(values) else ("none", "none")
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def summary(path: Path, options: Options) -> dict[str, Any]:
    file = _scan(path, options)
    header = file.file_header
    timing = [name for name in ("dt", "Extdt", "DelayRecordingTime", "ScalarTraceHeader") if name in file.field_names]
    headers = file.headers([*navigation_names(file.field_names), *timing])
    extended = [f"{len(header.extended_text)} extended text headers"] if header.extended_bytes else []
    return {
        "records": len(file),
        "layout": [
            f"revision {header.revision}",
            f"{header.byte_order}-endian",
            f"format {header.sample_format} ({FORMATS[header.sample_format].name})",
            f"{header.text_encoding.upper()} text",
            *extended,
        ],
        "samples": _range(file.lengths),
        "interval": _range(sample_intervals(headers, header), "us"),
        "delay": _range(segy.delays(headers), "ms"),
        **coverage([places(headers)]),
        "rejects": {"cut trace": 1} if file.lost_bytes else {},
        "warnings": file.warnings + [f"{path}: {doubt}" for doubt in doubts(headers)],
    }


def to_segy(files: list[Path], output: Path, claim: Claim, options: Options) -> None:
    if output.suffix and not output.is_dir():
        segy.append_files(files, claim(output))
        return
    places = [claim(each) for each in targets([Path(path.name) for path in files], output)]
    for path, target in zip(files, places, strict=True):
        segy.write(target, warned(_scan(path, options)).blocks())
