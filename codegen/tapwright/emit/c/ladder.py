"""One step of a Laguerre ladder, for fixed and adaptive filters alike."""

import math
from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.bounds.ladder import ladder_ranges
from tapwright.emit.c.body import Body
from tapwright.emit.c.expr import Expr, Unit
from tapwright.model.fixed import Ladder
from tapwright.model.spec import CGoal

MAX_UNROLLED_SECTIONS = 16


@dataclass(frozen=True)
class LadderStep:
    """The function `symbol(v, x)`, where the array v has the type `unit.type_for(widest)`."""

    symbol: str
    # The proved range of each state.
    states: tuple[Interval, ...]

    @property
    def widest(self) -> Interval:
        return hull(self.states)


def is_unrolled(unit: Unit, sections: int, values: Interval) -> bool:
    """Work on `values` beyond 64 bits is in loops over limbs, and gains nothing by unrolling."""
    # Without optimization, each section takes stack in proportion to its words.
    is_short = sections * (1 if values.bits <= 32 else 2) <= MAX_UNROLLED_SECTIONS
    return unit.options.optimize is CGoal.SPEED and is_short and values.bits <= 64


def define_ladder(
    unit: Unit, ladder: Ladder, input: Interval, suffix: str = "ladder"
) -> LadderStep:
    """Define NAME_suffix(v, x), which advances the states v by the input x."""
    ranges = ladder_ranges(ladder, input)
    states, differences = tuple(ranges.states), hull(ranges.differences)
    widest, body = hull(states), Body(unit)
    x = unit.variable("x", input)
    times_pole = _define_times_pole(unit, ladder, differences, f"{suffix}_pole")

    def advanced(before: Expr, difference: Expr) -> Expr:
        if times_pole is None:
            return before
        argument = difference.proved(differences).narrowed()
        product = unit.variable(f"{times_pole}({argument})", differences)
        return before.plus_within(product, widest)

    def state(index: int | str) -> Expr:
        return unit.variable(f"v[{index}]", widest)

    if is_unrolled(unit, ladder.sections, hull([widest, differences])):
        before = x << ladder.guard_bits
        for m, values in enumerate(states):
            is_read = times_pole or m < ladder.sections - 1
            old = body.let(f"old{m}", state(m)) if is_read else state(m)
            difference = old.minus_within(state(m - 1), differences) if m else old
            body.assign(state(m), advanced(before, difference), f"{values.bits} bits")
            before = old
    else:
        carried = hull([widest, input << ladder.guard_bits])
        before = body.declare("before", x << ladder.guard_bits, carried, "v[m-1] before this step")
        if times_pole:
            after = body.declare("after", unit.constant(0), widest, "v[m-1] after it")
        with body.block(f"for (size_t m = 0u; m < {ladder.sections}u; m++)"):
            old = body.let("old", state("m"))
            body.assign(
                state("m"),
                advanced(before, old.minus_within(after, differences) if times_pole else old),
            )
            if times_pole:
                body.assign(after, state("m"))
            body.assign(before, old)
    comment = (
        f"Advance a Laguerre ladder with the pole a = {ladder.pole:.9g}:\n"
        f"  v0[n] = x[n]{f' * 2^{ladder.guard_bits}' * bool(ladder.guard_bits)} + a * v0[n-1]\n"
        "  vm[n] = v(m-1)[n-1] + a * (vm[n-1] - v(m-1)[n])\n"
        f"Every state stays in {widest}."
    )
    parameters = [f"{state(0).type} *v", f"{x.type} x"]
    return LadderStep(body.define(suffix, comment, parameters), states)


def _define_times_pole(unit: Unit, ladder: Ladder, values: Interval, suffix: str) -> str | None:
    """Define the product with the pole, unless the pole is zero."""
    if ladder.pole_code == 0:
        return None
    common = math.gcd(ladder.pole_code, 1 << ladder.pole_frac)
    code, frac = abs(ladder.pole_code) // common, ladder.pole_frac - (common.bit_length() - 1)
    body, d = Body(unit), unit.variable("d", values)
    # From a half up, d - (1 - a) * d has the smaller constant.
    is_near_one = 2 * code > 1 << frac
    result = _scaled(body, d, code - (is_near_one << frac), frac).narrowed()
    if is_near_one:
        result = d.plus_within(result, values)
    body.add(f"return {(result if ladder.pole_code > 0 else -result).to(d.type)};")
    sign = "-" * (ladder.pole_code < 0)
    comment = f"d * {sign}{code} / 2^{frac}, rounded toward zero so that the states decay to 0."
    return body.define(suffix, comment, [f"{d.type} d"], d.type)


def _scaled(body: Body, d: Expr, code: int, frac: int) -> Expr:
    """d * code / 2**frac, rounded down where d is positive and up where it is negative."""
    product_bits = (d.range * code + Interval(0, 1 << frac)).bits
    longest_product = body.unit.core.product_bits
    if d.type.bits < product_bits <= longest_product and frac < 32 and abs(code) < 1 << frac - 1:
        # With 32 fraction bits, the result is the high word of one long multiplication.
        code, frac = code << 32 - frac, 32
    bias = body.let("bias", d.sign_mask().low_bits(frac), "turns the rounding where d is negative")
    if product_bits <= longest_product or d.type.is_wide:
        return (code * d + bias) >> frac
    # The high and the low bits of d by themselves have shorter products.
    split = min(frac, d.type.bits // 2)
    high = code * (d >> split) + ((code * d.low_bits(split) + bias) >> split)
    return high >> frac - split
