"""Processing on a real Dask scheduler and workers, on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing

import distributed
import pytest
from distributed import Client

from rerunning import exports, query
from rerunning import logged as logged
from rerunning import run as run
from support import towline, wait_until
from towline_formats.errors import InputError
from towline_processing.engine import workers


@pytest.fixture
def cluster(tmp_path):
    """Starts a scheduler and so many workers. Gives a client, the scheduler's address, and their processes."""
    processes, clients, address = [], [], tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", address]

    def start(count, env=None):
        worker = [*dask, "worker", "--no-nanny", "--nthreads", "2", *shared]
        for command in [[*dask, "scheduler", "--port", "0", *shared], *(worker for _ in range(count))]:
            processes.append(subprocess.Popen(command, cwd=tmp_path / "logs", env=env, stderr=subprocess.DEVNULL))
        clients.append(Client(scheduler_file=str(address), timeout=120, set_as_default=False))
        clients[0].wait_for_workers(count, timeout=120)
        return clients[0], json.loads(address.read_text())["address"], processes

    yield start
    for client in clients:
        client.close()
    for each in processes:
        each.kill()
        each.wait()


def test_a_cluster_gives_the_same_files(run, cluster, tmp_path):
    run(jobs=1)
    alone = exports(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    client, address, _ = cluster(2)
    towline("process", "survey.toml", "--scheduler", address, cwd=tmp_path)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert exports(tmp_path / "out") == alone


def test_a_worker_with_another_plug_in_is_refused(run, cluster, write):
    folder = write("site/more.py", "LAYOUTS = []").parent
    write("site/more-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: more\nVersion: 1\n")
    write("site/more-1.dist-info/entry_points.txt", "[towline.instruments]\nmore = more:LAYOUTS\n")
    paths = os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))
    _, address, _ = cluster(1, os.environ | {"PYTHONPATH": paths})
    with pytest.raises(InputError, match="has other code in Towline or a plug-in"):
        run(scheduler=address)


@pytest.mark.parametrize(("lost", "cause"), [(0, "the Dask scheduler is lost"), (1, "the cluster has no workers left")])
def test_a_lost_cluster_is_named_and_the_next_run_resumes(run, cluster, tmp_path, monkeypatch, lost, cause):
    monkeypatch.setattr(workers, "_WAIT_FOR_A_WORKER", 1)
    (tmp_path / "lines.txt").write_text("".join(f"2026/03/01\tL{n}\t01:{n:02d}\t01:{n + 2:02d}\n" for n in range(20)))
    client, address, processes = cluster(1)
    client.close()

    def lose_it(title, done, total):
        if title == "Lines" and done:
            processes[lost].kill()

    with pytest.raises(InputError, match=f"{address}: {cause}. What is finished is kept"):
        run(scheduler=address, progress=lose_it)
    finished = len(query(tmp_path, "select * from lines"))
    assert 0 < finished < 20
    assert sum(line.is_redone for line in run(jobs=1).lines) == 20 - finished


def test_a_worker_that_dies_with_an_answer_that_was_not_yet_fetched(run, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_FOR_A_WORKER", 1)
    client, address, processes = cluster(1)
    real_wait = distributed.wait
    monkeypatch.setattr(distributed, "wait", lambda futures, **_: real_wait(futures))  # until both are done
    with closing(workers.Workers(None, address, tmp_path, None)) as remote:
        answers = remote.run("", abs, [-1, -2], 0)
        assert next(answers) == (-1, 1)
        monkeypatch.setattr(distributed, "wait", real_wait)
        processes[1].kill()
        wait_until(lambda: not client.nthreads(), "the loss of the worker")
        with pytest.raises(InputError, match="the cluster has no workers left"):
            next(answers)
