"""A Laguerre filter: the recurrence of `Ladder` in Python integers, and one requantization."""

from collections.abc import Sequence
from operator import mul

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.model.fixed import FixedLaguerre, Ladder
from tapwright.reference.requantize import requantize


def step_ladder(ladder: Ladder, states: list[int], x: int) -> list[int]:
    """The states after one more input sample."""
    code, frac = ladder.pole_code, ladder.pole_frac
    after = []
    below_before, below = x << ladder.guard_bits, 0
    for state in states:
        product = code * (state - below)
        below = below_before + (product >> frac if product >= 0 else -(-product >> frac))
        below_before = state
        after.append(below)
    return after


def weighted_sum(fixed: FixedLaguerre, states: Sequence[int]) -> int:
    if not (drop := fixed.dropped_bits):
        return sum(map(mul, fixed.codes, states))
    return sum(
        (code * state >> drop if code >= 0 else -(-code * state >> drop)) << drop
        for code, state in zip(fixed.codes, states, strict=True)
    )


class LaguerreReference:
    def __init__(self, fixed: FixedLaguerre) -> None:
        self._fixed = fixed
        self.states = [0] * fixed.ladder.sections

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed = self._fixed
        return requantize(self.sums(x), fixed.shift, fixed.output, fixed.rounding, fixed.overflow)

    def sums(self, x: Codes) -> Integers:
        """Advance, and give the sums before requantization."""
        totals = []
        for sample in x.tolist():
            self.states = step_ladder(self._fixed.ladder, self.states, sample)
            totals.append(weighted_sum(self._fixed, self.states))
        return np.array(totals, dtype=object)
