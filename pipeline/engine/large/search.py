"""Polish by way of reduced problems: cells to find the layout, then all clients to settle it."""

from dataclasses import dataclass

import numpy as np

from lp.pairs import Pairs
from pipeline.engine.improve import make_search, work_budget
from pipeline.engine.large.cells import Cells
from pipeline.engine.large.reduced import MOST_CELLS, PAIRS, Reduced, near_centers, on_cells
from pipeline.engine.large.refine import refine
from pipeline.engine.polish.radius import RadiusSearch
from pipeline.engine.polish.search import SwapSearch
from pipeline.problem.neighbours import neighbours, radii_around
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.runtime.clock import Clock
from pipeline.stages.journal import Run

FEW_CENTERS = 32  # with more, annealing one solution beats restarting
_TRIAL_CELLS = 1500
_LOOSE = 0.6  # cells wider than this share of the clusters say little about their members
_RESTART_CLIENTS = 2e5  # rounds of restarts times clients
_PROMISING = 1.01  # cells do not misjudge a cost by more
_SHARPENING_WORK = 4e9
_SHARPENING_CLIENTS = 20_000  # with more, clusters are smooth and a long search gains nothing


@dataclass(frozen=True)
class Survey:
    """A first look at a large instance."""

    cells: Cells
    trial: Reduced  # on those cells
    loose: bool
    pairs: float  # about how many the neighbour lists of the whole problem would hold

    @classmethod
    def of(cls, best: Best, pairs: float, run: Run) -> "Survey":
        problem, cells = best.problem, Cells(best.problem)
        with run.journal.timing(run.improving):
            if run.options.polish:
                refine(best, best.solution.centers, 3, run.clock.share(0.25))
            count = min(max(_TRIAL_CELLS, 12 * problem.k), MOST_CELLS // 2)
            cells.grow(count, best.solution, run.clock.share(0.35))
            trial = on_cells(problem, cells, best.solution, np.empty(0, np.intp))
            # Cells that ran out of time to grow are wide in any dimension.
            judged = 2 * cells.count > count or not problem.distances.prunes
            return cls(cells, trial, judged and _looseness(problem, trial, best.solution) > _LOOSE, pairs)

    def affordable_sites(self, problem: Problem) -> int:
        """How many sites a reduced problem with every client may have."""
        return int(PAIRS * problem.distances.shape[1] / self.pairs)


def explore(best: Best, survey: Survey, run: Run) -> None:
    """Search on the cells. They may rank layouts of like cost wrongly, so all clients judge several."""
    distances, trial = best.problem.distances, survey.trial
    with run.journal.timing("polish"):
        local = trial.start(best.solution)
        # The lists may take most of the time: without them, no other polish could run either.
        if (lists := lists_of(local, run.clock.share(0.7))) is None:
            return
        part = run.share(0.2)
        search = _search(best, trial, local, lists, 0.1, part.share(0.7))
        rounds = run.options.effort * min(16, _RESTART_CLIENTS / (distances.shape[0] * distances.pair_cost))
        if not isinstance(search, SwapSearch) or best.problem.k > FEW_CENTERS:
            return
        seen = {trial.start(best.solution).cost}
        for _ in range(int(rounds)):
            for found in [] if part.clock.expired() else search.restart(part.clock):
                if found.cost not in seen and found.cost < _PROMISING * min(seen):
                    seen.add(found.cost)
                    refine(best, trial.sites[found.centers], 15, part.clock)


def sharpen(best: Best, survey: Survey, run: Run) -> None:
    """Cells blur the last hundredths of a percent. Swaps on the clients themselves win those back."""
    problem, count = best.problem, survey.affordable_sites(best.problem)
    affordable = count >= 6 * problem.k and survey.pairs * problem.distances.pair_cost <= _SHARPENING_WORK
    if affordable and not run.clock.expired():
        with run.journal.timing("polish"):
            reduced = near_centers(problem, count, best.solution, survey.trial.sites)
            if lists := lists_of(local := reduced.start(best.solution), run.clock):
                share = 0.2 * min(1.0, _SHARPENING_CLIENTS / len(problem.weights))
                _search(best, reduced, local, lists, share, run)


def lists_of(local: Best, clock: Clock) -> Pairs | None:
    """None if there is nothing to improve, or no time."""
    if local.cost == 0 or clock.expired():
        return None
    return neighbours(local.problem, radii_around(local.problem, local.solution), clock)


def _search(
    best: Best, reduced: Reduced, local: Best, lists: Pairs, share: float, run: Run
) -> RadiusSearch | SwapSearch:
    work = share * work_budget(reduced.problem, run.options.effort)
    search, clock = make_search(local, lists, run), run.clock.share(0.7)
    search.begin(0.2 * work, clock)
    search.finish([], 0.0, 0.8 * work, clock)
    refine(best, reduced.sites[local.solution.centers], 3, run.clock)
    return search


def _looseness(problem: Problem, reduced: Reduced, known: Solution) -> float:
    """How far clients are from their cells' sites, relative to how far they are from their centers."""
    sample = np.unique(np.linspace(0, len(problem.weights) - 1, 2000).astype(np.intp))
    near = problem.distances.subset(sample, problem.distances.sites).nearest(reduced.sites)[1]
    floor, weights = problem.distances.closest[1][sample], problem.weights[sample]
    return float(weights @ (near - floor) / (weights @ (known.values[sample] - floor) or 1.0))
