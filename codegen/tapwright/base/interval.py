"""Closed integer ranges, and the word that holds one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """Every integer from `low` to `high`. Arithmetic treats its operands as independent."""

    low: int
    high: int

    @property
    def magnitude(self) -> int:
        return max(-self.low, self.high)

    @property
    def bits(self) -> int:
        """Width of the narrowest two's complement word that holds the range."""
        return 1 + max((v if v >= 0 else ~v).bit_length() for v in (self.low, self.high))

    def within(self, other: Interval) -> bool:
        return other.low <= self.low and self.high <= other.high

    def __add__(self, other: Interval | int) -> Interval:
        other = _as_interval(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __sub__(self, other: Interval | int) -> Interval:
        return self + -other

    def __mul__(self, other: Interval | int) -> Interval:
        other = _as_interval(other)
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(min(corners), max(corners))

    def __lshift__(self, count: int) -> Interval:
        return Interval(self.low << count, self.high << count)

    def __rshift__(self, count: int) -> Interval:
        return Interval(self.low >> count, self.high >> count)

    def __str__(self) -> str:
        return f"[{self.low}, {self.high}]"


def hull(ranges: Iterable[Interval]) -> Interval:
    """The least range that holds them all."""
    lows, highs = zip(*((each.low, each.high) for each in ranges), strict=True)
    return Interval(min(lows), max(highs))


def _as_interval(value: Interval | int) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)
