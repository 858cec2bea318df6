"""The rolling files of one stream."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from towline_formats import rawlog
from towline_formats.times import SECOND


class RollingLog:
    """Starts a file with the first record, and another whenever a record's UTC passes a multiple of `period`."""

    def __init__(self, folder: Path, settings: Mapping[str, Any], period: int) -> None:
        self._folder, self._settings, self._period = folder, settings, period
        self._file: BinaryIO | None = None
        self._interval = 0

    def append(self, utc: int, line: bytes) -> None:
        # When time steps back the file goes on, so that the order of the names stays that of the bytes.
        if self._file is None or utc // self._period > self._interval:
            self.close()
            self._file = self._create(utc)
        self._interval = utc // self._period
        self._file.write(line)

    def flush(self, *, to_disk: bool = False) -> None:
        if self._file:
            self._file.flush()
            if to_disk:
                os.fdatasync(self._file.fileno())

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _create(self, utc: int) -> BinaryIO:
        self._folder.mkdir(parents=True, exist_ok=True)
        while True:
            try:
                file = (self._folder / f"{rawlog.file_stem(utc)}.log").open("xb")
            except FileExistsError:
                utc += SECOND
            else:
                file.write(rawlog.header(self._settings))
                return file
