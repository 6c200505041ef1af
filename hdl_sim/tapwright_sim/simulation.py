"""Clock-by-clock control of a module, and Amaranth's simulator behind it."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from amaranth.hdl import Cat, ClockDomain, Module, Signal
from amaranth.sim import Simulator, SimulatorContext

from tapwright_sim.design import Imported
from tapwright_sim.netlist import Bits, Netlist

GARBAGE_SEED = 1
_HALF_PERIOD = 5e-9  # seconds; it shows only in waveforms


class Simulation(Protocol):
    """A powered-up module. Port values are unsigned bit patterns."""

    def drive(self, inputs: Mapping[str, int]) -> dict[str, int]:
        """Set every input, and return the outputs as they stand before the next edge."""

    def tick(self, limit: int = 1, watch: Collection[str] = ()) -> int:
        """Give `limit` rising edges, or stop at one that changes an output in `watch`.

        Returns how many were given.
        """

    def close(self) -> None: ...


class Bus:
    """Ports side by side in one integer, each starting at a multiple of `alignment` bits."""

    def __init__(self, ports: Mapping[str, Bits], alignment: int = 1) -> None:
        # Each port's lowest bit, and its mask.
        self.fields: dict[str, tuple[int, int]] = {}
        self.bits = 0
        for name, bits in ports.items():
            self.fields[name] = self.bits, (1 << len(bits)) - 1
            self.bits += -(-len(bits) // alignment) * alignment

    def pack(self, values: Mapping[str, int]) -> int:
        return sum((values[name] & mask) << low for name, (low, mask) in self.fields.items())

    def unpack(self, word: int) -> dict[str, int]:
        return {name: word >> low & mask for name, (low, mask) in self.fields.items()}

    def mask(self, names: Collection[str]) -> int:
        return sum(mask << low for name, (low, mask) in self.fields.items() if name in names)


class AmaranthSimulation:
    """Storage without an initial value powers up as seeded garbage.

    `record` has inner signals, under names that no port has, whose values `recorded` gives.
    """

    def __init__(
        self, netlist: Netlist, *, vcd: Path | None = None, record: Mapping[str, Bits] = {}
    ) -> None:
        self._inputs = Bus(netlist.inputs)
        self._outputs = Bus(netlist.outputs)
        self._inner = Bus(record)
        self._inner_words: set[int] = set()
        opened = replace(netlist, outputs={**netlist.outputs, **record})
        design = Imported(opened, garbage_seed=GARBAGE_SEED, probes=vcd is not None)
        inputs = Cat(design.ports[name] for name in netlist.inputs)
        outputs = Cat(design.ports[name] for name in netlist.outputs)
        # One signal each way, since every access from outside has a cost of its own.
        self._stimulus = Signal(len(inputs), name="inputs")
        self._response = Signal(len(outputs), name="outputs")
        self._inner_word = Signal(self._inner.bits, name="recorded")
        bench = Module()
        bench.domains.sync = domain = ClockDomain("sync", reset_less=True)
        bench.submodules[netlist.name] = design
        bench.d.comb += [inputs.eq(self._stimulus), self._response.eq(outputs)]
        bench.d.comb += self._inner_word.eq(Cat(design.ports[name] for name in record))
        self._clock = domain.clk
        self._applied = 0

        self._simulator = Simulator(bench)
        self._tracing = vcd is not None
        self._files = ExitStack()
        if vcd is not None:
            self._files.enter_context(self._simulator.write_vcd(str(vcd)))
        self._simulator.add_testbench(self._keep_time)
        self._simulator.advance()

    async def _keep_time(self, context: SimulatorContext) -> None:
        """Lends out its context: a `set` settles the design at once, so nothing need be awaited."""
        self._context = context
        while True:
            await context.delay(_HALF_PERIOD)

    def drive(self, inputs: Mapping[str, int]) -> dict[str, int]:
        word = self._inputs.pack(inputs)
        if word != self._applied:
            self._applied = word
            self._context.set(self._stimulus, word)
        return self._outputs.unpack(self._context.get(self._response))

    def tick(self, limit: int = 1, watch: Collection[str] = ()) -> int:
        if limit == 1:
            self._edge()
            return 1
        watched = self._outputs.mask(watch)
        before = self._context.get(self._response)
        for count in range(1, limit + 1):
            self._edge()
            if (self._context.get(self._response) ^ before) & watched:
                return count
        return limit

    def recorded(self) -> dict[str, set[int]]:
        """The values that each recorded signal has had at a clock edge, since the last call."""
        words, self._inner_words = self._inner_words, set()
        fields = self._inner.fields.items()
        return {name: {word >> low & mask for word in words} for name, (low, mask) in fields}

    def _edge(self) -> None:
        if self._inner.bits:
            self._inner_words.add(self._context.get(self._inner_word))
        for level in (1, 0):
            if self._tracing:
                self._simulator.advance()
            self._context.set(self._clock, level)

    def close(self) -> None:
        self._files.close()
