import os
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from tests.paths import INSTANCES

HOSTILE = '<img src=x onerror="document.title=1"><script>document.title=1</script>$\\frac{$'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs Chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in (*flags.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture
def hostile(write):
    return write(
        "i.json", {"name": HOSTILE, "points": [[0, 0], [1, 0], [9, 9]], "ids": ["a", "b", HOSTILE], "k": 2}
    )


@pytest.mark.parametrize(
    ("command", "images", "headings"),
    [
        (["run"], 2, ["Centers", "Stages", "Checks"]),
        (["compare"], 2, ["Methods", "Centers", "Stages", "Checks"]),
        (
            ["sweep", "-k", "1:2", "--norm", "sum", "--norm", "max"],
            2,
            ["Results", "Centers for k = 2, norm max"],
        ),
    ],
)
def test_in_a_browser_ids_stay_text_and_nothing_is_fetched(
    cli, browser, hostile, tmp_path, command, images, headings
):
    assert cli(*command, hostile, "--report", tmp_path / "page.html").code == 0
    browser.get((tmp_path / "page.html").as_uri())

    def each(selector, value):
        return browser.execute_script(
            f"return [...document.querySelectorAll('{selector}')].map(e => e.{value})"
        )

    assert browser.title == HOSTILE
    assert HOSTILE in each("td", "textContent")
    assert each("h2", "textContent") == headings
    assert each("img", "naturalWidth > 1000") == [True] * images
    assert each("script, link, iframe", "tagName") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_batch_page_escapes_its_errors(cli, write, tmp_path):
    write("in/good.json", {"points": [0, 1], "k": 1})
    write("in/bad.json", {"<script>": 1})
    assert cli("batch", tmp_path / "in", "--out", tmp_path / "out", "--report", tmp_path / "b.html").code == 1
    page = (tmp_path / "b.html").read_text()
    assert "1 of 2 runs done" in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'<script|src="(?!data:)', page) == []


def test_an_svg_is_well_formed_whatever_the_ids(cli, hostile, tmp_path):
    assert cli("run", hostile, "--plot", tmp_path / "map.svg").code == 0
    assert {"script", "img"}.isdisjoint(
        e.tag.rpartition("}")[2] for e in ElementTree.parse(tmp_path / "map.svg").iter()
    )


@pytest.mark.parametrize(
    "name", ["italy.csv", "embeddings.json", "ferries.json", "roads.csv", "valley.json", "many"]
)
def test_every_kind_of_instance_has_a_picture(cli, tmp_path, name):
    np.save(tmp_path / "many.npy", np.random.default_rng(0).normal(size=(21_000, 2)))
    source = [tmp_path / "many.npy", "--sampling-only"] if name == "many" else [INSTANCES / name]
    assert cli("run", *source, "-k", 2, "--plot", tmp_path / "map.png").code == 0
    pixels = imread(tmp_path / "map.png")
    assert (np.ptp(pixels[..., :3], axis=2) > 0.2).sum() > 100
