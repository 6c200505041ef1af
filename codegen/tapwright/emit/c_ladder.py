"""One step of a Laguerre ladder, for fixed and adaptive filters alike."""

from collections.abc import Iterable
from dataclasses import dataclass

from tapwright.emit.c_body import Body
from tapwright.emit.c_expr import Expr, Unit
from tapwright.emit.c_requantize import rounded
from tapwright.fixed.formats import Rounding
from tapwright.fixed.interval import Interval
from tapwright.fixed.ladder import ladder_ranges
from tapwright.fixed.model import Ladder
from tapwright.spec.model import CGoal, CTarget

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


def hull(ranges: Iterable[Interval]) -> Interval:
    ends = [end for values in ranges for end in (values.low, values.high)]
    return Interval(min(ends), max(ends))


def is_unrolled(unit: Unit, sections: int) -> bool:
    return unit.options.optimize is CGoal.SPEED and sections <= MAX_UNROLLED_SECTIONS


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
        return before + unit.variable(f"{times_pole}({argument})", differences)

    def state(index: int | str) -> Expr:
        return unit.variable(f"v[{index}]", widest)

    if is_unrolled(unit, ladder.sections):
        before = x << ladder.guard_bits
        for m, values in enumerate(states):
            is_read = times_pole or m < ladder.sections - 1
            old = body.let(f"old{m}", state(m)) if is_read else state(m)
            difference = old - state(m - 1) if m else old
            body.assign(state(m), advanced(before, difference), f"{values.bits} bits")
            before = old
    else:
        carried = hull([widest, input << ladder.guard_bits])
        before = body.declare("before", x << ladder.guard_bits, carried, "v[m-1] before this step")
        if times_pole:
            after = body.declare("after", unit.constant(0), widest, "v[m-1] after it")
        with body.block(f"for (size_t m = 0; m < {ladder.sections}; m++)"):
            old = body.let("old", state("m"))
            body.assign(state("m"), advanced(before, old - after if times_pole else old))
            if times_pole:
                body.assign(after, state("m"))
            body.assign(before, old)
    comment = (
        f"Advance a Laguerre ladder with the pole a = {ladder.pole:.9g}:\n"
        f"  v0[n] = x[n] * 2^{ladder.guard_bits} + a * v0[n-1]\n"
        "  vm[n] = v(m-1)[n-1] + a * (vm[n-1] - v(m-1)[n])\n"
        f"Every state stays in {widest}."
    )
    parameters = [f"{state(0).type} *v", f"{x.type} x"]
    return LadderStep(body.define(suffix, comment, parameters), states)


def _define_times_pole(unit: Unit, ladder: Ladder, values: Interval, suffix: str) -> str | None:
    """Define the product with the pole, unless the pole is zero."""
    if ladder.pole_code == 0:
        return None
    zeros = min((ladder.pole_code & -ladder.pole_code).bit_length() - 1, ladder.pole_frac)
    code, frac = abs(ladder.pole_code) >> zeros, ladder.pole_frac - zeros
    body, d = Body(unit), unit.variable("d", values)
    bias = body.let("bias", d.sign_mask().low_bits(frac), "makes the shift go toward zero")
    product = code * d + bias
    low_part = code * d.low_bits(frac) + bias
    has_no_long_multiply = unit.options.target is CTarget.CORTEX_M0
    if product.range.bits > (32 if has_no_long_multiply else 64) and (
        low_part.range.bits <= d.type.bits
    ):
        # The whole and fractional parts of d / 2^frac each keep their product in the type of d.
        quotient = code * (d >> frac) + (low_part >> frac)
    else:
        quotient = rounded(product, frac, Rounding.FLOOR, values.bits)
    result = quotient.proved(values).narrowed()
    body.add(f"return {(result if ladder.pole_code > 0 else -result).to(d.type)};")
    sign = "-" * (ladder.pole_code < 0)
    comment = f"d * {sign}{code} / 2^{frac}, rounded toward zero so that the states decay to 0."
    return body.define(suffix, comment, [f"{d.type} d"], d.type)
