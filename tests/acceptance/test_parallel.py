"""One process, several, or a Dask cluster that loses a worker: the results are the same."""

import json
import subprocess
import sys
import time

import pytest

from loop_protocol import LoopProtocolError
from loop_protocol.analysis import parallel
from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation.grid import Grid, simulate
from loop_protocol.cli import terminal
from loop_protocol.progress import Progress
from tests.support.studies import Study

STUDY = Study(inference={"randomisation_test": {"draws": 99}})


def work(compute):
    plan = STUDY.plan
    grid = Grid(plan.outcomes[0], ("T", "C"), [40, 80], [0.5], draws=150)
    return simulate(plan, grid, None, compute), analyse(
        plan, "", STUDY.read().table, compute
    ).results


def test_processes_change_nothing(monkeypatch):
    monkeypatch.setattr(parallel, "_STARTING_SECONDS", 0)
    assert work(Compute(2)) == work(Compute(1))


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += [
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            tmp_path / "scheduler.json",
        ]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)

    worker = ("worker", "--nthreads", "1", "--no-nanny")
    processes = [start("scheduler", "--port", "0"), start(*worker), start(*worker)]
    try:
        from distributed import Client

        with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((tmp_path / "scheduler.json").read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_changes_nothing(cluster, monkeypatch):
    address, (scheduler, worker, _) = cluster

    class Killer(Progress):
        done = 0

        def advance(self, steps=1):
            self.done += steps
            if self.done > 20:
                worker.kill()

    assert work(Compute(None, address, Killer())) == work(Compute(1))
    assert worker.wait() == -9
    scheduler.kill()
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    with pytest.raises(LoopProtocolError, match="did not do the work"):
        work(Compute(None, address))


def test_progress_shows_the_time_left(capsys, monkeypatch):
    clock = iter([0, 10, 20])
    monkeypatch.setattr(terminal, "time", type(time)("time"))
    monkeypatch.setattr(terminal.time, "monotonic", lambda: next(clock), raising=False)
    progress = terminal.TerminalProgress()
    progress.start("Simulating", 10)
    progress.advance()
    progress.advance()
    assert capsys.readouterr().err == "Simulating: 20%, 1:20 left\n"
