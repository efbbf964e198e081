import numpy as np
import pytest
from hypothesis import assume, given
from pytest import approx

from pipeline.engine.improve import make_search
from pipeline.engine.polish.swaps import Swapper, price
from pipeline.problem.neighbours import neighbours
from pipeline.problem.problem import Best
from pipeline.runtime.clock import Clock
from tests import oracle
from tests.cases import make_case, new_run, problem_of, seeds


def prepared(case, norm):
    problem = problem_of(case.instance, norm)
    lists = neighbours(problem, np.full(len(problem.weights), np.inf), Clock())
    return problem, lists, problem.evaluate(problem.filled(problem.fixed))


@given(seeds)
def test_descent_ends_where_no_swap_helps_and_its_cache_is_right(seed):
    case = make_case(seed, "table", 25, "real", fixing=seed % 2 == 0, k=5)
    problem, lists, start = prepared(case, "sum")
    assume(len(problem.fixed) < 5)
    chain = Swapper(problem, start.centers, np.random.default_rng(seed), Clock())
    table = price(problem, lists, lambda values: values, start)
    chain.anneal(table, problem.distances.sites, 0.5, 1e5)
    chain.descend(table, problem.distances.sites, np.inf)
    centers = chain.centers.tolist()
    ranked = np.sort(case.table[:, centers])
    assert centers[: len(problem.fixed)] == problem.fixed.tolist()
    assert (chain._served.first_cost, chain._served.second_cost) == (
        approx(ranked[:, 0]),
        approx(ranked[:, 1]),
    )
    for slot in range(len(problem.fixed), 5):
        for site in range(case.table.shape[1]):
            swapped = [*centers[:slot], site, *centers[slot + 1 :]]
            assert case.cost(swapped, "sum") >= case.cost(centers, "sum") * (1 - 1e-9)


@pytest.mark.parametrize("norm", oracle.NORMS)
def test_the_search_alone_comes_close_to_the_optimum(norm):
    ratios = []
    for seed in range(4):
        case = make_case(seed, "plane", 18, "whole", k=3)
        problem, lists, start = prepared(case, norm)
        best, run = Best(problem, start), new_run(seed)
        search = make_search(best, lists, run)
        search.begin(1e6, run.clock)
        search.finish([], 0.0, 2e7, run.clock)
        ratios.append(case.cost(best.solution.centers, norm) / case.optimum(norm)[0])
    assert np.mean(ratios) < 1.02
