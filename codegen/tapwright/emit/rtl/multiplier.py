"""A pipelined multiplier in logic, for parts that have no DSP.

Synthesis makes `*` into a tree of full adders, at two LUTs each and with no register inside. Here
each bit of one factor is a row that adds the other factor or passes its sum on, which is one LUT
a bit on a carry chain. Two rows fill a clock, and a tree of registered adders joins the pairs.
"""

from dataclasses import dataclass

from tapwright.base.interval import Interval
from tapwright.model.rtl.expressions import (
    Expr,
    Signal,
    concatenate,
    mux,
    range_of,
    signal_for,
)
from tapwright.model.rtl.module import Module
from tapwright.model.rtl.statements import Assignment, assign


@dataclass(frozen=True)
class _PartialProduct:
    """A register with one factor times these bits of the other, which can have these values."""

    product: Signal
    bits: range
    values: Interval


def multiply_in_logic(
    m: Module, name: str, factor: Signal, rows: Signal, enable: Expr
) -> tuple[Signal, int]:
    """A register with the product of two signed values, and the clocks of `enable` that it takes.

    The area is in proportion to the bits in the range of `rows`, whose sign may take no row.
    """
    reach = range_of(rows)
    is_signed = reach.low < 0
    count = max(reach.bits - (not is_signed), 2)
    m.comment(
        f"{factor.name} * {rows.name}. {name}_H_L has the part for bits H to L of the second."
    )
    groups = [range(max(low, 0), low + 2) for low in range(-(count % 2), count, 2)]
    made = [_rows(m, name, factor, rows, bits, is_signed and bits.stop == count) for bits in groups]
    clocks = 1
    while True:
        m.load([load for _, load in made], enable=enable)
        parts = [part for part, _ in made]
        if len(parts) == 1:
            return parts[0].product, clocks
        clocks += 1
        pairs = (parts[start : start + 2] for start in range(0, len(parts), 2))
        made = [_joined(m, name, factor, pair, clocks) for pair in pairs]


def _part(m: Module, name: str, factor: Signal, bits: range, values: Interval) -> _PartialProduct:
    m.declare(product := signal_for(f"{name}_{bits[-1]}_{bits[0]}", range_of(factor) * values))
    return _PartialProduct(product, bits, values)


def _rows(
    m: Module, name: str, factor: Signal, rows: Signal, bits: range, has_sign: bool
) -> tuple[_PartialProduct, Assignment]:
    values = Interval(0, (1 << len(bits)) - 1) - 2 * has_sign
    part = _part(m, name, factor, bits, values)
    product, low = part.product, rows.bit(bits[0])
    if len(bits) == 1:
        return part, assign(product, mux(low, factor.resize(product.bits), 0))
    first = m.wire(f"{name}_row{bits[0]}", mux(low, factor, 0))
    kept, other = first.field(1, product.bits - 1), factor.resize(product.bits - 1)
    # A subtraction would take an inverter for each bit of `factor`. These two inversions are free.
    added = ~(~kept + other) if has_sign else kept + other
    return part, assign(product, concatenate(mux(rows.bit(bits[1]), added, kept), first.bit(0)))


def _joined(
    m: Module, name: str, factor: Signal, parts: list[_PartialProduct], clock: int
) -> tuple[_PartialProduct, Assignment]:
    low, high = parts[0], parts[-1]
    if low is high:
        late = _part(m, f"{name}_clock{clock}", factor, low.bits, low.values)
        return late, assign(late.product, low.product)
    shift = len(low.bits)
    values = low.values + (high.values << shift)
    part = _part(m, name, factor, range(low.bits.start, high.bits.stop), values)
    bits = part.product.bits - shift
    upper = low.product.field(shift, bits) + high.product.resize(bits)
    return part, assign(part.product, concatenate(upper, low.product.resize(shift)))
