"""The one cast in which hardware gives up bits: round, then saturate or wrap."""

from dataclasses import dataclass

from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.sums import rounded_range
from tapwright.model.rtl.expressions import (
    Expr,
    Signal,
    literal,
    mux,
    range_of,
    signal,
    signal_for,
    zero_extend,
)
from tapwright.model.rtl.module import Module


@dataclass(frozen=True)
class Cast:
    """A sum in the range `total`, divided by 2**shift, as a code of `output`."""

    total: Interval
    shift: int
    output: Format
    rounding: Rounding
    overflow: Overflow

    @property
    def rounded(self) -> Interval:
        return rounded_range(self.total, self.shift, self.rounding)

    @property
    def adds(self) -> bool:
        """Whether rounding takes an adder."""
        return self.shift > 0 and self.rounding is not Rounding.FLOOR

    @property
    def saturates(self) -> bool:
        return self.overflow is Overflow.SATURATE and not self.rounded.within(self.output.codes)

    def code(self, name: str) -> Signal:
        """A signal that holds the result, for the caller to declare."""
        return signal(name, self.output.bits, signed=self.output.signed)

    def apply(self, m: Module, total: Signal, name: str) -> Expr:
        """Both steps, with no register. The wires that it declares start with `name`."""
        rounded = m.drive(*self.round(m, total, f"{name}_rounded"))
        return self.fit(m, rounded, name)

    def round(self, m: Module, total: Signal, name: str) -> tuple[Signal, Expr]:
        """A signal for the caller to declare, and the rounded value that it is to take."""
        rounded = signal_for(name, self.rounded)
        floor = total.field(self.shift, rounded.bits)
        if not self.adds:
            return rounded, floor
        up = m.wire(f"{name}_up", self._rounds_up(total), str(self.rounding))
        return rounded, floor + zero_extend(up, rounded.bits)

    def fit(self, m: Module, rounded: Signal, name: str) -> Expr:
        """The code. Only a side that the range can pass is saturated."""
        output, reach = self.output, range_of(rounded)
        result = rounded.resize(output.bits)
        if self.overflow is Overflow.WRAP:
            return result
        low = output.bits - output.signed
        excess = rounded.bits - 1 - low
        if reach.low < output.min:
            test = rounded.sign
            if output.signed:
                test &= ~rounded.field(low, excess).all()
            rail = literal(output.min, output.bits, signed=output.signed)
            result = mux(m.wire(f"{name}_too_low", test), rail, result)
        if reach.high > output.max:
            test = ~rounded.sign & any_set(rounded, low, excess)
            rail = literal(output.max, output.bits, signed=output.signed)
            result = mux(m.wire(f"{name}_too_high", test), rail, result)
        return result

    def _rounds_up(self, total: Signal) -> Expr:
        """When the rounded value is one more than the floor."""
        shift = self.shift
        inexact, half = any_set(total, 0, shift), total.bit(shift - 1)
        if self.rounding is Rounding.CEIL:
            return inexact
        if self.rounding is Rounding.TOWARD_ZERO:
            return total.sign & inexact
        if self.rounding is Rounding.HALF_UP:
            return half
        on_tie = total.bit(shift) if self.rounding is Rounding.HALF_EVEN else ~total.sign
        return half & (on_tie if shift == 1 else on_tie | any_set(total, 0, shift - 1))


def any_set(value: Signal, low: int, bits: int) -> Expr:
    """Whether any of these bits is set."""
    return value.field(low, min(bits, value.bits - low)).any()
