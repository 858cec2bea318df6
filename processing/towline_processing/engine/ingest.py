"""Brings the survey's logs into the store, decoded, re-timed and judged. What has not changed is not done again."""

import operator
from pathlib import Path
from typing import Any

import msgspec

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_processing.clock import journal
from towline_processing.clock.retiming import Retiming
from towline_processing.engine.catalogue import Catalogue
from towline_processing.engine.decoding import Decoding, decodings
from towline_processing.engine.digests import digest, size_of, state_of
from towline_processing.engine.judging import judge
from towline_processing.engine.moving import Move, portable_digest
from towline_processing.engine.stream_index import FOLDER, IndexedStream, StreamIndex, read_index
from towline_processing.engine.timing import Clocks, retime
from towline_processing.engine.workers import Died, Workers
from towline_processing.judge.receivers import receivers_of
from towline_processing.streams import cleaning
from towline_processing.streams.reading import files_of
from towline_processing.survey import Survey
from towline_processing.survey.noting import noting, still_hold


def ingest(survey: Survey, catalogue: Catalogue, workers: Workers, move: Move, force: bool) -> Path:
    """Returns the path of the index. `move` is how the project has moved since the last run."""
    folder, paths, errors = catalogue.folder / FOLDER, {}, {}
    for stream in survey.streams:
        try:
            paths[stream.name] = files_of(survey, stream)
        except InputError as error:
            paths[stream.name], errors[stream.name] = [], str(error)
    pulses = [each.pps for each in (survey.clock, *survey.computers) if each and each.pps in paths]
    streams = [stream for stream in survey.streams if stream.name not in pulses]
    known, clocks = {} if force else catalogue.log_files(), Clocks(folder / "clocks")
    clocks.save(Retiming(noting(survey, {}), paths))
    jobs: list[Any] = [job for each in streams for job in decodings(survey, each, paths[each.name], folder, known)]
    size = sum(job.size for job in jobs)
    for job, answer in workers.run("Reading logs", operator.call, [clocks.fit_runs, *jobs] if jobs else [], size):
        if isinstance(answer, Died):
            raise InputError(f"{job.files[0][0] if isinstance(job, Decoding) else survey.path}: {answer}")
        if isinstance(job, Decoding) and answer is not None:
            catalogue.save_log_files(job.stream.name, answer)
            known |= {(job.stream.name, file.path): file for file in answer}

    files = {each.name: [known[each.name, str(path)] for path in paths[each.name]] for each in streams}
    index = StreamIndex({name: IndexedStream(each, errors.get(name)) for name, each in files.items()})
    earlier = StreamIndex({}) if force else _earlier_index(folder)
    earlier = move.record(earlier) if move else earlier
    for path in [*_journals(index), *(path for name in pulses if name for path in paths[name])]:
        index.journals[str(path)] = state_of(path, earlier.journals.get(str(path)))
    index.timing = portable_digest(
        survey.path.parent,
        {name: [(file.state.sha256, file.reading) for file in each.files] for name, each in index.streams.items()},
        {path: state.sha256 for path, state in index.journals.items()},
    )
    times = (piece.times for each in earlier.streams.values() for piece in each.pieces if piece.times)
    is_timed = index.timing == earlier.timing and still_hold(earlier.timing_reads, survey)
    if is_timed and all(size_of(folder / name) for name in times):
        index.warnings, index.timing_reads = earlier.warnings, earlier.timing_reads
        for name, indexed in index.streams.items():
            for file, before in zip(indexed.files, earlier.streams[name].files, strict=True):
                file.pieces = before.pieces
        index.judging, index.judging_reads, index.doubts = earlier.judging, earlier.judging_reads, earlier.doubts
    else:
        retime(survey, folder, index, clocks, workers)
    return _save_index(_with_verdicts(survey, index, folder, catalogue, workers), folder, catalogue)


def _with_verdicts(
    survey: Survey, index: StreamIndex, folder: Path, catalogue: Catalogue, workers: Workers
) -> StreamIndex:
    wanted = digest(receivers_of(survey), cleaning.all_edits(survey))
    pieces = [piece for stream in index.streams.values() for piece in stream.pieces]
    is_judged = index.judging == wanted and still_hold(index.judging_reads, survey)
    if is_judged and all(size_of(folder / piece.verdicts) for piece in pieces if piece.verdicts):
        return index
    for piece in pieces:
        piece.forget_verdicts()
    index.judging, index.doubts = "", []
    index = judge(survey, _save_index(index, folder, catalogue), workers)
    index.judging = wanted
    return index


def _journals(index: StreamIndex) -> list[Path]:
    folders = {Path(file.path).parent.parent for stream in index.streams.values() for file in stream.files}
    return sorted(path for folder in folders for path in (folder / journal.FOLDER).glob(f"*{journal.SUFFIX}*"))


def _earlier_index(folder: Path) -> StreamIndex:
    try:
        return read_index(next(folder.glob("index.*.json")))
    except (StopIteration, OSError, msgspec.DecodeError):
        return StreamIndex({})


def _save_index(index: StreamIndex, folder: Path, catalogue: Catalogue) -> Path:
    content = msgspec.json.encode(index)
    path = folder / f"index.{digest(content)}.json"
    with replacing(path) as file:
        file.write(content)
    catalogue.keep_log_files(index)
    pieces = [piece for stream in index.streams.values() for piece in stream.pieces]
    wanted = {path, *(folder / name for piece in pieces for name in (piece.file, *piece.side_files))}
    for each in [each for each in folder.rglob("*") if each not in wanted and each.is_file()]:
        each.unlink()
    return path
