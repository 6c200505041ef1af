from itertools import product

import numpy as np
import pytest

from tapwright.quantize.search.milp import solve_exactly
from tapwright.quantize.search.problem import Limit, Problem


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_and_the_proof_agree_with_enumeration(seed, capfd):
    rng = np.random.default_rng(seed)
    rows = np.exp(1j * np.outer(np.linspace(0, 3, 60), range(3)))
    rows = rows if seed % 2 else rows.real
    target = rows @ rng.uniform(-2, 2, 3)
    every = np.array(list(product(range(-5, 6), repeat=3)))
    least = np.abs(every @ rows.T - target).max(axis=1).min()
    problem = Problem((Limit.peak(rows, target, 1.0),))

    answer = solve_exactly(problem, 3 * least, nodes=1000)
    assert answer.exhaustive
    assert np.abs(rows @ answer.point - target).max() == pytest.approx(least, rel=1e-3)
    answer = solve_exactly(problem, 0.99 * least, nodes=1000)
    assert answer.exhaustive and answer.point is None
    assert capfd.readouterr() == ("", "")


def test_running_out_of_nodes_proves_nothing():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(400, 14))
    problem = Problem((Limit.peak(rows, rows @ rng.uniform(size=14), 1.0),))
    assert not solve_exactly(problem, 3.0, nodes=2).exhaustive
