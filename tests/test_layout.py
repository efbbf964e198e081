"""The import rule between the packages, and the public surface."""

import ast

import pytest

import pipeline
import sampling
from tests.paths import ROOT


def imports_of(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("sampling", "sampling"),
        ("lp", "lp"),
        ("pipeline/runtime", "pipeline.runtime pipeline.errors"),
        ("pipeline/distances", "lp.arrays lp.jit pipeline.distances pipeline.runtime"),
        (
            "pipeline/problem",
            "lp sampling pipeline.problem pipeline.distances pipeline.runtime pipeline.errors",
        ),
    ],
)
def test_a_lower_layer_imports_only_what_it_may(folder, allowed):
    ours = [name for name in imports_of(folder) if name.partition(".")[0] in ("pipeline", "lp", "sampling")]
    assert ours
    assert [name for name in ours if not name.startswith(tuple(f"{part}." for part in allowed.split()))] == []


def test_the_stages_know_nothing_of_what_follows_them():
    later = tuple(f"pipeline.{name}" for name in ("polish", "bound", "large", "solver", "formats", "cli"))
    assert [name for name in imports_of("pipeline/stages") if name.startswith(later)] == []


def test_the_plain_check_shares_nothing_with_the_search():
    source = ast.parse((ROOT / "pipeline" / "recheck.py").read_text())
    modules = {node.module for node in ast.walk(source) if isinstance(node, ast.ImportFrom)}
    assert modules == {"typing", "lp.arrays", "pipeline.problem.norms", "pipeline.problem.problem"}


@pytest.mark.parametrize("package", [pipeline, sampling])
def test_every_public_name_exists_and_is_documented(package):
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [
        name for name in package.__all__ if not getattr(package, name).__doc__ or f"`{name}" not in manual
    ] == []
