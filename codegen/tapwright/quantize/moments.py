"""Integer codes that keep a filter's behaviour on polynomials.

That behaviour is set by moments: sums of the codes with integer weights. A moment that should be
zero is made exactly zero. Any other moves in steps that the earlier ones leave, and takes the
attainable value nearest to the wanted one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from tapwright.base.arrays import Floats, Integers
from tapwright.quantize.search.lattice import nearest_points, reduction

_ADJUSTED = 48  # codes that rounding may move; more would only cost time
_BITS_A_ROUND = 16  # of a moment, cancelled by one floating-point reduction
_CANDIDATES = 64


@dataclass(frozen=True)
class Moment:
    """The sum of `weights` times the coefficients' real values should be `value`."""

    weights: tuple[int, ...]
    value: Fraction

    def of(self, codes: Sequence[int]) -> int:
        return sum(weight * code for weight, code in zip(self.weights, codes, strict=True))

    def error(self, codes: Sequence[int], frac: int) -> float:
        """The relative error of a moment that should not be zero."""
        return float(self.of(codes) / (self.value * Fraction(2) ** frac) - 1)


@dataclass(frozen=True, eq=False)
class _Stage:
    """Adding `pivot` raises a moment by `step`, and adding a column of `kernel` leaves it alone.

    Neither changes an earlier moment.
    """

    pivot: Integers
    step: int
    kernel: Integers


def keep_moments(
    codes: Sequence[int], values: Floats, frac: int, moments: Sequence[Moment]
) -> tuple[int, ...]:
    """Codes near `values` that keep the moments, from the rounded `codes`. Zero moments come first.

    Coefficient 0 is taken to be the innermost, from which the weights grow.
    """
    if groups := _separate(moments):
        kept = np.array(codes, dtype=object)
        for own, moment in groups:
            kept[own] = keep_moments(kept[own].tolist(), values[own], frac, [moment])
        return tuple(kept.tolist())
    moved = _spread(len(codes), max(_ADJUSTED, 4 * len(moments)))
    stages = _stages(tuple(tuple(moment.weights[i] for i in moved) for moment in moments))
    result, target = np.array(codes, dtype=object), np.ldexp(values[moved], frac)
    for moment, stage in zip(moments, stages, strict=True):
        if stage.step:
            lacking = moment.value * Fraction(2) ** frac - moment.of(result.tolist())
            shifted = result[moved] + round(lacking / stage.step) * stage.pivot
            result[moved] = _pull_toward(shifted, target, stage.kernel)
    return tuple(result.tolist())


def free_moves(size: int, moments: Sequence[Moment]) -> Floats:
    """As columns, a basis of all the changes to the codes that leave the moments alone."""
    if not moments:
        return np.eye(size)
    if groups := _separate(moments):
        eye = np.eye(size)
        bound = [i for own, _ in groups for i in own]
        within = [eye[:, own] @ free_moves(len(own), [moment]) for own, moment in groups]
        return np.hstack([*within, np.delete(eye, bound, axis=1)])
    return _stages(tuple(moment.weights for moment in moments))[-1].kernel.astype(np.float64)


def _separate(moments: Sequence[Moment]) -> list[tuple[list[int], Moment]]:
    """Where no two moments share a code, as with polyphase branches: each on its own codes."""
    owned = [[i for i, weight in enumerate(moment.weights) if weight] for moment in moments]
    if len(moments) < 2 or not all(owned) or sum(map(len, owned)) > len(set().union(*owned)):
        return []
    return [
        (own, Moment(tuple(moment.weights[i] for i in own), moment.value))
        for own, moment in zip(owned, moments, strict=True)
    ]


def _spread(size: int, count: int) -> list[int]:
    """Neighbours, which reach every attainable value, and distant ones, which reach it gently."""
    if size <= count:
        return list(range(size))
    half = count // 2
    return [*range(half), *np.linspace(half, size - 1, half).astype(int).tolist()]


@lru_cache(maxsize=8)
def _stages(rows: tuple[tuple[int, ...], ...]) -> tuple[_Stage, ...]:
    stages: list[_Stage] = []
    for row in rows:
        basis = stages[-1].kernel if stages else _exact(np.eye(len(row)))
        stages.append(_split(basis, np.array(row, dtype=object)))
    return tuple(stages)


def _split(basis: Integers, weights: Integers) -> _Stage:
    """Euclid's algorithm on the basis vectors' moments, by reductions that keep them short."""
    while np.count_nonzero(sums := weights @ basis) > 1:
        vectors = basis.astype(np.float64)
        scale = np.abs(vectors).max() * 2.0**_BITS_A_ROUND
        penalty = (sums / np.abs(sums).max()).astype(np.float64) * scale
        basis = _times(basis, reduction(np.vstack([vectors, penalty])))
    pivot = basis[:, sums != 0].sum(axis=1)
    return _Stage(pivot, int(sums.sum()), basis[:, sums == 0])


def _times(basis: Integers, change: Floats) -> Integers:
    """The exact product, in floating point where that is exact too."""
    vectors = basis.astype(np.float64)
    if (np.abs(vectors) @ np.abs(change)).max() < 2.0**52:
        return _exact(vectors @ change)
    return np.asarray(basis @ _exact(change))


def _pull_toward(codes: Integers, target: Floats, kernel: Integers) -> Integers:
    """Add columns of `kernel` for as long as that helps: one pass has only 53 bits of reach."""
    vectors = kernel.astype(np.float64)
    gap = target - codes.astype(np.float64)
    while True:
        moved = codes + kernel @ _exact(nearest_points(vectors, gap, _CANDIDATES)[0])
        new_gap = target - moved.astype(np.float64)
        if np.linalg.norm(new_gap) >= np.linalg.norm(gap):
            return codes
        codes, gap = moved, new_gap


def _exact(whole: Floats) -> Integers:
    return np.asarray(np.frompyfunc(int, 1, 1)(whole))
