"""What each command's page shows. Figures are embedded and there is no script, so it works offline."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure

from lp.arrays import Floats
from pipeline import __version__
from pipeline.problem.instance import BaseInstance
from pipeline.result import Result
from pipeline.show import charts, wording
from pipeline.show.places import draw_map
from pipeline.show.wording import Listing, number, percent
from pipeline.studies import SweepPoint

_STYLE = {
    "text.parse_math": False,  # an id may contain $
    "text.usetex": False,
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "minnorm-pipeline",
}


class Shown(NamedTuple):
    description: str
    figure: Figure

    def address(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=150)
        return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


@dataclass(frozen=True)
class Page:
    title: str
    headline: str
    notes: Sequence[str]
    warnings: Sequence[str]
    figures: Sequence[Shown]  # the main one first
    tables: Mapping[str, Listing]

    def html(self) -> str:
        source = files("pipeline.show").joinpath("page.html").read_text("utf-8")
        return jinja2.Environment(autoescape=True).from_string(source).render(page=self, version=__version__)


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show such names in full
        yield


def run_page(instance: BaseInstance, result: Result, sample_distances: Floats) -> Page:
    counted = instance.weights > 0
    curves = {f"sampling only ({result.stages[0].centers} centers)": sample_distances}
    if result.mode == "exact-k":
        curves[f"exact k ({result.k} centers)"] = result.distances[counted]
    return _result_page(instance, result, curves, {}, [])


def comparison_page(instance: BaseInstance, results: Mapping[str, Result]) -> Page:
    counted = instance.weights > 0
    curves = {
        f"{wording.COMPARED[key]}, {len(r.centers)} centers": r.distances[counted]
        for key, r in results.items()
    }
    note = f"Note: {wording.more_than_k(results['sampling_only'])}."
    return _result_page(
        instance, results["exact_k"], curves, {"Methods": wording.comparison(results)}, [note]
    )


def sweep_page(instance: BaseInstance, points: Sequence[SweepPoint]) -> Page:
    first, last = points[0].result, points[-1].result
    figures = [
        Shown("Cost and lower bound for each k", charts.by_k(points)),
        Shown("Clients and centers for the largest k", draw_map(instance, last)),
    ]
    tables = {
        "Results": wording.sweep(points),
        f"Centers for k = {last.k}, norm {last.norm}": wording.centers(last),
    }
    found = list(dict.fromkeys(warning for point in points for warning in point.result.warnings))
    return Page(
        instance.name, f"Sweep over k = {first.k} to {last.k}", _notes(instance), found, figures, tables
    )


def batch_page(rows: list[dict[str, Any]]) -> Page:
    done = [row for row in rows if row["status"] == "ok"]
    cells = [
        [
            *(row.get(key) or "-" for key in ("name", "status", "n", "k", "norm")),
            *(number(row.get("cost")), number(row.get("bound")), percent(row.get("gap"))),
            *(number(row.get("seconds"), 3), row.get("error", "")),
        ]
        for row in rows
    ]
    header = ["run", "status", "n", "k", "norm", "cost", "bound", "gap", "seconds", "error"]
    headline = f"{len(done)} of {len(rows)} runs done, {sum(row['gap'] == 0 for row in done)} proven optimal"
    figures = [Shown("Certified gap and time of each run", charts.of_runs(done))]
    return Page("Batch", headline, [], [], figures, {"Runs": Listing(header, cells, "<<>><>>>><")})


def _result_page(
    instance: BaseInstance,
    result: Result,
    curves: dict[str, Floats],
    tables: dict[str, Listing],
    notes: list[str],
) -> Page:
    figures = [
        Shown("Clients and centers", draw_map(instance, result)),
        Shown(
            "Sorted distances, and cost by stage",
            charts.of_result(result, curves, instance.weights[instance.weights > 0]),
        ),
    ]
    tables = tables | {
        "Centers": wording.centers(result),
        "Stages": wording.stages(result),
        "Checks": wording.checks(result),
    }
    settings = f"k = {result.k}, norm {result.norm}, seed {result.seed}; solved in {result.seconds:.2f} s"
    headline = f"Cost {number(result.cost)}, {wording.verdict(result)}"
    return Page(
        result.name, headline, [settings, *_notes(instance), *notes], result.warnings, figures, tables
    )


def _notes(instance: BaseInstance) -> list[str]:
    return [
        f"{instance.n_clients:,} clients, {instance.n_sites:,} candidate sites",
        *(f"Read {n}" for n in instance.notes),
    ]
