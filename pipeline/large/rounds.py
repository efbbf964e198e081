"""The large-instance loop: search on a reduced problem, refine on all clients, and lift the bound."""

import numpy as np

from lp.arrays import Ints
from lp.pairs import Pairs
from pipeline.bound.evidence import Evidence
from pipeline.improve import Plan, improve, make_search, work_budget
from pipeline.journal import Run
from pipeline.large.cells import Cells, least_in_each
from pipeline.large.lift import Lifter
from pipeline.large.reduced import Reduced, on_cells, on_shortlist
from pipeline.large.refine import refine
from pipeline.problem.neighbours import count_within, neighbours, radii_around
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.problem.proxy import separable_power
from pipeline.runtime.clock import Clock

_PAIRS = 5e6  # in the lists of a reduced problem
_MOST_CELLS = 60_000
_SITES_A_CELL = 3
_TRIAL_CELLS = 1500
_LOOSE = 0.6  # cells wider than this share of the clusters say little about their members
# Cells err by more than a long search gains, and each rung is priced over all sites.
_PLAN = Plan(first_polish=0.06, first_bound=0.75, polish=0.15, bound=0.0, rungs=16, rung_steps=500)
_REFINE_ROUNDS = 15
_GOOD_GAP = 0.01
_NONE = np.empty(0, np.intp)


def improve_large(best: Best, evidence: Evidence, pairs: float, run: Run) -> None:
    """`pairs` is about how many the neighbour lists of the whole problem would hold."""
    problem = best.problem
    if run.options.polish:
        with run.journal.timing("polish"):
            refine(best, best.solution.centers, 3, run.clock.share(0.1))
    with run.journal.timing("polish" if run.options.polish else "bound"):
        cells = Cells(problem)
        cells.grow(min(max(_TRIAL_CELLS, 12 * problem.k), _MOST_CELLS // 2), best.solution)
        trial = on_cells(problem, cells, best.solution, _NONE)
        shortlist = int(1.5 * _PAIRS * problem.distances.shape[1] / pairs)
        loose = _looseness(problem, trial, best.solution) > _LOOSE
    if loose and shortlist >= 4 * problem.k:
        _with_shortlists(best, evidence, min(shortlist, 2000 + 8 * problem.k), run)
    else:
        _with_cells(best, evidence, cells, trial, run)


def _with_cells(best: Best, evidence: Evidence, cells: Cells, trial: Reduced, run: Run) -> None:
    problem, wanted = best.problem, _NONE
    tangent = problem.norm.tangent(best.solution.values, problem.weights)
    peaked, separable = tangent.is_max, separable_power(problem.norm)
    if run.options.polish:
        _solve_reduced(best, trial, 0.1, run.share(0.2), bound=False)
    with run.journal.timing("polish" if run.options.polish else "bound"):
        # Bounds on a tail need sites everywhere, also where clients are few, or they lean on the gaps.
        even = Cells(problem) if len(tangent.counts) and not separable else None
        if even:
            wanted = _spread_sites(problem, even, _SITES_A_CELL * cells.count)
        trial = on_cells(problem, cells, best.solution, wanted)
        radii = radii_around(trial.problem, trial.start(best.solution).solution)
        allowed = _PAIRS * min(1.0, run.clock.remaining() / 30) * (0.6 if even else 1.0)
        room = allowed / max(count_within(trial.problem.distances, radii), 1.0)
        count = min(int(cells.count * room**0.5), _MOST_CELLS)
        cells.grow(count // 2 if peaked else count, best.solution)
        if even:
            wanted = _spread_sites(problem, even, _SITES_A_CELL * count)
    # The radius is set by a few clients and needs well-placed sites, and each round shows more of both.
    turns = 4 if peaked else 1
    for turn in range(turns):
        part = run.share(1 / (turns - turn))
        if part.clock.expired():
            return
        if peaked:
            farthest = least_in_each(cells.labels, -best.solution.values, cells.count)
            cells.isolate(farthest[np.argsort(-best.solution.values[farthest])[: count // 16]])
        reduced = on_cells(problem, cells, best.solution, wanted)
        local = _solve_reduced(
            best, reduced, (0.5 if separable else 1.0) / turns, part.share(0.6), bound=True
        )
        found = _lift(evidence, local, reduced, cells, best.solution, part)
        wanted = np.concatenate((wanted, found[:: len(found) // (count // 16 + 1) + 1]))


def _spread_sites(problem: Problem, even: Cells, count: int) -> Ints:
    even.grow_evenly(count)
    return problem.distances.closest[0][even.representatives()]


def _with_shortlists(best: Best, evidence: Evidence, count: int, run: Run) -> None:
    """In high dimensions no client stands for another. The sites priced highest join the next shortlist."""
    wanted, turns = _NONE, 2
    for turn in range(turns):
        if run.clock.expired() or best.cost <= (1 + _GOOD_GAP) * evidence.bound():
            return
        part = run.share(1 / (turns - turn) if run.clock.remaining() > 60 else 1.0)
        reduced = on_shortlist(best.problem, count, best.solution, wanted, run.rng)
        local = _solve_reduced(best, reduced, 0.25, part.share(0.4), bound=True)
        wanted = _lift(evidence, local, reduced, None, best.solution, part)


def _solve_reduced(best: Best, reduced: Reduced, share: float, run: Run, bound: bool) -> Evidence:
    """Polish, and with `bound` also bound, the reduced problem. Its evidence is not yet about the whole."""
    local, evidence = reduced.start(best.solution), Evidence(reduced.problem)
    work = share * work_budget(reduced.problem, run.options.effort)
    with run.journal.timing("polish" if run.options.polish else "bound"):
        lists = _lists(local, run.clock)
    if lists is None:
        return evidence
    if bound:
        improve(local, evidence, lists, work, _PLAN, run.share(0.8))
    with run.journal.timing("polish"):
        if not bound:
            search, clock = make_search(local, lists, run), run.clock.share(0.7)
            search.begin(0.2 * work, clock)
            search.finish([], 0.0, 0.8 * work, clock)
        if run.options.polish:
            refine(best, reduced.sites[local.solution.centers], _REFINE_ROUNDS if bound else 3, run.clock)
    return evidence


def _lists(local: Best, clock: Clock) -> Pairs | None:
    if local.cost == 0:
        return None
    return neighbours(local.problem, radii_around(local.problem, local.solution), clock)


def _lift(
    evidence: Evidence, local: Evidence, reduced: Reduced, cells: Cells | None, known: Solution, run: Run
) -> Ints:
    with run.journal.timing("bound"):
        wanted = Lifter(evidence, reduced, cells, known, run).lift(local)
        evidence.bound()
    return wanted


def _looseness(problem: Problem, reduced: Reduced, known: Solution) -> float:
    """How far clients are from their cells' sites, relative to how far they are from their centers."""
    sample = np.unique(np.linspace(0, len(problem.weights) - 1, 2000).astype(np.intp))
    near = problem.distances.subset(sample, problem.distances.sites).nearest(reduced.sites)[1]
    floor, weights = problem.distances.closest[1][sample], problem.weights[sample]
    return float(weights @ (near - floor) / (weights @ (known.values[sample] - floor) or 1.0))
