"""What crosses a filter's boundary. Headers, modules, benches, drivers and runners all read it."""

from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.formats import Format
from tapwright.model.cic import FixedCic
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.model.iir import FixedIir
from tapwright.model.rate import Rate
from tapwright.model.spec import ChannelOrder, Reload, VerilogOptions


@dataclass(frozen=True)
class Word:
    """What one transfer carries: codes of one format, each padded to whole bytes, lowest first."""

    format: Format
    fields: tuple[str, ...]
    # The channels that it carries side by side, each with all the fields, channel 0 lowest.
    lanes: int = 1

    @property
    def bits(self) -> int:
        return self.lanes * len(self.fields) * self.format.padded_bits

    @property
    def padding(self) -> int:
        """A mask of the bits that belong to no code."""
        step = self.format.padded_bits
        spare = (1 << step) - (1 << self.format.bits)
        return sum(spare << low for low in range(0, self.bits, step))

    def pack(self, *columns: Codes) -> list[int]:
        """One word for each `lanes` rows, with the padding sign-extended."""
        step = self.format.padded_bits
        rows = np.column_stack(columns).reshape(-1, self.lanes * len(columns)).tolist()
        return [
            sum((code % (1 << step)) << (field * step) for field, code in enumerate(row))
            for row in rows
        ]

    def unpack(self, words: list[int], field: int) -> list[int]:
        """One field of each lane of each word. Wrong padding gives a wrong code."""
        step = self.format.padded_bits
        lows = range(field * step, self.bits, len(self.fields) * step)
        patterns = [(word >> low) % (1 << step) for word in words for low in lows]
        return [to_signed(bits, step) for bits in patterns] if self.format.signed else patterns

    def describe(self, padding: str) -> str:
        """Such as "{d, x}, each Q1.11, padding ignored"."""
        each = f"{{{', '.join(reversed(self.fields))}}}, each " if len(self.fields) > 1 else ""
        if self.lanes > 1:
            each = f"{self.lanes} channels, 0 lowest, each "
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


@dataclass(frozen=True)
class ReloadStream:
    """A new set of taps is `count` codes, in convolution order."""

    count: int
    word: Word


@dataclass(frozen=True, kw_only=True)
class Interface:
    input: Word
    output: Word
    # A frame is one sample of each channel. The rate counts frames.
    channels: int = 1
    rate: Rate = Rate()
    weights: Weights | None = None
    reload: ReloadStream | None = None
    # Side signals, which travel with their samples through the module.
    tlast: bool = False
    tuser_bits: int = 0

    @property
    def has_step(self) -> bool:
        """Whether one sample in gives one sample out, so that the C has NAME_step."""
        return self.channels == 1 and not self.rate.changes

    @property
    def interleaved(self) -> int:
        """The transfers that one frame takes."""
        return self.channels // self.input.lanes

    def _side_ports(self, prefix: str, is_input: bool) -> list[Port]:
        last = [Port(f"{prefix}_tlast", is_input)] * self.tlast
        return last + [Port(f"{prefix}_tuser", is_input, self.tuser_bits)] * bool(self.tuser_bits)

    @property
    def ports(self) -> tuple[Port, ...]:
        """The module's ports, in the order in which it declares them."""
        extension = f"{'sign' if self.output.format.signed else 'zero'}-extended"
        ports = [
            Port("clk", True),
            Port("rst", True, note="synchronous, active high; clears the filter's memory"),
            Port("s_axis_tdata", True, self.input.bits, self.input.describe("padding ignored")),
            *self._side_ports("s_axis", True),
            Port("s_axis_tvalid", True),
            Port("s_axis_tready", False),
            Port("m_axis_tdata", False, self.output.bits, self.output.describe(extension)),
            *self._side_ports("m_axis", False),
            Port("m_axis_tvalid", False),
            Port("m_axis_tready", True),
        ]
        if reload := self.reload:
            note = f"{reload.count} taps in convolution order, {reload.word.format}"
            ports += [
                Port("s_axis_reload_tdata", True, reload.word.bits, note),
                Port("s_axis_reload_tvalid", True),
                Port("s_axis_reload_tready", False),
            ]
        if weights := self.weights:
            shown = (
                f"{weights.format}; follows weight_index in 2 clocks while s_axis_tready is high"
            )
            ports += [
                Port("adapt", True, note="read with each sample: high to adapt, low to freeze"),
                Port("weight_index", True, weights.index_bits),
                Port("weight", False, weights.format.bits, shown, signed=True),
            ]
        return tuple(ports)


def interface_of(
    fixed: FixedFilter, channels: int = 1, options: VerilogOptions = VerilogOptions()
) -> Interface:
    lanes = channels if options.channels is ChannelOrder.PARALLEL else 1
    plain = Interface(
        input=Word(fixed.input, ("x",), lanes),
        output=Word(fixed.output, ("y",), lanes),
        channels=channels,
        tlast=options.tlast,
        tuser_bits=options.tuser_bits,
    )
    match fixed:
        case FixedFir():
            reload = ReloadStream(len(fixed.codes), Word(fixed.coefficients, ("code",)))
            reloads = fixed.reloadable is not Reload.NONE
            return replace(plain, rate=fixed.rate, reload=reload if reloads else None)
        case FixedCic():
            return replace(plain, rate=fixed.rate)
        case FixedLaguerre() | FixedIir():
            return plain
        case FixedAdaptive():
            return replace(
                plain,
                input=Word(fixed.input, ("x", "d")),
                output=Word(fixed.output, ("y", "e")),
                weights=Weights(fixed.weight_count, fixed.coefficients),
            )
        case _:
            assert_never(fixed)
