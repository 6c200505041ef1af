"""The casts at a filter's two ends: reading an input word, and the one requantization."""

from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.sums import rounded_range, sum_range
from tapwright.emit.c.body import Body
from tapwright.emit.c.cores import Saturation
from tapwright.emit.c.declarations import format_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.model.fixed import FixedFir, FixedLinear


def read_input(unit: Unit, word: str, fmt: Format, suffix: str = "code") -> Expr:
    """The code in an input word. Bits above the format are ignored, so no word breaks a proof."""
    type = format_type(fmt)
    if words_are_codes(unit, fmt):
        return unit.variable(word, fmt.codes, type)
    body = Body(unit)
    if fmt.signed:
        body.add(f"return {wrap(body, unit.variable('word', type.range, type), fmt).to(type)};")
    else:
        body.add(f"return ({type})(word & {fmt.max:#x}u);")
    comment = f"The {fmt} code in the low {fmt.bits} bits of a word."
    symbol = body.define(suffix, comment, [f"{type} word"], type)
    return unit.variable(f"{symbol}({word})", fmt.codes, type)


def words_are_codes(unit: Unit, fmt: Format) -> bool:
    """Whether an input word can be used as it is."""
    return unit.trusts_input or _fills_its_type(fmt)


def _fills_its_type(fmt: Format) -> bool:
    type = format_type(fmt)
    return type.is_exact and type.bits == fmt.bits


def requantize(
    total: Expr,
    shift: int,
    output: Format,
    rounding: Rounding,
    overflow: Overflow,
    suffix: str = "requantize",
) -> Expr:
    """Round total / 2**shift, then saturate or wrap it: a call of the helper NAME_suffix.

    Use one suffix for each range and set of modes. Nothing is spent on an overflow that the range
    of `total` rules out.
    """
    unit, type = total.unit, format_type(output)
    body = Body(unit)
    argument = unit.variable("sum", total.range)
    value = rounded(argument, shift, rounding, output.bits)
    if value.range.within(output.codes):
        fate = "It always fits in"
    elif overflow is Overflow.WRAP:
        fate, value = "It wraps to", wrap(body, value, output)
    else:
        fate, value = "It saturates to", _saturate_output(body, value, output)
    body.add(f"return {value.to(type)};")
    scaling = f"/ 2^{shift}, rounded {rounding}" if shift > 0 else f"* 2^{-shift}"
    comment = f"sum {scaling}, for sum in {total.range}. {fate} {output}."
    symbol = body.define(suffix, comment, [f"{argument.type} sum"], type)
    return unit.variable(f"{symbol}({total.narrowed()})", value.range, type)


def requantize_sum(total: Expr, fixed: FixedLinear) -> Expr:
    """The output of a linear filter, from its sum."""
    total = total.proved(sum_range(fixed))
    return requantize(total, fixed.shift, fixed.output, fixed.rounding, fixed.overflow)


def requantize_halves(high: Expr, low: Expr, low_bits: int, fixed: FixedFir) -> Expr:
    """The output of a FIR whose sum is high * 2**low_bits + low.

    The bits that rounding has no use for go first, so that the rest usually fits one word.
    """
    needed = {Rounding.FLOOR: 0, Rounding.HALF_UP: 1}.get(fixed.rounding, 2)
    dropped = min(max(fixed.shift - needed, 0), low_bits)
    values = sum_range(fixed) >> dropped
    high = high.proved((sum_range(fixed) - low.range) >> low_bits)
    total = (high << low_bits - dropped).plus_within(low >> dropped, values)
    if dropped and needed == 2:
        # Such a mode asks only whether any lower bit is set.
        text = f"(({total}) | ((({low.low_bits(dropped)}) != 0) ? 1 : 0))"
        total = total.unit.variable(text, Interval(values.low, values.high | 1), total.type)
    return requantize(total, fixed.shift - dropped, fixed.output, fixed.rounding, fixed.overflow)


def rounded(total: Expr, shift: int, rounding: Rounding, word_bits: int) -> Expr:
    """total / 2**shift, for a word of `word_bits`. `total` is read twice, so pass a variable."""
    if shift <= 0:
        # Once every bit has left the word, a longer shift changes nothing.
        return total << min(-shift, word_bits)
    # Nor does it once the quotient is below a half.
    shift = min(shift, total.range.bits + 1)
    step, half = 1 << shift, 1 << (shift - 1)
    match rounding:
        case Rounding.FLOOR:
            biased = total
        case Rounding.CEIL:
            biased = total + (step - 1)
        case Rounding.TOWARD_ZERO:
            biased = total + total.sign_mask().low_bits(shift)
        case Rounding.HALF_UP:
            biased = total + half
        case Rounding.HALF_EVEN:
            biased = total + (half - 1) + (total >> shift).low_bits(1)
        case Rounding.HALF_AWAY:
            biased = total + half + total.sign_mask()
    return (biased >> shift).proved(rounded_range(total.range, shift, rounding))


def saturate(body: Body, name: str, value: Expr, limits: Interval) -> Expr:
    """Declare `name` as `value` held within `limits`."""
    low, high = (
        min(max(end, limits.low), limits.high) for end in (value.range.low, value.range.high)
    )
    held = body.declare(
        name, value, Interval(min(low, value.range.low), max(high, value.range.high))
    )
    for limit, is_passed, condition in (
        (limits.low, value.range.low < limits.low, held.less_than),
        (limits.high, value.range.high > limits.high, held.greater_than),
    ):
        if is_passed:
            with body.block(f"if ({condition(limit)})"):
                body.assign(held, body.unit.constant(limit))
    return held.proved(Interval(low, high))


def _saturate_output(body: Body, value: Expr, output: Format) -> Expr:
    """`saturate`, in the form that is quickest on the target."""
    saturation, type = body.unit.core.saturation, format_type(output)
    if value.range.bits > 32 or output.bits >= 32:
        return saturate(body, "y", value, output.codes)
    if saturation is Saturation.INSTRUCTION:
        return _saturate_by_instruction(body, value, output)
    if saturation is Saturation.SIGN_EXTEND and output.signed and _fills_its_type(output):
        # One test for both ends, and no constants to load.
        held = body.declare("y", value, value.range)
        with body.block(f"if (y != ({type})y)"):
            body.add(
                f"y = (y >> {held.type.bits - 1}) ^ {output.max};", f"{output.min} or {output.max}"
            )
        return held.proved(output.codes)
    return saturate(body, "y", value, output.codes)


def _saturate_by_instruction(body: Body, value: Expr, output: Format) -> Expr:
    """Compilers find SSAT by themselves only where there is a single use of it."""
    operand, shift = value.narrowed(), ""
    if value.shifted and value.type.bits == 32:
        operand, shift = value.shifted[0], f", asr #{value.shifted[1]}"
    instruction = f"{'ssat' if output.signed else 'usat'} %0, #{output.bits}, %1{shift}"
    # Clang claims the feature for the Cortex-M23 too, whose Thumb-1 lacks the instruction.
    has_it = "defined(__ARM_FEATURE_SAT) && (defined(__thumb2__) || !defined(__thumb__))"
    body.add(f"#if defined(__GNUC__) && {has_it}")
    body.add("int32_t y;")
    body.add(f'__asm__("{instruction}" : "=r"(y) : "r"({operand}) : "cc");')
    body.add("#else")
    held = saturate(body, "y", value, output.codes)
    body.add("#endif")
    return held


def wrap(body: Body, value: Expr, fmt: Format) -> Expr:
    """The code of `fmt` that has the low bits of `value`."""
    if _fills_its_type(fmt):
        return value.to(format_type(fmt)).proved(fmt.codes)
    if not fmt.signed:
        return value.low_bits(fmt.bits)
    low = body.let("low", value.low_bits(fmt.bits))
    flipped = body.unit.variable(f"(low ^ {-fmt.min})", low.range)
    return (flipped + fmt.min).proved(fmt.codes)
