"""The course of one solve: a first answer, the three stages, the engine, and the proof if one is asked
for."""

import math
from dataclasses import replace

import numpy as np

from lp.arrays import Ints
from pipeline.engine.bound.covering import witness_proof
from pipeline.engine.bound.interior import sharpened
from pipeline.engine.schedule import Schedule
from pipeline.engine.state import Engine
from pipeline.problem.feasible import reaching_centers, require_room
from pipeline.problem.merging import merged
from pipeline.problem.problem import Best, Solution
from pipeline.problem.request import Request
from pipeline.runtime.clock import Clock
from pipeline.runtime.errors import Infeasible, InputError, Unserved
from pipeline.show.assembly import Conclusion
from pipeline.stages import regions
from pipeline.stages.core import Core, expected_seconds, run_stages
from pipeline.stages.guarantee import finish_walk, guarantee
from pipeline.stages.journal import Run
from sampling import farthest_first

# Shares of the time that is left, under a limit.
_STAGES_FIT = 0.2  # the stages are begun only if they are expected to take less
_STAGES_MOST = 0.6
_BEFORE_PROOF = 0.4

_SMALL = 40_000  # pairs, up to which the MIP looks for a packing unasked
_PACKING = 20.0  # seconds for that
_SPLIT = "; --split lets centers share a client"


class Course:
    """With a `threshold`, it ends once it knows on which side of that the optimum lies."""

    core: Core | None
    _sites: Ints | None  # if equal points are merged: the sites that are kept, and what each site became
    _site_of: Ints | None

    def __init__(self, request: Request, run: Run, threshold: float | None = None) -> None:
        self._request, self._run, self._threshold, self.core = request, run, threshold, None
        with run.journal.timing("sample"):
            problem = request.problem(run.options.memory, run.clock)
            self._reaching = reaching_centers(problem, request.client_id, run.clock)
            require_room(problem, request.client_id)
            smaller = merged(problem) if run.options.mode == "exact-k" else None
        self._whole, (self.problem, self._sites, self._site_of) = problem, smaller or (problem, None, None)

    def sample_only(self) -> Conclusion:
        if self.problem.plain is not self.problem:
            raise InputError(
                "sampling alone knows only plain distances, so it takes no planning question or capacity"
            )
        self.core = run_stages(self.problem, self._run.share(0.9))
        return Conclusion(
            self.restored(self.core.sample), walk="exhausted" if self.core.exhaustive else "brief"
        )

    def solve(self) -> Conclusion:
        run, journal, options = self._run, self._run.journal, self._run.options
        with journal.timing("sample"):
            engine = Engine(self.problem, run.rng.spawn(1)[0], run.clock.expired, options.polish)
            journal.show(cost=engine.best.cost)
        self._run_stages(engine)
        self._search_and_bound(engine, run.clock.share(_BEFORE_PROOF) if options.prove else run.clock)
        self._sharpen(engine)
        best, certified = engine.best, engine.evidence.bound
        proving = options.prove and not best.meets(certified) and not engine.decides(self._threshold)
        bound = max(certified, self._prove(engine) if proving else 0.0)
        if best.cost == math.inf:
            bound = self._pack(engine, bound)
        walk = finish_walk(best, self.core, bound, run)
        promise = guarantee(best, self.core, bound, run)
        certified, bound = _reported(certified, best), _reported(bound, best)
        journal.output("bound", self.problem.k, bound, "by the MIP solver" if bound > certified else "")
        if options.gap is not None and best.cost > bound * (1 + options.gap) and not run.clock.cut_short:
            journal.warn(f"the gap of {options.gap:.3%} was not reached: no more could be gained")
        evidence = engine.evidence.content() | ({} if self._sites is None else {"merged": True})
        return Conclusion(self.restored(best.solution, best.cost), walk, promise, bound, certified, evidence)

    def restored(self, solution: Solution, cost: float | None = None) -> Solution:
        """As a solution of the problem that was asked."""
        if self._sites is None:
            return solution if cost is not None else replace(solution, cost=self._whole.cost(solution.values))
        whole = self._whole.evaluate(self._sites[solution.centers])
        return whole if cost is None else replace(whole, cost=cost)

    def _run_stages(self, engine: Engine) -> None:
        run, options, problem, plain = self._run, self._run.options, self.problem, self.problem.plain
        brief = options.thresholds == "auto" and options.sample_size is None
        if not brief or not options.polish or run.clock.allows(expected_seconds(plain) / _STAGES_FIT):
            own = run.share(_STAGES_MOST if brief else 0.9)
            by_regions = (
                brief
                and regions.MOST_CENTERS < problem.k < problem.distances.shape[1]
                and self._reaching is None
            )
            self.core = (
                regions.run_by_regions(plain, engine.best.solution, own)
                if by_regions
                else run_stages(plain, own)
            )
        else:
            run.journal.warn(
                "the time limit left no room for the three stages; the centers are from search alone"
            )
        if self.core and self.core.rounded:
            rounded = self.core.rounded if plain is problem else problem.evaluate(self.core.rounded.centers)
            if not options.polish and rounded.cost < math.inf:
                engine.best.solution = rounded
            engine.offer(rounded)
        if quick := self.core and self.core.quick:
            if options.polish and not problem.capacity:
                engine.best.offer(problem.solution(quick.best.centers, quick.best.values))
            if engine.best.cost > 0 and not run.clock.expired():
                with run.journal.timing("bound"):
                    engine.evidence.add(witness_proof(problem, quick.witnesses))
        if engine.best.cost == math.inf and self._reaching is not None:
            engine.best.offer(problem.evaluate(self._reaching))
        if (start := self._request.start) is not None:
            engine.offer(self._completed(start if self._site_of is None else self._site_of[start]))

    def _search_and_bound(self, engine: Engine, clock: Clock) -> None:
        journal, options = self._run.journal, self._run.options

        def report(work: dict[str, float], seconds: float) -> None:
            journal.charge(work, seconds)
            journal.show(engine.best.cost, engine.evidence.bound)

        engine.evidence.add([])
        Schedule(engine, clock, report, options.effort, options.gap, self._threshold).run()

    def _sharpen(self, engine: Engine) -> None:
        threshold, level, proof = self._threshold, engine.level, engine.evidence.cover
        if threshold and level and proof and proof.cost.kind == "count" and not engine.decides(threshold):
            engine.evidence.add(sharpened(level, proof, threshold, self._run.clock.expired))

    def _prove(self, engine: Engine) -> float:
        from pipeline.engine.mip import prove  # PuLP is slow to import

        run, journal = self._run, self._run.journal
        with journal.timing("bound"):
            bound = 0.0 if run.clock.expired() else prove(engine, run.options.solver, run.clock, journal.warn)
        if not engine.best.meets(bound) and not any(
            text.startswith("not proven") for text in journal.warnings
        ):
            cause = "stopped before the proof was complete" if run.clock.cut_short else "the MIP left a gap"
            journal.warn(f"not proven: {cause}")
        return bound

    def _pack(self, engine: Engine, bound: float) -> float:
        """The search found nothing that fits. A small instance is left to the MIP; else this raises."""
        problem, run = self.problem, self._run
        if bound < math.inf and math.prod(problem.distances.shape) <= _SMALL and not run.clock.expired():
            from pipeline.engine.mip import prove

            bound = max(
                bound,
                prove(
                    engine,
                    run.options.solver,
                    Clock(min(_PACKING, run.clock.remaining()), run.clock),
                    lambda _: None,
                ),
            )
        if engine.best.cost < math.inf:
            return bound
        what = (
            "holds every client within the capacities"
            if problem.capacity
            else "serves all clients that must be served"
        )
        if bound == math.inf:
            raise Infeasible(
                f"no choice of k = {problem.k} centers {what}"
                + _SPLIT * bool(problem.capacity and not problem.splits)
            )
        raise Unserved(
            f"no choice of k = {problem.k} centers that {what} was found,"
            " and none was ruled out; more --effort or time may tell"
        )

    def _completed(self, start: Ints) -> Solution:
        """A start with fewer than k sites gets more, farthest client first."""
        problem, sites = self.problem, np.unique(start)
        sites = sites if len(sites) == problem.k else farthest_first(problem.plain, problem.k, sites)[0].sites
        return problem.evaluate(problem.filled(sites))


def _reported(bound: float, best: Best) -> float:
    """The cost if the bound meets it. Else the bound, less its own rounding error unless it is whole."""
    if best.meets(bound):
        return best.cost
    nearest = round(bound)
    counted = best.problem.whole_weights and best.problem.rule.cover is not None
    whole = (counted or best.problem.integral) and abs(bound - nearest) <= 1e-14 * bound < 1e-3
    return float(nearest if whole else bound * (1 - 1e-12))
