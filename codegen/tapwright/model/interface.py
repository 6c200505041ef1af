"""What crosses a filter's boundary. Headers, modules, benches, drivers and runners all read it."""

from dataclasses import dataclass
from typing import assert_never

from tapwright.base.arrays import Codes
from tapwright.base.formats import Format
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre


@dataclass(frozen=True)
class Word:
    """What one transfer carries: codes of one format, each padded to whole bytes, lowest first."""

    format: Format
    fields: tuple[str, ...]

    @property
    def bits(self) -> int:
        return len(self.fields) * self.format.padded_bits

    @property
    def padding(self) -> int:
        """A mask of the bits that belong to no code."""
        step = self.format.padded_bits
        spare = (1 << step) - (1 << self.format.bits)
        return sum(spare << low for low in range(0, self.bits, step))

    def pack(self, *columns: Codes) -> list[int]:
        """One word for each row, with the padding sign-extended."""
        step = self.format.padded_bits
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [
            sum((code % (1 << step)) << (field * step) for field, code in enumerate(row))
            for row in rows
        ]

    def unpack(self, words: list[int], field: int) -> list[int]:
        """One field of each word. The padding is read too, so wrong padding is a wrong code."""
        step = self.format.padded_bits
        patterns = [(word >> (field * step)) % (1 << step) for word in words]
        return [to_signed(bits, step) for bits in patterns] if self.format.signed else patterns

    def describe(self, padding: str) -> str:
        """Such as "{d, x}, each Q1.11, padding ignored"."""
        each = f"{{{', '.join(reversed(self.fields))}}}, each " if len(self.fields) > 1 else ""
        return f"{each}{self.format}{f', {padding}' if self.padding else ''}"


def to_signed(pattern: int, bits: int) -> int:
    return pattern - (pattern >> (bits - 1) << bits)


@dataclass(frozen=True)
class Port:
    """A port of the module. One without `bits` is a single wire, and not a vector of one."""

    name: str
    is_input: bool
    bits: int | None = None
    note: str = ""
    signed: bool = False

    @property
    def width(self) -> int:
        return self.bits or 1


@dataclass(frozen=True)
class Weights:
    """The weights that a filter learns. Its caller can freeze them, and read them."""

    count: int
    format: Format

    @property
    def index_bits(self) -> int:
        return max(1, (self.count - 1).bit_length())


@dataclass(frozen=True, kw_only=True)
class Interface:
    input: Word
    output: Word
    weights: Weights | None = None

    @property
    def ports(self) -> tuple[Port, ...]:
        """The module's ports, in the order in which it declares them."""
        extension = f"{'sign' if self.output.format.signed else 'zero'}-extended"
        ports = [
            Port("clk", True),
            Port("rst", True, note="synchronous, active high; clears the filter's memory"),
            Port("s_axis_tdata", True, self.input.bits, self.input.describe("padding ignored")),
            Port("s_axis_tvalid", True),
            Port("s_axis_tready", False),
            Port("m_axis_tdata", False, self.output.bits, self.output.describe(extension)),
            Port("m_axis_tvalid", False),
            Port("m_axis_tready", True),
        ]
        if weights := self.weights:
            shown = f"{weights.format}; follows weight_index while s_axis_tready is high"
            ports += [
                Port("adapt", True, note="read with each sample: high to adapt, low to freeze"),
                Port("weight_index", True, weights.index_bits),
                Port("weight", False, weights.format.bits, shown, signed=True),
            ]
        return tuple(ports)


def interface_of(fixed: FixedFilter) -> Interface:
    match fixed:
        case FixedFir() | FixedLaguerre():
            return Interface(input=Word(fixed.input, ("x",)), output=Word(fixed.output, ("y",)))
        case FixedAdaptive():
            return Interface(
                input=Word(fixed.input, ("x", "d")),
                output=Word(fixed.output, ("y", "e")),
                weights=Weights(fixed.weight_count, fixed.coefficients),
            )
        case _:
            assert_never(fixed)
