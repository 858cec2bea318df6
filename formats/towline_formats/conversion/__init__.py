"""`towline convert`: between log formats, to CSV, from P1/90 to maps, and from gLog's settings to a survey file."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from towline_formats import any_file, csv_table, kinds, logs, map_formats, rawlog
from towline_formats.conversion import glog_settings
from towline_formats.errors import InputError, gathering, suggestion, warn
from towline_formats.files.overwriting import Claim, guard
from towline_formats.files.paths import Paths, expand
from towline_formats.files.writing import replacing
from towline_formats.kinds.kind import FileFormat
from towline_formats.text import foreign_logs
from towline_formats.times import DAY, HOUR, SECOND, iso

__all__ = ["convert"]

_FROM_LOGS = ("towline", "glog", "openrvdas", "raw")
_BY_EXTENSION = {".csv": "csv", ".log": "towline", ".glog": "glog", ".nmea": "raw", ".bin": "raw", ".toml": "survey"}
_DELIMITERS = b"<~^|{`"


def formats() -> list[str]:
    """Every name that `to` takes."""
    of_files = (name for kind in kinds.registered() for name in _targets_of(kind))
    return list(dict.fromkeys(["csv", *_FROM_LOGS, "survey", *of_files]))


def _targets_of(kind: FileFormat) -> list[str]:
    return [*kind.conversions, *(map_formats.registered() if kind.tracks else ())]


def _by_extension(extension: str) -> str | None:
    conversions = (each for kind in kinds.registered() for each in kind.conversions.items())
    of_files = (name for name, conversion in conversions if extension in conversion.extensions)
    return _BY_EXTENSION.get(extension) or next(of_files, None) or map_formats.by_suffix().get(extension)


def convert(
    inputs: Paths,
    output: Path | str,
    to: str | None = None,
    *,
    message: str | None = None,
    force: bool = False,
    **options: Any,
) -> list[Path]:
    """Convert files to the format `to`, by default that of the output's extension. Returns the files written.

    A log goes into a folder, a file per day, if `output` is one or has no extension. Keywords are as in `logs.read`.
    """
    output = Path(output)
    kind = map_formats.full_name(to.lower()) if to else _by_extension(output.suffix.lower())
    if kind is None or kind not in formats():
        raise InputError(f"{output}: give the format with --to: {suggestion(to or '', formats())}")
    files = expand(inputs)
    written: list[Path] = []

    def claim(path: Path) -> Path:
        written.append(guard(files, force)(path))
        return path

    def write(path: Path, content: Iterable[bytes] | Callable[[Any], None]) -> None:
        with replacing(claim(path)) as file:
            if callable(content):
                content(file)
            else:
                file.writelines(content)

    if kind == "survey":
        text, remarks = glog_settings.survey_text(files)
        write(output, [text.encode()])
        for remark in remarks:
            warn(remark)
    elif kind == "csv":
        table = any_file.read(files, message, **options)
        write(output, lambda file: csv_table.write(table, file))
    elif source := kinds.common_kind(files):
        if kind not in _targets_of(source):
            raise InputError(f"{files[0]}: {source.name} converts to {', '.join(['csv', *_targets_of(source)])}")
        _convert_files(source, files, output, kind, message, claim, options)
    elif kind not in _FROM_LOGS:
        sources = " or ".join(each.name for each in kinds.registered() if kind in _targets_of(each))
        raise InputError(f"{files[0]}: is not {sources}, which {kind} is made from")
    elif kind == "raw":
        write(output, (record.data for record in logs.records(files, **options)))
    else:
        _convert_log(files, output, kind, options, write)
    return [path for path in written if path.exists()]  # a shapefile without a CRS has no .prj


def _convert_files(
    source: FileFormat,
    files: list[Path],
    output: Path,
    kind: str,
    message: str | None,
    claim: Claim,
    options: dict[str, Any],
) -> None:
    if kind in source.conversions:
        source.conversions[kind].write(files, output, claim, options | ({"message": message} if message else {}))
    elif source.tracks:
        from towline_formats.maps.polyline import require_positions, shared_crs  # it loads pyproj

        geographic, doubts = map_formats.is_geographic(kind), list[str]()
        with gathering(doubts):
            lines = source.tracks(files, message, geographic, options)
            if map_formats.states_crs(kind) and not shared_crs(lines) and all(line.has("GpsLat") for line in lines):
                geographic, lines = True, source.tracks(files, message, True, options)
        warn(*dict.fromkeys(doubts))
        require_positions(lines, geographic, files[0], kind)
        map_formats.write(kind, output, lines, claim=claim)


_Timed = tuple[int, int, str, bytes, dict[str, Any] | None]
"""PC time, UTC, quality, bytes, and the stall that made the stamp late."""


def _in_utc(files: list[Path], options: dict[str, Any]) -> Iterator[_Timed]:
    """A record without a stamp takes that of the one before."""
    for path in files:
        (report,) = logs.load([path], (), **options).files
        if (report.span is None and report.records) or report.format == "bare":
            raise InputError(f"{path}: it has no time stamps, and this format needs them")
        if report.span and report.span[0] < 365 * DAY and report.format == "gLog":
            raise InputError(f"{path}: nothing gives its date; give the day with --date")
        zone = round((report.utc_offset or 0) * HOUR)
        previous, unstamped = (report.span or (0, 0))[0] + zone, 0
        shift = None
        stalls = (facts for kind, facts in report.notes if kind == "late")
        for record in logs.records([path], **options):
            if record.pc_time is None:
                unstamped += 1
            else:  # the date of a file without one in its name comes from its messages
                if shift is None:
                    is_undated = record.pc_time < 365 * DAY
                    shift = round((previous - record.pc_time) / DAY) * DAY if is_undated else 0
                previous = record.pc_time + (0 if record.utc else shift)
            stall = next(stalls, {}) if record.is_late else None
            yield previous, record.utc or previous - zone, record.quality or "U", record.data, stall
        if unstamped:
            warn(f"{path}: {unstamped} records have no readable stamp, and take that of the record before")


def _convert_log(
    files: list[Path], output: Path, kind: str, options: dict[str, Any], write: Callable[..., None]
) -> None:
    stream = files[0].resolve().parent.name if files[0].name[:8].isdigit() else files[0].name.split(".")[0]
    delimiter = _free_delimiter(files, options) if kind == "glog" else b""

    def lines(records: Iterable[_Timed]) -> Iterator[bytes]:
        late = 0
        if kind == "towline":
            yield rawlog.header({"name": stream, "converted_from": files[0].name})
        for pc_time, utc, quality, data, stall in records:
            late += stall is not None
            if kind == "towline":
                line = rawlog.record(pc_time, utc, quality, data)
                yield line if stall is None else rawlog.marked_late(line, stall)
            elif kind == "glog":
                yield foreign_logs.glog_record(utc, data, delimiter) or b""
            else:
                yield foreign_logs.openrvdas_record(utc, data) or b""
        if late and kind != "towline":
            warn(f"{output}: {late} records were stamped late after a stall, and this format cannot mark them")

    records = _in_utc(files, options)
    if not (output.is_dir() or (not output.suffix and kind != "openrvdas")):
        write(output, lines(_checked_for_ge0mlib(records, output) if kind == "glog" else records))
        return
    names: set[str] = set()
    for _, day in groupby(records, lambda record: record[1] // DAY):
        first = next(day)
        attempts = (first[1] + attempt * SECOND for attempt in range(len(names) + 1))
        if kind == "openrvdas":
            base = foreign_logs.openrvdas_name(stream, first[1])
            name = base if base not in names else f"{base}.{len(names)}"
        else:
            name = next(name for name in map(foreign_logs.glog_name, attempts) if name not in names)
        names.add(name)
        write(output / name, lines(record for part in ([first], day) for record in part))


def _free_delimiter(files: list[Path], options: dict[str, Any]) -> bytes:
    used: set[int] = set()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the pass that converts says it all
        for record in logs.records(files, **options):
            used.update(record.data)
    free = bytes(byte for byte in _DELIMITERS if byte not in used)[:1]
    if not free:
        raise InputError(f"{files[0]}: the messages hold every usable delimiter, so Ge0MLib could not read them")
    if free != b"<":
        warn(f"the messages hold '<', so the left delimiter is {free.decode()!r}")
    return free


def _checked_for_ge0mlib(records: Iterator[_Timed], output: Path) -> Iterator[_Timed]:
    is_right = True
    for record in records:
        if is_right and not output.name.startswith(day := iso(record[1])[:10].replace("-", "")):
            warn(f"{output}: gLog takes the date from the name, but this holds records of {day}; convert to a folder")
            is_right = False
        yield record
