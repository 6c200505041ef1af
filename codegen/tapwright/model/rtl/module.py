"""A module, built item by item in the order in which it is to be read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from tapwright.base.interval import Interval
from tapwright.model.interface import Port
from tapwright.model.rtl.expressions import (
    BitField,
    Constant,
    Expr,
    Memory,
    Product,
    Signal,
    literal,
    signal,
    signal_for,
)
from tapwright.model.rtl.statements import (
    Assignment,
    Body,
    Statement,
    assign,
    flatten,
    values_read,
    walk,
    when,
)

# Yosys takes time that is quadratic in the registers of one process: half a minute for 1,000.
_LARGEST_PROCESS, _SPLIT_PROCESS = 64, 32


@dataclass(frozen=True)
class Text:
    """A "heading", a "comment" on what follows, or a "gap"."""

    kind: str
    text: str = ""


@dataclass(frozen=True)
class Declaration:
    """Signals of one shape, for a process or a later `Drive` to give their values."""

    kind: ClassVar[str] = "declaration"
    signals: tuple[Signal, ...]
    note: str


@dataclass(frozen=True)
class Drive:
    """A continuous assignment. With `declares`, it is the signal's declaration too."""

    kind: ClassVar[str] = "drive"
    target: Signal
    value: Expr
    note: str
    declares: bool


@dataclass(frozen=True)
class Constants:
    kind: ClassVar[str] = "constants"
    members: tuple[Constant, ...]


@dataclass(frozen=True)
class Storage:
    kind: ClassVar[str] = "memory"
    memory: Memory


@dataclass(frozen=True)
class Process:
    kind: ClassVar[str] = "process"
    body: tuple[Statement, ...]
    is_clocked: bool


Item = Text | Declaration | Drive | Constants | Storage | Process


class Module:
    """Names must be declared before they are read. The clock is the port `clk`."""

    def __init__(self, name: str, ports: Sequence[Port]) -> None:
        self.name = name
        self.ports = tuple(ports)
        self.items: list[Item] = []
        self.declared: dict[str, Signal | Constant | Memory] = {}
        for port in ports:
            self.enter(signal(port.name, port.width, signed=port.signed))

    def __getitem__(self, name: str) -> Signal:
        """A port, or a signal that has been declared."""
        found = self.declared[name]
        assert isinstance(found, Signal)
        return found

    def heading(self, text: str) -> None:
        self.items.append(Text("heading", text))

    def comment(self, text: str) -> None:
        """A remark on the next item. Its lines are folded to fit."""
        self.items.append(Text("comment", text))

    def gap(self) -> None:
        self.items.append(Text("gap"))

    def declare(self, *signals: Signal, note: str | None = None) -> None:
        """`note` defaults to the proved range."""
        if len({(each.bits, each.signed) for each in signals}) != 1:
            raise ValueError(f"expected signals of one shape; got {signals}")
        for each in signals:
            self.enter(each)
        self.items.append(Declaration(signals, _noted(signals[0], note)))

    def register(
        self, name: str, shape: int | Interval = 1, *, signed: bool = False, note: str | None = None
    ) -> Signal:
        """Declare a signal of so many bits, or a signed one that just holds a range."""
        if isinstance(shape, Interval):
            made = signal_for(name, shape)
        else:
            made = signal(name, shape, signed=signed)
        self.declare(made, note=note)
        return made

    def wire(self, name: str, value: Expr, note: str | None = None) -> Signal:
        """Give an expression a name."""
        if name in self.declared:
            raise ValueError(f"{name} is declared twice")
        return self.drive(signal(name, value.bits, signed=value.signed), value, note)

    def drive(self, target: Signal, value: Expr | int, note: str | None = None) -> Signal:
        """Keep a signal at a value, and declare it if that is still to do."""
        if declares := target.name not in self.declared:
            self.enter(target)
            note = _noted(target, note)
        self.items.append(Drive(target, target.like(value), note or "", declares))
        return target

    def constant(
        self, name: str, value: int, bits: int, *, signed: bool = False, note: str = ""
    ) -> Constant:
        made = Constant(bits, signed, name, literal(value, bits, signed=signed).value, note)
        self.constants([made])
        return made

    def constants(self, members: Iterable[Constant]) -> None:
        """Declare constants of one shape, such as opcodes. Only those in use are printed."""
        self.items.append(Constants(tuple(map(self._enter_constant, members))))

    def memory(self, memory: Memory) -> Memory:
        self.enter(memory)
        self.items.append(Storage(memory))
        return memory

    def clocked(self, *body: Body) -> None:
        """A process that runs on each rising edge."""
        if statements := flatten(body):
            self.items.append(Process(statements, is_clocked=True))

    def combinational(self, *body: Body) -> None:
        """A process that assigns each of its targets on every path, and reads none of them."""
        self.items.append(Process(flatten(body), is_clocked=False))

    def load(
        self, rows: Sequence[Assignment], *, enable: Expr, resets: Sequence[int] | None = None
    ) -> None:
        """Registers that share an enable. With `resets`, the port `rst` gives them those values."""
        size = len(rows) if len(rows) <= _LARGEST_PROCESS else _SPLIT_PROCESS
        for start in range(0, len(rows), size or 1):
            part = rows[start : start + size]
            if resets is None:
                self.clocked(when(enable, part))
            else:
                values = zip(part, resets[start : start + size], strict=True)
                cleared = [assign(row.target, value) for row, value in values]
                self.clocked(when(self["rst"], cleared).or_when(enable, part))

    def assigned_in_processes(self) -> set[str]:
        return {
            statement.target.name
            for statement in self._statements()
            if isinstance(statement, Assignment) and isinstance(statement.target, Signal)
        }

    def multipliers(self) -> int:
        return sum(isinstance(value, Product) for value in self._values())

    def bits_read(self) -> dict[str, int]:
        """For each signal and constant that is read, a mask of the bits."""
        pending = self._values()
        masks = {"clk": 1}
        while pending:
            value = pending.pop()
            mask = (1 << value.bits) - 1
            if isinstance(value, BitField):
                mask = (1 << value.own_bits) - 1 << value.low
                value = value.operand
            if isinstance(value, Signal | Constant):
                known = self.declared.get(value.name)
                if known is None or (known.bits, known.signed) != (value.bits, value.signed):
                    raise ValueError(f"{value} is read, but what is declared is {known}")
                masks[value.name] = masks.get(value.name, 0) | mask
            pending += value.operands
        return masks

    def _values(self) -> list[Expr]:
        """Each whole expression."""
        driven = [item.value for item in self.items if isinstance(item, Drive)]
        return driven + [value for each in self._statements() for value in values_read(each)]

    def _statements(self) -> Iterator[Statement]:
        return walk(each for item in self.items if isinstance(item, Process) for each in item.body)

    def enter(self, named: Signal | Constant | Memory) -> None:
        if self.declared.setdefault(named.name, named) is not named:
            raise ValueError(f"{named.name} is declared twice")

    def _enter_constant(self, constant: Constant) -> Constant:
        self.enter(constant)
        return constant


def _noted(target: Signal, note: str | None) -> str:
    return str(target.range or "") if note is None else note
