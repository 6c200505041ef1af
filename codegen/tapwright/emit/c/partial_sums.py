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
    MAX_WRITTEN_TERMS,
    fold_terms,
    plan_loops,
    runs_within,
    split_codes,
)

TERMS_IN_A_LOOP = 8
CARRY_BITS = 16
_LEFT_BY_CARRY = Interval(0, (1 << CARRY_BITS) - 1)
# Leaves room in a word for the fold, and for the terms of one turn of a loop.
_PRODUCT_BITS = 28


@dataclass(frozen=True)
class Part:
    """start + terms. With a `stride` the terms are a loop, and each turn is a part by itself."""

    terms: tuple[Term, ...]
    start: int = 0
    stride: int | None = None


@dataclass(frozen=True)
class Digit:
    """One digit of every code, of weight 2**shift. Its sum is that of the parts and the bias."""

    parts: tuple[Part, ...]
    shift: int
    bias: int


def one_word_sum(codes: Sequence[int], offset: int) -> Digit:
    """For a sum that fits one word as a whole, so that nothing is carried.

    `offset` is what has been added to each sample.
    """
    loops, written = _split_loops(fold_terms(codes), Interval(0, 0))
    return Digit((*loops, Part(tuple(written))), 0, -offset * sum(codes))


def carried_sum(codes: Sequence[int], sample: Interval, offset: int) -> list[Digit]:
    """For a longer sum. Codes that are too large for a word's product are split into digits."""
    whole = _digit(codes, sample, offset, 0)
    size = sum(TERMS_IN_A_LOOP if part.stride else len(part.terms) for part in whole.parts)
    if size <= MAX_WRITTEN_TERMS and all(
        _fits(part.terms, sample, part.start) for part in whole.parts if not part.stride
    ):
        return [whole]
    bits = _PRODUCT_BITS - sample.high.bit_length()
    layers = enumerate(split_codes(codes, bits))
    return [_digit(layer, sample, offset, number * bits) for number, layer in layers if any(layer)]


def _digit(codes: Sequence[int], sample: Interval, offset: int, shift: int) -> Digit:
    parts, written = _split_loops(fold_terms(codes), sample)
    # Starting from minus its value at mid-scale, a run can be twice as long.
    middle = (sample.high + 1) // 2
    for run in runs_within(written, lambda term: term.range(sample - middle), 32, _LEFT_BY_CARRY):
        parts.append(Part(tuple(run), -_range(run, Interval(middle, middle)).low))
    return Digit(tuple(parts), shift, -offset * sum(codes) - sum(part.start for part in parts))


def _fits(terms: Sequence[Term], sample: Interval, start: int = 0) -> bool:
    return (_range(terms, sample) + start + _LEFT_BY_CARRY).bits <= 32


def _range(terms: Sequence[Term], sample: Interval) -> Interval:
    return sum((term.range(sample) for term in terms), Interval(0, 0))


def _split_loops(terms: list[Term], sample: Interval) -> tuple[list[Part], list[Term]]:
    """The loops, of whole turns that each fit a word, and the terms that are left to write out."""
    if len(terms) <= MAX_WRITTEN_TERMS:
        return [], terms
    loops: list[Part] = []
    written: list[Term] = []
    for loop in plan_loops(terms, max_zero_share=1):
        starts = range(0, len(loop.terms), TERMS_IN_A_LOOP)
        turns = (loop.terms[start : start + TERMS_IN_A_LOOP] for start in starts)
        for loops_on, alike in groupby(
            turns, lambda turn: len(turn) == TERMS_IN_A_LOOP and _fits(turn, sample)
        ):
            run = tuple(term for turn in alike for term in turn)
            if loops_on:
                loops.append(Part(run, stride=loop.stride))
            else:
                written += [term for term in run if term.code]
    return loops, written
