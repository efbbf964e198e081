"""The engine's main loop. It counts work, not time, so a longer run extends a shorter one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from pipeline.engine.levels import GROWTH, Plan
from pipeline.engine.state import LANES, Engine
from pipeline.runtime.clock import Clock
from pipeline.runtime.threads import parallel_map


@dataclass(frozen=True)
class Pace:
    """The schedule's parameters. A unit of work takes about a nanosecond."""

    job: float = 0.05  # of a level's work so far, for each job: a time limit is overrun by about this share
    jobs: tuple[float, float] = 4e5, 1.5e8  # the least, beside which Python's overhead is small, and the most
    threaded: float = 1e6  # shorter jobs would only wait for Python's lock
    favour: float = 4.0  # a step that lately gained this much more for its work gets every lane
    least_share: float = 0.25  # of a level's work, which a step gets however little it gains
    notable: float = 0.05  # the part of the gap whose closing counts as progress
    publishing: float = 8.0  # work between two looks at all clients, over the work of one
    foresight: float = 2.0  # one pricing may take this much more work than all before it
    dwell: float = 0.5  # idle work on a level, over the work of leaving it
    patience: float = 3e3  # idle work at the end, over (clients * sites)^0.75, at a gap of `usual`
    least_patience: float = 1.5e7  # and this much more, which a tiny instance needs for a few restarts
    passes: float = 120.0  # and so many over the lists, where the bound rises only after several ascents
    usual: float = 0.004  # patience goes with the root of the gap, from a half to three times
    persistence: float = 0.3  # patience is at least this share of the work before the last progress
    packing_dwell: float = 6e6
    packing: float = 25.0  # under capacities a client counts as so many, since its center is searched for too
    packing_patience: float = 5e5  # more idle work for each of those
    glances: int = 3  # before each pricing, where they are much cheaper; each halves what it loses
    pricing: float = 2e10  # the most work on one pricing, if a coarser one will do
    # All work at effort 1: the least, more for each client, and the most; capacities get half more of that.
    budget: tuple[float, float, float] = 3.5e9, 0.9e6, 4.5e10
    rounds: float = 3.5  # in many dimensions it is at least so many pricings: the first only find the sites
    hopeless: float = 1e11  # a pricing of more work is never begun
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
    threshold: float | None = None  # if given, it is enough to know on which side of it the optimum lies
    work: float = 0.0
    _seconds: float = 0.0
    _priced: float = 0.0  # the work at which that was last done
    _published: float = 0.0
    _proven: bool = False  # the largest level has been priced
    _glances: int = 0  # at the largest level, since it was last priced
    _dearest: float = 0.0  # the work of a pricing
    _overall: Progress = field(default_factory=Progress)
    _local: Progress = field(default_factory=Progress)
    _spent: dict[str, float] = field(default_factory=dict)  # on this level
    _rates: dict[str, float] = field(default_factory=dict)

    def run(self) -> None:
        effort = self.effort * (1 if self.gap is None else PACE.resolve)
        while not self._reached() and not self.clock.expired() and not self._spent_all(effort):
            level, plan = self.engine.level, self.engine.levels.plan(self.engine.level)
            final = level is not None and plan in (None, level.plan)
            rows, pricing = self.engine.pricing(self._pricing_allowance())
            share = self.engine.glance_share
            glancing = (
                share < 0.2
                and (not final or self._glances < PACE.glances)
                and self._affordable() > 2 * pricing
            )
            done = self._done_with_level(plan, final * pricing * (share if share < 0.2 else 1))
            pricing *= share if glancing else 1
            if self._carry_up(None if final else plan, done, rows, pricing, glancing):
                continue
            if final and (done or not (plan or self.engine.young)) and self._dried_up(effort):
                return
            if done and (not final or self.engine.informed) and (plan := self._fitting(plan)):
                self._climb(plan, final)
            elif not self._turn():
                if done or not plan:
                    return
                self._local = Progress(0.0, -math.inf)  # nothing is left to do on this level
        if self.clock.cut_short and self.engine.unpublished:
            self._do("polish", self.engine.publish_work, self.engine.publish)

    def _done_with_level(self, plan: Plan | None, pricing: float) -> bool:
        """Whether it has been idle for about as long as it takes to move on."""
        engine = self.engine
        if not engine.level or not plan:
            return not engine.level
        leaving = plan.work * engine.ascents**0.5 + pricing / 2
        leaving += PACE.packing_dwell * plan.clients / GROWTH * bool(engine.problem.capacity)
        idle = self._local.idle(engine.level.gap, self.work, engine.level.noise)
        return idle > PACE.dwell * leaving and not engine.young

    def _carry_up(self, larger: Plan | None, done: bool, rows: int, pricing: float, glancing: bool) -> bool:
        """Make a pass over all clients if one is due: at the end, or where a `larger` level costs more."""
        engine, affordable = self.engine, self._affordable()
        worthwhile = larger.work if larger and self._fitting(larger) == larger else math.inf
        since = self.work - self._priced
        overdue = since > PACE.publishing * pricing and not larger
        hurried = affordable < 4 * pricing and since > pricing
        unseen = self.work - self._published >= PACE.publishing * engine.publish_work
        if engine.unpublished and (done or hurried or unseen):
            self._published = self._do("polish", engine.publish_work, engine.publish)
        elif engine.loose and engine.recentre_work < min(worthwhile / (1 if engine.level else 3), affordable):
            self._published = self._do("polish", engine.recentre_work, engine.recentre)
        elif (overdue or hurried or (done and pricing < worthwhile / 2)) and 0 < pricing < min(
            affordable, PACE.hopeless
        ):
            self._dearest, self._proven = (
                max(self._dearest, pricing),
                self._proven or not (larger or glancing),
            )
            self._glances = (self._glances + (not larger)) * glancing
            self._priced = self._do("bound", pricing, engine.glance if glancing else engine.price, rows)
        else:
            return False
        return True

    def _climb(self, plan: Plan, again: bool) -> None:
        self._do("polish" if self.engine.searching else "bound", plan.work, self.engine.climb, plan)
        self._local, self._spent, self._rates = Progress(at=self.work), {}, {}
        self._overall.at = self._overall.at if again else self.work

    def _dried_up(self, effort: float) -> bool:
        idle = self._overall.idle(self.engine.gap, self.work, 1e-5 + 3e-14 * self.work)
        return idle > effort * self._patience() and (self._proven or not self._glances)

    def _spent_all(self, effort: float) -> bool:
        """A stand-in proves nothing until it is priced, so the budget does not end a solve before that."""
        proven = self._proven or not self.engine.level or self.engine.level.whole
        return proven and self.work + self._dearest >= effort * self._budget()

    def _budget(self) -> float:
        least, each, most = PACE.budget
        usual = min(least + each * self._clients, most * (1.2 if self.engine.problem.capacity else 1))
        return max(usual, PACE.rounds * self._dearest * (not self.engine.problem.distances.prunes))

    def _pricing_allowance(self) -> float:
        return min(
            PACE.pricing, self._affordable() / 3, PACE.foresight * self.work / self.engine.glance_share
        )

    def _turn(self) -> bool:
        """One job in each lane: of both steps, unless one lately closed far more of the gap for its work."""
        ready = {name: jobs for name, step in self.engine.steps.items() if (jobs := step.jobs())}
        if not ready:
            return False
        rates = self._rates | ({"bound": math.inf} if self.engine.young else {})
        first, *others = sorted(ready, key=lambda name: -rates.get(name, math.inf))
        slow = all(
            rates.get(first, 0.0) > PACE.favour * rates.get(name, math.inf)
            and self._spent[name] > PACE.least_share * sum(self._spent.values())
            for name in others
        )
        queue = [(first, job) for job in ready[first]]
        queue[len(queue) if slow else 1 : 1] = [(name, job) for name in others for job in ready[name]]
        assert self.engine.level
        size = PACE.job * (sum(self._spent.values()) + 60.0 * len(self.engine.level.lists.sites))
        size = min(max(size, PACE.jobs[0]), PACE.jobs[1])
        start, spent = self.clock.elapsed(), dict[str, float]()
        outcomes = (parallel_map if size > PACE.threaded else map)(
            lambda entry: entry[1](size), queue[:LANES]
        )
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
        if self.threshold is not None and not bound <= self.threshold < best.cost:
            return True
        if best.meets(bound):  # among layouts that cover alike, the search may still shorten the trips
            return (
                self.engine.problem.rule.cover is None or not self.engine.searching or best.cost == math.inf
            )
        return self.gap is not None and best.cost <= bound * (1 + self.gap)

    @property
    def _clients(self) -> float:
        return len(self.engine.problem.weights) * (PACE.packing if self.engine.problem.capacity else 1)

    def _patience(self) -> float:
        size = min(math.prod(self.engine.problem.distances.shape), 1e7) ** 0.75
        size += PACE.packing_patience / PACE.patience * self._clients * bool(self.engine.problem.capacity)
        if self.engine.level and self.engine.ascents > 1:
            size += PACE.passes / PACE.patience * len(self.engine.level.lists.sites)
        size += 20 / PACE.patience * self.engine.publish_work
        worth = min(9.0, max(self.engine.gap / PACE.usual, 0.25)) ** 0.5
        return max(
            worth * PACE.patience * size + worth * PACE.least_patience,
            min(worth, 1) * PACE.persistence * self._overall.at,
        )

    def _fitting(self, plan: Plan | None) -> Plan | None:
        """The plan, or a smaller one that leaves time to use the level."""
        if not plan or self.clock.allows(2 * self._takes(plan.work)):
            return plan
        smaller = self.engine.levels.plan(self.engine.level, self._affordable() / 2)
        level = self.engine.level
        return (
            smaller
            if smaller and smaller.work < 0.8 * self._affordable() and not (level and smaller == level.plan)
            else None
        )

    def _takes(self, work: float) -> float:
        return work * (self._seconds + 0.02) / (self.work + 1e7)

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
