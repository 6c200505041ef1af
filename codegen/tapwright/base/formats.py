"""Fixed-point formats, and the modes in which bits are given up."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import StrEnum

from tapwright.base.arrays import Floats, Integers
from tapwright.base.errors import InputError
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_FRACTION_BITS


class Rounding(StrEnum):
    FLOOR = "floor"
    CEIL = "ceil"
    TOWARD_ZERO = "toward-zero"
    HALF_UP = "half-up"
    HALF_EVEN = "half-even"
    HALF_AWAY = "half-away"

    @property
    def is_nearest(self) -> bool:
        return self in (Rounding.HALF_UP, Rounding.HALF_EVEN, Rounding.HALF_AWAY)


class Overflow(StrEnum):
    SATURATE = "saturate"
    WRAP = "wrap"


FORMAT_PATTERN = r"([Uu]?)[Qq](?:(-?[0-9]{1,4})\.)?(-?[0-9]{1,4})"


@dataclass(frozen=True)
class Format:
    """A word of `bits` bits whose integer code c stands for c * 2**-frac."""

    signed: bool
    bits: int
    frac: int

    def __post_init__(self) -> None:
        if self.bits < 1:
            raise InputError(f"{self} has {self.bits} bits; Qm.n has m + n, and m counts the sign")
        if abs(self.frac) > MAX_FRACTION_BITS:
            raise InputError(
                f"{self} has {self.frac} fraction bits, and the limit is {MAX_FRACTION_BITS} "
                "either way; rescale the values"
            )

    @classmethod
    def parse(cls, text: str) -> Format:
        """Read `Qm.n` or `UQm.n`. `Q15` is `Q1.15`, and `UQ16` is `UQ0.16`."""
        match = re.fullmatch(FORMAT_PATTERN, text.strip())
        if not match:
            raise InputError(f'expected a format such as "Q1.15", "Q15" or "UQ12.0"; got {text!r}')
        signed, frac = not match[1], int(match[3])
        return cls(signed, frac + (int(match[2]) if match[2] else int(signed)), frac)

    @property
    def min(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def max(self) -> int:
        return (1 << (self.bits - self.signed)) - 1

    @property
    def codes(self) -> Interval:
        return Interval(self.min, self.max)

    @property
    def lsb(self) -> float:
        return 2.0**-self.frac

    @property
    def padded_bits(self) -> int:
        """The width rounded up to whole bytes, as on an AXI4-Stream port."""
        return -(-self.bits // 8) * 8

    def real(self, codes: Integers) -> Floats:
        """The values that codes stand for."""
        values: Floats = codes.astype(float) * self.lsb
        return values

    def describe(self) -> str:
        """The name with its bits and range, for messages."""
        digits = max(6, self.bits // 3 + 1)  # enough to show that the top is not a power of two
        low, high = (f"{code * self.lsb:.{digits}g}" for code in (self.min, self.max))
        return f"{self} ({self.bits} bits, {low} to {high})"

    def __str__(self) -> str:
        return f"{'' if self.signed else 'U'}Q{self.bits - self.frac}.{self.frac}"
