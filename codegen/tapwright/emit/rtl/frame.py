"""What every architecture builds: a core, which is a module with a plain filter's ports.

The `Filter` that an architecture is given describes the core alone. It has no input stage and no
side signals, its `channels` are interleaved, and its `clocks_per_sample` are for one transfer.
"""

from dataclasses import dataclass
from fractions import Fraction

from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import (
    LOW,
    Expr,
    Selectable,
    concatenate,
    signal_for,
)
from tapwright.model.rtl.module import Module


@dataclass(frozen=True)
class Core:
    """`Hardware` explains the fields that the two share."""

    module: Module
    # The end of the opening comment. It says how the architecture works.
    about: str
    latency: int
    # The exact mean, which a change of rate can make a fraction.
    cycles_per_sample: Fraction
    summary: str
    # What each stream stage round the architecture's core does, outermost first.
    stages: tuple[str, ...] = ()
    # Inputs that an eager source can leave waiting in a stream stage.
    backlog: int = 0


class StreamModule(Module):
    """A module with the filter's ports."""

    def __init__(self, filter: Filter) -> None:
        super().__init__(filter.name, filter.interface.ports)
        self.filter = filter
        self.rst = self["rst"]
        self.in_valid, self.in_ready = self["s_axis_tvalid"], self["s_axis_tready"]
        self.out_valid, self.out_ready = self["m_axis_tvalid"], self["m_axis_tready"]

    def input_code(self, index: int) -> Expr:
        """A field of s_axis_tdata, in the bits of a signed value."""
        fmt = self.filter.interface.input.format
        code = self["s_axis_tdata"].field(index * fmt.padded_bits, fmt.bits)
        return code if fmt.signed else concatenate(LOW, code)

    def deliver(self, *codes: Selectable) -> None:
        """Put a code of the output's format in each field of m_axis_tdata, lowest first."""
        fmt = self.filter.interface.output.format
        fields: list[Expr] = []
        for code in reversed(codes):
            if (code.bits, code.signed) != (fmt.bits, fmt.signed):
                raise ValueError(f"expected a code of {fmt}; got {code}")
            fields.append(code.resize(fmt.padded_bits))
        self.drive(self["m_axis_tdata"], concatenate(*fields, signed=fmt.signed))


class Frame(StreamModule):
    """An architecture reads `inputs`, `in_valid` and `out_ready`, drives `in_ready` and
    `out_valid`, and gives its codes to `deliver`.

    Of its input ports, only `rst` and `out_ready` may reach an output port through logic alone.
    """

    def __init__(self, filter: Filter) -> None:
        super().__init__(filter)
        word = filter.interface.input
        # Each field of the input word, as a signed value with its range.
        self.inputs = [
            self.drive(signal_for(name, word.format.codes), self.input_code(index), note="")
            for index, name in enumerate(word.fields)
        ]
        self.gap()

    def finish(
        self,
        about: str,
        *,
        latency: int,
        cycles_per_sample: int | Fraction,
        summary: str,
    ) -> Core:
        return Core(self, about, latency, Fraction(cycles_per_sample), summary)
