from itertools import product

import numpy as np
import pytest

from tapwright.quantize.search.lattice import nearest_points, reduction, short_vectors


def test_reduction_undoes_a_skew():
    rng = np.random.default_rng(0)
    skewed = np.eye(10)
    for _ in range(90):
        i, j = rng.choice(10, 2, replace=False)
        skewed[:, i] += rng.integers(-3, 4) * skewed[:, j]
    assert np.abs(skewed).max() > 1000
    reduced = skewed @ reduction(skewed)
    assert np.array_equal(reduced.T @ reduced, np.eye(10))


def test_nearest_points_agree_with_enumeration():
    rng = np.random.default_rng(1)
    basis, target = np.eye(4) + 0.3 * rng.normal(size=(4, 4)), rng.normal(size=4)
    every = np.array(list(product(range(-7, 8), repeat=4)))
    expected = every[np.argsort(np.linalg.norm(every @ basis.T - target, axis=1))[:10]]
    assert np.array_equal(nearest_points(basis, target, 500)[:10], expected)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_short_vectors_are_distinct_up_to_sign(size):
    vectors = short_vectors(np.random.default_rng(2).normal(size=(size, size)), 50)
    assert len({tuple(v) for v in np.vstack([vectors, -vectors])}) == 2 * len(vectors)
    assert np.array_equal(vectors[:size], np.eye(size))
