"""The large-instance loop: polish and bound a reduced problem, then carry both over to all clients."""

import numpy as np

from lp.arrays import Ints
from pipeline.engine.bound.evidence import Evidence
from pipeline.engine.improve import Plan, improve, work_budget
from pipeline.engine.large.cells import Cells, least_in_each
from pipeline.engine.large.lift import Lifter
from pipeline.engine.large.reduced import MOST_CELLS, PAIRS, Reduced, on_cells, on_shortlist
from pipeline.engine.large.refine import refine
from pipeline.engine.large.search import Survey, explore, lists_of, sharpen
from pipeline.problem.neighbours import count_within, radii_around
from pipeline.problem.problem import Best, Problem
from pipeline.problem.proxy import separable_power
from pipeline.stages.journal import Run

# Cells err by more than a long search gains, and each rung is priced over all sites.
_PLAN = Plan(first_polish=0.06, first_bound=0.75, polish=0.15, bound=0.0, rungs=16, rung_steps=500)
_SITES_A_CELL = 3
_CROWDED = 50  # clients a cell; with more, the lift loses what a longer ascent would gain
_REFINE_ROUNDS = 15
_GOOD_GAP = 0.01
_NONE = np.empty(0, np.intp)


def improve_large(best: Best, evidence: Evidence, survey: Survey, run: Run) -> None:
    k, shortlist = best.problem.k, 3 * survey.affordable_sites(best.problem) // 2
    if survey.loose and shortlist >= 4 * k:
        _with_shortlists(best, evidence, min(shortlist, 2000 + 8 * k), run)
        return
    if run.options.polish:
        explore(best, survey, run)
    _with_cells(best, evidence, survey.cells, run)
    if run.options.polish and not best.meets(evidence.bound()):
        sharpen(best, survey, run)
        if run.clock.cut_short and not run.clock.expired():  # a step that was given up left its time
            with run.journal.timing("polish"):
                refine(best, best.solution.centers, _REFINE_ROUNDS, run.clock)


def _with_cells(best: Best, evidence: Evidence, cells: Cells, run: Run) -> None:
    problem, wanted = best.problem, _NONE
    tangent = problem.norm.tangent(best.solution.values, problem.weights)
    peaked, separable = tangent.is_max, separable_power(problem.norm)
    if run.clock.expired():
        return
    with run.journal.timing(run.improving):
        # Bounds on a tail need sites everywhere, also where clients are few, or they lean on the gaps.
        even = Cells(problem) if len(tangent.counts) and not separable else None
        if even:
            wanted = _spread_sites(problem, even, _SITES_A_CELL * cells.count, run)
        trial = on_cells(problem, cells, best.solution, wanted)
        radii = radii_around(trial.problem, trial.start(best.solution).solution)
        allowed = PAIRS * min(1.0, run.clock.remaining() / 30) * (0.6 if even else 1.0)
        room = allowed / max(count_within(trial.problem.distances, radii), 1.0)
        count = min(int(cells.count * room**0.5), MOST_CELLS)
        cells.grow(count // 2 if peaked else count, best.solution, run.clock.share(0.15))
        if even:
            wanted = _spread_sites(problem, even, _SITES_A_CELL * count, run)
    # The radius is set by a few clients and needs well-placed sites, and each round shows more of both.
    turns = 4 if peaked else 1
    share = 1.0 if not separable else 0.25 if len(problem.weights) > _CROWDED * cells.count else 0.5
    for turn in range(turns):
        part = run.share(1 / (turns - turn))
        if part.clock.expired():
            return
        if peaked:
            farthest = least_in_each(cells.labels, -best.solution.values, cells.count)
            cells.isolate(farthest[np.argsort(-best.solution.values[farthest])[: count // 16]])
        reduced = on_cells(problem, cells, best.solution, wanted)
        local = _solve_reduced(best, reduced, share / turns, part.share(0.45))
        with run.journal.timing("bound"):
            found = Lifter(evidence, reduced, cells, best.solution, part).lift(local)
        wanted = np.concatenate((wanted, found[:: len(found) // (count // 16 + 1) + 1]))


def _spread_sites(problem: Problem, even: Cells, count: int, run: Run) -> Ints:
    even.grow_evenly(count, run.clock.share(0.15))
    return problem.distances.closest[0][even.representatives()]


def _with_shortlists(best: Best, evidence: Evidence, count: int, run: Run) -> None:
    """In high dimensions no client stands for another. The sites priced highest join the next shortlist."""
    wanted, turns = _NONE, 2
    for turn in range(turns):
        if run.clock.expired() or best.cost <= (1 + _GOOD_GAP) * evidence.bound():
            return
        part = run.share(1 / (turns - turn) if run.clock.remaining() > 60 else 1.0)
        with run.journal.timing(run.improving):
            reduced = on_shortlist(best.problem, count, best.solution, wanted, run)
        local = _solve_reduced(best, reduced, 0.25, part.share(0.4))
        with run.journal.timing("bound"):
            wanted = Lifter(evidence, reduced, None, best.solution, part).lift(local)


def _solve_reduced(best: Best, reduced: Reduced, share: float, run: Run) -> Evidence:
    """Its centers are refined and offered to `best`. Its evidence is not yet about the whole problem."""
    local, evidence = reduced.start(best.solution), Evidence(reduced.problem)
    with run.journal.timing(run.improving):
        lists = lists_of(local, run.clock)
    if lists is None:
        return evidence
    work = share * work_budget(reduced.problem, run.options.effort)
    improve(local, evidence, lists, work, _PLAN, run.share(0.8))
    if run.options.polish:
        with run.journal.timing("polish"):
            refine(best, reduced.sites[local.solution.centers], _REFINE_ROUNDS, run.clock)
    return evidence
