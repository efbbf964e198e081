import csv
import json
import time

import numpy as np


def make_instances(write, count, size=40):
    rng = np.random.default_rng(0)
    return [write(f"in/{at}.json", {"points": rng.random((size, 2)).tolist(), "k": 4}) for at in range(count)]


def summary(folder):
    with (folder / "summary.csv").open(newline="", encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def answer(result):
    result = result if isinstance(result, dict) else json.loads(result.read_text())
    return {key: value for key, value in result.items() if key not in ("seconds", "stages")}


def wait_for(condition):
    for _ in range(30_000):
        if found := condition():
            return found
        time.sleep(0.01)
    raise TimeoutError
