"""A FIR: the exact integer convolution, and one requantization."""

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.model.fixed import Faithful, FixedFir
from tapwright.reference.requantize import requantize

_BLOCK = 1 << 15  # samples at a time, so that the temporaries stay in cache


class FirReference:
    def __init__(self, fixed: FixedFir) -> None:
        self._fixed = fixed
        self._history = np.zeros(len(fixed.codes) - 1, dtype=np.int64)
        self._largest_sum = sum(map(abs, fixed.codes)) * fixed.input.codes.magnitude

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed = self._fixed
        y = np.empty(len(x), dtype=np.int64)
        for start in range(0, len(x), _BLOCK):
            block = slice(start, start + _BLOCK)
            y[block] = requantize(
                self.sums(x[block]), fixed.shift, fixed.output, fixed.rounding, fixed.overflow
            )
        return y

    def sums(self, x: Codes) -> Integers:
        """Advance by one or more samples, and give the sums before requantization."""
        window = np.concatenate([self._history, x])
        self._history = window[len(x) :]
        if self._fixed.faithful:
            return self._shortened_sums(window, self._fixed.faithful)
        if self._largest_sum < 2**53:
            # Every product and partial sum is an integer that float64 holds exactly.
            codes = np.array(self._fixed.codes, dtype=np.float64)
            return np.convolve(window.astype(np.float64), codes, "valid").astype(np.int64)
        # Halves of 16 bits keep each convolution inside int64; Python integers join them.
        wide = np.array(self._fixed.codes, dtype=np.int64)
        high = np.convolve(window >> 16, wide, "valid").astype(object)
        low = np.convolve(window & 0xFFFF, wide, "valid").astype(object)
        return np.asarray((high << 16) + low)

    def _shortened_sums(self, window: Integers, faithful: Faithful) -> Integers:
        if self._largest_sum + abs(faithful.bias) + sum(1 << d for d in faithful.drops) >= 2**62:
            window = window.astype(object)
        newest = len(self._history)
        total = np.full(len(window) - newest, faithful.bias, dtype=window.dtype)
        for i, (code, drop) in enumerate(zip(self._fixed.codes, faithful.drops, strict=True)):
            product = abs(code) * window[newest - i : len(window) - i] >> drop << drop
            total += product if code >= 0 else -product
        return total
