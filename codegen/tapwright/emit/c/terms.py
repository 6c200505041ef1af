"""A FIR's sum as a processor computes it: folded products, in runs or in loops."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from tapwright.base.interval import Interval
from tapwright.datapath.folding import Term, fold
from tapwright.model.fixed import FixedFir

Item = TypeVar("Item")

# A longer sum is a loop over a table.
MAX_UNROLLED_TERMS = 128
# A loop multiplies by zeros, sooner than read a table of delays, while they are this few.
_MAX_ZERO_SHARE = 0.25


def used_codes(fixed: FixedFir) -> tuple[int, ...]:
    """The codes without trailing zeros, which need no memory. At least one is left."""
    last = max((i for i, code in enumerate(fixed.codes) if code), default=0)
    return fixed.codes[: last + 1]


def fold_terms(codes: Sequence[int]) -> list[Term]:
    """A term for each tap that is not zero, or for each pair where the taps are symmetric."""
    return [term for term in fold(codes).terms if term.code]


def fir_terms(fixed: FixedFir) -> list[Term]:
    if fixed.faithful is None:
        return fold_terms(fixed.codes)
    # Each product is shortened by itself, so none can be folded.
    taps = enumerate(zip(fixed.codes, fixed.faithful.drops, strict=True))
    return [Term(code, delay, drop=drop) for delay, (code, drop) in taps if code]


def fir_bias(fixed: FixedFir) -> int:
    """What the sum starts from."""
    return fixed.faithful.bias if fixed.faithful else 0


def runs_within(
    items: Iterable[Item], range_of: Callable[[Item], Interval], bits: int, start: Interval
) -> list[list[Item]]:
    """Cut into the longest runs that keep to `bits` bits from `start` on.

    A wider item stands alone.
    """
    runs: list[list[Item]] = []
    total = start
    for item in items:
        total += range_of(item)
        if not runs or total.bits > bits:
            runs.append([])
            total = start + range_of(item)
        runs[-1].append(item)
    return runs


def split_codes(codes: Sequence[int], bits: int) -> list[list[int]]:
    """Signed digits of `bits` bits: the codes are the sum of list k times 2**(k * bits)."""
    half = 1 << (bits - 1)
    digits: list[list[int]] = []
    while any(codes) or not digits:
        digits.append([(code + half) % (2 * half) - half for code in codes])
        codes = [(code + half) >> bits for code in codes]
    return digits


@dataclass(frozen=True)
class Loop:
    """Terms that differ only in code and delay."""

    terms: tuple[Term, ...]
    # The step from each delay to the next, or None where they need a table.
    stride: int | None


def plan_loops(terms: Iterable[Term], max_zero_share: float = _MAX_ZERO_SHARE) -> list[Loop]:
    shapes: dict[tuple[int, int, bool], list[Term]] = {}
    for term in terms:
        shapes.setdefault((term.sign, term.drop, term.drop > 0 > term.code), []).append(term)
    return [_loop(alike, max_zero_share) for alike in shapes.values()]


def _loop(terms: list[Term], max_zero_share: float) -> Loop:
    first, span = terms[0], terms[0].tap + terms[0].oldest
    stride = math.gcd(*(term.tap - first.tap for term in terms)) or 1
    grid = range(first.tap, terms[-1].tap + 1, stride)
    codes = {term.tap: term.code for term in terms}
    if len(codes) < (1 - max_zero_share) * len(grid):
        return Loop(tuple(terms), None)
    filled = (
        replace(first, code=codes.get(i, 0), tap=i, mirror=span - i if first.sign else None)
        for i in grid
    )
    return Loop(tuple(filled), stride)
