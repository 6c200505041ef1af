"""The pieces of Verilog that every architecture shares: expressions, and the module's frame.

A `Wire` is two's complement. Each expression made here has exactly the width asked for, so that
nothing rests on Verilog's implicit extension and Verilator's lint has nothing to say.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.base.render import render
from tapwright.emit.banner import banner
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.hardware import Wire

_NAME_SLOT = "\0"
_PORT = re.compile(r"\b(?:input|output) +(?:wire|reg)\b[^,\n]*?(\w+) *(?:,|//|\n)")


@dataclass(frozen=True)
class Net:
    """A wire and the expression that drives it."""

    wire: Wire
    expression: str
    comment: str = ""

    @property
    def assignment(self) -> str:
        note = f"  // {self.comment}" if self.comment else ""
        return f"{declare('wire', self.wire)} = {self.expression};{note}"


def wire_for(name: str, values: Interval) -> Wire:
    """The narrowest wire that holds the range."""
    return Wire(name, values.bits, values)


def declare(kind: str, wire: Wire) -> str:
    """Such as `reg signed [17:0] tap3`, where `kind` is "reg" or "wire"."""
    return f"{kind} signed [{wire.bits - 1}:0] {wire.name}"


def literal(value: int, bits: int) -> str:
    """A signed constant, such as `-18'sd523`."""
    return f"{'-' if value < 0 else ''}{bits}'sd{abs(value)}"


def unsigned_literal(value: int, bits: int) -> str:
    return f"{bits}'d{value}"


def concatenate(parts: Iterable[str]) -> str:
    """The parts side by side, highest first. Empty ones are left out."""
    present = [part for part in parts if part]
    return present[0] if len(present) == 1 else "{" + ", ".join(present) + "}"


def bit(wire: Wire, index: int) -> str:
    """One bit of the value; above the wire's width, that is its sign."""
    return f"{wire.name}[{min(index, wire.bits - 1)}]"


def sign(wire: Wire) -> str:
    return bit(wire, wire.bits - 1)


def field(wire: Wire, low: int, bits: int) -> str:
    """`bits` bits of the value from bit `low` up: (value >> low) modulo 2**bits.

    Bits above the wire repeat its sign, and a negative `low` shifts zeros in. Wrap the result in
    `$signed` before it is multiplied or compared; sums of equal widths need no sign.
    """
    return concatenate(field_parts(wire, low, bits))


def field_parts(wire: Wire, low: int, bits: int) -> list[str]:
    """The same as `field`, as the parts of a concatenation."""
    zeros = min(max(-low, 0), bits)
    first = max(low, 0)
    own = max(min(bits - zeros, wire.bits - first), 0)
    copies = bits - zeros - own
    parts = []
    if copies:
        parts.append(sign(wire) if copies == 1 else f"{{{copies}{{{sign(wire)}}}}}")
    if own:
        parts.append(wire.name if own == wire.bits else bit_span(wire.name, first, own))
    if zeros:
        parts.append(f"{zeros}'b0")
    return parts


def resize(wire: Wire, bits: int) -> str:
    """The value in `bits` bits: sign-extended, or cut to its low bits."""
    return field(wire, 0, bits)


def unread(wire: Wire, low: int, bits: int) -> list[str]:
    """The bits of the wire that `field(wire, low, bits)` leaves out, for the `unused` list."""
    first, end = min(max(low, 0), wire.bits - 1), min(max(low + bits, 0), wire.bits)
    spans = [(0, min(first, end)), (end, wire.bits - end)]
    return [bit_span(wire.name, start, count) for start, count in spans if count]


def pad(name: str, fmt: Format) -> str:
    """A word of `fmt.bits` bits, extended to whole bytes for m_axis_tdata."""
    return concatenate([_extension(name, fmt), name])


def input_wire(name: str, fmt: Format) -> Wire:
    """The frame's `x` or `d`. An unsigned input gains a zero for its sign."""
    return wire_for(name, fmt.codes)


def render_module(
    template: str, filter: Filter, /, *, unused: Iterable[str] = (), **context: object
) -> str:
    """Fill a template that extends `verilog/module.v.j2`.

    `unused` lists the signals or slices that the body leaves unread.
    """
    text = render(template, frame=_frame(filter, unused), **context)
    return _rename_clash(text, filter.name).replace(_NAME_SLOT, filter.name)


def _frame(filter: Filter, unused: Iterable[str]) -> dict[str, object]:
    source, result = filter.fixed.input, filter.fixed.output
    adaptive = isinstance(filter.fixed, FixedAdaptive)
    names = ("x", "d") if adaptive else ("x",)
    spare = source.padded_bits - source.bits
    inputs, padding = [], []
    for index, name in enumerate(names):
        low = index * source.padded_bits
        data = bit_span("s_axis_tdata", low, source.bits)
        extended = concatenate(["" if source.signed else "1'b0", data])
        inputs.append(Net(input_wire(name, source), extended))
        if spare:
            padding.append(bit_span("s_axis_tdata", low + source.bits, spare))
    extended = f", {'sign' if result.signed else 'zero'}-extended"
    return {
        "banner": banner(filter),
        "name": _NAME_SLOT,
        "input_bits": len(names) * source.padded_bits,
        "output_bits": len(names) * result.padded_bits,
        "input_note": ("{d, x}, each " if adaptive else "")
        + f"{source}{', padding ignored' if spare else ''}",
        "output_note": ("{e, y}, each " if adaptive else "")
        + f"{result}{extended if result.padded_bits > result.bits else ''}",
        "inputs": inputs,
        "unused": list(dict.fromkeys([*padding, *unused])),
    }


def _rename_clash(text: str, name: str) -> str:
    """Rename an internal signal that is called what the module is, which Verilator objects to."""
    if name in _PORT.findall(text):
        return text
    free = name + "_"
    while re.search(rf"\b{free}\b", text):
        free += "_"
    comment_or_name = re.compile(rf"//[^\n]*|\(\*.*?\*\)|(?<![\w'$`]){name}\b")
    return comment_or_name.sub(lambda match: free if match[0] == name else match[0], text)


def bit_span(name: str, low: int, bits: int) -> str:
    return f"{name}[{low}]" if bits == 1 else f"{name}[{low + bits - 1}:{low}]"


def _extension(name: str, fmt: Format) -> str:
    spare = fmt.padded_bits - fmt.bits
    if not spare:
        return ""
    return f"{{{spare}{{{name}[{fmt.bits - 1}]}}}}" if fmt.signed else f"{spare}'b0"
