"""SEG-Y for `towline read`, `info` and `convert`."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from towline_formats import segy
from towline_formats.errors import InputError, InputWarning
from towline_formats.file_kind import Conversion, FileKind, coverage
from towline_formats.segy.codecs import FORMATS
from towline_formats.segy.fields import EXTENSION_BYTES
from towline_formats.segy.navigation import doubts, navigation_names, places
from towline_formats.segy.reader import warned
from towline_formats.segy.section import sample_intervals
from towline_formats.table import Array, Table


def _read(path: Path, message: str | None, _options: dict[str, Any]) -> Table:
    if message:
        raise InputError(f"{path}: SEG-Y has traces and no messages, so leave out --message")
    headers = warned(segy.scan(path)).headers()
    for doubt in doubts(headers):
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    fields = {name: values for name, values in headers.items() if name != EXTENSION_BYTES}
    return Table({**dict(places(headers).items()), **fields})


def _range(values: Array, unit: str = "") -> str:
    low, high = (f"{each:.10g}" for each in (values.min(), values.max())) if len(values) else ("none", "none")
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def _summary(path: Path, _options: dict[str, Any]) -> dict[str, Any]:
    file = segy.scan(path)
    header = file.file_header
    timing = [name for name in ("dt", "Extdt", "DelayRecordingTime", "ScalarTraceHeader") if name in file.field_names]
    headers = file.headers([*navigation_names(file.field_names), *timing])
    extended = [f"{len(header.extended_text)} extended text headers"] * bool(header.extended_bytes)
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


def _to_segy(files: list[Path], output: Path, claim: Callable[[Path], Path], _options: dict[str, Any]) -> None:
    if output.is_dir() or not output.suffix:
        if len({path.name for path in files}) < len(files):
            raise InputError(f"{output}: two of the files have the same name")
        for path, target in [(path, claim(output / path.name)) for path in files]:
            segy.write(target, warned(segy.scan(path)).blocks())
    else:
        segy.append_files(files, claim(output))


def _to_archive(files: list[Path], output: Path, claim: Callable[[Path], Path], _options: dict[str, Any]) -> None:
    from towline_formats.segy import archive  # Pillow and scipy would slow the start of every other command

    if len(files) > 1:
        raise InputError(f"{output}: an archive holds one file; `towline segy archive` takes a folder")
    for path in archive.paths(output):
        claim(path)
    archive.write(output, segy.read(files[0]))


_CONVERSIONS = {"segy": Conversion(segy.EXTENSIONS, _to_segy), "archive": Conversion((".jp2",), _to_archive)}
KINDS: tuple[FileKind, ...] = (FileKind("SEG-Y", segy.recognises, _read, _summary, conversions=_CONVERSIONS),)
