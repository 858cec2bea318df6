"""The package's lists of its instruments, their files and their calibrations."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats import csv_table, logs
from towline_formats.errors import InputError, gathering
from towline_formats.table import TIME, Table
from towline_formats.times import NO_TIME
from towline_processing.engine.stream_index import LogFile, read_index
from towline_processing.judge.receivers import arrivals
from towline_processing.survey import Stream, Survey
from towline_processing.survey.references import references
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.derived import Derived

Span = tuple[int, int]

_TOTALS = ("Messages", "Rejected", "Start", "End", "Bytes")
_STREAM_TITLES = ("Stream", "Instrument", "Description", "Source", *_TOTALS, "Files", "Folder", "Calibrations")
_FILE_TITLES = ("Stream", "File", *_TOTALS)
_CALIBRATION_TITLES = ("Stream", "Input", "Derived", "Unit", "Serial", "Date", "InUseFrom", "Polynomial", "Table")


@dataclass
class _File:
    path: Path
    messages: Counter[str]
    rejected: int
    span: Span | None


def write(survey: Survey, copies: Mapping[str, list[Path]], index: Path, payload: Path) -> None:
    """`copies` are each stream's files, under `payload`."""
    streams, files, calibrations = [], [], list(_calibrations(survey))
    for stream in survey.streams:
        indexed = read_index(index).streams.get(stream.name)
        decoded = {file.path: file for file in indexed.files} if indexed else {}
        own = [_file(survey, stream, path, decoded.get(str(path)), index.parent) for path in copies[stream.name]]
        folders = dict.fromkeys(each.path.parent.relative_to(payload).as_posix() for each in own)
        about = {
            "Stream": stream.name,
            "Instrument": "; ".join(stream.decoded_as(survey.messages)),
            "Description": "; ".join(dict.fromkeys(each.about for each in stream.instruments)),
            "Source": _source(stream),
        }
        sheets = "; ".join(
            f"{each['Input']}: serial {each['Serial']}, {each['Date']}"
            for each in calibrations
            if each["Stream"] == stream.name
        )
        streams.append(about | _totals(own) | {"Files": len(own), "Folder": "; ".join(folders), "Calibrations": sheets})
        files += [about | _totals([each]) | {"File": each.path.relative_to(payload).as_posix()} for each in own]
    _write_csv(payload / "docs/inventory.csv", _STREAM_TITLES, streams)
    _write_csv(payload / "docs/files.csv", _FILE_TITLES, files)
    _write_csv(payload / "docs/calibrations.csv", _CALIBRATION_TITLES, calibrations)


def _calibrations(survey: Survey) -> Iterator[dict[str, object]]:
    for derived in survey.derived:
        for sheet in derived.calibrations:
            yield {
                "Stream": _stream_behind(survey, derived),
                "Input": derived.calibrate,
                "Derived": derived.name,
                "Unit": derived.unit or "",
                "Serial": str(sheet.serial),
                "Date": sheet.date.isoformat(),
                "InUseFrom": np.int64(NO_TIME if sheet.start_time is None else sheet.start_time).view(TIME),
                "Polynomial": str(sheet.polynomial or ""),
                "Table": str([list(row) for row in sheet.table] or ""),
            }


def _stream_behind(survey: Survey, derived: Derived) -> str:
    """What is calibrated may itself be derived, such as an average."""
    source = references(survey, derived)[0].source
    earlier = next((each for each in survey.derived if each.name == source), None)
    return _stream_behind(survey, earlier) if earlier else source


def _source(stream: Stream) -> str:
    if stream.files or not stream.port:
        return "; ".join(as_list(stream.files or ()))
    if "://" in stream.port:
        return stream.port
    return f"{stream.port} {stream.baud} {stream.data_bits}{stream.parity[0].upper()}{stream.stop_bits:g}"


def _file(survey: Survey, stream: Stream, path: Path, decoded: LogFile | None, store: Path) -> _File:
    spans = []
    for piece in decoded.pieces if decoded else ():
        instants = arrivals(piece.read(store, ("RecvTime", "GpsTime")))
        if len(instants := instants[instants != NO_TIME]):
            spans.append((int(instants.min()), int(instants.max())))
    span = _overall(spans) or _span_of_stamps(survey, stream, path)
    if decoded is None:
        return _File(path, Counter(), 0, span)
    return _File(path, Counter(decoded.messages), sum(decoded.rejects.values()), span)


def _span_of_stamps(survey: Survey, stream: Stream, path: Path) -> Span | None:
    """For a file with no message that is understood. What is wrong with it was said when it was decoded."""
    span = None
    with suppress(InputError), gathering([]):
        for record in logs.records(path, **survey.read_options(stream)):
            if (instant := record.utc or record.pc_time) is not None:
                span = _overall([span or (instant, instant), (instant, instant)])
    return span


def _overall(spans: list[Span]) -> Span | None:
    return (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None


def _totals(files: list[_File]) -> dict[str, object]:
    messages = sum((each.messages for each in files), Counter[str]())
    start, end = _overall([each.span for each in files if each.span]) or (NO_TIME, NO_TIME)
    return {
        "Messages": "; ".join(f"{name} {count}" for name, count in messages.most_common()),
        "Rejected": sum(each.rejected for each in files),
        "Start": np.int64(start).view(TIME),
        "End": np.int64(end).view(TIME),
        "Bytes": sum(each.path.stat().st_size for each in files),
    }


def _write_csv(path: Path, titles: tuple[str, ...], rows: list[dict[str, object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        csv_table.write(Table({title: np.array([row[title] for row in rows]) for title in titles}), file)
