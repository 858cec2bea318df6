"""Re-times the decoded logs in the store."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_processing.clock.foreign_logs import TIME_COLUMNS, TIME_MESSAGES
from towline_processing.clock.retiming import STAMPS, Retiming
from towline_processing.engine import row_file
from towline_processing.engine.digests import digest, size_of, tables_digest
from towline_processing.engine.stream_index import IndexedStream, StreamIndex, spans_of
from towline_processing.engine.workers import Died, Workers
from towline_processing.navigation import roles
from towline_processing.streams.reading import decode
from towline_processing.survey import Stream, Survey
from towline_processing.survey.noting import Reads, reads_of


@dataclass
class Clocks:
    """A re-timing on its way from job to job. A long cruise's is large, so it goes by a file that this run wrote."""

    path: Path

    def save(self, retiming: Retiming) -> None:
        with replacing(self.path) as file:
            pickle.dump(retiming, file, pickle.HIGHEST_PROTOCOL)

    def load(self) -> Retiming:
        with self.path.open("rb") as file:
            retiming: Retiming = pickle.load(file)
        return retiming

    def fit_runs(self) -> None:
        """A job that can run beside the decoding: the clocks of Towline's own runs need only their journals."""
        retiming = self.load()
        retiming.fit_runs()
        self.save(retiming)


@dataclass
class _Timing:
    folder: Path
    streams: dict[str, IndexedStream]
    clocks: Clocks


def retime(survey: Survey, folder: Path, index: StreamIndex, clocks: Clocks, workers: Workers) -> None:
    """Gives the index its `warnings` and `timing_reads`, and its pieces their `times`."""
    ((_, fitted),) = workers.run("Fitting clocks", _fit, [_Timing(folder, index.streams, clocks)], 0)
    if isinstance(fitted, Died):
        raise InputError(f"{survey.path}: fitting the clocks: {fitted}")
    index.warnings, index.timing_reads = fitted
    largest_first = sorted(index.streams.items(), key=lambda each: -sum(piece.size for piece in each[1].pieces))
    jobs = [_Timing(folder, {name: stream}, clocks) for name, stream in largest_first if stream.files]
    for job, timed in workers.run("Re-timing", _apply, jobs, 0):
        if isinstance(timed, Died):
            raise InputError(f"{survey.path}: re-timing {', '.join(job.streams)}: {timed}")
        index.streams |= timed[0]
        index.timing_reads |= timed[1]


def _fit(job: _Timing) -> tuple[list[str], Reads]:
    retiming = job.clocks.load()
    survey = retiming.survey

    def pieces(stream: Stream) -> Iterator[logs.Log]:
        for file in job.streams[stream.name].files if stream.name in job.streams else ():
            if (
                stream.messages != survey.stream(stream.name).messages and not file.error
            ):  # it asks for more than was decoded
                yield from decode(survey, stream, Path(file.path))
                continue
            for part in file.parts():
                tables = {
                    each.message: each.read(job.folder, TIME_COLUMNS) for each in part if each.message in TIME_MESSAGES
                }
                if not tables:  # any message with a position may have to serve
                    placed = (each for each in part if roles.POSITION.sources(each.valued))
                    tables = {each.message: each.read(job.folder) for each in placed}
                yield logs.Log(tables, [logs.FileReport(Path(file.path), "", utc_offset=file.utc_offset)])

    retiming.leave_out({Path(file.path) for each in job.streams.values() for file in each.files if file.error})
    for name in job.streams:
        retiming.fit(survey.stream(name), pieces)
    job.clocks.save(retiming)
    return retiming.warnings, reads_of(survey)


def _apply(job: _Timing) -> tuple[dict[str, IndexedStream], Reads]:
    ((name, stream),), retiming = job.streams.items(), job.clocks.load()
    if (follower := retiming.follower(retiming.survey.stream(name))) is None:
        return job.streams, reads_of(retiming.survey)
    for file in stream.files:
        for part in file.parts():
            tables = [piece.read(job.folder, STAMPS) for piece in part]
            for piece, table in zip(part, tables, strict=True) if follower(Path(file.path), tables) else ():
                times = table.select(column for column in ("RecvTime", "GpsTime", "TimeQuality") if column in table)
                piece.times, piece.spans = (
                    f"{name}/{digest(row_file.VERSION, tables_digest({'': times}))}.times",
                    spans_of(table),
                )
                if not size_of(job.folder / piece.times):
                    row_file.write(job.folder / piece.times, times)
    return job.streams, reads_of(retiming.survey)
