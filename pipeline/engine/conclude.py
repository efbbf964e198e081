"""Everything after the rounding: polish, bound, proof, and what can then be said of the answer."""

import numpy as np

from pipeline.engine.bound.covering import witness_proof
from pipeline.engine.bound.evidence import Evidence
from pipeline.engine.improve import Plan, improve, work_budget
from pipeline.engine.large.reduced import PAIRS
from pipeline.engine.large.rounds import improve_large
from pipeline.engine.large.search import FEW_CENTERS, Survey, explore, sharpen
from pipeline.problem.neighbours import MOST_PAIRS, count_within, neighbours, radii_around
from pipeline.problem.problem import Best
from pipeline.show.assembly import Conclusion
from pipeline.stages import checks
from pipeline.stages.core import Core, walk_on
from pipeline.stages.journal import Run


def conclude(best: Best, core: Core, run: Run) -> Conclusion:
    problem, journal = best.problem, run.journal
    evidence = Evidence(problem, lambda bound: journal.show(bound=bound))
    journal.show(cost=best.cost)
    with journal.timing("bound"):
        if best.cost > 0 and (proof := witness_proof(problem, core.quick.witnesses, run.clock.share(0.25))):
            evidence.add(proof)
    solver_bound = 0.0 if best.meets(evidence.bound()) else _tighten(best, evidence, run)
    certified = evidence.bound()
    bound = max(certified, solver_bound)
    walk = _finish_walk(best, core, bound, run)

    if run.options.polish:
        journal.output("polish", problem.k, best.cost)
        rounded = core.rounded.cost if core.rounded else np.inf
        journal.require(checks.after_polish(problem, best.solution.centers, best.cost, rounded))
    journal.require([checks.after_bound(bound, best.cost)])
    journal.checks.append(check := checks.guarantee(problem, bound, best.cost, not run.clock.cut_short))
    probable = core.exhaustive and problem.distances.is_metric
    guarantee = "certified" if check.status == "passed" else "probable" if probable else "unproven"
    certified, bound = _reported(certified, best), _reported(bound, best)
    journal.output("bound", problem.k, bound, "by the MIP solver" if bound > certified else "")
    return Conclusion(best.solution, walk, guarantee, bound, certified, evidence.content())


def _tighten(best: Best, evidence: Evidence, run: Run) -> float:
    """Lower the cost and raise the evidence. Returns the MIP solver's bound, or 0."""
    problem, journal, options = best.problem, run.journal, run.options
    if run.clock.expired():
        return 0.0
    with journal.timing(run.improving):
        pairs = count_within(problem.distances, radii := radii_around(problem, best.solution))
    fits, plan = _fits(best, pairs, run), Plan()
    # Few centers make long lists, on which the search is slow to change the layout.
    if fits and options.polish and problem.k <= FEW_CENTERS and pairs > PAIRS:
        survey = Survey.of(best, pairs, run.share(0.3))
        explore(best, survey, run)
        sharpen(best, survey, run.share(0.2))
        radii, plan = radii_around(problem, best.solution), Plan(first_polish=0.02, polish=0.2)
    with journal.timing(run.improving):
        lists = neighbours(problem, radii, run.clock) if fits else None
    if lists is None:
        if not run.clock.expired():
            improve_large(best, evidence, Survey.of(best, pairs, run), run)
        if options.prove and not best.meets(evidence.bound()):
            journal.warn("not proven: the instance is too large for a MIP")
        return 0.0
    work = work_budget(problem, options.effort)
    improve(best, evidence, lists, work, plan, run.share(0.4 if options.prove else 1))
    if not options.prove or best.meets(evidence.bound()):
        return 0.0
    from pipeline.engine.bound.prove import prove  # PuLP is slow to import

    with journal.timing("bound"):
        bound = prove(best, evidence, lists, run)
    if not best.meets(bound) and not any(text.startswith("not proven") for text in journal.warnings):
        cause = "stopped before the proof was complete" if run.clock.cut_short else "the MIP left a gap"
        journal.warn(f"not proven: {cause}")
    return bound


def _fits(best: Best, pairs: float, run: Run) -> bool:
    """Whether neighbour lists for the whole problem fit in memory, and building them fits the time."""
    distances, (n, m) = best.problem.distances, best.problem.distances.shape
    visited = (pairs if distances.prunes else n * m) * distances.pair_cost
    seconds = 1e-7 * pairs + 1e-9 * visited + 1e-5 * n
    return n <= 2000 or (pairs <= MOST_PAIRS and seconds <= 15 and run.clock.allows(4 * seconds))


def _finish_walk(best: Best, core: Core, bound: float, run: Run) -> str:
    """Walk on through T while the bound does not prove the worst-case factor. Returns why it ended."""
    problem = best.problem
    limit = checks.worst_case_factor(problem.separate_sites) * bound
    if core.exhaustive:
        return "exhausted"
    if best.cost <= limit:
        return "certified"
    if not problem.distances.is_metric:
        return "not-metric"
    with run.journal.timing("sample"):
        for solution in walk_on(problem, core.quick, best, run.share(0.9)):
            if solution is None:
                return "exhausted"
            if best.offer(solution) and best.cost <= limit:
                return "certified"
    return "stopped" if run.clock.cut_short else "vector-limit"


def _reported(bound: float, best: Best) -> float:
    """The cost if the bound meets it. Else the bound, less its own rounding error unless it is whole."""
    if best.meets(bound):
        return best.cost
    nearest = round(bound)
    whole = best.problem.integral and abs(bound - nearest) <= 1e-14 * bound < 1e-3
    return float(nearest) if whole else bound * (1 - 1e-12)
