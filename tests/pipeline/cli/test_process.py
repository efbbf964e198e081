"""What only shows in a process of its own: imports, terminals and missing extras."""

import os
import subprocess
import sys

import pytest

from tests.paths import COMMAND, INSTANCES

DEPOTS = str(INSTANCES / "depots.json")
EXTRAS = ("matplotlib", "jinja2", "openpyxl", "sklearn", "distributed", "pandas")


def without(modules, *arguments):
    code = f"import sys; sys.modules.update(dict.fromkeys({modules}))\n"
    code += "from pipeline.cli.main import main; exit(main())"
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


def on_terminal(command):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
            raise OSError  # some systems end with an empty read
        os.close(ours)
        return process.stdout.read().decode(), shown.decode()


def test_help_and_bad_input_do_not_wait_for_heavy_imports():
    assert "sweep" in without(("numpy",), "--help").stdout
    assert without(("numba", "highspy", "pulp"), "run", DEPOTS, "-k", 99).returncode == 2


def test_a_plain_run_needs_no_extra_and_is_silent_on_a_pipe():
    ran = without(EXTRAS, "run", DEPOTS)
    assert (ran.returncode, ran.stderr) == (0, "")


def test_a_missing_extra_is_one_line_with_the_command(write, tmp_path):
    for extra, arguments in {
        "plot": ("run", DEPOTS, "--report", tmp_path / "r.html"),
        "excel": ("run", write("book.xlsx", "PK"), "-k", 1),
        "cluster": ("batch", DEPOTS, "--out", tmp_path / "out", "--scheduler", "tcp://127.0.0.1:1"),
    }.items():
        ran = without(EXTRAS, *arguments)
        assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
        assert f'pip install "minnorm-pipeline[{extra}]"' in ran.stderr


def test_a_star_import_needs_no_extra():
    code = "import sys; sys.modules['sklearn'] = None; from pipeline import *; print(solve.__name__)"
    code += "; from pipeline import MinNormClustering"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.stdout == "solve\n"
    assert 'pip install "minnorm-pipeline[sklearn]"' in ran.stderr


def test_a_terminal_shows_progress_on_standard_error_only():
    out, shown = on_terminal([*COMMAND, "run", DEPOTS, "--json"])
    assert out.startswith("{")
    assert "best cost 271.6537  bound 2" in shown


def test_compiling_is_announced():
    code = (
        "import numba\nfrom pipeline.cli import progress\n"
        "from pipeline.runtime.compiling import start_numba\n"
        "start_numba()\nwith progress.solving():\n    numba.njit(lambda: 1)()\n    numba.njit(lambda: 2)()"
    )
    assert on_terminal([sys.executable, "-c", code])[1].count("compiling kernels") == 1
