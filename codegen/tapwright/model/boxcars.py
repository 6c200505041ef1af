"""What a CIC filter computes: equal moving sums in series.

After Hogenauer, "An economical class of digital filters for decimation and interpolation", 1981.
"""

import math
from dataclasses import dataclass

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.model.rate import Rate


@dataclass(frozen=True, kw_only=True)
class Boxcars:
    """The FIR that a CIC stands for, at its fast rate. Only `taps` lists it."""

    stages: int
    # The fast rate over the slow one.
    factor: int
    differential_delay: int = 1

    @property
    def width(self) -> int:
        """Of one moving sum."""
        return self.factor * self.differential_delay

    @property
    def length(self) -> int:
        return self.stages * (self.width - 1) + 1

    @property
    def total(self) -> int:
        """The sum of the codes."""
        return int(self.width**self.stages)

    def code(self, index: int) -> int:
        """One tap: the ways in which `stages` numbers under `width` add up to `index`."""
        n, width = self.stages, self.width
        return sum(
            (-1) ** k * math.comb(n, k) * math.comb(index - k * width + n - 1, n - 1)
            for k in range(min(index // width, n) + 1)
        )

    def taps(self) -> Floats:
        """All of them, scaled to sum to 1."""
        taps = np.ones(1)
        for _ in range(self.stages):
            sums = np.cumsum(np.pad(taps, (0, self.width - 1))) / self.width
            sums[self.width :] -= sums[: -self.width].copy()
            # The rising half is the accurate one.
            taps = np.where(np.arange(len(sums)) < len(sums) / 2, sums, sums[::-1])
        return taps

    def amplitude(self, w: Floats) -> Floats:
        """At angular frequencies from 0 to pi, over that at DC, and without the delay."""
        f = w / (2 * math.pi)
        return np.asarray((np.sinc(f * self.width) / np.sinc(f)) ** self.stages)

    def beside(self, rate: Rate, w: Floats) -> Floats:
        """The same at the frequencies of a FIR, whose higher rate is this filter's slow one."""
        return self.amplitude(w * min(rate.up, rate.down) / self.factor)
