"""Short bases of a lattice, and its points near a target. Basis vectors are columns.

Integers are held in float64, which is exact far beyond any code and lets BLAS do the products.
"""

import math

import numpy as np

from tapwright.base.arrays import Floats

_LOVASZ = 0.99
_MAX_SWAPS = 60_000  # ample for 100 dimensions; a basis that is cut short is still a basis
_SWAP_WORK = 1 << 23  # swaps times dimensions


def triangular_factor(matrix: Floats) -> Floats:
    """The upper triangular R for which |R @ x| = |matrix @ x|."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def reduction(basis: Floats) -> Floats:
    """The unimodular U for which `basis @ U` is short (Lenstra, Lenstra and Lovász)."""
    size = basis.shape[1]
    # Row k is vector k in Gram-Schmidt coordinates, followed by its column of U.
    rows = np.hstack([triangular_factor(basis).T, np.eye(size)])
    k, swaps, most = 1, 0, min(_MAX_SWAPS, _SWAP_WORK // max(size, 1))
    while k < size:
        _shorten(rows, k)
        before, shared, own = rows[k - 1, k - 1], rows[k, k - 1], rows[k, k]
        if swaps < most and _LOVASZ * before**2 > shared**2 + own**2:
            rows[[k - 1, k]] = rows[[k, k - 1]]
            rotation = np.array([[shared, -own], [own, shared]]) / math.hypot(shared, own)
            rows[k - 1 :, k - 1 : k + 1] = rows[k - 1 :, k - 1 : k + 1] @ rotation
            rows[k - 1, k] = 0.0
            k, swaps = max(k - 1, 1), swaps + 1
        else:
            k += 1
    return rows[:, size:].T


def _shorten(rows: Floats, k: int) -> None:
    """Take whole multiples of the earlier vectors out of vector k."""
    diagonal, end = rows.diagonal(), k
    while (large := (np.abs(rows[k, :end] / diagonal[:end]) > 0.51).nonzero()[0]).size:
        end = int(large[-1])
        rows[k] -= round(rows[k, end] / diagonal[end]) * rows[end]


def nearest_points(basis: Floats, target: Floats, count: int) -> Floats:
    """Up to `count` integer rows z with `basis @ z` near `target`, the nearest first.

    This is Babai's nearest-plane rounding, which keeps the best `count` choices at each plane.
    """
    orthogonal, triangle = np.linalg.qr(basis)
    aim = orthogonal.T @ target
    points, distances = np.zeros((1, 0)), np.zeros(1)
    for i in reversed(range(basis.shape[1])):
        ideal = (aim[i] - points @ triangle[i, i + 1 :]) / triangle[i, i]
        reach = min(max(count // len(points), 2), 6)
        choices = np.rint(ideal)[:, None] + np.arange(-reach, reach + 1)
        totals = distances[:, None] + (triangle[i, i] * (choices - ideal[:, None])) ** 2
        kept = np.argsort(totals, axis=None, kind="stable")[:count]
        points = np.column_stack([choices.flat[kept], points[kept // choices.shape[1]]])
        distances = totals.flat[kept]
    return points


def short_vectors(basis: Floats, count: int) -> Floats:
    """As rows of integers: the basis vectors, and the `count` shortest sums of two or three.

    Only one of each vector and its negative is given.
    """
    gram = basis.T @ basis
    units = np.eye(len(gram))
    pairs = _shortest_sums(units, gram, count)
    return np.vstack([units, pairs, _shortest_sums(pairs, gram, count)])


def _shortest_sums(vectors: Floats, gram: Floats, count: int) -> Floats:
    """The shortest vectors made by adding or subtracting a later basis vector."""
    products = vectors @ gram
    lengths = (products * vectors).sum(axis=1)[:, None] + gram.diagonal() - 2 * np.abs(products)
    is_later = np.cumsum(vectors[:, ::-1] != 0, axis=1)[:, ::-1] == 0
    row, column = is_later.nonzero()
    kept = np.argsort(lengths[row, column], kind="stable")[:count]
    row, column = row[kept], column[kept]
    sums: Floats = vectors[row]
    sums[np.arange(len(kept)), column] = np.where(products[row, column] > 0, -1.0, 1.0)
    return sums
