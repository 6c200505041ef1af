"""What the architectures that are built on multipliers share: their sums and their output."""

from dataclasses import dataclass

from tapwright.base.interval import Interval
from tapwright.emit.rtl.requantize import Cast, fit, round_off
from tapwright.emit.rtl.text import declare, literal, pad, render_module, resize
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.hardware import Wire


def result_wire(name: str, values: Interval, *operands: Wire) -> Wire:
    """The narrowest wire that holds the range and cuts no operand short."""
    return Wire(name, max(values.bits, *(operand.bits for operand in operands)), values)


def signed(wire: Wire, bits: int) -> str:
    """The value in `bits` bits, as a signed operand: only those are drawn into a DSP's adder."""
    return wire.name if wire.bits == bits else f"$signed({resize(wire, bits)})"


def register(wire: Wire) -> str:
    """A declaration, with the proved range."""
    return f"{declare('reg', wire)};  // {wire.range}"


@dataclass(frozen=True)
class Output:
    """The stages from a finished sum to the output register."""

    total: Wire
    rounded: Wire
    rounding: Cast
    overflow: Cast

    @classmethod
    def of(cls, total: Wire, fixed: FixedFir | FixedLaguerre) -> "Output":
        rounded, rounding = round_off(total, fixed.shift, fixed.rounding, "rounded")
        return cls(total, rounded, rounding, fit(rounded, fixed.output, fixed.overflow, "y"))

    @property
    def adds(self) -> bool:
        """Whether rounding takes an adder, and so a clock of its own."""
        return bool(self.rounding.lines)

    @property
    def stages(self) -> int:
        return 1 + self.adds

    def render(
        self, template: str, filter: Filter, unused: tuple[str, ...] = (), **context: object
    ) -> str:
        """Fill a template that extends `verilog/multiplier.v.j2`."""
        return render_module(
            template,
            filter,
            unused=(*unused, *self.rounding.unused, *self.overflow.unused),
            output=self,
            output_bits=filter.fixed.output.bits,
            padded=pad("y", filter.fixed.output),
            declare=declare,
            register=register,
            literal=literal,
            resize=resize,
            signed=signed,
            **context,
        )
