"""A CIC filter: exact integrators and combs, and one requantization."""

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.model.cic import FixedCic
from tapwright.reference.requantize import requantize

_BLOCK = 1 << 15  # fast samples at a time, so that the temporaries stay in cache


class CicReference:
    """It does not use the proved widths: its integers have 64 bits if those do, or else no end."""

    def __init__(self, fixed: FixedCic) -> None:
        self._fixed = fixed
        largest_sum = int(fixed.sum_gain) * fixed.input.codes.magnitude
        self._dtype = np.int64 if largest_sum < 2**63 else object
        self._integrators = np.zeros(fixed.stages, dtype=self._dtype)
        self._combs = np.zeros((fixed.stages, fixed.differential_delay), dtype=self._dtype)
        # The inputs that a decimator has to pass over before the next that it keeps.
        self._skip = fixed.rate.phase

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed, step = self._fixed, max(_BLOCK // self._fixed.rate.up, 1)
        blocks = (self.sums(x[start : start + step]) for start in range(0, len(x), step))
        cast = fixed.shift, fixed.output, fixed.rounding, fixed.overflow
        return np.concatenate(
            [x[:0].astype(np.int64), *(requantize(sums, *cast) for sums in blocks)]
        )

    def sums(self, x: Codes) -> Integers:
        """Advance, and give the sums before requantization."""
        rate, values = self._fixed.rate, x.astype(self._dtype)
        if rate.up > 1:
            stuffed = np.zeros(len(x) * rate.up, dtype=self._dtype)
            stuffed[:: rate.up] = self._comb(values)
            return self._integrate(stuffed)
        kept = self._integrate(values)[self._skip :: rate.down]
        self._skip = (self._skip - len(x)) % rate.down
        return self._comb(kept)

    def _integrate(self, values: Integers) -> Integers:
        for stage in range(len(self._integrators)):
            sums = np.cumsum(np.concatenate([self._integrators[stage : stage + 1], values]))
            self._integrators[stage], values = sums[-1], sums[1:]
        return values

    def _comb(self, values: Integers) -> Integers:
        for past in self._combs:
            window = np.concatenate([past, values])
            past[:] = window[len(values) :]
            values = values - window[: len(values)]
        return values
