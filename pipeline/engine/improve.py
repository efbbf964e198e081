"""Polish and bound in turns, on neighbour lists. Each helps the other: one with a target, one with hints."""

from dataclasses import dataclass

from lp.pairs import Pairs
from pipeline.engine.bound.bounder import Bounder
from pipeline.engine.bound.evidence import Evidence
from pipeline.engine.polish.exact_swaps import swap_exactly
from pipeline.engine.polish.radius import RadiusSearch
from pipeline.engine.polish.search import SwapSearch
from pipeline.problem.norms import Ordered
from pipeline.problem.problem import Best, Problem
from pipeline.stages.journal import Run


@dataclass(frozen=True)
class Plan:
    """Shares of the work, in the order in which they are spent, and the most rungs of a ladder."""

    first_polish: float = 0.06
    first_bound: float = 0.25
    polish: float = 0.55
    bound: float = 0.14
    rungs: int = 96
    rung_steps: int = 200  # before a new rung is judged


def work_budget(problem: Problem, effort: float) -> float:
    """Pairs to visit, at about a nanosecond each. It grows with the instance up to a ceiling."""
    n, m = problem.distances.shape
    return effort * min(2e7 + 1.2e6 * (n * m) ** 0.6, 1.3e10)


def make_search(best: Best, lists: Pairs, run: Run) -> RadiusSearch | SwapSearch:
    norm = best.problem.norm
    return (RadiusSearch if isinstance(norm, Ordered) and norm.is_max else SwapSearch)(best, lists, run.rng)


def improve(best: Best, evidence: Evidence, lists: Pairs, work: float, plan: Plan, run: Run) -> None:
    journal, clock = run.journal, run.clock
    search = make_search(best, lists, run) if run.options.polish else None
    if search:
        with journal.timing("polish"):
            search.begin(plan.first_polish * work, clock.share(0.25))
    if best.meets(evidence.bound()):
        return
    with journal.timing("bound"):
        bounder = Bounder(evidence, lists, best.solution, plan.rungs, plan.rung_steps)
        share = max(0.45, plan.first_bound) if search else 1.0
        bounder.raise_bound(best.solution, plan.first_bound * work, clock.share(share))
        bound = evidence.bound()
    if not search or best.meets(bound):
        return
    with journal.timing("polish"):
        search.finish(bounder.hints(), bound, plan.polish * work, clock.share(0.8))
        if not best.meets(bound):
            swap_exactly(best, clock)
    if not best.meets(bound):
        with journal.timing("bound"):
            bounder.raise_bound(best.solution, plan.bound * work, clock)
