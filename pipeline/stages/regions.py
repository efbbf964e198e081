"""The three stages for large k: region by region, since the sampler and the LP are quadratic in k."""

from dataclasses import replace

import numpy as np

from lp.arrays import Ints, members
from pipeline.problem.cells import Cells
from pipeline.problem.problem import Problem, Solution
from pipeline.problem.record import Check
from pipeline.stages.core import Core, run_stages
from pipeline.stages.journal import Journal, Run

MOST_CENTERS = 300  # up to here, the stages take the instance whole
_REGION = 100  # centers: fewer make more borders, and more make the LP slow


def run_by_regions(problem: Problem, start: Solution, run: Run) -> Core:
    """Each region has whole clusters of `start`, and as many centers. Every check is made in each."""
    distances, journal, checks = problem.distances, run.journal, dict[tuple[str, str], Check]()
    slots = problem.slots_of(start)
    region_of = np.zeros(problem.k, np.intp)
    region_of[slots] = Cells(problem).partition(problem.k // _REGION + 1).labels
    count, owner = int(region_of.max()) + 1, np.full(distances.shape[1], -1)
    owner[distances.closest[0]] = region_of[slots]
    owner[start.centers] = region_of
    found: list[list[Ints]] = [[], [], []]
    for clients, sites, own in zip(
        members(region_of[slots], count),
        members(owner + 1, count + 1)[1:],
        members(region_of, count),
        strict=True,
    ):
        results = [start.centers[own]] * 3
        if len(clients) and not run.clock.expired():
            part, aside = (
                replace(problem.part(clients, sites, problem.weights[clients]), k=len(own)),
                Journal(),
            )
            core = run_stages(part, replace(run, journal=aside))
            results = [
                sites[s.centers] for s in (core.sampled_k, core.sample, core.rounded or core.sampled_k)
            ]
            journal.absorb(aside)
            for check in aside.checks:
                checks[check.stage, check.name] = max(
                    checks.get((check.stage, check.name), check), check, key=_strain
                )
        for kept, centers in zip(found, results, strict=True):
            kept.append(centers)
    sampled_k, sample, rounded = (problem.evaluate(np.concatenate(centers)) for centers in found)
    journal.checks += checks.values()
    journal.output("sample", len(sample.centers), sample.cost, f"in {count} regions")
    journal.output("lp", problem.k, np.inf, "one in each region")
    journal.output("round", problem.k, rounded.cost)
    return Core(None, sampled_k, sample, rounded, False)


def _strain(check: Check) -> tuple[bool, bool, float]:
    """Of the regions' checks, the one that came closest to failing is kept."""
    return check.status == "failed", check.status == "skipped", (check.value or 0) / (check.limit or 1)
