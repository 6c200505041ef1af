"""A FIR in transposed form: one multiplier block feeds a chain with a register for each tap."""

from collections.abc import Mapping
from dataclasses import dataclass

from tapwright.base.digits import odd_part, trailing_zeros
from tapwright.bounds.sums import sum_range
from tapwright.datapath.adder_graph import CellModel
from tapwright.datapath.adder_search import find_graph
from tapwright.datapath.chain import (
    Chain,
    ChainTap,
    build_chain,
    rounding_bias,
    without_trailing_zeros,
)
from tapwright.datapath.multiplier import build_multiplier
from tapwright.datapath.nodes import Net, NetType, Node, input_register
from tapwright.model.fixed import FixedFir


@dataclass(frozen=True)
class MultiplierBlock:
    port: Net
    # The input register, then the layers of adders.
    nodes: tuple[Node, ...]
    # The input times each odd constant.
    products: Mapping[int, Net]

    @property
    def stage(self) -> int:
        return self.nodes[-1].net.stage

    def product(self, code: int) -> Net:
        """The input times the odd part of |code|."""
        return self.products[odd_part(abs(code))]


def build_block(fixed: FixedFir) -> MultiplierBlock:
    port = Net("x", fixed.input.codes, 0, NetType.WIRE)
    register = input_register(port)
    branches = set(fixed.rate.branches)
    unread: dict[int, int] = {}
    for tap, (code, drop) in enumerate(zip(fixed.codes, _drops(fixed), strict=True)):
        if code and tap % fixed.rate.up in branches:
            constant, bits = odd_part(abs(code)), max(drop - trailing_zeros(code), 0)
            unread[constant] = min(unread.get(constant, bits), bits)
    graph = find_graph(unread, CellModel(port.bits, unread=unread))
    multiplier = build_multiplier(graph, register.net, "x", NetType.PIPELINE)
    return MultiplierBlock(port, (register, *multiplier.nodes), multiplier.products)


def branch_chain(fixed: FixedFir, block: MultiplierBlock, branch: int) -> Chain:
    """The chain of one polyphase branch. Without a change of rate, branch 0 is the filter."""
    taps, drops, up = [], _drops(fixed), fixed.rate.up
    for delay, code in enumerate(without_trailing_zeros(fixed.codes[branch::up] or [0])):
        tap = branch + delay * up
        drop, product = (drops[tap], block.product(code)) if code else (0, None)
        note = f"{code:+} x" + (f", from bit {drop} up" if drop else "") if code else ""
        taps.append(ChainTap(f"tap{tap}", block.stage + 1, code, product, drop, note))
    return build_chain(taps[::-1], starting_sum(fixed), NetType.STATE)


def starting_sum(fixed: FixedFir) -> int:
    if fixed.faithful:
        return fixed.faithful.bias
    return rounding_bias(fixed.rounding, fixed.shift, sum_range(fixed))


def _drops(fixed: FixedFir) -> tuple[int, ...]:
    return fixed.faithful.drops if fixed.faithful else (0,) * len(fixed.codes)
