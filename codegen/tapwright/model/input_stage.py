"""What `[input]` puts round a filter. What is left inside is a plain filter: its `core`.

With `modulus` or `max_step` the filter has a null at DC, so it is (1 - 1/z) G(z). The core is G,
and its input is the step x[n] - x[n-1]. With only `start = "first-sample"`, the core is the filter
itself, its input is x[n] - x[0], and an `Offset` puts back what x[0] would have given.
"""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.formats import Format
from tapwright.base.interval import Interval

# A recursive filter's offset is rounded, and so is the sum that it joins. Each error stays this
# many bits below an output step.
_OFFSET_GUARD_BITS = 6


class Start(StrEnum):
    ZERO = "zero"
    FIRST_SAMPLE = "first-sample"


@dataclass(frozen=True)
class NarrowedFormat(Format):
    """A signed word of which only the codes in `reach` occur."""

    reach: Interval

    @classmethod
    def holding(cls, reach: Interval, frac: int) -> "NarrowedFormat":
        return cls(True, max(reach.bits, 2), frac, reach)

    @property
    def min(self) -> int:
        return self.reach.low

    @property
    def max(self) -> int:
        return self.reach.high


@dataclass(frozen=True, kw_only=True)
class InputStage:
    """A step beyond `turn` has the modulus added or taken off once, and is then clipped."""

    modulus: int | None = None
    max_step: int | None = None
    start: Start = Start.ZERO

    @property
    def is_plain(self) -> bool:
        return not self.takes_steps and self.start is Start.ZERO

    @property
    def takes_steps(self) -> bool:
        return self.modulus is not None or self.max_step is not None

    @property
    def turn(self) -> Interval | None:
        """The steps that are the short way round. Half a turn counts as backward."""
        if self.modulus is None:
            return None
        return Interval(-(self.modulus // 2), (self.modulus - 1) // 2)

    def on_one_turn(self, values: Floats, input: Format) -> Floats:
        """A count that wraps means the same on any turn, so a log may be signed, or unwrapped."""
        if not self.modulus:
            return values
        lowest = min(max(input.min, 0), input.max + 1 - self.modulus)
        turns = (np.rint(values / input.lsb) - lowest) // self.modulus
        return np.asarray(values - turns * self.modulus * input.lsb)

    def core_input(self, input: Format) -> NarrowedFormat:
        reach = self.turn or input.codes - input.codes
        if self.max_step is not None:
            reach = Interval(max(reach.low, -self.max_step), min(reach.high, self.max_step))
        return NarrowedFormat.holding(reach, input.frac)


@dataclass(frozen=True, kw_only=True)
class Offset:
    """y = requantize(((core's sum >> drop) << lift) + code * x[0]), which loses `shift` bits."""

    drop: int
    lift: int
    code: int
    shift: int

    @classmethod
    def rounded(cls, gain: Fraction, shift: int, input_bits: int) -> "Offset":
        """For a sum that settles at `gain` times a constant input, and loses `shift` bits."""
        drop = max(shift - _OFFSET_GUARD_BITS, 0)
        lift = max(input_bits + _OFFSET_GUARD_BITS - (shift - drop), 0)
        code = round(gain * Fraction(2) ** (lift - drop))
        while lift and code % 2 == 0:
            code, lift = code // 2, lift - 1
        return cls(drop=drop, lift=lift, code=code, shift=shift - drop + lift)
