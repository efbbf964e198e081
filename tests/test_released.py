"""Files of every released format keep opening. These were written once, and are never regenerated."""

import json
import pickle
import shutil

import pytest
from sklearn.base import clone

import pipeline
from tests.paths import ROOT

RELEASED = ROOT / "tests" / "released"
RESULTS = sorted(RELEASED.glob("*/*.result.json"))


@pytest.fixture(params=RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def files(request):
    """An instance, its result and its certificate."""
    stem = request.param.name.removesuffix(".result.json")
    return [request.param.with_name(f"{stem}{kind}.json") for kind in ("", ".result", ".certificate")]


def test_the_present_format_has_files():
    present = pipeline.solve(pipeline.Instance.from_points([0, 1]), 1, cover=1).to_dict()["format"]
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


def test_old_pickles_open_and_work():
    old = pickle.loads((RELEASED / "format1" / "objects.pickle").read_bytes())
    for instance, result in zip(old["instances"], old["results"], strict=True):
        assert pipeline.verify(instance, result, strict=True).problems == []
        assert pipeline.solve(instance, start=result).cost <= result.cost * (1 + 1e-12)
        assert result.to_dict()["format"] == 1
        assert len(result.to_frame()) == instance.n_clients
        assert "cost" in result._repr_html_()
    assert [point.result.k for point in old["sweep"]] == [1, 2]
    assert (old["verdict"].accepted, old["verdict"].unchecked) == (True, ())
    estimator = old["estimator"]
    assert estimator.predict(old["X"]).tolist() == estimator.labels_.tolist()
    assert estimator.inertia_ >= clone(estimator).fit(old["X"]).inertia_ * (1 - 1e-12)


def test_an_old_batch_folder_resumes(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "format1", tmp_path / "copy"))
    assert "(2 of them earlier)" in cli("batch", "points.json", "edges.json", "--out", "batch").out
