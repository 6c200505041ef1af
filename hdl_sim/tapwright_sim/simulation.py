"""Clock-by-clock control of a module, and Amaranth's simulator behind it."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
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


class AmaranthSimulation:
    """Storage without an initial value powers up as seeded garbage."""

    def __init__(self, netlist: Netlist, *, vcd: Path | None = None) -> None:
        self._inputs = _fields(netlist.inputs)
        self._outputs = _fields(netlist.outputs)
        design = Imported(netlist, garbage_seed=GARBAGE_SEED, probes=vcd is not None)
        inputs = Cat(design.ports[name] for name in netlist.inputs)
        outputs = Cat(design.ports[name] for name in netlist.outputs)
        # One signal each way, since every access from outside has a cost of its own.
        self._stimulus = Signal(len(inputs), name="inputs")
        self._response = Signal(len(outputs), name="outputs")
        bench = Module()
        bench.domains.sync = domain = ClockDomain("sync", reset_less=True)
        bench.submodules[netlist.name] = design
        bench.d.comb += [inputs.eq(self._stimulus), self._response.eq(outputs)]
        self._clock = domain.clk
        self._applied = 0

        self._simulator = Simulator(bench)
        self._simulator.add_testbench(self._keep_time)
        self._tracing = vcd is not None
        self._files = ExitStack()
        if vcd is not None:
            self._files.enter_context(self._simulator.write_vcd(str(vcd)))
        self._simulator.advance()

    async def _keep_time(self, context: SimulatorContext) -> None:
        self._context = context
        while True:
            await context.delay(_HALF_PERIOD)

    def drive(self, inputs: Mapping[str, int]) -> dict[str, int]:
        word = sum((inputs[name] & mask) << low for name, (low, mask) in self._inputs.items())
        if word != self._applied:
            self._applied = word
            self._context.set(self._stimulus, word)
        response = self._context.get(self._response)
        return {name: response >> low & mask for name, (low, mask) in self._outputs.items()}

    def tick(self, limit: int = 1, watch: Collection[str] = ()) -> int:
        if limit == 1:
            self._edge()
            return 1
        watched = sum(mask << low for name, (low, mask) in self._outputs.items() if name in watch)
        before = self._context.get(self._response)
        for count in range(1, limit + 1):
            self._edge()
            if (self._context.get(self._response) ^ before) & watched:
                return count
        return limit

    def _edge(self) -> None:
        for level in (1, 0):
            if self._tracing:
                self._simulator.advance()
            self._context.set(self._clock, level)

    def close(self) -> None:
        self._files.close()


def _fields(ports: dict[str, Bits]) -> dict[str, tuple[int, int]]:
    """Each port's lowest bit and mask, with the ports side by side."""
    fields, low = {}, 0
    for name, bits in ports.items():
        fields[name] = low, (1 << len(bits)) - 1
        low += len(bits)
    return fields
