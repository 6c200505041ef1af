"""An adder graph laid out as nodes on a given signal."""

from collections.abc import Mapping
from dataclasses import dataclass

from tapwright.datapath.adder_graph import AdderGraph, Layer, Recipe, operands
from tapwright.datapath.nodes import Node, Signal, Storage, read, signal_name


@dataclass(frozen=True)
class Multiplier:
    nodes: tuple[Node, ...]
    # The source times each odd constant.
    products: Mapping[int, Signal]


def build_multiplier(graph: AdderGraph, source: Signal, stem: str, storage: Storage) -> Multiplier:
    """Signals are named `STEM_times_N`. `storage` is PIPELINE for registered layers, or WIRE."""
    nodes = []
    signals = {1: source}
    # Whose top bit each signal's is a copy of. Synthesis merges such copies into one net.
    signs = {source: source}
    layers = [_oriented(layer, source.inverted and not n) for n, layer in enumerate(graph.layers)]
    for level, layer in enumerate(layers):
        last = level == len(layers) - 1
        readers = frozenset(layer) if last else operands(layers[level + 1])
        stage = source.stage + (level + 1 if storage is Storage.PIPELINE else 0)
        made = {}
        for value, recipe in sorted(layer.items()):
            if storage is Storage.WIRE and not recipe.shifted:
                made[value] = signals[value]
                continue
            name = f"{stem}_times_{value}"
            if not last:
                name += f"_s{stage}" if storage is Storage.PIPELINE else f"_l{level + 1}"
            inverted = value not in readers
            made[value] = Signal(
                signal_name(name, inverted), source.range * value, stage, storage, inverted
            )
            node = _node(made[value], recipe, signals, signs)
            nodes.append(node)
            origin = signs[node.operands[0].signal]
            signs[node.signal] = origin if _copies_sign(node) else node.signal
        signals = made
    return Multiplier(tuple(nodes), signals)


def _oriented(layer: Layer, inverted: bool) -> Layer:
    """The layer, reading most of its operands inverted or most plain. Either costs the same."""
    signs = [node < 0 for node in operands(layer)]
    if (2 * sum(signs) > len(signs)) == inverted:
        return layer
    return {node: Recipe(-r.base, -r.shifted, r.shift) for node, r in layer.items()}


def _node(
    signal: Signal, recipe: Recipe, below: Mapping[int, Signal], signs: Mapping[Signal, Signal]
) -> Node:
    if not recipe.shifted:
        return Node(signal, read(below[abs(recipe.base)], inverted=signal.inverted))
    # The term with the sign of the total goes first, as it is stored. The other is then added or
    # subtracted by its own sign, so that each enters the carry chain without an inverter.
    terms = [(recipe.base, 0), (recipe.shifted, recipe.shift)]
    (left, left_shift), (right, right_shift) = terms if recipe.bypass else reversed(terms)
    first, second = below[abs(left)], below[abs(right)]
    adds = (left < 0) == (right < 0)
    return Node(
        signal,
        read(first, inverted=left < 0, shift=left_shift),
        read(second, shift=right_shift),
        subtract=right < 0,
        invert=(left < 0) != signal.inverted,
        same_sign=adds and signs[first] == signs[second],
        note=f"{_spell(left, left_shift)} {'+' if adds else '-'} {_spell(right, right_shift)}",
    )


def _copies_sign(node: Node) -> bool:
    widest = max(term.shift + term.signal.bits for term in node.operands)
    return node.right is None or (node.same_sign and node.signal.bits > widest)


def _spell(value: int, shift: int) -> str:
    if abs(value) == 1 or not shift:
        return str(abs(value) << shift)
    return f"{abs(value)} * {1 << shift}"
