"""Recursive sections in integers, as equations: an IIR filter's, or an adaptive one's prefilter.

Each sample, every variable is worked out in turn as a sum of products. A variable has fraction bits
of its own, and each product is rounded to those by itself.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from tapwright.base.digits import odd_part, trailing_zeros

INPUT = "x"


class Summand(NamedTuple):
    """gain * source[n - delay]. The gain's denominator is a power of two."""

    gain: Fraction
    source: str
    delay: int = 0


@dataclass(frozen=True)
class Recurrence:
    target: str
    summands: tuple[Summand, ...]
    # Each product is floored before it takes its gain's sign, unless this is set.
    toward_zero: bool = False


@dataclass(frozen=True)
class Block:
    """One section. It reads `source` and its own variables, of which the last is its output."""

    source: str
    recurrences: tuple[Recurrence, ...]

    @property
    def output(self) -> str:
        return self.recurrences[-1].target


class ScaledProduct(NamedTuple):
    """A summand in codes: sign * ((code * source[n - delay]) >> shift), for a positive code."""

    sign: int
    code: int
    source: str
    delay: int
    shift: int


@dataclass(frozen=True)
class Cascade:
    blocks: tuple[Block, ...]
    # Fraction bits: the input's, then each recurrence's in turn.
    fracs: tuple[int, ...]

    @cached_property
    def recurrences(self) -> tuple[Recurrence, ...]:
        return tuple(each for block in self.blocks for each in block.recurrences)

    @cached_property
    def frac_of(self) -> dict[str, int]:
        names = (INPUT, *(each.target for each in self.recurrences))
        return dict(zip(names, self.fracs, strict=True))

    @cached_property
    def depths(self) -> dict[str, int]:
        """How many earlier values of each variable are kept."""
        depths = dict.fromkeys(self.frac_of, 0)
        for summand in (summand for each in self.recurrences for summand in each.summands):
            depths[summand.source] = max(depths[summand.source], summand.delay)
        return depths

    @property
    def output(self) -> str:
        return self.blocks[-1].output if self.blocks else INPUT

    def products(self, recurrence: Recurrence) -> list[ScaledProduct]:
        products = []
        for gain, source, delay in recurrence.summands:
            shift = fraction_bits(gain) + self.frac_of[source] - self.frac_of[recurrence.target]
            code = odd_part(abs(gain.numerator)) << max(-shift, 0)
            products.append(
                ScaledProduct(1 if gain > 0 else -1, code, source, delay, max(shift, 0))
            )
        return products


def fraction_bits(gain: Fraction) -> int:
    """The n for which gain * 2**n is odd."""
    return gain.denominator.bit_length() - 1 - trailing_zeros(gain.numerator)


def recurrence(target: str, *summands: Summand, toward_zero: bool = False) -> Recurrence:
    """Summands with a gain of zero are left out."""
    return Recurrence(target, tuple(each for each in summands if each.gain), toward_zero)
