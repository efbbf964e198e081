"""`solve`, which wires the parts together: stages, polish, bound, proof."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import Interrupted
from pipeline.instance import Instance
from pipeline.problem.grammar import NormSpec
from pipeline.problem.options import Options
from pipeline.problem.problem import Solution
from pipeline.problem.request import Request, make_request
from pipeline.result import Result
from pipeline.runtime.clock import Clock
from pipeline.runtime.compiling import start_numba
from pipeline.runtime.threads import using_threads
from pipeline.show.assembly import assemble
from pipeline.stages.journal import Journal, Observer, Run

_ASSEMBLY = 4e-7, 1e-5  # seconds for each client and each center, to finish the step under way and to report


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
    gap: float | str | None = None,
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
        memory: MiB up to which all of a graph's distances are stored; above, they are computed on demand.
        gap: such as 0.01 or "1%": work until the certified gap is at most this, and no longer.

    Raises:
        InputError: for bad input. Its subclass `Infeasible` means that k centers cannot reach everyone.
        Interrupted: on Ctrl-C, with the best result so far.
    """
    options = Options(
        mode, seed, time_limit, polish, prove, solver, thresholds, sample_size, threads, effort, memory, gap
    )
    return unless_interrupted(execute(make_request(instance, k, norm, start), options).result)


@dataclass(frozen=True)
class Outcome:
    """A result, with the solutions that came up on the way."""

    result: Result
    sample: Solution
    sampled_k: Solution
    rounded: Solution
    quick_seconds: float  # what `sampled_k` took


def unless_interrupted(result: Result) -> Result:
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def execute(request: Request, options: Options, observer: Observer | None = None) -> Outcome:
    """One solve. Ctrl-C ends it early and shows in `result.stopped`."""
    start_numba()
    from pipeline.course import Course  # imports the kernels, which bad input should not have to wait for

    clock, journal = Clock(options.time_limit), Journal(observer)
    with using_threads(options.threads), clock.catching_interrupts():
        reserve = _ASSEMBLY[0] * request.instance.n_clients + _ASSEMBLY[1] * request.k
        run = Run(options, np.random.default_rng(options.seed), clock.less(min(reserve, clock.remaining() / 2)), journal)
        course = Course(request, run)
        conclusion = course.sample_only() if options.mode == "sampling-only" else course.solve()
        result = assemble(request, options, conclusion, journal)
    stopped = "interrupted" if clock.interrupted else "time-limit" if clock.cut_short else None
    result = replace(result, stopped=stopped, seconds=round(clock.elapsed(), 6))
    core, final = course.core, conclusion.solution
    stages = (core.sample, core.sampled_k, core.rounded or core.sampled_k) if core else ()
    sample, sampled_k, rounded = (course.restored(solution) for solution in stages) if core else (final,) * 3
    return Outcome(result, sample, sampled_k, rounded, core.quick.seconds if core and core.quick else 0.0)
