"""Line and bar charts of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lp.arrays import Floats
from pipeline.result import Result
from pipeline.show.wording import number
from pipeline.studies import SweepPoint

_CURVE_POINTS = 1500
_MOST_NAMED_RUNS = 45


def label(value: object) -> str:
    """Short, and free of the control characters that SVG cannot hold."""
    text = "".join(c if c.isprintable() else " " for c in str(value))
    return text if len(text) <= 32 else f"{text[:31]}\u2026"


def of_result(result: Result, curves: Mapping[str, Floats], weights: Floats) -> Figure:
    figure = Figure(figsize=(9, 3.6))
    left, right = figure.subplots(1, 2)
    for name, values in curves.items():
        order = np.argsort(values)[::-1]
        shares = 100 * np.cumsum(weights[order]) / weights.sum()
        # Denser at the start, where the tail that most norms care about lies.
        kept = np.unique((np.linspace(0, 1, _CURVE_POINTS) ** 2 * (len(order) - 1)).round().astype(int))
        left.step(np.append(0, shares[kept]), values[order][np.append(0, kept)], where="pre", label=name)
    left.set(
        title="Sorted distances", xlabel="% of the weight, farthest first", ylabel="distance to the center"
    )
    left.set_ylim(bottom=0)
    left.legend()

    shown = [
        stage
        for stage in result.stages
        if stage.name in ("sample", "round", "polish") and stage.cost is not None
    ]
    costs = [stage.cost or 0.0 for stage in shown]
    colors = ["#aab4c0" if stage.name == "sample" else "#3b78b5" for stage in shown]
    bars = right.bar([f"{stage.name}\n{stage.centers} centers" for stage in shown], costs, 0.6, color=colors)
    right.bar_label(bars, [number(cost, 5) if cost < 1e6 else f"{cost:.5g}" for cost in costs], padding=2)
    if result.lower_bound is not None:
        right.axhline(
            result.lower_bound,
            color="#c2410c",
            linestyle="--",
            linewidth=1,
            label=f"lower bound for k = {result.k}",
        )
        right.legend(loc="upper left")
    right.set(title="Cost by stage", ylabel=label(result.norm))
    right.margins(y=0.25)
    return figure


def by_k(points: Sequence[SweepPoint]) -> Figure:
    """A panel for each norm: its own solutions and bound, and what the others' solutions cost under it."""
    norms = list(points[0].scores)
    figure = Figure(figsize=(9, 4.5 if len(norms) == 1 else 2.9 * len(norms)))
    for norm, axes in zip(norms, figure.subplots(len(norms), squeeze=False)[:, 0], strict=True):
        for at, other in enumerate(norms):
            own = [point for point in points if point.result.norm == other]
            ks, style = [point.result.k for point in own], "o-" if other == norm else ".:"
            axes.plot(
                ks, [p.scores[norm] for p in own], style, color=f"C{at}", label=f"solved for {label(other)}"
            )
            if other == norm:
                axes.plot(
                    ks,
                    [p.result.lower_bound for p in own],
                    "--",
                    color="#111",
                    linewidth=1,
                    label="lower bound",
                )
        axes.set(title=f"Cost under {label(norm)}", xlabel="k", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
    return figure


def of_runs(rows: list[dict[str, Any]]) -> Figure:
    named = len(rows) <= _MOST_NAMED_RUNS
    figure = Figure(figsize=(9, 1.4 + 0.2 * len(rows) if named else 3.6))
    gaps = {at: 100 * row["gap"] for at, row in enumerate(rows) if row["gap"] is not None}
    seconds = {at: row["seconds"] for at, row in enumerate(rows)}
    panels = figure.subplots(1, 2, sharey=named)
    for axes, values, title in zip(panels, (gaps, seconds), ("Certified gap, %", "Seconds"), strict=True):
        if named:
            axes.barh(list(values), list(values.values()), color="#3b78b5")
            axes.set_yticks(range(len(rows)), [label(row["name"]) for row in rows])
            axes.set_ylim(len(rows) - 0.4, -0.6)
        else:
            axes.hist(list(values.values()), 30, color="#3b78b5")
            axes.set_ylabel("runs")
        axes.set(title=title, xlim=(0, None))
    return figure
