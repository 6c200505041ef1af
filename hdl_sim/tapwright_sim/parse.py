"""Verilog text to a `Netlist`. Whatever cannot be modelled is refused here, by name."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NoReturn

from tapwright_sim.errors import VerilogError
from tapwright_sim.netlist import (
    READ,
    Bit,
    Bits,
    Cell,
    Memory,
    Netlist,
    Register,
    WritePort,
    chunks,
)
from tapwright_sim.operators import LOGIC, MULTIPLEXERS
from tapwright_sim.simplify import simplify
from tapwright_sim.yosys import Json, Progress, read_module

_CONSTRUCTS = {
    "$adff": "an asynchronous reset",
    "$aldff": "an asynchronous load",
    "$dffsr": "an asynchronous set and reset",
    "$dlatch": "a latch",
    "$adlatch": "a latch",
    "$tribuf": "a tristate driver",
    "$pow": "the operator **",
    "$print": "a system task such as $display",
    "$check": "an assertion",
}
# A cell's name, and which of its read ports is meant if it is a memory. An input has no cell.
_Driver = tuple[str | None, int]


def parse(text: str, top: str, *, clock: str = "clk", progress: Progress | None = None) -> Netlist:
    """Read the module `top`, or raise `VerilogError`. `progress` hears of a slow start."""
    return simplify(_Tracer(read_module(text, top, progress), clock).netlist(top))


class _Tracer:
    """Follows the nets back from the outputs.

    Yosys leaves behind registers and latches for loop counters and for the locals of functions.
    They reach no output, and so are neither modelled nor refused.
    """

    def __init__(self, module: Json, clock: str) -> None:
        self._module = module
        self._clock = clock
        self._ports: dict[str, dict[str, Bits]] = defaultdict(dict)
        for name, port in module["ports"].items():
            self._ports[port["direction"]][name] = tuple(port["bits"])
        self._clock_bits = self._ports["input"].pop(clock, ())
        self._wires = {
            name: tuple(wire["bits"])
            for name, wire in module["netnames"].items()
            if not wire["hide_name"]
        }
        self._names = {bits: name for name, bits in self._wires.items()}
        self._init = {
            bit: level
            for wire in module["netnames"].values()
            for bit, level in zip(
                wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False
            )
        }
        self._drivers: dict[Bit, list[_Driver]] = defaultdict(list)
        self._done: set[_Driver] = set()
        self._roots: list[tuple[Bits, Json | None]] = []
        self._cells: list[Cell] = []
        self._registers: list[Register] = []
        self._memories: dict[str, Memory] = {}

    def netlist(self, name: str) -> Netlist:
        for port in self._ports["inout"]:
            _refuse(f"the bidirectional port {port}")
        if len(self._clock_bits) != 1:
            raise VerilogError(f"module {name} has no one-bit input {self._clock}")
        self._find_drivers()
        self._roots += [(bits, None) for bits in self._ports["output"].values()]
        while self._roots:
            self._trace(*self._roots.pop())
        known = {"0", "1"} | {
            bit for bit, (first, *_) in self._drivers.items() if first in self._done
        }
        taken = {*self._module["ports"], *(register.name for register in self._registers)}
        return Netlist(
            name=name,
            clock=self._clock,
            inputs=self._ports["input"],
            outputs=self._ports["output"],
            cells=tuple(self._cells),
            registers=tuple(self._registers),
            memories=tuple(self._memories.values()),
            wires={
                wire: bits
                for wire, bits in self._wires.items()
                if wire not in taken and known.issuperset(bits)
            },
        )

    def _find_drivers(self) -> None:
        for index, (name, bits) in enumerate(self._ports["input"].items()):
            self._add_driver((None, index), bits, f"the input {name}", None)
            self._done.add((None, index))
        for name, cell in self._module["cells"].items():
            pins = cell["connections"]
            if cell["type"] == "$mem_v2":
                outputs = chunks(tuple(pins["RD_DATA"]), _number(cell, "WIDTH"))
            elif cell["type"].startswith("$") and ("Y" in pins or "Q" in pins):
                outputs = [tuple(pins.get("Y") or pins["Q"])]
            else:
                _refuse_type(cell)
            for index, bits in enumerate(outputs):
                self._add_driver((name, index), bits, "a wire", cell)

    def _add_driver(self, driver: _Driver, bits: Bits, what: str, cell: Json | None) -> None:
        for bit in bits:
            if isinstance(bit, str):
                _refuse(f"several drivers on {what}, one of them a constant", cell)
            self._drivers[bit].append(driver)

    def _trace(self, bits: Bits, reader: Json | None) -> None:
        """Take in all that drives these bits, depth first, with no recursion to run out of."""
        stack: list[tuple[_Driver, Cell | None, Iterator[_Driver]]]
        stack = [((None, -1), None, self._sources(bits, reader))]
        path: set[_Driver] = set()
        while stack:
            driver = next(stack[-1][2], None)
            if driver is None:
                finished, cell, _ = stack.pop()
                path.discard(finished)
                self._done.add(finished)
                self._cells += [cell] if cell else []
            elif driver not in self._done:
                described = self._module["cells"][driver[0]]
                if driver in path:
                    _refuse("a combinational loop", described)
                path.add(driver)
                cell = self._take(described, driver[1])
                read = sum(cell.inputs.values(), ()) if cell else ()
                stack.append((driver, cell, self._sources(read, described)))

    def _sources(self, bits: Bits, reader: Json | None) -> Iterator[_Driver]:
        sources: dict[_Driver, None] = {}
        for bit in dict.fromkeys(bits):
            drivers = self._drivers.get(bit, [])
            if bit == "z":
                _refuse("a tristate (z) value", reader)
            # Yosys marks with x the arms of a multiplexer that can never be chosen.
            elif bit == "x" and not (reader and reader["type"] in MULTIPLEXERS):
                _refuse("an undefined (x) value, or a select out of range", reader)
            elif bit in self._clock_bits:
                _refuse(f"the clock {self._clock} used as data", reader)
            elif isinstance(bit, int) and len(drivers) != 1:
                fault = "several drivers on the" if drivers else "the undriven"
                _refuse(f"{fault} wire {self._name_of(bit)}", reader)
            sources |= dict.fromkeys(drivers)
        return iter(sources)

    def _name_of(self, bit: Bit) -> str:
        names = [name for name, bits in self._wires.items() if bit in bits]
        return " = ".join(names) or "that is read here"

    def _take(self, cell: Json, port: int) -> Cell | None:
        """The logic in a Yosys cell. What it stores is noted, and traced later."""
        pins = {pin: tuple(bits) for pin, bits in cell["connections"].items()}
        if cell["type"] == "$dff":
            self._take_register(cell, pins)
            return None
        if cell["type"] == "$mem_v2":
            name = cell["parameters"]["MEMID"].lstrip("\\")
            if name not in self._memories:
                self._take_memory(name, cell, pins)
            return Cell(
                type=READ,
                inputs={"A": chunks(pins["RD_ADDR"], _number(cell, "ABITS"))[port]},
                output=chunks(pins["RD_DATA"], _number(cell, "WIDTH"))[port],
                memory=name,
            )
        if cell["type"] not in LOGIC:
            _refuse_type(cell)
        inputs = {pin: pins[pin] for pin in "ABS" if pin in pins}
        signed = frozenset(pin for pin in inputs if _number(cell, f"{pin}_SIGNED"))
        return Cell(type=cell["type"], inputs=inputs, output=pins["Y"], signed=signed)

    def _take_register(self, cell: Json, pins: dict[str, Bits]) -> None:
        self._check_clock(pins["CLK"][0], cell["parameters"]["CLK_POLARITY"][-1], cell)
        d, q = pins["D"], pins["Q"]
        init = tuple(self._init.get(bit, "x") for bit in q)
        self._registers.append(Register(name=self._names.get(q, "register"), d=d, q=q, init=init))
        self._roots.append((d, cell))

    def _take_memory(self, name: str, cell: Json, pins: dict[str, Bits]) -> None:
        width, parameters = _number(cell, "WIDTH"), cell["parameters"]
        writes = []
        for index, clock in enumerate(pins["WR_CLK"]):
            if parameters["WR_CLK_ENABLE"][~index] != "1":
                _refuse(f"a write to the memory {name} without a clock", cell)
            self._check_clock(clock, parameters["WR_CLK_POLARITY"][~index], cell)
            port = WritePort(
                address=chunks(pins["WR_ADDR"], _number(cell, "ABITS"))[index],
                data=chunks(pins["WR_DATA"], width)[index],
                enable=chunks(pins["WR_EN"], width)[index],
            )
            written = [bit for bit, on in zip(port.data, port.enable, strict=True) if on != "0"]
            if written:
                writes.append(port)
                self._roots.append(((*port.address, *written, *port.enable), cell))
        init = tuple(chunks(tuple(parameters["INIT"][::-1]), width))
        offset = _number(cell, "OFFSET")
        self._memories[name] = Memory(name=name, offset=offset, init=init, writes=tuple(writes))

    def _check_clock(self, bit: Bit, polarity: str, cell: Json) -> None:
        if bit not in self._clock_bits:
            _refuse(f"a clock other than {self._clock}: the wire {self._name_of(bit)}", cell)
        if polarity != "1":
            _refuse("a falling clock edge", cell)


def _number(cell: Json, parameter: str) -> int:
    return int(cell["parameters"].get(parameter, "0"), 2)


def _refuse_type(cell: Json) -> NoReturn:
    kind = cell["type"]
    if kind.startswith("$"):
        _refuse(_CONSTRUCTS.get(kind, f"the Yosys cell {kind}"), cell)
    _refuse(f"an instance of the module {kind}", cell)


def _refuse(construct: str, cell: Json | None = None) -> NoReturn:
    line = re.search(r":([1-9]\d*)\.", cell["attributes"].get("src", "")) if cell else None
    raise VerilogError(f"{f'line {line[1]}: ' if line else ''}cannot model {construct}")
