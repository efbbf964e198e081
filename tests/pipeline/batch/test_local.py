import subprocess

import numpy as np
import psutil

from tests.paths import COMMAND, INSTANCES
from tests.pipeline.batch.runs import answer, make_instances, summary, wait_for


def test_results_equal_single_runs_over_the_whole_grid(cli, write, tmp_path):
    first, _ = make_instances(write, 2)
    grid = "-k", "2,3", "--norm", "sum", "--norm", "top:10%", "--seed", "0:1"
    assert cli("batch", first.parent, "--out", tmp_path / "out", "--jobs", 2, "--compare", *grid).code == 0
    rows = summary(tmp_path / "out")
    single = cli("run", first, "-k", 3, "--norm", "top:10%", "--seed", 1, "--json").json
    assert len(rows) == 16
    assert answer(tmp_path / "out" / "0-k3-top_10pct-seed1.json") == answer(single)
    row = rows["0-k3-top_10pct-seed1"]
    assert [row[key] for key in ("status", "n", "k", "norm", "sampling_centers")] == [
        "ok",
        "40",
        "3",
        "top:10%",
        "14",
    ]
    assert [float(row[key]) for key in ("cost", "bound", "gap")] == [
        single[k] for k in ("cost", "lower_bound", "gap")
    ]


def test_a_bad_file_costs_one_run_and_equal_names_do_not_collide(cli, write, tmp_path):
    write("a/town.json", {"points": [0, 1], "k": 1})
    write("b/town.json", {"points": [0, 5], "k": 1})
    write("b/broken.json", "{")
    ran = cli(
        "batch", tmp_path / "a", tmp_path / "b" / "*.json", tmp_path / "gone.json", "--out", tmp_path / "out"
    )
    rows = summary(tmp_path / "out")
    assert ran.code == 1
    assert {name: (row["status"], row["cost"]) for name, row in rows.items()} == {
        "a__town": ("ok", "1.0"),
        "b__town": ("ok", "5.0"),
        "broken": ("error", ""),
        "gone": ("error", ""),
    }
    assert "broken.json: line 1" in rows["broken"]["error"]


def test_only_what_changed_is_done_again(cli, write, tmp_path):
    paths = make_instances(write, 3)
    write("in/linked.json", {"points": "linked.csv", "k": 1})
    write("in/linked.csv", "x\n0\n1\n")
    command = "batch", tmp_path / "in", "--out", tmp_path / "out", "--jobs", 1
    assert "4 of 4 runs done (0 of them earlier)" in cli(*command).out
    paths[0].touch()
    assert "(4 of them earlier)" in cli(*command, "--threads", 1).out
    write("in/linked.csv", "x\n0\n7\n")
    write("out/1.json", "{")
    assert "(2 of them earlier)" in cli(*command).out
    assert answer(tmp_path / "out" / "linked.json")["cost"] == 7
    assert "(0 of them earlier)" in cli(*command, "--no-polish").out


def test_a_time_out_costs_one_run(cli, write, tmp_path):
    write("in/hard.json", {"distances": np.random.default_rng(0).random((300, 300)).tolist(), "k": 20})
    write("in/easy.json", {"points": [0, 1], "k": 2})
    ran = cli("batch", tmp_path / "in", "--out", tmp_path / "out", "--prove", "--timeout", 3, "--jobs", 1)
    assert ran.code == 1
    assert {name: row["status"] for name, row in summary(tmp_path / "out").items()} == {
        "easy": "ok",
        "hard": "timeout",
    }


def start_batch(write, tmp_path):
    """A batch that has one result, and is busy with a run that cannot end soon."""
    write("in/1.json", {"points": [0, 1], "k": 1})
    write("in/2.json", {"distances": np.random.default_rng(0).random((300, 300)).tolist(), "k": 20})
    write("in/3.json", {"points": [0, 3], "k": 1})
    arguments = ["batch", tmp_path / "in", "--out", tmp_path / "out", "--prove", "--jobs", "1"]
    process = psutil.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_for((tmp_path / "out" / ".receipts" / "1").exists)
    worker = process.children()[0]
    before = worker.cpu_times().user
    wait_for(lambda: worker.cpu_times().user > before + 0.2)
    return arguments, process, worker


def test_a_crashed_worker_costs_one_run(write, tmp_path):
    _, process, worker = start_batch(write, tmp_path)
    worker.kill()
    assert process.wait(300) == 1
    assert [row["status"] for row in summary(tmp_path / "out").values()] == ["ok", "crashed", "ok"]


def test_after_kill_9_no_worker_is_left_and_the_batch_resumes(cli, write, tmp_path):
    arguments, process, worker = start_batch(write, tmp_path)
    process.kill()
    process.wait()
    wait_for(lambda: not psutil.pid_exists(worker.pid) or worker.status() == psutil.STATUS_ZOMBIE)
    write("in/2.json", {"points": [0, 2], "k": 1})
    assert "3 of 3 runs done (1 of them earlier)" in cli(*arguments).out


def test_ctrl_c_leaves_a_summary_of_what_is_done(write, tmp_path):
    _, process, _ = start_batch(write, tmp_path)
    process.send_signal(2)
    assert process.wait(300) == 130
    assert [row["status"] for row in summary(tmp_path / "out").values()] == ["ok", "pending", "pending"]


def test_mistakes_are_refused_before_any_run(cli, tmp_path):
    out = "--out", tmp_path / "out"
    assert cli("batch", tmp_path / "*.tsp", *out).refused("no instance files there")
    assert cli("batch", INSTANCES, *out, "--norm", "tpo:3").refused("did you mean 'top'?")
    assert cli("batch", INSTANCES, *out, "--jobs", 0).refused("--jobs")
    assert cli("batch", tmp_path, "--out", tmp_path).refused("a folder of their own")
    assert not list(tmp_path.iterdir())
