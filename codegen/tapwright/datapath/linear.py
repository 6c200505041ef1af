"""A net as an exact affine form of present and past samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from tapwright.base.interval import Interval


class ScaledSample(NamedTuple):
    """(multiple * sample) >> drop, for a sample of `source`. Undropped, the multiple is 1."""

    source: str
    multiple: int = 1
    drop: int = 0


# A term, and how many samples old it is.
Variable = tuple[ScaledSample, int]


@dataclass(frozen=True)
class AffineForm:
    """constant + the sum of weight * variable.

    A long chain negates and delays its whole sum at every tap, so those two are only noted, in
    `sign` and `age`; `weights` applies them.
    """

    constant: int
    # Each variable's weight and range.
    entries: dict[Variable, tuple[int, Interval]]
    # The range of the sum without its constant.
    spread: Interval
    sign: int = 1
    age: int = 0

    @classmethod
    def number(cls, value: int) -> AffineForm:
        return cls(value, {}, Interval(0, 0))

    @classmethod
    def variable(cls, term: ScaledSample, values: Interval, age: int = 0) -> AffineForm:
        return cls(0, {(term, age): (1, values)}, values)

    @property
    def range(self) -> Interval:
        return self.spread + self.constant

    @property
    def weights(self) -> dict[Variable, int]:
        return {
            (term, age + self.age): self.sign * weight
            for (term, age), (weight, _) in self.entries.items()
            if weight
        }

    def delayed(self) -> AffineForm:
        return replace(self, age=self.age + 1)

    def __neg__(self) -> AffineForm:
        return replace(self, constant=-self.constant, spread=-self.spread, sign=-self.sign)

    def __invert__(self) -> AffineForm:
        return (-self).plus(-1)

    def plus(self, number: int) -> AffineForm:
        return replace(self, constant=self.constant + number)

    def __lshift__(self, count: int) -> AffineForm:
        if not count:
            return self
        entries = {key: (weight << count, values) for key, (weight, values) in self.entries.items()}
        return AffineForm(
            self.constant << count, entries, self.spread << count, self.sign, self.age
        )

    def __add__(self, other: AffineForm) -> AffineForm:
        if len(other.entries) > len(self.entries):
            return other + self
        entries = self.entries.copy()
        low, high = self.spread.low, self.spread.high
        for (term, age), (weight, values) in other.entries.items():
            key = (term, age + other.age - self.age)
            old = self.sign * entries.get(key, (0, values))[0]
            new = old + other.sign * weight
            entries[key] = (self.sign * new, values)
            before, after = values * old, values * new
            low, high = low - before.low + after.low, high - before.high + after.high
        constant = self.constant + other.constant
        return AffineForm(constant, entries, Interval(low, high), self.sign, self.age)

    @property
    def sign_source(self) -> tuple[Variable, bool] | None:
        """The variable whose sign bit this form's always is, and whether inverted; or None."""
        if len(self.weights) != 1:
            return None
        [(variable, weight)] = self.weights.items()
        return (variable, weight < 0) if self.constant == -(weight < 0) else None

    def floored(self, drop: int) -> AffineForm | None:
        """The form >> drop, if it is a positive multiple of one whole sample; else None."""
        if self.constant or len(self.weights) != 1:
            return None
        [((term, age), multiple)] = self.weights.items()
        if term.drop or multiple < 0:
            return None
        return AffineForm.variable(
            ScaledSample(term.source, multiple, drop), self.spread >> drop, age
        )
