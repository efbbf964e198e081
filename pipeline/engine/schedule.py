"""The engine's main loop. It counts work, not time, so a longer run extends a shorter one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from pipeline.engine.levels import Plan
from pipeline.engine.state import LANES, Engine
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map


@dataclass(frozen=True)
class Pace:
    """The schedule's parameters. A unit of work takes about a nanosecond."""

    job: float = 0.05  # of the work so far, for each job: a time limit is overrun by about this share
    jobs: tuple[float, float] = 4e5, 1.5e8  # the least, beside which Python's overhead is small, and the most
    threaded: float = 1.5e6  # shorter jobs would only wait for Python's lock
    favour: float = 4.0  # a step that lately gained this much more for its work gets every lane
    least_share: float = 0.25  # of a level's work, which a step gets however little it gains
    notable: float = 0.05  # the part of the gap whose closing counts as progress
    coarseness: float = 0.3  # times centers over clients: on a stand-in, smaller gains are noise
    dwell: float = 0.5  # idle work on a level, over the work of leaving it
    patience: float = 6e4  # idle work at the end, over (clients * sites)^0.6, for a gap of `wide` or more
    wide: float = 0.004
    persistence: float = 0.3  # or, if that is more, over the work that was done before
    pricing: float = 1.2e10  # the most work on one pricing, if a coarser one will do
    budget: float = 8e10  # all work, at effort 1
    resolve: float = 30.0  # times the effort, when a gap is asked for


PACE = Pace()


@dataclass
class Progress:
    """When a gap last fell notably."""

    gap: float = math.inf
    at: float = 0.0

    def idle(self, gap: float, work: float, noise: float = 1e-5) -> float:
        if gap < self.gap - max(PACE.notable * gap, noise):
            self.gap, self.at = gap, work
        return work - self.at


@dataclass
class Schedule:
    """Ends at the `gap` that was asked for, at the time limit, or when gains have dried up."""

    engine: Engine
    clock: Clock
    report: Callable[[dict[str, float], float], None]  # told each stage's work, and the seconds they took
    effort: float = 1.0
    gap: float | None = None
    work: float = 0.0
    _seconds: float = 0.0
    _spent: dict[str, float] = field(default_factory=dict)  # on this level
    _rates: dict[str, float] = field(default_factory=dict)

    def run(self) -> None:
        engine, overall, local, published = self.engine, Progress(), Progress(), 0.0
        effort = self.effort * (1 if self.gap is None else PACE.resolve)
        while not self._reached() and not self.clock.expired() and self.work < effort * PACE.budget:
            level, plan = engine.level, engine.levels.plan(engine.level)
            pricing = engine.pricing(min(PACE.pricing, self._affordable() / 2, self.work))
            leaving = (plan.work if plan else 0.0) + (pricing[1] / engine.ascents if pricing else 0.0)
            final = level is not None and plan in (None, level.plan)
            noise = 1e-5 if not level or level.whole else PACE.coarseness * engine.problem.k / level.plan.clients
            done = not level or (plan and local.idle(level.gap, self.work, noise) > PACE.dwell * leaving * engine.ascents)
            hurried = pricing and self._affordable() < 3 * pricing[1] < 6 * self._affordable()
            if engine.unpublished and (done or hurried or self.work > published + 4 * engine.pass_work or (level and level.whole and not level.plan.rough)):
                published = self._do("polish", engine.pass_work, engine.publish)
            elif engine.loose and engine.searching and self.clock.allows(self._takes(engine.recentre_work)):
                published = self._do("polish", engine.recentre_work, engine.recentre)
            elif pricing and (done or hurried) and pricing[1] < min(self._affordable(), 4 * PACE.pricing * effort if final else self.work):
                self._do("bound", pricing[1], engine.price, pricing[0])
            elif final and (done or not plan) and overall.idle(engine.gap, self.work) > effort * self._patience(overall):
                return
            elif done and (plan := self._fitting(plan)):
                self._do("polish" if engine.searching else "bound", plan.work, engine.climb, plan)
                local, self._spent, self._rates = Progress(at=self.work), {}, {}
                overall.at = self.work if not final else overall.at
            elif not self._turn():
                if done or not plan:
                    return
                local = Progress(0.0, -math.inf)
        if self.clock.cut_short and engine.unpublished:
            self._do("polish", engine.pass_work, engine.publish)

    def _turn(self) -> bool:
        """One job in each lane: of both steps, unless one lately closed far more of the gap for its work."""
        ready = {name: jobs for name, step in self.engine.steps.items() if (jobs := step.jobs())}
        if not ready:
            return False
        first, *others = sorted(ready, key=lambda name: -self._rates.get(name, math.inf))
        slow = all(
            self._rates.get(first, 0.0) > PACE.favour * self._rates.get(name, math.inf)
            and self._spent[name] > PACE.least_share * sum(self._spent.values())
            for name in others
        )
        queue = [(first, job) for job in ready[first]]
        queue[len(queue) if slow else 1 : 1] = [(name, job) for name in others for job in ready[name]]
        size, start, spent = min(max(PACE.job * self.work, PACE.jobs[0]), PACE.jobs[1]), self.clock.elapsed(), dict[str, float]()
        outcomes = (parallel_map if size > PACE.threaded else map)(lambda entry: entry[1](size), queue[:LANES])
        for (name, _), work in zip(queue, list(outcomes), strict=False):
            spent[name] = spent.get(name, 0.0) + work
        for name, work in spent.items():
            self._spent[name] = self._spent.get(name, 0.0) + work
            self._rates[name] = self._rates.get(name, 0.0) / 2 + self.engine.steps[name].settle() / work
        self.engine.certify()
        self._count(spent, start)
        return True

    def _reached(self) -> bool:
        best, bound = self.engine.best, self.engine.evidence.bound
        if best.meets(bound):  # among layouts that cover alike, the search may still shorten the trips
            return self.engine.problem.rule.cover is None or not self.engine.searching
        return self.gap is not None and best.cost <= bound * (1 + self.gap)

    def _patience(self, progress: Progress) -> float:
        size = min(math.prod(self.engine.problem.distances.shape), 1e7) ** 0.6
        worth = min(1.0, max(self.engine.gap / PACE.wide, 0.01)) ** 0.5
        return worth * max(PACE.patience * size + 10 * PACE.jobs[0], PACE.persistence * progress.at)

    def _fitting(self, plan: Plan | None) -> Plan | None:
        """The plan, or a smaller one that leaves time to use the level."""
        if plan and self.clock.allows(2 * self._takes(plan.work)):
            return plan
        smaller = self.engine.levels.plan(self.engine.level, self._affordable() / 2)
        level = self.engine.level
        return smaller if smaller and smaller.work < self._affordable() and not (level and smaller == level.plan) else None

    def _takes(self, work: float) -> float:
        return work * (self._seconds + 0.02) / (self.work + 2e7)

    def _affordable(self) -> float:
        return self.clock.remaining() / self._takes(1.0)

    def _do(self, stage: str, work: float, action: Callable[..., None], *arguments: object) -> float:
        start = self.clock.elapsed()
        action(*arguments)
        self._count({stage: work}, start)
        return self.work

    def _count(self, spent: dict[str, float], start: float) -> None:
        seconds = self.clock.elapsed() - start
        self.work, self._seconds = self.work + sum(spent.values()), self._seconds + seconds
        self.report(spent, seconds)
