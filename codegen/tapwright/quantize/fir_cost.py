"""What a FIR's codes cost once they are built, closely enough to rank one filter against another.

Logic cells have one table, carry and register each, as on an iCE40.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import assert_never

from tapwright.base.digits import odd_part
from tapwright.base.interval import Interval
from tapwright.model.design import symmetry
from tapwright.model.spec import Architecture, Language, Reload, Spec
from tapwright.quantize.search.adders import estimate_adders

# From the table in docs/synthesis.md: a serial FIR's cells apart from its multipliers, and a
# multiplier's for each bit of one factor times each bit of the other.
_SERIAL_CELLS = 550
_CELLS_PER_BIT_PAIR = 1.9
_DSP_BITS = 18  # a wider coefficient takes a second block
_DSP_CELLS = 300  # about as many as a part has for each of its DSP blocks
_C_WORD_BITS = 16  # a wider coefficient about doubles the cycles of a product
_TIE_BREAK = 1e-3  # what is left to choose by, where the main cost moves in steps


def estimate_cost(codes: Sequence[int], spec: Spec) -> float:
    """In the units that `cost_name` gives."""
    bits, data = Interval(min(codes), max(codes)).bits, spec.fixed.input.bits
    products, rate, options = _products(codes, spec), spec.fixed.rate, spec.verilog
    if _is_software(spec):
        return products * (math.ceil(bits / _C_WORD_BITS) + _TIE_BREAK * bits)
    match options.architecture:
        case Architecture.SHIFT_ADD:
            return _shift_add_cells(codes, bits, spec)
        case Architecture.SYSTOLIC:
            cells = _DSP_CELLS * math.ceil(bits / _DSP_BITS) + 2 * data + bits
            return math.ceil(products / max(rate.up, rate.down)) * cells + _TIE_BREAK * len(codes)
        case Architecture.SERIAL:
            each = _CELLS_PER_BIT_PAIR * data * bits
            if clocks := options.clocks_per_sample:
                multipliers = math.ceil(products / (rate.down * clocks))
                return _SERIAL_CELLS + multipliers * each + len(codes) * _TIE_BREAK * data
            clocks = math.ceil(products / (rate.up * options.multipliers))
            return (_SERIAL_CELLS + options.multipliers * each) * clocks
        case _:
            assert_never(options.architecture)


def cost_name(spec: Spec) -> str:
    if _is_software(spec):
        return "processor cycles"
    if spec.verilog.architecture is Architecture.SYSTOLIC:
        return "DSP blocks and their registers"
    if spec.verilog.architecture is Architecture.SERIAL and not spec.verilog.clocks_per_sample:
        return "logic cells times clocks"
    return "logic cells"


def _is_software(spec: Spec) -> bool:
    return set(spec.languages) == {Language.C}


def _products(codes: Sequence[int], spec: Spec) -> int:
    """Over all the taps. Mirrored ones share a product, unless they fall in different branches."""
    reload, up = spec.fixed.reloadable, spec.fixed.rate.up
    count = sum(map(bool, codes)) if reload is Reload.NONE else len(codes)
    folds = reload is not Reload.ANY and symmetry(tuple(codes)) and up <= 1 + len(codes) % 2
    return (count + 1) // 2 if folds else count


def _shift_add_cells(codes: Sequence[int], bits: int, spec: Spec) -> float:
    """A multiplier block, and a transposed chain that widens as its sum grows."""
    data = spec.fixed.input.bits
    # A zero tap is a register without an adder. With a change of rate it is not even that.
    idle = 0.0 if spec.fixed.rate.changes else 0.5
    sums = zip(codes, accumulate(map(abs, codes)), strict=True)
    chain = sum((data + total.bit_length()) * (1.0 if code else idle) for code, total in sums)
    return chain + _block_adders(codes) * (data + 0.6 * bits)


def _block_adders(codes: Sequence[int]) -> float:
    """The search's estimate misses what wide products share, so a fit to real graphs caps it."""
    values = {odd_part(abs(code)) for code in codes if code} - {1}
    shared = sum(max(v.bit_length() / (math.log2(len(values)) + 3), 1) for v in values)
    return min(estimate_adders(codes) - (sum(map(bool, codes)) - 1), shared)
