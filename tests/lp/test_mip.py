import pulp
import pytest

from lp.mip import Model, solve_mip


@pytest.mark.parametrize("cutoff", [float("inf"), 1003.5])
def test_the_objectives_constant_counts_once(cutoff):
    """Covering a ring of five by its edges takes three; the relaxation gives 2.5."""
    problem = pulp.LpProblem("ring", pulp.LpMinimize)
    opens = {site: problem.add_variable(f"y{site}", 0, 1, pulp.LpInteger) for site in range(15)}
    factors = [1, 1.01, 1.02, 1.03, 1.04] + [9] * 10
    problem.setObjective(1000 + pulp.lpDot(factors, list(opens.values())))
    for site in range(5):
        problem.addConstraint(opens[site] + opens[(site + 1) % 5] + opens[5 + site] + opens[10 + site] >= 1)
    answer = solve_mip(Model(problem, opens, cutoff), None, 60, lambda: False)
    assert answer.finished
    assert answer.centers.tolist() == [0, 1, 3]
    assert answer.bound == pytest.approx(1003.04)
