"""The one cast in which Verilog gives up bits: round, then saturate or wrap.

`requantize` is combinational. A datapath that wants a register between the two steps calls
`round_off` and `fit` itself.
"""

from dataclasses import dataclass

from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.bounds.sums import rounded_range
from tapwright.emit.rtl.text import (
    Net,
    bit,
    concatenate,
    field,
    literal,
    resize,
    sign,
    unread,
    unsigned_literal,
    wire_for,
)
from tapwright.model.hardware import Wire


@dataclass(frozen=True)
class Cast:
    """Statements to place in the module, and the expression that they lead up to."""

    lines: tuple[str, ...]
    value: str
    # For the `unused` list of `render_module`.
    unused: tuple[str, ...]


def requantize(
    total: Wire, shift: int, output: Format, rounding: Rounding, overflow: Overflow, name: str = "y"
) -> Cast:
    """total / 2**shift in `output.bits` bits. The wires that it declares start with `name`."""
    rounded, first = round_off(total, shift, rounding, f"{name}_rounded")
    second = fit(rounded, output, overflow, name)
    net = Net(rounded, first.value, str(rounded.range))
    lines = (*first.lines, net.assignment, *second.lines)
    return Cast(lines, second.value, first.unused + second.unused)


def round_off(total: Wire, shift: int, rounding: Rounding, name: str) -> tuple[Wire, Cast]:
    """total / 2**shift as an integer, and the wire, for the caller to declare, that holds it."""
    rounded = wire_for(name, rounded_range(total.range, shift, rounding))
    floor = field(total, shift, rounded.bits)
    if shift <= 0 or rounding is Rounding.FLOOR:
        return rounded, Cast((), floor, tuple(unread(total, shift, rounded.bits)))
    line = f"wire {name}_up = {_rounds_up(total, shift, rounding)};  // {rounding}"
    zeros = f"{rounded.bits - 1}'b0" if rounded.bits > 1 else ""
    value = f"{floor} + {concatenate([zeros, f'{name}_up'])}"
    first_read = shift - 1 if rounding is Rounding.HALF_UP else 0
    unused = unread(total, first_read, shift + rounded.bits - first_read)
    return rounded, Cast((line,), value, tuple(unused))


def fit(value: Wire, output: Format, overflow: Overflow, name: str) -> Cast:
    """The value in `output.bits` bits. Only a side that the range can pass is saturated."""
    result = resize(value, output.bits)
    sides = _overflows(value, output) if overflow is Overflow.SATURATE else []
    constant = literal if output.signed else unsigned_literal
    lines = []
    for side, test, rail in sides:
        lines.append(f"wire {name}_too_{side} = {test};")
        result = f"{name}_too_{side} ? {constant(rail, output.bits)} : {result}"
    reads_all = any(rail for _, _, rail in sides)  # the test against zero reads only the sign
    return Cast(tuple(lines), result, () if reads_all else tuple(unread(value, 0, output.bits)))


def _rounds_up(total: Wire, shift: int, rounding: Rounding) -> str:
    """When the rounded value is one more than the floor."""
    inexact, half = any_set(total, 0, shift), bit(total, shift - 1)
    if rounding is Rounding.CEIL:
        return inexact
    if rounding is Rounding.TOWARD_ZERO:
        return f"{sign(total)} && {inexact}"
    if rounding is Rounding.HALF_UP:
        return half
    on_tie = bit(total, shift) if rounding is Rounding.HALF_EVEN else f"!{sign(total)}"
    if shift == 1:
        return f"{half} && {on_tie}"
    return f"{half} && ({on_tie} || {any_set(total, 0, shift - 1)})"


def _overflows(value: Wire, output: Format) -> list[tuple[str, str, int]]:
    """For each rail that the value can pass: a name, the test, and the rail."""
    low = output.bits - output.signed
    excess = value.bits - 1 - low
    sides = []
    if value.range.low < output.min:
        test = sign(value)
        if output.signed:
            test += f" && !({'&' * (excess > 1)}{field(value, low, excess)})"
        sides.append(("low", test, output.min))
    if value.range.high > output.max:
        sides.append(("high", f"!{sign(value)} && {any_set(value, low, excess)}", output.max))
    return sides


def any_set(wire: Wire, low: int, bits: int) -> str:
    """Whether any of these bits is set."""
    bits = min(bits, wire.bits - low)
    return bit(wire, low) if bits == 1 else f"(|{field(wire, low, bits)})"
