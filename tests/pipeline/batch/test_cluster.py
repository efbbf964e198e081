"""A real scheduler and two worker processes, on 127.0.0.1."""

import os
import signal
import subprocess

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from tests.paths import COMMAND
from tests.pipeline.batch.runs import answer, make_instances, summary, wait_for


def test_a_worker_is_killed_and_the_results_still_equal_single_runs(cli, write, tmp_path, monkeypatch):
    paths = make_instances(write, 12, size=150)
    np.save(tmp_path / "in" / "far.npy", [0.0, 4, 9])
    write("in/linked.json", {"points": "far.npy", "k": 1})
    write("in/broken.csv", "x,y\n1,2\n3,oops\n")
    # The client names its files relative to a folder that the workers know nothing of.
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        command = [*COMMAND, "batch", "in", "--out", "out", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as client:
            wait_for(lambda: list(tmp_path.glob("out/*.json")) or client.poll() is not None)
            victim = psutil.Process(cluster.workers[0].pid)
            assert victim.pid != os.getpid()
            assert victim.children()
            victim.kill()
            assert len(list(tmp_path.glob("out/*.json"))) < 13
            client.communicate(timeout=300)
    rows = summary(tmp_path / "out")
    assert client.returncode == 1
    assert rows.pop("broken")["error"].startswith(f"in{os.sep}broken.csv: line 3")
    assert [row["status"] for row in rows.values()] == ["ok"] * 13
    for path in [*paths, tmp_path / "in" / "linked.json"]:
        assert answer(tmp_path / "out" / path.name) == answer(cli("run", path, "--json").json)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_ends_the_runs_on_the_workers(write, tmp_path):
    table = np.random.default_rng(0).random((400, 400))  # so much effort would take hours on it
    write("in/slow.json", {"distances": table.tolist(), "k": 10})
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        command = [*COMMAND, "batch", "in", "--out", "out", "--effort", "1e6"]
        command += ["--scheduler", cluster.scheduler_address]
        worker = psutil.Process(cluster.workers[0].pid)
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as client:
            try:
                (run,) = wait_for(worker.children)
                wait_for(lambda: run.cpu_times().user > 2)
                client.send_signal(signal.SIGINT)
                assert client.wait(timeout=60) == 130
            finally:
                client.kill()
        assert not run.is_running()
        assert worker.is_running()
    assert summary(tmp_path / "out")["slow"]["status"] == "pending"
