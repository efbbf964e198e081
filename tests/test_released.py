"""Files of every released format keep opening. These were written once, and are never regenerated."""

import json

import pytest

import pipeline
from tests.paths import ROOT

RESULTS = sorted((ROOT / "tests" / "released").glob("*/*.result.json"))


@pytest.fixture(params=RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def files(request):
    """An instance, its result and its certificate."""
    stem = request.param.name.removesuffix(".result.json")
    return [request.param.with_name(f"{stem}{kind}.json") for kind in ("", ".result", ".certificate")]


def test_the_present_format_has_files():
    present = pipeline.solve(pipeline.Instance.from_points([0, 1]), 1).to_dict()["format"]
    assert f"format{present}" in {path.parent.name for path in RESULTS}


def test_old_files_verify_with_their_whole_bound(files):
    verdict = pipeline.verify(pipeline.load(files[0]), *files[1:])
    assert verdict.problems == []
    assert verdict.lower_bound == pytest.approx(json.loads(files[2].read_text())["lower_bound"])


def test_an_old_result_is_a_start_and_none_of_its_keys_is_gone(files, cli):
    old, new = json.loads(files[1].read_text()), cli("run", files[0], "--start", files[1], "--json").json
    assert new["cost"] <= old["cost"] * (1 + 1e-12)
    assert set(old) <= set(new)
    assert all(set(old[key][0]) <= set(new[key][0]) for key in ("clusters", "stages", "checks"))
