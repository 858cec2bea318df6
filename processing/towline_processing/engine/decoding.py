"""Decodes log files into the pieces that the store keeps."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.engine import row_file
from towline_processing.engine.code import code_digest
from towline_processing.engine.digests import FileState, digest, is_untouched, size_of, state_of
from towline_processing.engine.moving import portable_digest
from towline_processing.engine.stream_index import LogFile, Piece, spans_of
from towline_processing.navigation.ownership import is_only_of_beacons
from towline_processing.streams.reading import decode
from towline_processing.survey import Stream, Survey
from towline_processing.tables import valued_columns

_BYTES_IN_A_JOB = 16 << 20


@dataclass
class Decoding:
    """A job: some files of a stream, each with what was known of it before it was touched.

    `reading` is a digest of the code and the settings that they are read with.
    """

    survey: Survey
    stream: Stream
    reading: str
    folder: Path
    files: list[tuple[Path, LogFile | None]]

    @property
    def size(self) -> int:
        return sum(size_of(path) or 0 for path, _ in self.files)

    def __call__(self) -> list[LogFile]:
        return [self._decode_file(*each) for each in self.files]

    def _decode_file(self, path: Path, before: LogFile | None) -> LogFile:
        """A file that cannot be read at all gets an `error`, so that the other days' lines are still processed."""
        file = LogFile(str(path), FileState(0, (0, 0), ""), _file_digest(self.survey, self.reading, path))
        try:
            file.state = state_of(path)
            if before and before.state.sha256 == file.state.sha256:
                return msgspec.structs.replace(before, state=file.state)
            stem = f"{self.stream.name}/{digest(file.state.sha256, file.reading)}"
            for number, log in enumerate(decode(self.survey, self.stream, path)):
                for kind, (message, table) in enumerate(log.tables.items()):
                    file.pieces.append(
                        _store_piece(self.folder, f"{stem}.{number}.{kind}.rows", message, number, table)
                    )
                (report,) = log.files
                file.messages, file.rejects = dict(report.messages), dict(report.rejects)
                if self.stream.is_only_logged:
                    report = replace(report, rejects=Counter())
                file.warnings, file.utc_offset = report.warnings, report.utc_offset
        except InputError as error:
            if str(error).startswith(str(self.folder)):  # it is the store that failed
                raise
            file.pieces, file.error = [], str(error)
        return file


def decodings(
    survey: Survey, stream: Stream, paths: list[Path], folder: Path, known: dict[tuple[str, str], LogFile]
) -> list[Decoding]:
    """The jobs for those files that are new or have been touched."""
    jobs: list[Decoding] = []
    room, reading = 0, _reading_digest(survey, stream)
    for path in paths:
        before = known.get((stream.name, str(path)))
        if before and (before.reading != _file_digest(survey, reading, path) or not _is_whole(before, folder)):
            before = None
        if before is None or not is_untouched(path, before.state):
            if room <= 0:
                jobs.append(Decoding(survey, stream, reading, folder, []))
                room = _BYTES_IN_A_JOB
            jobs[-1].files.append((path, before))
            room -= size_of(path) or 0
    return jobs


def _reading_digest(survey: Survey, stream: Stream) -> str:
    options = survey.read_options(stream) | {"latency": 0, "beacons": is_only_of_beacons(survey, stream.name)}
    return portable_digest(survey.path.parent, code_digest(), stream.messages, options)


def _file_digest(survey: Survey, reading: str, path: Path) -> str:
    """Of all that `decode` is given. A file's name may hold its date."""
    return portable_digest(survey.path.parent, reading, path)


def _is_whole(file: LogFile, folder: Path) -> bool:
    return not file.error and all(size_of(folder / piece.file) == piece.size for piece in file.pieces)


def _store_piece(folder: Path, name: str, message: str, number: int, table: Table) -> Piece:
    row_file.write(folder / name, table)
    size = size_of(folder / name) or 0
    return Piece(message, number, name, size, valued_columns(table), "CableLen" in table, spans_of(table))
