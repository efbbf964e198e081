"""The words and tables that the terminal summary and the HTML report share."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pipeline.result import Result
from pipeline.studies import SweepPoint

COMPARED = {
    "sampling_only": "sampling only",
    "sampling_k": "sampling stopped at k",
    "rounded": "rounded",
    "exact_k": "final (exact k)",
}
_USELESS_GAP = 10.0


class Listing(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    align: str  # < or > for each column


def number(value: float | None, digits: int = 7) -> str:
    """Whole units are never rounded away, up to 1e15."""
    if value is None:
        return "-"
    if 10 ** (digits - 2) <= abs(value) < 1e15:
        return f"{value:.2f}".rstrip("0").rstrip(".")
    return f"{value:.{digits}g}"


def percent(gap: float | None) -> str:
    """Rounded up, since it is stated as an upper limit."""
    return "-" if gap is None else f"{math.ceil(round(gap * 1e4, 9)) / 100:.2f}%" if gap else "0%"


def verdict(result: Result) -> str:
    if result.mode == "sampling-only":
        return more_than_k(result)
    source = " by the MIP solver" if result.bound_source == "mip" else ""
    if result.optimal:
        return f"proven optimal{source}"
    if result.gap is None:
        return "no positive lower bound was found"
    if result.gap > _USELESS_GAP:
        return f"the lower bound, {number(result.lower_bound)}, is too weak to judge it by"
    return f"at most {percent(result.gap)} above optimal (lower bound {number(result.lower_bound)}{source})"


def more_than_k(sample: Result) -> str:
    opened, k = len(sample.centers), sample.k
    if opened <= k:
        return f"sampling only may open more than k = {k} centers, though here it opened {opened}"
    return f"sampling only opens more than k centers ({opened} for k = {k}), so it is no solution with k"


def centers(result: Result) -> Listing:
    named, fixed = any(c.name for c in result.clusters), any(c.fixed for c in result.clusters)
    header = [
        "center",
        *["name"] * named,
        *["fixed"] * fixed,
        "clients",
        "load",
        "farthest client",
        "distance",
    ]
    rows = [
        [
            *(c.id, *[c.name] * named, *["yes" * c.fixed] * fixed),
            *(c.clients, number(c.load), c.farthest_name or ("-" if c.farthest is None else c.farthest)),
            number(c.radius),
        ]
        for c in result.clusters
    ]
    return Listing(header, rows, "<" * (1 + named + fixed) + ">><>")


def stages(result: Result) -> Listing:
    rows = [[s.name, s.centers, number(s.cost), f"{s.seconds:.2f}", s.detail] for s in result.stages]
    return Listing(["stage", "centers", "cost", "seconds", ""], rows, "<>>><")


def checks(result: Result) -> Listing:
    rows = [
        [
            c.stage,
            c.name,
            number(c.value),
            number(c.limit),
            f"{c.status}: {c.reason}" if c.reason else c.status,
        ]
        for c in result.checks
    ]
    return Listing(["after", "check", "value", "limit", "status"], rows, "<<>><")


def comparison(results: Mapping[str, Result]) -> Listing:
    rows = [
        [COMPARED[key], len(r.centers), number(r.cost), percent(r.gap), f"{r.seconds:.2f}"]
        for key, r in results.items()
    ]
    return Listing(["method", "centers", "cost", "gap", "seconds"], rows, "<>>>>")


def sweep(points: Sequence[SweepPoint]) -> Listing:
    norms = list(points[0].scores) if len(points[0].scores) > 1 else []
    header = ["k", "norm", "cost", "lower bound", "gap", "seconds", *(f"as {norm}" for norm in norms)]
    rows = [
        [
            (r := point.result).k,
            r.norm,
            number(r.cost),
            number(r.lower_bound),
            percent(r.gap),
            f"{r.seconds:.2f}",
        ]
        + [number(point.scores[norm]) for norm in norms]
        for point in points
    ]
    return Listing(header, rows, "><" + ">" * (4 + len(norms)))
