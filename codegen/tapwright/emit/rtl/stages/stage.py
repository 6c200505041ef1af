"""What the stream stages share: the core inside, counters, and rows of registers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from tapwright.emit.rtl.frame import Core, StreamModule
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, concatenate, mux
from tapwright.model.rtl.inline import inlined
from tapwright.model.rtl.module import Item, Module, Text
from tapwright.model.rtl.statements import Assignment, assign, when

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
    """Rows of registers, which all move when `ready` is high.

    With `coasts` they also move while the last is empty. While `closes_up` is high, each moves
    toward any empty row ahead of it.
    """

    def __init__(
        self,
        m: Module,
        name: str,
        rows: int,
        enters: Expr,
        ready: Expr,
        *,
        coasts: bool = False,
        closes_up: Expr | None = None,
    ) -> None:
        self._m = m
        self.valid = valid = m.register(f"{name}_valid", rows, note="bit k marks a sample in row k")
        self.offered = valid.bit(rows - 1)
        self._loads: list[list[Assignment]] = []
        moved = concatenate(valid.resize(rows - 1) if rows > 1 else None, enters)
        # For each row, whether it loads in this clock.
        self.enables: list[Expr]
        if coasts:
            ready |= ~self.offered
        if closes_up is None:
            self.enables = [m.wire(f"{name}_advance", ready)] * rows
            m.load([assign(valid, moved)], enable=self.enables[0], resets=[0])
            return
        self.enables = [
            m.wire(f"{name}_advance{k}", ready | (closes_up & ~valid.field(k, rows - k).all()))
            for k in range(rows)
        ]
        mask = m.wire(f"{name}_advance", concatenate(*reversed(self.enables)))
        m.clocked(assign(valid, mux(m["rst"], 0, (moved & mask) | (valid & ~mask))))

    def row(self, *loads: tuple[Signal, Expr]) -> Signal:
        """Declare the next row's registers, for `close` to load. Returns the first."""
        for target, _ in loads:
            self._m.declare(target)
        self._loads.append([assign(target, value) for target, value in loads])
        return loads[0][0]

    def close(self) -> None:
        rows = zip(self.enables, self._loads, strict=True)
        groups = groupby(rows, key=lambda row: row[0])
        self._m.clocked(when(enable, (loads for _, loads in group)) for enable, group in groups)
