"""The filters in integers. Every choice that affects an output bit is a field here.

The fields are stored in manifests: add to them, never rename.
"""

import math
from dataclasses import dataclass

from tapwright.fixed.formats import Format, Overflow, Rounding


@dataclass(frozen=True, kw_only=True)
class Formats:
    """What every filter has: its three formats, and how its output gives up bits."""

    input: Format
    coefficients: Format
    output: Format
    rounding: Rounding = Rounding.HALF_UP
    overflow: Overflow = Overflow.SATURATE


@dataclass(frozen=True, kw_only=True)
class Faithful:
    """Low bits left out of a FIR's products, and the constant that centres the error.

    Tap i adds sign(c) * (((|c| * x) >> drops[i]) << drops[i]), so that taps of equal magnitude can
    share one shortened product. `bias` is added once, and the sum is floored.
    """

    drops: tuple[int, ...]
    bias: int


@dataclass(frozen=True, kw_only=True)
class FixedFir(Formats):
    """y[n] = requantize(sum of codes[i] * x[n - i]). With `faithful`, `rounding` is floor."""

    codes: tuple[int, ...]
    faithful: Faithful | None = None

    @property
    def sum_frac(self) -> int:
        """Fraction bits of the sum."""
        return self.input.frac + self.coefficients.frac

    @property
    def shift(self) -> int:
        """Bits that the sum loses on its way to the output; negative where it gains zeros."""
        return self.sum_frac - self.output.frac

    @property
    def taps(self) -> tuple[float, ...]:
        """The real values of the codes."""
        return tuple(code * self.coefficients.lsb for code in self.codes)


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """A Laguerre ladder in integers, with the pole a = pole_code / 2**pole_frac.

        v0[n] = (x[n] << guard_bits) + trunc(a * v0[n-1])
        vm[n] = v(m-1)[n-1] + trunc(a * (vm[n-1] - v(m-1)[n]))

    trunc goes toward zero, so a state left alone shrinks at every step and reaches exactly zero.
    """

    pole_code: int
    pole_frac: int
    sections: int
    guard_bits: int

    @property
    def pole(self) -> float:
        return self.pole_code * 2.0**-self.pole_frac

    @property
    def gain_bits(self) -> int:
        """The whole bits in 1 / sqrt(1 - a^2), the gain of these states over orthonormal ones."""
        one = 1 << (2 * self.pole_frac)
        return ((one // (one - self.pole_code**2)).bit_length() - 1) // 2

    @property
    def weight_scale(self) -> float:
        """The rest of sqrt(1 - a^2), in (1/2, 1]: it folds into the weights."""
        return math.sqrt(1 - self.pole**2) * 2.0**self.gain_bits


@dataclass(frozen=True, kw_only=True)
class FixedLaguerre(Formats):
    """y[n] = requantize(sum of codes[m] * vm[n])."""

    ladder: Ladder
    codes: tuple[int, ...]

    @property
    def sum_frac(self) -> int:
        """Fraction bits of the sum."""
        state_frac = self.input.frac + self.ladder.guard_bits + self.ladder.gain_bits
        return state_frac + self.coefficients.frac

    @property
    def shift(self) -> int:
        """Bits that the sum loses on its way to the output; negative where it gains zeros."""
        return self.sum_frac - self.output.frac

    @property
    def weights(self) -> tuple[float, ...]:
        """The weights as realized, in the orthonormal basis."""
        step = self.coefficients.lsb / self.ladder.weight_scale
        return tuple(code * step for code in self.codes)


@dataclass(frozen=True, kw_only=True)
class FixedAdaptive(Formats):
    """Ladders whose weights, in the format `coefficients`, adapt."""

    ladders: tuple[Ladder, ...]

    @property
    def weight_count(self) -> int:
        return sum(ladder.sections for ladder in self.ladders)


FixedFilter = FixedFir | FixedLaguerre | FixedAdaptive
