"""A chain of registers, each of which adds one product to the one before.

A register is stored inverted where the next one subtracts: ~(s - p) = ~s + p, so that every tap
is a plain adder.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.digits import trailing_zeros
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.datapath.nodes import Net, NetType, Node, Operand, net_name, read


@dataclass(frozen=True)
class ChainTap:
    """One register, which adds code * sample with `drop` low bits of its magnitude cleared."""

    name: str
    stage: int
    code: int
    # The sample times the odd part of |code|; None if the code is zero.
    product: Net | None
    drop: int = 0
    note: str = ""


@dataclass(frozen=True)
class Chain:
    """Each node holds (bias + the taps so far) >> its low bit, which loses only bias bits."""

    nodes: tuple[Node, ...]
    bias: int
    low_bits: tuple[int, ...]

    @property
    def low_bit(self) -> int:
        return self.low_bits[-1]

    @property
    def total(self) -> Net:
        return self.nodes[-1].net


def rounding_bias(rounding: Rounding, shift: int, total: Interval) -> int:
    """A constant that makes flooring round as asked, or 0 if none does or it would add bits."""
    if not 0 < shift < total.bits:
        return 0
    return {Rounding.HALF_UP: 1 << (shift - 1), Rounding.CEIL: (1 << shift) - 1}.get(rounding, 0)


def build_chain(taps: Sequence[ChainTap], bias: int, net_type: NetType) -> Chain:
    """Each register keeps no bit below the finest that has been added so far."""
    nodes: list[Node] = []
    low_bits = []
    low_bit = _low_bit(taps[0])
    values = Interval(bias, bias) >> low_bit
    for tap, after in zip(taps, [*taps[1:], None], strict=True):
        shift = max(low_bit - _low_bit(tap), 0) if tap.code else 0
        low_bit -= shift
        low_bits.append(low_bit)
        fill = (bias >> low_bit) % (1 << shift)
        values = (values << shift) + fill
        right = None
        if tap.product:
            drop = _low_bit(tap) - trailing_zeros(tap.code)
            right = read(tap.product, drop=drop, shift=_low_bit(tap) - low_bit)
            term = tap.product.range >> drop << right.shift
            values += term if tap.code > 0 else -term
        inverted = after is not None and after.code < 0
        net = Net(net_name(tap.name, inverted), values, tap.stage, net_type, inverted)
        at_rest = bias >> low_bit
        left: Operand | int = ~at_rest if tap.code < 0 else at_rest
        if nodes:
            left = read(nodes[-1].net, inverted=tap.code < 0, shift=shift, fill=fill)
        elif right and left == 0:
            left, right = right, None
        invert = inverted != (tap.code < 0)
        reset = ~at_rest if inverted else at_rest
        nodes.append(Node(net, left, right, invert=invert, reset=reset, note=tap.note))
    return Chain(tuple(nodes), bias, tuple(low_bits))


def _low_bit(tap: ChainTap) -> int:
    return max(tap.drop, trailing_zeros(tap.code))


def without_trailing_zeros(codes: Sequence[int]) -> Sequence[int]:
    """The codes up to the last that is not zero; one zero if they all are."""
    return codes[: 1 + max((i for i, code in enumerate(codes) if code), default=0)]
