"""A shift-and-add datapath, down to the bit: the RTL is a transcription of these nodes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from tapwright.base.interval import Interval


class NetType(Enum):
    WIRE = auto()
    # A register that loads on every clock on which the pipeline moves. It needs no reset.
    PIPELINE = auto()
    # A register that loads only with a sample, and so remembers the one before. It is reset.
    STATE = auto()


@dataclass(frozen=True)
class Net:
    """A two's complement word that belongs to a sample `stage` clocks after it was accepted.

    A register of stage s is computed from nets of stage s - 1. Read by that same logic, a
    state of stage s still holds its value for the previous sample.
    """

    name: str
    # Of the value that the net stands for.
    range: Interval
    stage: int
    net_type: NetType
    # Whether it holds the value's complement, -value - 1.
    inverted: bool = False

    @property
    def bits(self) -> int:
        return self.range.bits

    @property
    def stored_range(self) -> Interval:
        return -self.range - 1 if self.inverted else self.range


def net_name(stem: str, inverted: bool) -> str:
    return f"{stem}_n" if inverted else stem


@dataclass(frozen=True)
class Operand:
    """A net's bits, perhaps inverted, less `drop` low ones, over `shift` bits of `fill`."""

    net: Net
    invert: bool = False
    drop: int = 0
    shift: int = 0
    fill: int = 0


def read(
    net: Net, *, inverted: bool = False, drop: int = 0, shift: int = 0, fill: int = 0
) -> Operand:
    """(value >> drop << shift) + fill, or its complement, however the net is stored."""
    if inverted:
        fill ^= (1 << shift) - 1
    return Operand(net, inverted != net.inverted, drop, shift, fill)


@dataclass(frozen=True)
class Node:
    """net = left + right, or left - right, or left alone; and then, with `invert`, ~ of that."""

    net: Net
    left: Operand | int
    right: Operand | None = None
    subtract: bool = False
    invert: bool = False
    # Both inputs of the carry chain always have the same sign, and it may come to both on one net.
    # nextpnr-ice40 can route such a cell for ever, so the sign is to be added only once.
    same_sign: bool = False
    # What a state holds when every past sample was zero.
    reset: int = 0
    note: str = ""

    @property
    def operands(self) -> tuple[Operand, ...]:
        return tuple(side for side in (self.left, self.right) if isinstance(side, Operand))

    def with_operands(self, change: Callable[[Operand], Operand]) -> "Node":
        changed = {operand: change(operand) for operand in self.operands}
        left = next((new for old, new in changed.items() if old is self.left), self.left)
        return replace(self, left=left, right=self.right and changed[self.right])


def count_adders(nodes: Iterable[Node]) -> int:
    return sum(len(node.operands) == 2 for node in nodes)


def input_register(port: Net) -> Node:
    net = Net(f"{port.name}_s1", port.range, 1, NetType.PIPELINE)
    return Node(net, read(port))
