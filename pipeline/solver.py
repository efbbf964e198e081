"""`solve`, which wires the parts together: stages, polish, bound, proof."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lp.arrays import Ints
from pipeline.errors import Interrupted
from pipeline.instance import Instance
from pipeline.problem.feasible import reaching_centers
from pipeline.problem.grammar import NormSpec
from pipeline.problem.options import Options
from pipeline.problem.problem import Best, Problem, Solution
from pipeline.problem.request import Request, make_request
from pipeline.result import Result
from pipeline.runtime.clock import Clock
from pipeline.runtime.compiling import start_numba
from pipeline.runtime.threads import using_threads
from pipeline.show.assembly import Conclusion, assemble
from pipeline.stages.journal import Journal, Observer, Run

_ASSEMBLY = 6e-7  # seconds for each client to finish the step under way and to report


def solve(
    instance: Instance,
    k: int | None = None,
    norm: NormSpec | None = None,
    *,
    mode: str = "exact-k",
    seed: int = 0,
    time_limit: float | None = None,
    start: Result | Sequence[int] | None = None,
    polish: bool = True,
    prove: bool = False,
    solver: str | None = None,
    thresholds: str = "auto",
    sample_size: int | str | None = None,
    threads: int | None = None,
    effort: float = 1.0,
    memory: float = 256.0,
) -> Result:
    """Choose exactly k centers so that the norm of the clients' distances is small, and bound the gap.

    Args:
        k, norm: override the instance's. A norm is text such as "top:10%", or a function of a vector.
        mode: "sampling-only" stops after the first stage, with more than k centers and no bound.
        seed: without a time limit, one seed gives one answer at any number of threads.
        time_limit: seconds, after which the best solution and bound so far are returned.
        start: a result, or up to k site positions. The answer never costs more.
        polish: False returns the rounded solution as it is.
        prove: close the gap with a MIP, by HiGHS or the PuLP solver named in `solver`.
        thresholds: "all" walks the whole threshold set in both stages, as the paper does.
        sample_size: sites to sample, or "paper" for the paper's 35 (k + sqrt k).
        threads: by default, all cores.
        effort: multiplies the work spent on polish and bound.
        memory: MiB up to which all distances are stored; above, they are computed on demand.

    Raises:
        InputError: for bad input. Its subclass `Infeasible` means that k centers cannot reach everyone.
        Interrupted: on Ctrl-C, with the best result so far.
    """
    options = Options(
        mode, seed, time_limit, polish, prove, solver, thresholds, sample_size, threads, effort, memory
    )
    return unless_interrupted(execute(make_request(instance, k, norm, start), options).result)


@dataclass(frozen=True)
class Outcome:
    """A result, with the solutions that came up on the way."""

    result: Result
    sample: Solution
    sampled_k: Solution
    rounded: Solution | None
    quick_seconds: float  # what `sampled_k` took


def unless_interrupted(result: Result) -> Result:
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def execute(request: Request, options: Options, observer: Observer | None = None) -> Outcome:
    """One solve. Ctrl-C ends it early and shows in `result.stopped`."""
    start_numba()
    # These import the kernels, which bad input should not have to wait for.
    from pipeline.engine.conclude import conclude
    from pipeline.stages.core import run_stages

    clock, journal = Clock(options.time_limit), Journal(observer)
    with using_threads(options.threads), clock.catching_interrupts():
        reserve = min(_ASSEMBLY * request.instance.n_clients, clock.remaining() / 2)
        run = Run(options, np.random.default_rng(options.seed), clock.less(reserve), journal)
        with journal.timing("sample"):
            problem = request.problem(options.memory, clock)
            reaching = reaching_centers(problem, request.client_id, clock)
        more_follows = options.mode == "exact-k" and options.thresholds == "auto"
        core = run_stages(problem, run.share(0.6 if more_follows else 0.9))
        if options.mode == "sampling-only":
            conclusion = Conclusion(core.sample, walk="exhausted" if core.exhaustive else "brief")
        else:
            best = Best(problem, core.rounded or core.quick.best, journal.show)
            if options.polish or best.cost == np.inf:
                best.offer(core.quick.best)
            if best.cost == np.inf and reaching is not None:
                best.offer(problem.evaluate(reaching))
            if request.start is not None:
                best.offer(_completed(problem, request.start))
            conclusion = conclude(best, core, run)
        result = assemble(request, options, conclusion, journal)
    stopped = "interrupted" if clock.interrupted else "time-limit" if clock.cut_short else None
    result = replace(result, stopped=stopped, seconds=round(clock.elapsed(), 6))
    return Outcome(result, core.sample, core.quick.sampled, core.rounded, core.quick.seconds)


def _completed(problem: Problem, start: Ints) -> Solution:
    """A start with fewer than k sites gets more, farthest client first."""
    from sampling import farthest_first

    sites = start if len(start) == problem.k else farthest_first(problem, problem.k, start)[0].sites
    return problem.evaluate(problem.filled(sites))
