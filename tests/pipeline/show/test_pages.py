import io
import os
import pickle
import shutil
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread, imsave

import pipeline
from tests.paths import INSTANCES

HOSTILE = '<img src=x onerror="document.title=1"><script>document.title=1</script>$\\frac{$'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs Chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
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


class Opened:
    def __init__(self, browser, path, width=1100):
        self.browser, self.run = browser, browser.execute_script
        browser.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False},
        )
        browser.get(path.as_uri())
        self.wait("document.body.dataset.ready")

    def wait(self, condition):
        from selenium.webdriver.support.ui import WebDriverWait

        WebDriverWait(self.browser, 30, 0.05).until(
            lambda _: self.run(f"return {condition}"), str(self.errors())
        )

    def each(self, selector, value="textContent"):
        return self.run(f"return [...document.querySelectorAll(arguments[0])].map(e => e.{value})", selector)

    def errors(self):
        self.logged = [
            *getattr(self, "logged", []),
            *(e["message"] for e in self.browser.get_log("browser") if e["level"] == "SEVERE"),
        ]
        return self.logged

    def requests(self):
        return self.run("return performance.getEntriesByType('resource').map(e => e.name)")


@pytest.fixture
def report(cli, browser, tmp_path):
    def make(*arguments, width=1100):
        assert cli(*arguments, "--report", tmp_path / "page.html").code == 0
        return Opened(browser, tmp_path / "page.html", width)

    return make


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--capacity", 2, "--baseline", "a,b", "--unit", HOSTILE],
        ["compare"],
        ["fewest", "--cover", 2],
        ["sweep", "-k", "1:2", "--norm", "sum", "--norm", "max"],
    ],
)
def test_names_stay_text_and_nothing_is_fetched(report, hostile, command):
    page = report(command[0], hostile, *command[1:])
    page.run("Plotly.Fx.hover('map', [{curveNumber: byId('map').data.length - 1, pointNumber: 1}])")
    assert page.browser.title == HOSTILE
    assert HOSTILE in page.each("td")
    assert HOSTILE in page.each(".hovertext")[0]
    assert page.each("img, iframe, svg a", "tagName") == []
    assert (page.requests(), page.errors()) == ([], [])


@pytest.mark.parametrize("name", ["italy.csv", "embeddings.json", "ferries.json", "roads.csv"])
def test_every_kind_of_instance_fits_a_phone(report, name):
    page = report("run", INSTANCES / name, "-k", 3, "--effort", 0.1, width=375)
    assert page.run("return document.documentElement.scrollWidth") <= 375
    assert page.run("return byId('map').data.at(-1).x.length") == 3
    assert page.each("#scale", "hidden") == [name != "italy.csv"]
    assert page.errors() == []


def test_a_center_can_be_chosen_and_a_table_sorted(report):
    page = report("run", INSTANCES / "italy.csv", "-k", 4, "--effort", 0.1)
    page.run("[...document.querySelectorAll('.centers th')].find(e => e.textContent == 'clients').click()")
    at = page.each(".centers th").index("clients")
    counts = [int(text) for text in page.each(".centers tbody tr", f"cells[{at}].textContent")]
    assert counts == sorted(counts)
    page.run("document.querySelector('.centers tbody td').click()")
    page.wait("byId('hint').textContent.startsWith('Served by')")
    lit = (
        "byId('map').data.filter(t => t.name == 'clients' &&"
        " t.marker.color != '#c9ced6').flatMap(t => t.x).length"
    )
    assert page.run(f"return {lit}") == counts[0]
    assert "Rome" in page.each("#labels *")
    before = page.each("#scale")
    page.run(
        "const [a, b] = inView(); Plotly.relayout('map',"
        " {'xaxis.range': [a[0], a[0] + 0.1], 'yaxis.range': [b[0], b[0] + 0.1]})"
    )
    page.wait(f"byId('scale').textContent != {before[0]!r}")


def test_a_sweep_moves_through_k(report):
    page = report("sweep", INSTANCES / "italy.csv", "-k", "2:4", "--effort", 0.1)
    page.run("byId('k').value = 0; byId('k').oninput()")
    page.wait("byId('map').data.at(-1).x.length == 2")
    assert len(page.each("section:not([hidden]) .centers tbody tr")) == 2


def test_islands_on_the_date_line_lie_together(report, write):
    page = report("run", write("t.csv", "name,lat,lon\na,-17,179.5\nb,-17,-179.5\nc,-18,179\n"), "-k", 1)
    assert np.ptp(page.run("return inView()[0]")) < 10


def test_tiles_come_from_the_basemap_alone(report):
    asked, tile = [], io.BytesIO()
    imsave(tile, np.ones((4, 4, 3)), format="png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}"
        page = report("run", INSTANCES / "italy.csv", "-k", 2, "--basemap", origin + "/{z}/{x}/{y}.png")
        page.wait("[...document.images].every(e => e.naturalWidth)")
        server.shutdown()
    zoom = int(asked[0].split("/")[1])
    rome = (12.5 + 180) / 360, (1 - np.arcsinh(np.tan(np.radians(41.9))) / np.pi) / 2
    assert f"/{zoom}/{int(rome[0] * 2**zoom)}/{int(rome[1] * 2**zoom)}.png" in asked
    assert all(name.startswith(origin) for name in page.requests())
    assert (page.each("#credit"), page.errors()) == (["Tiles from 127.0.0.1"], [])


@pytest.mark.parametrize(
    "basemap", ["mars", "javascript://x/{z}/{x}/{y}", "https://a;b/{z}/{x}/{y}", "https://a/b"]
)
def test_a_basemap_is_a_name_or_a_plain_url(cli, tmp_path, basemap):
    ran = cli("run", INSTANCES / "italy.csv", "-k", 2, "--report", tmp_path / "p.html", "--basemap", basemap)
    assert ran.refused("--basemap")


def test_a_batch_page_escapes_its_errors(cli, browser, write, tmp_path):
    write("in/good.json", {"points": [0, 1], "k": 1})
    write("in/bad.json", {"<script>": 1})
    assert cli("batch", tmp_path / "in", "--out", tmp_path / "out", "--report", tmp_path / "b.html").code == 1
    page = Opened(browser, tmp_path / "b.html")
    assert page.each(".note")[0].startswith("1 of 2 runs done")
    assert any("<script>" in text for text in page.each("td"))
    assert page.errors() == []


def test_a_notebook_gets_text_a_frame_and_a_figure(hostile):
    result = pipeline.solve(pipeline.load(hostile))
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    assert result.to_frame().loc[HOSTILE].tolist() == [1.0, HOSTILE, 0.0]
    assert len(result.plot().axes[0].collections[-1].get_offsets()) == 2
    assert pickle.loads(pickle.dumps(result)) == result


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
