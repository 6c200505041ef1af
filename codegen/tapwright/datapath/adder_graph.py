"""A layered adder graph that multiplies one input by many constants, and what it costs.

Every node is an odd multiple of the input, made from the layer below by one adder or by a copy.

A carry chain in an FPGA adds for one cell a bit, and inverts its result for nothing; inverting an
operand, as subtraction must, can take a second cell a bit. So a node may be stored inverted. The
graph writes the inverted node c as -c, which makes every recipe a plain sum whose sign is free.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

# A register bit fills an iCE40 cell as an adder bit does. Larger families have spare registers,
# so a register is priced a little lower, to break ties in its favour.
REGISTER_BIT = 0.9


@dataclass(frozen=True, slots=True)
class Recipe:
    """A node as plus or minus (base + (shifted << shift)). Without `shifted`, a copy of `base`."""

    base: int
    shifted: int = 0
    shift: int = 0

    @property
    def total(self) -> int:
        return self.base + (self.shifted << self.shift)

    @property
    def bypass(self) -> int:
        """Low bits that are simply those of `base`. There are none if `base` is subtracted."""
        return self.shift if (self.total < 0) == (self.base < 0) else 0


Layer = Mapping[int, Recipe]


@dataclass(frozen=True)
class AdderGraph:
    """`layers[0]` reads the input; the last layer holds the constants that were asked for."""

    layers: tuple[Layer, ...]

    @property
    def adders(self) -> int:
        return sum(bool(recipe.shifted) for layer in self.layers for recipe in layer.values())


def operands(layer: Layer) -> frozenset[int]:
    """The signed nodes that the layer reads from the one below."""
    return frozenset(v for r in layer.values() for v in (r.base, r.shifted) if v)


@dataclass(frozen=True)
class CellModel:
    """Logic cells of one 4-input table, one carry and one register each, as on iCE40."""

    input_bits: int
    # Whether each layer ends in registers. If not, copies and bypassed bits are only wires.
    pipelined: bool = True
    # For each constant, the low bits of its product that nothing reads.
    unread: Mapping[int, int] = field(default_factory=dict)

    def width(self, node: int) -> int:
        return self.input_bits + (abs(node) - 1).bit_length()

    def layer_cells(self, layer: Layer, readers: frozenset[int] | None) -> float:
        """`readers` are the signs in which the next layer reads the nodes; None for the last."""
        cells = 0.0
        # Synthesis merges registers that pass on the same bits of the same node.
        passed: dict[int, int] = {}
        for node, recipe in layer.items():
            width = self.width(node)
            kept = recipe.bypass if recipe.shifted else width
            cells += width - kept
            if readers is None:
                source, unread = abs(recipe.base), self.unread.get(node, 0)
            else:
                source, unread = abs(recipe.base) * (1 if node in readers else -1), 0
            passed[source] = passed.get(source, 0) | ((1 << kept) - 1) >> unread << unread
        if self.pipelined:
            cells += REGISTER_BIT * sum(mask.bit_count() for mask in passed.values())
        return cells

    def cells(self, graph: AdderGraph) -> float:
        cells = 0.0
        readers = None
        for layer in reversed(graph.layers):
            cells += self.layer_cells(layer, readers)
            readers = operands(layer)
            cells += sum(self.width(node) for node in readers if node < 0 and -node in readers)
        return cells
