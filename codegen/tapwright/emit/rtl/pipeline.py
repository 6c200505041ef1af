"""What the architectures that are built on multipliers share: one stall signal, and the output."""

from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.frame import Frame
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, range_of
from tapwright.model.rtl.statements import assign, when


def addend(value: Signal, bits: int) -> Expr:
    """The value in `bits` bits, as a signed operand: only those are drawn into a DSP's adder."""
    return value.resize(bits).as_signed()


class Pipeline(Frame):
    """An architecture drives `in_ready`, moves on `advance`, and gives its sum to `conclude`."""

    def __init__(self, filter: Filter) -> None:
        super().__init__(filter)
        self.comment("Every stage moves together, and stands still while an output waits.")
        self._y_valid = self.register("y_valid")
        self.advance = self.wire("advance", ~self._y_valid | self.out_ready)
        self.accept = self.wire("accept", self.in_valid & self.in_ready)
        self.gap()

    def conclude(self, total: Signal, total_valid: Signal) -> int:
        """Round and fit the finished sum. Returns the clocks that this takes."""
        fixed = self.filter.fixed
        cast = Cast(range_of(total), fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
        self.heading(f"Output: {total.name} in the output's format")
        rounded, value = cast.round(self, total, "rounded")
        loads, flags = [], [total_valid, self._y_valid]
        if cast.adds:
            self.declare(rounded)
            flags.insert(1, self.register("rounded_valid"))
            loads.append(assign(rounded, value))
        else:
            self.drive(rounded, value)
        y = cast.code("y")
        loads.append(assign(y, cast.fit(self, rounded, "y")))
        self.declare(y)
        self.clocked(
            when(self.advance, loads, map(assign, flags[1:], flags)),
            when(self.rst, (assign(flag, 0) for flag in flags[1:])),
        )
        self.deliver(y)
        self.drive(self.out_valid, self._y_valid & ~self.rst)
        return len(loads)
