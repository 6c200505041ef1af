"""A Laguerre ladder at one sample a clock.

Each section's loop must close in one clock, so the pole's adder graph has no registers. Each
section works one clock behind the one before it, and the chain that sums the weighted states
follows at the same pace.

A pole near 1 or -1 is taken as that whole less a rest. The whole's adder then works beside the
rest's, and not after them.
"""

from dataclasses import dataclass

from tapwright.base.digits import digit_count, odd_part, trailing_zeros
from tapwright.base.interval import Interval
from tapwright.bounds.ladder import ladder_ranges
from tapwright.bounds.sums import sum_range
from tapwright.datapath.adder_graph import AdderGraph, CellModel, Recipe
from tapwright.datapath.adder_search import find_graph, least_depth
from tapwright.datapath.chain import (
    Chain,
    ChainTap,
    build_chain,
    rounding_bias,
    without_trailing_zeros,
)
from tapwright.datapath.multiplier import build_multiplier
from tapwright.datapath.nodes import (
    Net,
    NetType,
    Node,
    Operand,
    input_register,
    net_name,
    read,
)
from tapwright.model.fixed import FixedLaguerre, Ladder

# Sections whose weights get a full search. More sections share the same time.
_FULL_SEARCHES = 4


@dataclass(frozen=True)
class Feedback:
    """The product of the difference and |a|, or with `base` of 1 - |a|, before `frac` bits go."""

    # vm[n-1] - v(m-1)[n]; in the first section, v0[n-1].
    difference: Node
    nodes: tuple[Node, ...]
    product: Net
    frac: int
    # The next state but for the rest's product.
    base: Node | None

    @property
    def wires(self) -> tuple[Node, ...]:
        return (self.difference, *self.nodes, *filter(None, [self.base]))


@dataclass(frozen=True)
class _Pole:
    """The odd `constant` / 2**frac is |a|, or with `is_rest` 1 - |a|."""

    constant: int
    frac: int
    is_rest: bool
    graph: AdderGraph


@dataclass(frozen=True)
class LadderSection:
    # Catches v(m-1)[n-1] as the section below replaces it. The first section has none.
    delay: Node | None
    # None where the pole is zero.
    feedback: Feedback | None
    # The state. It floors the product; a carry into its adder rounds the pole's toward zero.
    update: Node
    # The state times the odd part of its weight.
    weight_nodes: tuple[Node, ...]

    @property
    def loop_nodes(self) -> tuple[Node, ...]:
        return (*(self.feedback.wires if self.feedback else ()), self.update)


@dataclass(frozen=True)
class LadderDatapath:
    register: Node
    sections: tuple[LadderSection, ...]
    chain: Chain


def build_ladder(fixed: FixedLaguerre) -> LadderDatapath:
    ladder, codes = fixed.ladder, without_trailing_zeros(fixed.codes)
    ranges = ladder_ranges(ladder, fixed.input.codes)
    register = input_register(Net("x", fixed.input.codes, 0, NetType.WIRE))
    pole = _cheapest_pole(ladder, ranges.differences[-1].bits) if ladder.pole_code else None
    depth = least_depth(code for code in codes if code)
    effort = min(1.0, _FULL_SEARCHES / len(codes))

    sections, taps = [], []
    below = register.net
    for m, code in enumerate(codes):
        # Neighbours are stored in opposite polarities, so their difference needs no inverter.
        inverted = m % 2 == 1
        name = net_name(f"v{m}", inverted)
        state = Net(name, ranges.states[m], below.stage + 1, NetType.STATE, inverted)
        delay, feed = _feed(ladder, m, below)
        feedback, subtracts = None, ladder.pole_code < 0
        if pole:
            difference = _difference(m, state, below, ranges.differences[m])
            feedback = _feedback(pole, difference, feed, state, f"base{m}", subtracts=subtracts)
            if feedback.base:
                subtracts = not subtracts
                feed = read(feedback.base.net, inverted=subtracts)
        product = read(feedback.product, drop=feedback.frac) if feedback else None
        invert = subtracts != inverted
        update = Node(state, feed, product, invert=invert, reset=-inverted)

        drop = fixed.dropped_bits
        graph = _weight_graph(code, state, drop, depth, effort) if code else AdderGraph(())
        weight = build_multiplier(graph, state, f"v{m}", NetType.PIPELINE)
        weighted = weight.products[odd_part(abs(code))] if code else None
        note = f"{code:+} v{m}" + f", from bit {drop} up" * bool(drop) if code else ""
        taps.append(ChainTap(f"sum{m}", state.stage + depth + 1, code, weighted, drop, note))
        sections.append(LadderSection(delay, feedback, update, weight.nodes))
        below = state
    bias = rounding_bias(fixed.rounding, fixed.shift, sum_range(fixed))
    return LadderDatapath(register, tuple(sections), build_chain(taps, bias, NetType.PIPELINE))


def _weight_graph(code: int, state: Net, drop: int, depth: int, effort: float) -> AdderGraph:
    """A graph of `depth` layers. It waits at its end if the product's kept bits are the fewer."""
    constant, unread = odd_part(abs(code)), max(drop - trailing_zeros(code), 0)
    model = CellModel(state.bits, unread={constant: unread})
    if model.width(constant) - unread >= state.bits:
        return find_graph([constant], model, depth=depth, effort=effort)
    layers = find_graph([constant], model, effort=effort).layers
    return AdderGraph((*layers, *[{constant: Recipe(constant)}] * (depth - len(layers))))


def _difference(m: int, state: Net, below: Net, values: Interval) -> Node:
    net = Net(f"diff{m}", values, below.stage, NetType.WIRE)
    if m == 0:
        return Node(net, read(state))
    return Node(
        net,
        read(state, inverted=state.inverted),
        read(below),
        subtract=not state.inverted,
        invert=state.inverted,
        note=f"v{m}[n-1] - v{m - 1}[n]",
    )


def _cheapest_pole(ladder: Ladder, bits: int) -> _Pole:
    frac = ladder.pole_frac - trailing_zeros(ladder.pole_code)
    constant, model = odd_part(abs(ladder.pole_code)), CellModel(bits, pipelined=False)
    whole, rest = find_graph([constant], model), (1 << frac) - constant
    if digit_count(rest) < digit_count(constant):
        graph = find_graph([rest], model)
        if graph.adders < whole.adders:
            return _Pole(rest, frac, True, graph)
    return _Pole(constant, frac, False, whole)


def _feed(ladder: Ladder, m: int, below: Net) -> tuple[Node | None, Operand]:
    """A section's delay, and what it adds to. A negative pole subtracts, as f - p = ~(~f + p)."""
    negative = ladder.pole_code < 0
    if m == 0:
        return None, read(below, inverted=negative, shift=ladder.guard_bits)
    name = net_name(f"v{m - 1}_before", negative)
    before = Net(name, below.range, below.stage, NetType.PIPELINE, negative)
    return Node(before, read(below, inverted=negative)), read(before, inverted=negative)


def _feedback(
    pole: _Pole, difference: Node, feed: Operand, state: Net, stem: str, *, subtracts: bool
) -> Feedback:
    source = difference.net
    multiplier = build_multiplier(pole.graph, source, source.name, NetType.WIRE)
    product, base = multiplier.products[pole.constant], None
    if pole.is_rest:
        rest = (product.range >> pole.frac) + Interval(0, 1)
        values = state.range - rest if subtracts else state.range + rest
        net = Net(net_name(stem, not subtracts), values, source.stage, NetType.WIRE, not subtracts)
        note = f"the section's input {'-' if subtracts else '+'} {source.name}"
        base = Node(net, feed, read(source), invert=True, note=note)
    return Feedback(difference, multiplier.nodes, product, pole.frac, base)
