"""A FIR for cores with the DSP extension, on their dual 16-bit multiply-accumulate."""

from dataclasses import dataclass

from tapwright.emit.c.body import Kernel
from tapwright.emit.c.declarations import INT16, table_rows
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import CORTEX_GRAIN, Ring, is_dense, ring_kernel, suits_halfwords
from tapwright.emit.c.pairs import Layer, pair_up
from tapwright.emit.c.requantize import requantize_sum
from tapwright.emit.c.terms import used_codes
from tapwright.model.fixed import FixedFir

# A longer layer is a loop.
_MAX_WRITTEN_WORDS = 72
# A multiple of the words that a pass holds, so that sliding them along costs no moves.
_WORDS_IN_A_LOOP = 24


@dataclass(frozen=True)
class _Stretch:
    """A layer, as `turns` turns of a loop and then the words that are written out."""

    layer: Layer
    table: str
    turns: int

    @property
    def written(self) -> range:
        return range(self.turns * _WORDS_IN_A_LOOP, self.layer.words)

    @property
    def rows(self) -> list[list[str]]:
        """The initializers of the even and of the odd pairs."""
        phases = (self.layer.even, self.layer.odd)
        return [table_rows([str(tap) for pair in pairs for tap in pair], 88) for pairs in phases]


def cortex_m4_fir(unit: Unit, fixed: FixedFir) -> Kernel | None:
    """None for a filter that the portable kernel serves better."""
    if not (suits_halfwords(fixed) and is_dense(fixed)):
        return None
    codes = used_codes(fixed)
    offset = 0 if fixed.input.codes.within(INT16.range) else INT16.range.low
    paired = pair_up(codes, fixed.input.codes + offset)
    stretches = [
        _Stretch(
            layer,
            f"{unit.name}_taps{number if len(paired.layers) > 1 else ''}",
            layer.words // _WORDS_IN_A_LOOP if layer.words > _MAX_WRITTEN_WORDS else 0,
        )
        for number, layer in enumerate(paired.layers)
    ]
    type = unit.type_for(paired.range)
    # A pass keeps its sums, half as many words of samples, taps and pointers in 14 registers.
    if type.bits == 64:
        outputs = 4
    else:
        outputs = 6 if any(stretch.turns for stretch in stretches) else 8
    batch = _batch(max(layer.words for layer in paired.layers))
    ring = Ring(type=INT16, past=len(codes) - 1, offset=offset, grain=CORTEX_GRAIN)

    def output(total: str) -> str:
        return str(requantize_sum(unit.variable(total, paired.range) - offset * sum(codes), fixed))

    return ring_kernel(
        "c/fir_cortex_m4.c.j2",
        unit,
        fixed,
        ring,
        stretches=stretches,
        loop_words=_WORDS_IN_A_LOOP,
        batch=batch,
        batches=sorted({batch} | {layer.words % batch or batch for layer in paired.layers}),
        sum_type=type,
        outputs=outputs,
        # A load takes half the time of building a constant, but its pointer takes a register.
        reads_table=type.bits == 64,
        output=output,
        copies_words=fixed.input.signed and fixed.input.bits == INT16.bits,
    )


def _batch(words: int) -> int:
    """How many words a step loads at a time.

    Each run of loads costs one cycle more, and each word in it two registers to save and restore.
    """
    return min(range(1, 5), key=lambda batch: -(-words // batch) + 4 * batch + 2 * (batch > 1))
