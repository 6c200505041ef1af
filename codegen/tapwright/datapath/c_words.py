"""A FIR for a core whose only product has 32 bits: its sum in parts that each fit one word.

The samples are unsigned, and a part is added up modulo 2**32, so only its end need be in range.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.datapath.c_terms import (
    MAX_WRITTEN_TERMS,
    Loop,
    Term,
    fold_terms,
    plan_loops,
    runs_within,
    split_codes,
)
from tapwright.fixed.interval import Interval

TERMS_IN_A_LOOP = 8
# Leaves room in a word for the fold, and for the terms of one turn of a loop.
_PRODUCT_BITS = 28


@dataclass(frozen=True)
class Part:
    """start + terms: an int32_t which, times 2**shift, goes into the total.

    With a `stride` the terms are a loop, and each turn of TERMS_IN_A_LOOP is a part by itself.
    """

    terms: tuple[Term, ...]
    shift: int = 0
    start: int = 0
    stride: int | None = None

    def fits(self, sample: Interval) -> bool:
        size = TERMS_IN_A_LOOP if self.stride else len(self.terms)
        turns = (self.terms[i : i + size] for i in range(0, len(self.terms), size))
        return all((_range(turn, sample) + self.start).bits <= 32 for turn in turns)


def one_word_parts(codes: Sequence[int]) -> list[Part]:
    """For a sum that fits one word as a whole, so that no part has to be carried."""
    loops, written = _split_loops(fold_terms(codes))
    parts = [Part(loop.terms, stride=loop.stride) for loop in loops]
    return [*parts, Part(tuple(written))]


def carried_parts(codes: Sequence[int], sample: Interval) -> list[Part]:
    """For a 64-bit total. Codes that are too large for a word's product are split into digits."""
    whole = _layer_parts(codes, sample, 0)
    if all(part.fits(sample) for part in whole):
        return whole
    bits = _PRODUCT_BITS - sample.high.bit_length()
    layers = enumerate(split_codes(codes, bits))
    return [part for number, layer in layers for part in _layer_parts(layer, sample, number * bits)]


def _layer_parts(codes: Sequence[int], sample: Interval, shift: int) -> list[Part]:
    loops, written = _split_loops(fold_terms(codes))
    parts = [Part(loop.terms, shift, stride=loop.stride) for loop in loops]
    # Starting from minus its value at mid-scale, a run can be twice as long.
    middle = (sample.high + 1) // 2
    for run in runs_within(written, lambda term: term.range(sample - middle), 32):
        parts.append(Part(tuple(run), shift, -_range(run, Interval(middle, middle)).low))
    return parts


def _range(terms: Sequence[Term], sample: Interval) -> Interval:
    return sum((term.range(sample) for term in terms), Interval(0, 0))


def _split_loops(terms: list[Term]) -> tuple[list[Loop], list[Term]]:
    """The loops, each a whole number of turns, and the terms that are left to write out."""
    if len(terms) <= MAX_WRITTEN_TERMS:
        return [], terms
    loops, written = [], []
    for loop in plan_loops(terms, max_zero_share=1):
        count = len(loop.terms) // TERMS_IN_A_LOOP * TERMS_IN_A_LOOP
        if count:
            loops.append(Loop(loop.terms[:count], loop.stride))
        written += [term for term in loop.terms[count:] if term.code]
    return loops, written
