"""A Laguerre ladder at one sample a clock.

Each section's loop must close in one clock, so the pole's adder graph has no registers. Each
section works one clock behind the one before it, and the chain that sums the weighted states
follows at the same pace.
"""

from dataclasses import dataclass

from tapwright.base.digits import odd_part, trailing_zeros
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
    input_register,
    net_name,
    read,
)
from tapwright.model.fixed import FixedLaguerre, Ladder

# Sections whose weights get a full search. More sections share the same time.
_FULL_SEARCHES = 4


@dataclass(frozen=True)
class Feedback:
    """The pole's product, |a| * difference, as constant * difference / 2**frac."""

    # vm[n-1] - v(m-1)[n]; in the first section, v0[n-1].
    difference: Node
    nodes: tuple[Node, ...]
    product: Net
    constant: int
    frac: int


@dataclass(frozen=True)
class LadderSection:
    # Catches v(m-1)[n-1] as the section below replaces it. The first section has none.
    delay: Node | None
    # None where the pole is zero.
    feedback: Feedback | None
    # The state. It floors the pole's product; a carry into its adder makes that toward zero.
    update: Node
    # The state times the odd part of its weight.
    weight_nodes: tuple[Node, ...]

    @property
    def loop_nodes(self) -> tuple[Node, ...]:
        wires = (self.feedback.difference, *self.feedback.nodes) if self.feedback else ()
        return (*wires, self.update)


@dataclass(frozen=True)
class LadderDatapath:
    register: Node
    sections: tuple[LadderSection, ...]
    chain: Chain


def build_ladder(fixed: FixedLaguerre) -> LadderDatapath:
    ladder, codes = fixed.ladder, without_trailing_zeros(fixed.codes)
    ranges = ladder_ranges(ladder, fixed.input.codes)
    register = input_register(Net("x", fixed.input.codes, 0, NetType.WIRE))
    pole = [odd_part(abs(ladder.pole_code))] if ladder.pole_code else []
    pole_graph = find_graph(pole, CellModel(ranges.differences[-1].bits, pipelined=False))
    depth = least_depth(code for code in codes if code)
    effort = min(1.0, _FULL_SEARCHES / len(codes))

    sections, taps = [], []
    below = register.net
    for m, code in enumerate(codes):
        # Neighbours are stored in opposite polarities, so their difference needs no inverter.
        inverted = m % 2 == 1
        name = net_name(f"v{m}", inverted)
        state = Net(name, ranges.states[m], below.stage + 1, NetType.STATE, inverted)
        feedback = None
        if ladder.pole_code:
            difference = _difference(m, state, below, ranges.differences[m])
            feedback = _feedback(ladder, pole_graph, difference)
        delay, update = _recurrence(ladder, m, state, below, feedback)

        drop = fixed.dropped_bits
        graph = _weight_graph(code, state, drop, depth, effort) if code else AdderGraph(())
        weight = build_multiplier(graph, state, f"v{m}", NetType.PIPELINE)
        product = weight.products[odd_part(abs(code))] if code else None
        note = f"{code:+} v{m}" + f", from bit {drop} up" * bool(drop) if code else ""
        taps.append(ChainTap(f"sum{m}", state.stage + depth + 1, code, product, drop, note))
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


def _feedback(ladder: Ladder, graph: AdderGraph, difference: Node) -> Feedback:
    source = difference.net
    multiplier = build_multiplier(graph, source, source.name, NetType.WIRE)
    constant = odd_part(abs(ladder.pole_code))
    frac = ladder.pole_frac - trailing_zeros(ladder.pole_code)
    return Feedback(difference, multiplier.nodes, multiplier.products[constant], constant, frac)


def _recurrence(
    ladder: Ladder, m: int, state: Net, below: Net, feedback: Feedback | None
) -> tuple[Node | None, Node]:
    """A section's delay and its state. A negative pole subtracts, as f - p = ~(~f + p)."""
    negative = ladder.pole_code < 0
    delay = None
    feed = read(below, inverted=negative, shift=ladder.guard_bits)
    if m:
        name = net_name(f"v{m - 1}_before", negative)
        before = Net(name, below.range, below.stage, NetType.PIPELINE, negative)
        delay = Node(before, read(below, inverted=negative))
        feed = read(before, inverted=negative)
    product = read(feedback.product, drop=feedback.frac) if feedback else None
    invert = negative != state.inverted
    return delay, Node(state, feed, product, invert=invert, reset=-state.inverted)
