"""A cascade's recurrences in Python integers; and an IIR filter, which is one and a cast."""

from collections import deque

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.model.cascade import INPUT, Cascade
from tapwright.model.iir import FixedIir
from tapwright.reference.requantize import requantize


class CascadeReference:
    def __init__(self, cascade: Cascade) -> None:
        # Each variable's values, newest first.
        self.values = {name: deque([0] * (depth + 1)) for name, depth in cascade.depths.items()}
        self._remembered = [values for values in self.values.values() if len(values) > 1]
        self._input, self._output = self.values[INPUT], self.values[cascade.output]
        self._recurrences = [
            (
                self.values[each.target],
                each.toward_zero,
                [(self.values[product.source], *product) for product in cascade.products(each)],
            )
            for each in cascade.recurrences
        ]

    def step(self, x: int) -> int:
        for values in self._remembered:
            values.rotate()
        self._input[0] = x
        for target, toward_zero, products in self._recurrences:
            total = 0
            for source, sign, code, _, delay, shift in products:
                product = code * source[delay]
                if toward_zero and product < 0:
                    total -= sign * (-product >> shift)
                else:
                    total += sign * (product >> shift)
            target[0] = total
        return self._output[0]


class IirReference(CascadeReference):
    def __init__(self, fixed: FixedIir) -> None:
        super().__init__(fixed.cascade)
        self._fixed = fixed

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed = self._fixed
        return requantize(self.sums(x), fixed.shift, fixed.output, fixed.rounding, fixed.overflow)

    def sums(self, x: Codes) -> Integers:
        """Advance, and give the sums before requantization."""
        return np.array([self.step(sample) for sample in x.tolist()], dtype=object)
