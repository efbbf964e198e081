"""A solve leaves the process as it found it."""

import os
import subprocess
import sys

import pytest

from tests.paths import ROOT

PROVE = (
    "pipeline.solve(pipeline.Instance.from_distances(np.random.default_rng(3).integers(1,"
    " 99, ({0}, {0}))), 4, 'centdian:0.5', prove=True)"
)
SCRIPTS = {
    "a forked child can prove too": f"""
def work(_): return {PROVE.format(12)}.optimal
work(0)
with multiprocessing.get_context("fork").Pool(1) as pool: assert pool.map_async(work, [0]).get(60) == [True]
""",
    "the user's HiGHS keeps its threads": f"""
import highspy
for threads in (3, 3):
    h = highspy.Highs(); h.silent(); h.setOptionValue("threads", threads)
    h.minimize(h.addVariable(1, 2))
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    blas = threadpoolctl.threadpool_info()[0]
    assert {PROVE.format(12)}.optimal
    assert blas in threadpoolctl.threadpool_info() and threading.active_count() == 1
""",
    "an alarm's exception comes through a MIP": f"""
{PROVE.format(12)}
def ring(*_): raise TimeoutError
signal.signal(signal.SIGALRM, ring); signal.alarm(3)
try: {PROVE.format(150)}
except TimeoutError: assert signal.getsignal(signal.SIGALRM) is ring
else: raise SystemExit("swallowed")
""",
}


def run(folder, text):
    (folder / "main.py").write_text(
        f"import multiprocessing, signal, threading, threadpoolctl, numpy as np, pipeline\n{text}"
    )
    settings = {
        "env": os.environ | {"PYTHONPATH": str(ROOT)},
        "capture_output": True,
        "text": True,
        "timeout": 200,
    }
    return subprocess.run([sys.executable, folder / "main.py"], **settings)


@pytest.mark.skipif(os.name != "posix", reason="needs fork and alarms")
@pytest.mark.parametrize("name", SCRIPTS)
def test_beside_other_code(tmp_path, name):
    done = run(tmp_path, SCRIPTS[name])
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["sampling.py", "lp.py"])
def test_a_file_that_hides_our_package_is_named(tmp_path, name):
    (tmp_path / name).write_text("")
    assert (
        f"{name} hides the package '{name[:-3]}' of minnorm-pipeline; rename it"
        in run(tmp_path, "pipeline.solve").stderr
    )
