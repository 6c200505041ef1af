"""A FIR as dual 16-bit multiplies: two samples in a word against two taps in a word.

The history is read in aligned words only, whose low half is the older sample. Word 0 holds the
newest sample: in its low half for an even output, and in its high half for an odd one. So each word
meets one pair of taps for even outputs, and the pair one place along for odd outputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval
from tapwright.bounds.sums import weighted_range
from tapwright.emit.c.terms import split_codes

DIGIT_BITS = 16

Pair = tuple[int, int]


@dataclass(frozen=True)
class PairedDigit:
    """One 16-bit digit of every tap, as pairs for the words from `oldest` (0 or less) on."""

    oldest: int
    even: tuple[Pair, ...]
    odd: tuple[Pair, ...]

    @property
    def words(self) -> int:
        return len(self.even)


@dataclass(frozen=True)
class PairedSum:
    """The digits, the most significant first. Between two, the sum is multiplied by 2**16."""

    digits: tuple[PairedDigit, ...]
    # Holds the sum and each of its partial sums.
    range: Interval


def pair_up(codes: Sequence[int], sample: Interval) -> PairedSum:
    """At least one code is not zero."""
    digits = split_codes(codes, DIGIT_BITS)[::-1]
    total = Interval(0, 0)
    for digit in digits:
        total = (total << DIGIT_BITS) + weighted_range(digit, sample)
    return PairedSum(tuple(map(_paired_digit, digits)), total)


def _paired_digit(codes: Sequence[int]) -> PairedDigit:
    taps = {delay: code for delay, code in enumerate(codes) if code} or {0: 0}
    words = range(-((max(taps) + 1) // 2), 1 - min(taps) // 2)

    def pairs(parity: int) -> tuple[Pair, ...]:
        delays = (parity - 2 * word for word in words)
        return tuple((taps.get(delay, 0), taps.get(delay - 1, 0)) for delay in delays)

    return PairedDigit(words.start, pairs(0), pairs(1))
