"""A FIR: the exact integer convolution, and one requantization."""

from collections.abc import Sequence

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.base.polyphase import Polyphase
from tapwright.model.fixed import Faithful, FixedFir
from tapwright.model.spec import Reload
from tapwright.reference.requantize import requantize

_BLOCK = 1 << 15  # samples at a time, so that the temporaries stay in cache


class FirReference:
    def __init__(self, fixed: FixedFir) -> None:
        self._fixed = fixed
        self._history = np.zeros(len(fixed.codes) - 1, dtype=np.int64)
        self._codes = fixed.codes
        reloads = fixed.reloadable is not Reload.NONE
        weight = (
            len(fixed.codes) << fixed.coefficients.bits if reloads else sum(map(abs, fixed.codes))
        )
        self._largest_sum = weight * fixed.input.codes.magnitude
        self._dtype = np.int64 if self._largest_sum < 2**63 else object
        rate, taps = fixed.rate, np.array(fixed.codes, dtype=self._dtype)
        self._polyphase = Polyphase(taps, rate.up, rate.down, rate.phase) if rate.changes else None

    def load(self, codes: Sequence[int]) -> None:
        """Replace the taps between two samples. Where they must mirror, the first half counts."""
        codes, count = tuple(map(int, codes)), len(codes)
        if sign := self._fixed.mirror_sign:
            half = codes[: count // 2]
            centre = codes[count // 2] * (sign > 0)
            codes = (*half, *[centre] * (count % 2), *(sign * code for code in reversed(half)))
        self._codes = codes
        if self._polyphase:
            self._polyphase.load(np.array(codes, dtype=self._dtype))

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed = self._fixed
        blocks = (self.sums(x[start : start + _BLOCK]) for start in range(0, len(x), _BLOCK))
        cast = fixed.shift, fixed.output, fixed.rounding, fixed.overflow
        return np.concatenate(
            [x[:0].astype(np.int64), *(requantize(sums, *cast) for sums in blocks)]
        )

    def sums(self, x: Codes) -> Integers:
        """Advance by one or more samples, and give the sums before requantization."""
        if self._polyphase:
            return self._polyphase.process(x)
        window = np.concatenate([self._history, x])
        self._history = window[len(x) :]
        if self._fixed.faithful:
            return self._shortened_sums(window, self._fixed.faithful)
        if self._largest_sum < 2**53:
            # Every product and partial sum is an integer that float64 holds exactly.
            codes = np.array(self._codes, dtype=np.float64)
            return np.convolve(window.astype(np.float64), codes, "valid").astype(np.int64)
        # Halves of 16 bits keep each convolution inside int64; Python integers join them.
        wide = np.array(self._codes, dtype=np.int64)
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
