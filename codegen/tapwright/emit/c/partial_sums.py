"""A FIR for a core whose only product has 32 bits: its sum in parts that each fit one word.

The samples are unsigned, and a part is added up modulo 2**32, so only its end need be in range.
Between two parts, the word's upper half is carried into a second word and its lower half stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from tapwright.base.interval import Interval
from tapwright.datapath.folding import Term
from tapwright.emit.c.terms import (
    MAX_UNROLLED_TERMS,
    fold_terms,
    plan_loops,
    runs_within,
    split_codes,
)

TERMS_IN_A_LOOP = 8
CARRY_BITS = 16
_LEFT_BY_CARRY = Interval(0, (1 << CARRY_BITS) - 1)
# Leaves room in a word for the fold, and for the terms of one iteration of a loop.
_PRODUCT_BITS = 28


@dataclass(frozen=True)
class PartialSum:
    """start + terms. With a `stride` it is a loop, and each iteration is a part by itself."""

    terms: tuple[Term, ...]
    start: int = 0
    stride: int | None = None


@dataclass(frozen=True)
class Digit:
    """One digit of every code, of weight 2**shift. Its sum is that of the parts and the bias."""

    parts: tuple[PartialSum, ...]
    shift: int
    bias: int


def one_word_sum(codes: Sequence[int], offset: int) -> Digit:
    """For a sum that fits one word as a whole, so that nothing is carried.

    `offset` is what has been added to each sample.
    """
    loops, unrolled = _split_loops(fold_terms(codes), Interval(0, 0))
    return Digit((*loops, PartialSum(tuple(unrolled))), 0, -offset * sum(codes))


def carried_sum(codes: Sequence[int], sample: Interval, offset: int) -> list[Digit]:
    """For a longer sum. Codes that are too large for a word's product are split into digits."""
    whole = _digit(codes, sample, offset, 0)
    size = sum(TERMS_IN_A_LOOP if part.stride else len(part.terms) for part in whole.parts)
    if size <= MAX_UNROLLED_TERMS and all(
        _fits(part.terms, sample, part.start) for part in whole.parts if not part.stride
    ):
        return [whole]
    bits = _PRODUCT_BITS - sample.high.bit_length()
    digits = enumerate(split_codes(codes, bits))
    return [_digit(digit, sample, offset, number * bits) for number, digit in digits if any(digit)]


def _digit(codes: Sequence[int], sample: Interval, offset: int, shift: int) -> Digit:
    parts, unrolled = _split_loops(fold_terms(codes), sample)
    # Starting from minus its value at mid-scale, a run can be twice as long.
    middle = (sample.high + 1) // 2
    for run in runs_within(unrolled, lambda term: term.range(sample - middle), 32, _LEFT_BY_CARRY):
        parts.append(PartialSum(tuple(run), -_range(run, Interval(middle, middle)).low))
    return Digit(tuple(parts), shift, -offset * sum(codes) - sum(part.start for part in parts))


def _fits(terms: Sequence[Term], sample: Interval, start: int = 0) -> bool:
    return (_range(terms, sample) + start + _LEFT_BY_CARRY).bits <= 32


def _range(terms: Sequence[Term], sample: Interval) -> Interval:
    return sum((term.range(sample) for term in terms), Interval(0, 0))


def _split_loops(terms: list[Term], sample: Interval) -> tuple[list[PartialSum], list[Term]]:
    """The loops, of whole iterations that each fit a word, and the terms left to unroll."""
    if len(terms) <= MAX_UNROLLED_TERMS:
        return [], terms
    loops: list[PartialSum] = []
    unrolled: list[Term] = []
    for loop in plan_loops(terms, max_zero_share=1):
        starts = range(0, len(loop.terms), TERMS_IN_A_LOOP)
        iterations = (loop.terms[start : start + TERMS_IN_A_LOOP] for start in starts)
        for loops_on, alike in groupby(
            iterations,
            lambda iteration: len(iteration) == TERMS_IN_A_LOOP and _fits(iteration, sample),
        ):
            run = tuple(term for iteration in alike for term in iteration)
            if loops_on:
                loops.append(PartialSum(run, stride=loop.stride))
            else:
                unrolled += [term for term in run if term.code]
    return loops, unrolled
