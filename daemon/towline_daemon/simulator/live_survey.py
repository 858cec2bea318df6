"""A simulated survey, sailed in real time on ptys for the real logger."""

import shutil
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from towline_daemon.replay.outlets import Pty, wait_for_readers
from towline_daemon.replay.player import Feed, play
from towline_daemon.simulator.instruments import instruments_of
from towline_daemon.simulator.outputs import write_survey_file, write_truth
from towline_daemon.simulator.voyage import Voyage
from towline_formats.times import SECOND
from towline_processing import watch_log
from towline_processing.survey import load

_TRUE_LINES = "true-lines.txt"


class LiveSurvey:
    """Ptys for `towline log` to open. GNSS time runs apart from this PC's clock, as the scenario says.

    The true lines are in `true-lines.txt`. With `line_log`, they become `lines.txt` at the end, unless a watch has
    started lines of its own, which would then be there twice.
    """

    def __init__(
        self,
        folder: Path,
        voyage: Voyage,
        bus: str = "tcp://127.0.0.1:5570",
        *,
        more_settings: str = "",
        line_log: bool = True,
    ) -> None:
        self.voyage = voyage
        self.survey_path = write_survey_file(folder, voyage, bus, more_settings)
        self._instruments = instruments_of(voyage.scenario)
        self._stack = ExitStack()
        if line_log:
            self._stack.callback(self._write_line_log)
        self._ptys = [
            self._stack.enter_context(closing(Pty(folder / "ports" / each.name))) for each in self._instruments
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def _write_line_log(self) -> None:
        true_lines, own = (self.survey_path.with_name(name) for name in (_TRUE_LINES, "lines.txt"))
        if true_lines.exists() and not own.exists() and not watch_log.rows(load(self.survey_path), "lines"):
            shutil.copyfile(true_lines, own)

    def is_being_read(self) -> bool:
        return all([pty.is_ready() for pty in self._ptys])  # noqa: C419 - each must be asked

    def sail(self) -> None:
        """Wait for a reader, and then sail in real time."""
        wait_for_readers(self._ptys)
        scenario = self.voyage.scenario
        offset = round(scenario.clock_offset * SECOND)
        start = ((time.time_ns() - offset) // SECOND + 2) * SECOND
        write_truth(self.survey_path.parent, self.voyage, start, _TRUE_LINES)
        feeds = [
            Feed(pty, each.baud, each.messages(self.voyage, start))
            for pty, each in zip(self._ptys, self._instruments, strict=True)
        ]
        begins = time.monotonic() + (start + offset - time.time_ns()) / SECOND
        play(feeds, 1 / (1 + scenario.clock_drift * 1e-6), begins)
