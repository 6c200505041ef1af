"""A FIR in transposed form: one multiplier block feeds a chain with a register for each tap."""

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
class FirDatapath:
    port: Net
    # The input register, then the multiplier block.
    block: tuple[Node, ...]
    chain: Chain


def build_fir(fixed: FixedFir) -> FirDatapath:
    codes = without_trailing_zeros(fixed.codes)
    drops = fixed.faithful.drops if fixed.faithful else (0,) * len(codes)
    port = Net("x", fixed.input.codes, 0, NetType.WIRE)
    register = input_register(port)

    unread: dict[int, int] = {}
    for code, drop in zip(codes, drops, strict=False):
        if code:
            constant, bits = odd_part(abs(code)), max(drop - trailing_zeros(code), 0)
            unread[constant] = min(unread.get(constant, bits), bits)
    graph = find_graph(unread, CellModel(port.bits, unread=unread))
    multiplier = build_multiplier(graph, register.net, "x", NetType.PIPELINE)

    stage = register.net.stage + len(graph.layers) + 1
    taps = []
    for i, code in reversed(list(enumerate(codes))):
        product = multiplier.products[odd_part(abs(code))] if code else None
        note = f"{code:+} x" + (f", from bit {drops[i]} up" if drops[i] else "") if code else ""
        taps.append(ChainTap(f"tap{i}", stage, code, product, drops[i], note))
    if fixed.faithful:
        bias = fixed.faithful.bias
    else:
        bias = rounding_bias(fixed.rounding, fixed.shift, sum_range(fixed))
    return FirDatapath(port, (register, *multiplier.nodes), build_chain(taps, bias, NetType.STATE))
