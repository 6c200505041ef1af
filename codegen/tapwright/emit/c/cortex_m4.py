"""A FIR for cores with the DSP extension, on their dual 16-bit multiply-accumulate."""

from dataclasses import dataclass

from tapwright.emit.c.body import Kernel
from tapwright.emit.c.declarations import INT16, format_type, table_rows
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import CORTEX_BLOCK_MULTIPLE, Ring, is_dense, ring_kernel, suits_halfwords
from tapwright.emit.c.pairs import PairedDigit, pair_up
from tapwright.emit.c.requantize import requantize_sum, words_are_codes
from tapwright.emit.c.terms import used_codes
from tapwright.model.fixed import FixedFir

# A digit of more words is a loop.
_MAX_UNROLLED_WORDS = 72
# A multiple of the words that a pass holds, so that sliding them along costs no moves.
_WORDS_IN_A_LOOP = 24


@dataclass(frozen=True)
class _DigitLoop:
    """One digit of the taps: a loop of so many `iterations`, then the words that are unrolled."""

    digit: PairedDigit
    table: str
    iterations: int

    @property
    def unrolled(self) -> range:
        return range(self.iterations * _WORDS_IN_A_LOOP, self.digit.words)

    @property
    def rows(self) -> list[list[str]]:
        """The initializers of the even and of the odd pairs."""
        phases = (self.digit.even, self.digit.odd)
        return [table_rows([str(tap) for pair in pairs for tap in pair], 88) for pairs in phases]


def cortex_m4_fir(unit: Unit, fixed: FixedFir) -> Kernel | None:
    """None for a filter that the portable kernel serves better."""
    if not (suits_halfwords(fixed) and is_dense(fixed)):
        return None
    codes = used_codes(fixed)
    offset = 0 if fixed.input.codes.within(INT16.range) else INT16.range.low
    paired = pair_up(codes, fixed.input.codes + offset)
    digit_loops = [
        _DigitLoop(
            digit,
            f"{unit.name}_taps{number if len(paired.digits) > 1 else ''}",
            digit.words // _WORDS_IN_A_LOOP if digit.words > _MAX_UNROLLED_WORDS else 0,
        )
        for number, digit in enumerate(paired.digits)
    ]
    type = unit.type_for(paired.range)
    # A pass keeps its sums, half as many words of samples, taps and pointers in 14 registers.
    if type.bits == 64:
        outputs = 4
    else:
        outputs = 6 if any(digit_loop.iterations for digit_loop in digit_loops) else 8
    batch = _batch(max(digit.words for digit in paired.digits))
    ring = Ring(
        type=INT16, past=len(codes) - 1, offset=offset, block_multiple=CORTEX_BLOCK_MULTIPLE
    )

    def output(total: str) -> str:
        return str(requantize_sum(unit.variable(total, paired.range) - offset * sum(codes), fixed))

    return ring_kernel(
        "c/fir_cortex_m4.c.j2",
        unit,
        fixed,
        ring,
        digit_loops=digit_loops,
        loop_words=_WORDS_IN_A_LOOP,
        batch=batch,
        batches=sorted({batch} | {digit.words % batch or batch for digit in paired.digits}),
        sum_type=type,
        outputs=outputs,
        # A load takes half the time of building a constant, but its pointer takes a register.
        reads_table=type.bits == 64,
        output=output,
        copies_words=format_type(fixed.input) == INT16 and words_are_codes(unit, fixed.input),
    )


def _batch(words: int) -> int:
    """How many words a step loads at a time.

    Each run of loads costs one cycle more, and each word in it two registers to save and restore.
    """
    return min(range(1, 5), key=lambda batch: -(-words // batch) + 4 * batch + 2 * (batch > 1))
