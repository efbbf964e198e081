import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from lp.covers import Game
from lp.pairs import Pairs


def listed(table):
    (n, m), order = table.shape, np.argsort(table, axis=1)
    costs = np.take_along_axis(table, order, 1).ravel()
    return Pairs.from_lists(
        np.arange(n + 1) * m, order.ravel().astype(np.int32), costs, np.full(n, np.inf), m
    )


@given(st.integers(0, 10**6), st.floats(0.1, 0.5), st.integers(0, 2))
def test_the_game_comes_close_to_the_covering_lp_from_below(seed, radius, fixed):
    points = np.random.default_rng(seed).random((50, 2))
    table = cdist(points, points)
    covers = (table < radius)[~(table[:, :fixed] < radius).any(axis=1)]
    least = linprog(np.ones(50), -1.0 * covers, -np.ones(len(covers))).fun if len(covers) else 0.0
    game = Game(listed(table), np.arange(fixed))
    game.play(1.3 * radius, 50, np.inf)  # what it learnt at another radius does no harm
    needed, _ = game.play(radius, 3000, np.inf)
    alpha, _ = game.multipliers(radius)
    assert (alpha @ (table < radius)).max() <= 1 + 1e-12
    assert not (alpha @ (table[:, :fixed] < radius)).any()
    assert 0.98 * least <= alpha.sum() <= least * (1 + 1e-9)
    assert needed == pytest.approx(least, rel=0.05)
