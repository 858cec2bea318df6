"""Running jobs here, on all cores, or on a Dask cluster."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from towline_formats import __version__
from towline_formats.errors import InputError
from towline_formats.files.memory import keep_freed_memory
from towline_processing.engine.code import code_digest

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Progress: TypeAlias = Callable[[str, int, int], None]
"""Is told what is being done, how many are finished, and of how many."""

_WORTH_A_POOL = 24 << 20  # bytes of logs, or the like; less is done before other processes have started
_ONE_THREAD_EACH = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# A worker's memory grows with its largest job. loky would call that a leak, restart the worker and warn the user.
_MAY_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_LOOK_EVERY, _WAIT_FOR_A_WORKER = 0.5, 10.0  # seconds; a worker that has died is usually started again
_ONE_JOB_AT_A_TIME = threading.Lock()


class Died(Exception):
    """Takes the place of the answer to a job whose process ended under it."""

    def __init__(self) -> None:
        super().__init__("the process that worked on it died, probably for lack of memory; try --jobs 1")


class Workers:
    """`jobs` is how many processes to use: by default all cores, once there is enough to do."""

    def __init__(self, jobs: int | None, scheduler: str | None, shared: Path, progress: Progress | None) -> None:
        self._jobs, self._progress = jobs, progress or (lambda *_: None)
        self._client = _connect(scheduler, shared) if scheduler else None
        self._scheduler = scheduler
        self._is_pooled = bool(jobs)

    @property
    def are_remote(self) -> bool:
        return self._client is not None

    def close(self) -> None:
        if self._client:
            self._client.close()

    def run(
        self, title: str, function: Callable[[Job], Answer], jobs: Sequence[Job], size: int
    ) -> Iterator[tuple[Job, Answer | Died]]:
        """Each job with its answer, as it finishes. `size` is about how many bytes they all read."""
        self._is_pooled |= size >= _WORTH_A_POOL and len(jobs) > 1
        if self._client:
            answers = self._on_cluster(function, jobs)
        elif self._is_pooled and self._jobs != 1:
            answers = self._on_cores(function, jobs, self._jobs)
        else:
            answers = ((job, function(job)) for job in jobs)
        if jobs:
            self._progress(title, 0, len(jobs))
        for done, answer in enumerate(answers, 1):
            yield answer
            self._progress(title, done, len(jobs))

    def _on_cores(
        self, function: Callable[[Job], Answer], jobs: Sequence[Job], cores: int | None
    ) -> Iterator[tuple[Job, Answer | Died]]:
        # Unlike the standard library's pool, loky's starts clean processes without running the user's script again.
        from loky import cpu_count, get_reusable_executor

        if not jobs:
            return
        pool = get_reusable_executor(
            cores or cpu_count(),
            timeout=30,
            initializer=_end_with_parent,
            initargs=(os.getpid(),),
            env=_ONE_THREAD_EACH | _MAY_GROW,
        )
        waiting = {pool.submit(_in_worker, function, job): job for job in jobs}
        try:
            for future in as_completed(waiting):
                if not isinstance(future.exception(), BrokenExecutor):
                    yield waiting.pop(future), future.result()
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        if waiting and cores != 1:  # one at a time needs less memory, and shows which job it was
            yield from self._on_cores(function, list(waiting.values()), 1)
        elif waiting:
            first, *others = waiting.values()
            yield first, Died()
            yield from self._on_cores(function, others, 1)

    def _on_cluster(
        self, function: Callable[[Job], Answer], jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Answer | Died]]:
        import distributed

        assert self._client
        if self._client.status != "running":
            raise self._loss_error("the Dask scheduler is lost")
        waiting = {self._client.submit(_Call(function, job), pure=False): job for job in jobs}
        unmanned_since: float | None = None
        try:
            while waiting:
                with suppress(TimeoutError), self._client.as_current():
                    distributed.wait(list(waiting), timeout=_LOOK_EVERY, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
                for future in [each for each in waiting if each.done()]:
                    try:
                        answer = future.result(timeout=_WAIT_FOR_A_WORKER)
                    except TimeoutError:  # the worker that held the answer has died since, so the job is open again
                        break
                    except distributed.KilledWorker:
                        answer = Died()
                    yield waiting.pop(future), answer
                if self._client.status != "running":
                    raise self._loss_error("the Dask scheduler is lost")
                unmanned_since = None if self._cluster_has_workers() else unmanned_since or time.monotonic()
                if unmanned_since and time.monotonic() - unmanned_since > _WAIT_FOR_A_WORKER:
                    raise self._loss_error("the cluster has no workers left")
        except (CancelledError, distributed.comm.core.CommClosedError):
            raise self._loss_error("the Dask scheduler is lost") from None

    def _cluster_has_workers(self) -> bool:
        assert self._client
        try:
            return bool(self._client.nthreads())
        except OSError:  # the client has not yet noticed
            raise self._loss_error("the Dask scheduler is lost") from None

    def _loss_error(self, cause: str) -> InputError:
        return InputError(f"{self._scheduler}: {cause}. What is finished is kept, and the next run goes on from there")


class _Call:
    """Keeps Dask from looking into a job, and a worker's threads from sharing warnings and plots."""

    def __init__(self, function: Callable[[Any], Any], job: Any) -> None:
        self._function, self._job = function, job

    def __call__(self) -> Any:
        with _ONE_JOB_AT_A_TIME:
            return self._function(self._job)


def _in_worker(function: Callable[[Job], Answer], job: Job) -> Answer:
    _settle_in()
    return function(job)


@cache
def _settle_in() -> None:
    gc.freeze()  # the modules are loaded by now, and loky collects garbage after every job
    keep_freed_memory()


def _end_with_parent(parent: int) -> None:
    """A worker that outlived a killed run could write over the results of the next."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.05)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _describe_worker(path: Path) -> tuple[bool, str, str]:
    return path.exists(), __version__, code_digest()


def _connect(scheduler: str, shared: Path) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install Towline with its extra `cluster`") from None
    try:
        client: Any = Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers there: {error}") from None
    try:
        client.wait_for_workers(1, timeout=30)
        for worker, (sees, version, code) in client.run(_describe_worker, shared).items():
            if not sees:
                raise InputError(f"the worker at {worker} does not see {shared}; all need the survey at the same path")
            if version != __version__:
                raise InputError(f"the worker at {worker} has Towline {version}, and this is {__version__}")
            if code != code_digest():
                raise InputError(f"the worker at {worker} has other code in Towline or a plug-in than this computer")
    except (TimeoutError, ImportError, AttributeError, InputError) as error:
        client.close()
        raise InputError(f"{scheduler}: {'it has no workers' if isinstance(error, TimeoutError) else error}") from None
    return client
