"""Decodes and re-times the survey's logs into the store. A file that has not changed is not decoded again."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from towline_formats import __version__, logs, parquet
from towline_formats.errors import InputError
from towline_formats.files import replacing
from towline_formats.table import Table
from towline_processing.clock import journal
from towline_processing.clock.foreign_logs import TIME_COLUMNS, TIME_MESSAGES
from towline_processing.clock.retiming import STAMPS, Retiming
from towline_processing.project.catalogue import Catalogue
from towline_processing.project.digests import FileState, digest, is_untouched, size_of, state_of, tables_digest
from towline_processing.project.stream_index import FOLDER, IndexedStream, LogFile, Piece, StreamIndex, read_index
from towline_processing.project.workers import Died, Workers
from towline_processing.streams.reading import decode, files_of, valued_columns
from towline_processing.survey import Stream, Survey

_BYTES_IN_A_JOB = 16 << 20


@dataclass
class _Decoding:
    survey: Survey
    stream: Stream
    folder: Path
    files: list[tuple[Path, LogFile | None]]


@dataclass
class _Timing:
    survey: Survey
    folder: Path
    streams: dict[str, IndexedStream]
    retiming: Retiming | None = None


def ingest(survey: Survey, catalogue: Catalogue, workers: Workers) -> Path:
    """Returns the path of the index."""
    folder = catalogue.folder / FOLDER
    index = StreamIndex(_decoded(survey, folder, catalogue, workers))
    earlier = _earlier_index(folder)
    for path in _journals(index):
        index.journals[str(path)] = state_of(path, earlier.journals.get(str(path)))
    index.timing = digest(
        [survey.clock, survey.computers, survey.vessel and survey.vessel.positions],
        [(stream.name, stream.computer, stream.utc_offset) for stream in survey.streams],
        {name: [(file.state.sha256, file.reading) for file in each.files] for name, each in index.streams.items()},
        {path: state.sha256 for path, state in index.journals.items()},
        [_pulse_files(survey, stream) for stream in survey.streams if stream.name not in index.streams],
    )
    times = (piece.times for each in earlier.streams.values() for piece in each.pieces if piece.times)
    if index.timing == earlier.timing and all(size_of(folder / name) for name in times):
        index.warnings = earlier.warnings
        for name, stream in index.streams.items():
            for file, before in zip(stream.files, earlier.streams[name].files, strict=True):
                file.pieces = before.pieces
    else:
        _retime(survey, folder, index, workers)
    return _saved(index, folder, catalogue)


def _pulse_files(survey: Survey, stream: Stream) -> list[tuple[str, int | None]]:
    try:
        return [(str(path), size_of(path)) for path in files_of(survey, stream)]
    except InputError:
        return []


def _journals(index: StreamIndex) -> list[Path]:
    folders = {Path(file.path).parent.parent for stream in index.streams.values() for file in stream.files}
    return sorted(path for folder in folders for path in (folder / journal.FOLDER).glob(f"*{journal.SUFFIX}*"))


def _earlier_index(folder: Path) -> StreamIndex:
    try:
        return read_index(next(folder.glob("index.*.json")))
    except (StopIteration, OSError, msgspec.DecodeError):
        return StreamIndex({})


def _saved(index: StreamIndex, folder: Path, catalogue: Catalogue) -> Path:
    content = msgspec.json.encode(index)
    path = folder / f"index.{digest(content)}.json"
    with replacing(path) as file:
        file.write(content)
    catalogue.keep_log_files(index)
    pieces = [piece for stream in index.streams.values() for piece in stream.pieces]
    wanted = {path, *(folder / name for piece in pieces for name in (piece.file, piece.times) if name)}
    for each in [each for each in folder.rglob("*") if each not in wanted and each.is_file()]:
        each.unlink()
    return path


def _decoded(survey: Survey, folder: Path, catalogue: Catalogue, workers: Workers) -> dict[str, IndexedStream]:
    known, streams, paths = catalogue.log_files(), {}, {}
    jobs: list[_Decoding] = []
    pulses = {each.pps for each in (survey.clock, *survey.computers) if each}
    for stream in (stream for stream in survey.streams if stream.name not in pulses):
        try:
            paths[stream.name] = files_of(survey, stream)
        except InputError as error:
            streams[stream.name] = IndexedStream([], str(error))
        room = 0
        for path in paths.get(stream.name, ()):
            before = known.get((stream.name, str(path)))
            if before and (before.reading != _reading(survey, stream, path) or not _is_whole(before, folder)):
                before = None
            if before is None or not is_untouched(path, before.state):
                if room <= 0:
                    jobs.append(_Decoding(survey, stream, folder, []))
                    room = _BYTES_IN_A_JOB
                jobs[-1].files.append((path, before))
                room -= size_of(path) or 0
    size = sum(size_of(path) or 0 for job in jobs for path, _ in job.files)
    for job, files in workers.run("Reading logs", _decode, jobs, size):
        if isinstance(files, Died):
            raise InputError(f"{job.files[0][0]}: {files}")
        catalogue.save_log_files(job.stream.name, files)
        known |= {(job.stream.name, file.path): file for file in files}
    streams |= {name: IndexedStream([known[name, str(path)] for path in each]) for name, each in paths.items()}
    return {stream.name: streams[stream.name] for stream in survey.streams if stream.name in streams}


def _reading(survey: Survey, stream: Stream, path: Path) -> str:
    return digest(__version__, path, stream.messages, survey.read_options(stream) | {"latency": 0})


def _is_whole(file: LogFile, folder: Path) -> bool:
    return not file.error and all(size_of(folder / piece.file) == piece.size for piece in file.pieces)


def _decode(job: _Decoding) -> list[LogFile]:
    """A file that cannot be read at all is a warning, so that the other days' lines are still processed."""
    files = []
    for path, before in job.files:
        file = LogFile(str(path), FileState(0, (0, 0), ""), _reading(job.survey, job.stream, path))
        try:
            file.state = state_of(path)
            if before and before.state.sha256 == file.state.sha256:
                files.append(msgspec.structs.replace(before, state=file.state))
                continue
            parts = enumerate(decode(job.survey, job.stream, path))
            stem = f"{job.stream.name}/{digest(file.state.sha256, file.reading)}"
            for number, log in parts:
                for kind, (message, table) in enumerate(log.tables.items()):
                    file.pieces.append(_stored(job.folder, f"{stem}.{number}.{kind}.parquet", message, number, table))
                (report,) = log.files
            file.messages, file.rejects = dict(report.messages), dict(report.rejects)
            file.warnings, file.utc_offset = report.warnings, report.utc_offset
        except InputError as error:
            if not str(error).startswith(str(path)):
                raise
            file.pieces, file.error = [], str(error)
        files.append(file)
    return files


def _stored(folder: Path, name: str, message: str, number: int, table: Table) -> Piece:
    parquet.write(folder / name, table)
    size = size_of(folder / name) or 0
    return Piece(message, number, name, size, valued_columns(table), "CableLen" in table, _span(table))


def _span(table: Table) -> tuple[int, int] | None:
    known = table["GpsTime"][~np.isnat(table["GpsTime"])].view(np.int64)
    return (int(known.min()), int(known.max())) if len(known) else None


def _retime(survey: Survey, folder: Path, index: StreamIndex, workers: Workers) -> None:
    ((_, retiming),) = workers.run("Fitting clocks", _fit, [_Timing(survey, folder, index.streams)], 0)
    if isinstance(retiming, Died):
        raise InputError(f"{survey.path}: fitting the clocks: {retiming}")
    index.warnings = retiming.warnings
    largest_first = sorted(index.streams.items(), key=lambda each: -sum(piece.size for piece in each[1].pieces))
    jobs = [_Timing(survey, folder, {name: stream}, retiming) for name, stream in largest_first if stream.files]
    for job, streams in workers.run("Re-timing", _apply, jobs, 0):
        if isinstance(streams, Died):
            raise InputError(f"{survey.path}: re-timing {', '.join(job.streams)}: {streams}")
        index.streams |= streams


def _fit(job: _Timing) -> Retiming:
    survey = job.survey

    def pieces(stream: Stream) -> Iterator[logs.Log]:
        for file in job.streams[stream.name].files if stream.name in job.streams else ():
            if stream != survey.stream(stream.name) and not file.error:  # it asks for more than was decoded
                yield from decode(survey, stream, Path(file.path))
                continue
            for part in file.parts():
                tables = {
                    each.message: each.read(job.folder, TIME_COLUMNS) for each in part if each.message in TIME_MESSAGES
                }
                yield logs.Log(tables, [logs.FileReport(Path(file.path), "", utc_offset=file.utc_offset)])

    files = {name: [Path(file.path) for file in each.files if not file.error] for name, each in job.streams.items()}
    for stream in (stream for stream in survey.streams if stream.name not in files):
        files[stream.name] = [Path(path) for path, _ in _pulse_files(survey, stream)]
    retiming = Retiming(survey, files)
    for name in job.streams:
        retiming.fit(survey.stream(name), pieces)
    return retiming


def _apply(job: _Timing) -> dict[str, IndexedStream]:
    assert job.retiming
    for name, stream in job.streams.items():
        retime = job.retiming.follower(job.survey.stream(name))
        for file in stream.files if retime else ():
            for part in file.parts():
                tables = [piece.read(job.folder, STAMPS) for piece in part]
                for piece, table in (
                    zip(part, tables, strict=True) if retime and retime(Path(file.path), tables) else ()
                ):
                    times = table.select(column for column in ("RecvTime", "GpsTime", "TimeQuality") if column in table)
                    piece.times, piece.span = f"{name}/{tables_digest({'': times})}.times.parquet", _span(table)
                    if not size_of(job.folder / piece.times):
                        parquet.write(job.folder / piece.times, times)
    return job.streams
