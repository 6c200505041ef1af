"""An adder graph laid out as nodes on a given net."""

from collections.abc import Mapping
from dataclasses import dataclass

from tapwright.datapath.adder_graph import AdderGraph, Layer, Recipe, operands
from tapwright.datapath.nodes import Net, NetType, Node, net_name, read


@dataclass(frozen=True)
class Multiplier:
    nodes: tuple[Node, ...]
    # The source times each odd constant.
    products: Mapping[int, Net]


def build_multiplier(graph: AdderGraph, source: Net, stem: str, net_type: NetType) -> Multiplier:
    """Nets are named `STEM_times_N`. `net_type` is PIPELINE for registered layers, or WIRE."""
    nodes = []
    nets = {1: source}
    # Whose top bit each net's is a copy of. Synthesis merges such copies into one net.
    signs = {source: source}
    layers = [_oriented(layer, source.inverted and not n) for n, layer in enumerate(graph.layers)]
    for level, layer in enumerate(layers):
        last = level == len(layers) - 1
        readers = frozenset(layer) if last else operands(layers[level + 1])
        stage = source.stage + (level + 1 if net_type is NetType.PIPELINE else 0)
        made = {}
        for value, recipe in sorted(layer.items()):
            if net_type is NetType.WIRE and not recipe.shifted:
                made[value] = nets[value]
                continue
            name = f"{stem}_times_{value}"
            if not last:
                name += f"_s{stage}" if net_type is NetType.PIPELINE else f"_l{level + 1}"
            inverted = value not in readers
            made[value] = Net(
                net_name(name, inverted), source.range * value, stage, net_type, inverted
            )
            node = _node(made[value], recipe, nets, signs)
            nodes.append(node)
            origin = signs[node.operands[0].net]
            signs[node.net] = origin if _copies_sign(node) else node.net
        nets = made
    return Multiplier(tuple(nodes), nets)


def _oriented(layer: Layer, inverted: bool) -> Layer:
    """The layer, reading most of its operands inverted or most plain. Either costs the same."""
    signs = [node < 0 for node in operands(layer)]
    if (2 * sum(signs) > len(signs)) == inverted:
        return layer
    return {node: Recipe(-r.base, -r.shifted, r.shift) for node, r in layer.items()}


def _node(net: Net, recipe: Recipe, below: Mapping[int, Net], signs: Mapping[Net, Net]) -> Node:
    if not recipe.shifted:
        return Node(net, read(below[abs(recipe.base)], inverted=net.inverted))
    # The term with the sign of the total goes first, as it is stored. The other is then added or
    # subtracted by its own sign, so that each enters the carry chain without an inverter.
    terms = [(recipe.base, 0), (recipe.shifted, recipe.shift)]
    (left, left_shift), (right, right_shift) = terms if recipe.bypass else reversed(terms)
    first, second = below[abs(left)], below[abs(right)]
    adds = (left < 0) == (right < 0)
    return Node(
        net,
        read(first, inverted=left < 0, shift=left_shift),
        read(second, shift=right_shift),
        subtract=right < 0,
        invert=(left < 0) != net.inverted,
        same_sign=adds and signs[first] == signs[second],
        note=f"{_spell(left, left_shift)} {'+' if adds else '-'} {_spell(right, right_shift)}",
    )


def _copies_sign(node: Node) -> bool:
    widest = max(term.shift + term.net.bits for term in node.operands)
    return node.right is None or (node.same_sign and node.net.bits > widest)


def _spell(value: int, shift: int) -> str:
    if abs(value) == 1 or not shift:
        return str(abs(value) << shift)
    return f"{abs(value)} * {1 << shift}"
