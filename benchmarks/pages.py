"""How large a report is, and how soon a browser has drawn it. Needs Chromium and chromedriver."""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pipeline
from benchmarks import generated
from benchmarks.published import Published
from benchmarks.rows import Cases, Row
from pipeline.show.pictures import Pictures


def cases(data: Published) -> Cases:
    yield "the report for Italy's 10,000 towns", partial(_opened, lambda: generated.towns("IT"))
    million = partial(_opened, lambda: pipeline.Instance.from_points(generated.heavy_tailed(1_000_000)))
    yield "the report for 1,000,000 points", million


def _opened(make: Callable[[], pipeline.Instance]) -> Row:
    from selenium import webdriver
    from selenium.webdriver.support.ui import WebDriverWait

    options, instance = webdriver.ChromeOptions(), make()
    options.binary_location = shutil.which("chromium")
    for flag in ("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"):
        options.add_argument(flag)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.html")
        Pictures(path, None, None).of_run(instance, pipeline.solve(instance, 50, time_limit=2))
        with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
            browser.get(path.as_uri())
            ready = WebDriverWait(browser, 60).until(
                lambda b: b.execute_script("return document.body.dataset.ready")
            )
        seconds, size = float(ready) / 1000, path.stat().st_size / 1e6
    return Row(f"ready in {seconds:.1f} s; {size:.1f} MB", "3 s; 12 MB", seconds <= 3 and size <= 12)
