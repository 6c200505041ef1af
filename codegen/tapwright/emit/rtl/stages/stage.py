"""What the stream stages share: the core inside, counters, and rows of registers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from tapwright.emit.rtl.frame import Core, StreamModule
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, all_of, concatenate, mux
from tapwright.model.rtl.inline import inlined
from tapwright.model.rtl.module import Item, Module, Text
from tapwright.model.rtl.statements import Assignment, assign

INPUT_PORTS = ("s_axis_tdata", "s_axis_tvalid", "s_axis_tready")
OUTPUT_PORTS = ("m_axis_tdata", "m_axis_tvalid", "m_axis_tready")

Wires = Mapping[str, Signal]


@dataclass(frozen=True)
class ChannelCounter:
    index: Signal
    is_last: Signal


@dataclass(frozen=True)
class _Instance:
    # Where its items go among the stage's own.
    position: int
    label: str
    wires: Wires
    title: str


class Stage(StreamModule):
    """A module with `filter`'s ports, which holds one or more instances of `core`."""

    def __init__(self, filter: Filter, core: Core) -> None:
        super().__init__(filter)
        self.core = core
        self._instances: list[_Instance] = []

    def wires_for(self, label: str, ports: Iterable[str]) -> Wires:
        """Declare LABEL_PORT for these ports of the core."""
        wires = {port: replace(self.core.module[port], name=f"{label}_{port}") for port in ports}
        for wire in wires.values():
            self.declare(wire)
        self.gap()
        return wires

    def instantiate(self, label: str, wires: Wires, title: str) -> None:
        """Put the core here. A port that is not in `wires` is joined to the one of its name."""
        self._instances.append(_Instance(len(self.items), label, wires, title))

    def count_channels(self, name: str, channels: int, step: Expr) -> ChannelCounter:
        index = self.register(name, (channels - 1).bit_length())
        is_last = self.wire(f"{name}_is_last", index.equals(channels - 1))
        self.load([assign(index, mux(is_last, 0, index + 1))], enable=step, resets=[0])
        return ChannelCounter(index, is_last)

    def finish(self, about: str, *, clocks: int = 0) -> Core:
        """`about` is a paragraph for the opening comment, and `clocks` add to the latency."""
        placed = [(each, self._inlined(each)) for each in self._instances]
        for instance, items in reversed(placed):
            self.items[instance.position : instance.position] = items
        core = self.core
        stages = (about, *core.stages)
        return replace(core, module=self, stages=stages, latency=core.latency + clocks)

    def _inlined(self, instance: _Instance) -> list[Item]:
        """A lone core keeps its names, unless the stage has taken them."""
        inner, has_twins = self.core.module, len(self._instances) > 1
        names = {
            name: f"{instance.label}_{name}" if has_twins or name in self.declared else name
            for name in inner.declared
        }
        names |= {port.name: port.name for port in inner.ports}
        names |= {port: wire.name for port, wire in instance.wires.items()}
        items = [
            Text("heading", f"{instance.label}: {item.text}")
            if has_twins and isinstance(item, Text) and item.kind == "heading"
            else item
            for item in inlined(self, inner, names)
        ]
        return [Text("heading", instance.title), *items, Text("gap")]


class Conveyor:
    """Rows of registers that move together, and stand still while the last row is held up.

    They move when `ready`, and also, while `coasts`, when the last row is empty.
    """

    def __init__(
        self, m: Module, name: str, rows: int, valid: Expr, ready: Expr, coasts: Expr | bool = True
    ) -> None:
        self._m = m
        self._loads: list[Assignment] = []
        self.valid = m.register(f"{name}_valid", rows, note="bit k marks a sample in row k")
        self.offered = self.valid.bit(rows - 1)
        if coasts is not False:
            ready |= all_of(~self.offered, None if coasts is True else coasts)
        self.advance = m.wire(f"{name}_advance", ready)
        moved = concatenate(self.valid.resize(rows - 1) if rows > 1 else None, valid)
        m.load([assign(self.valid, moved)], enable=self.advance, resets=[0])

    def row(self, *loads: tuple[Signal, Expr]) -> Signal:
        """Declare these registers, for `close` to load. Returns the first."""
        for target, value in loads:
            self._m.declare(target)
            self._loads.append(assign(target, value))
        return loads[0][0]

    def close(self) -> None:
        self._m.load(self._loads, enable=self.advance)
