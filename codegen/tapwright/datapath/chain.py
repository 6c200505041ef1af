"""A chain of registers, each of which adds one product to the one before.

A register is stored inverted where the next one subtracts: ~(s - p) = ~s + p, so that every link
is a plain adder.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.digits import trailing_zeros
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.datapath.nodes import Node, Operand, Signal, Storage, read, signal_name


@dataclass(frozen=True)
class Link:
    """One register, which adds code * sample with `drop` low bits of its magnitude cleared."""

    name: str
    stage: int
    code: int
    # The sample times the odd part of |code|; None if the code is zero.
    product: Signal | None
    drop: int = 0
    note: str = ""


@dataclass(frozen=True)
class Chain:
    """Each node holds (bias + the links so far) >> its low bit, which loses only bias bits."""

    nodes: tuple[Node, ...]
    bias: int
    low_bits: tuple[int, ...]

    @property
    def low_bit(self) -> int:
        return self.low_bits[-1]

    @property
    def total(self) -> Signal:
        return self.nodes[-1].signal


def rounding_bias(rounding: Rounding, shift: int, total: Interval) -> int:
    """A constant that makes flooring round as asked, or 0 if none does or it would add bits."""
    if not 0 < shift < total.bits:
        return 0
    return {Rounding.HALF_UP: 1 << (shift - 1), Rounding.CEIL: (1 << shift) - 1}.get(rounding, 0)


def build_chain(links: Sequence[Link], bias: int, storage: Storage) -> Chain:
    """Each register keeps no bit below the finest that has been added so far."""
    nodes: list[Node] = []
    low_bits = []
    low_bit = _low_bit(links[0])
    values = Interval(bias, bias) >> low_bit
    for link, after in zip(links, [*links[1:], None], strict=True):
        shift = max(low_bit - _low_bit(link), 0) if link.code else 0
        low_bit -= shift
        low_bits.append(low_bit)
        fill = (bias >> low_bit) % (1 << shift)
        values = (values << shift) + fill
        right = None
        if link.product:
            drop = _low_bit(link) - trailing_zeros(link.code)
            right = read(link.product, drop=drop, shift=_low_bit(link) - low_bit)
            term = link.product.range >> drop << right.shift
            values += term if link.code > 0 else -term
        inverted = after is not None and after.code < 0
        signal = Signal(signal_name(link.name, inverted), values, link.stage, storage, inverted)
        at_rest = bias >> low_bit
        left: Operand | int = ~at_rest if link.code < 0 else at_rest
        if nodes:
            left = read(nodes[-1].signal, inverted=link.code < 0, shift=shift, fill=fill)
        elif right and left == 0:
            left, right = right, None
        invert = inverted != (link.code < 0)
        reset = ~at_rest if inverted else at_rest
        nodes.append(Node(signal, left, right, invert=invert, reset=reset, note=link.note))
    return Chain(tuple(nodes), bias, tuple(low_bits))


def _low_bit(link: Link) -> int:
    return max(link.drop, trailing_zeros(link.code))


def without_trailing_zeros(codes: Sequence[int]) -> Sequence[int]:
    """The codes up to the last that is not zero; one zero if they all are."""
    return codes[: 1 + max((i for i, code in enumerate(codes) if code), default=0)]
