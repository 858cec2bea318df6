"""One update of the archive in a process of its own, which gives its memory back and can never hold up the page."""

import asyncio
import os
import pickle
import sqlite3
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from towline_daemon.dashboard.history import archive
from towline_formats.errors import InputError
from towline_processing.survey import Survey

_NICENESS = 5


class Outcome(NamedTuple):
    """`checkpoint` is for the next update."""

    checkpoint: bytes = b""
    problem: str | None = None


async def update(survey: Survey, checkpoint: bytes, report: Callable[[int, int], None]) -> Outcome:
    """`report` is told how many hours are done, and how many are due."""
    command, pipe = (sys.executable, "-P", "-m", __name__), asyncio.subprocess.PIPE
    try:  # in a session of its own, so that Ctrl-C reaches only the dashboard, which ends it
        process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, start_new_session=True)
    except OSError as error:
        return Outcome(checkpoint, f"reading the logs cannot be started: {error.strerror}")
    assert process.stdin and process.stdout
    try:
        process.stdin.write(pickle.dumps((survey, checkpoint)))
        process.stdin.close()
        while True:
            size = int.from_bytes(await process.stdout.readexactly(4))
            kind, *content = pickle.loads(await process.stdout.readexactly(size))
            if kind == "outcome":
                return Outcome(*content)
            report(*content)
    except asyncio.IncompleteReadError:
        return Outcome(checkpoint, f"reading the logs has failed, with exit status {await process.wait()}")
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


def _work(survey: Survey, checkpoint: bytes, report: Callable[[int, int], None]) -> Outcome:
    from towline_daemon.dashboard.history import building  # the dashboard itself needs none of its libraries

    path = archive.path_of(survey)
    try:
        try:
            later, problem = building.update(survey, pickle.loads(checkpoint) if checkpoint else None, report)
        except sqlite3.Error as error:
            if not archive.is_damage(error):
                raise
            archive.remove(path)
            later, problem = building.update(survey, None, report)
    except sqlite3.Error as error:
        return Outcome(checkpoint, f"{path}: cannot be written: {error}")
    except (InputError, OSError) as error:
        return Outcome(checkpoint, str(error))
    return Outcome(pickle.dumps(later), problem)


def _main() -> None:
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a plug-in may print

    def send(*message: Any) -> None:
        content = pickle.dumps(message)
        answers.write(len(content).to_bytes(4) + content)
        answers.flush()

    try:
        survey, checkpoint = pickle.load(sys.stdin.buffer)
        send("outcome", *_work(survey, checkpoint, lambda *hours: send("progress", *hours)))
    except (BrokenPipeError, EOFError, KeyboardInterrupt):  # the dashboard has gone
        os._exit(0)


if __name__ == "__main__":
    _main()
