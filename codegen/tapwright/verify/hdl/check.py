"""The emitted Verilog in simulation: as a check against the reference, and as an engine.

Work is counted as clocks times cells, never in seconds, so that every machine does the same.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.errors import CheckError, InputError, MissingToolError, progress
from tapwright.model.check import Case, Check, Status
from tapwright.model.filter import Filter
from tapwright.verify.hdl.bench import Bench
from tapwright.verify.hdl.driver import Driver, Pauses, Trace
from tapwright.verify.hdl.load import load_module, module_text
from tapwright.verify.hdl.probes import Probes
from tapwright.verify.hdl.timing import Timing, count_samples, describe_stimuli
from tapwright.verify.hdl.traffic import Reloads, Traffic, input_transfers, reload_words, traffic_of
from tapwright_sim.cones import Cones
from tapwright_sim.errors import ToolError, VerilogError
from tapwright_sim.netlist import Netlist
from tapwright_sim.simulation import AmaranthSimulation, Simulation
from tapwright_sim.verilator import Toolchain, VerilatorSimulation

# Amaranth does about two million units of work in a second.
_SHORT_WORK = 3_000_000
# Beyond this, compiling pays.
_WORTH_COMPILING = 30_000_000
# What Amaranth still takes on where nothing can be compiled.
_MOST_WORK = 300_000_000
# What Verilator may spend on resets: a second or two.
_COMPILED_RESET_WORK = 3_000_000_000
# The driver and the simulator's own bookkeeping cost as much as this many cells.
_CLOCK_OVERHEAD = 100
_MOST_TRIAL_FRAMES = 64

_REMEDY = "pip install 'tapwright[sim]', and 'tapwright[zig]' if there is no C++ compiler"


def check_hdl(
    folder: Path,
    filter: Filter,
    cases: Sequence[Case],
    *,
    cycles_per_sample: int,
    latency: int,
    vcd: Path | None = None,
) -> Check:
    """Hold NAME.v in `folder` to the reference, to the AXI4-Stream rules and to its timing.

    It passes only once every case has run in full. `vcd` receives what Amaranth simulated.
    """
    timing = Timing(filter=filter, cycles_per_sample=cycles_per_sample, latency=latency)
    try:
        return _check(folder, timing, [traffic_of(filter.interface, case) for case in cases], vcd)
    except CheckError as error:
        return Check(Status.FAILED, str(error))
    except MissingToolError as error:
        return Check(Status.NOT_CHECKED, str(error))


def _check(folder: Path, timing: Timing, stimuli: Sequence[Traffic], vcd: Path | None) -> Check:
    netlist = load_module(folder, timing.filter)
    if timing.filter.verilog.registered_ready and (path := Cones(netlist).path_between_ports()):
        raise CheckError(
            f"{netlist.name}.v: logic alone joins {' to '.join(path)}, despite registered_ready"
        )
    text = module_text(folder, timing.filter)
    probes = Probes(netlist, text, timing.filter, [traffic.case for traffic in stimuli])
    everything, clocks = describe_stimuli(stimuli), timing.clocks(stimuli)
    work = clocks * _clock_work(netlist)

    @contextmanager
    def in_amaranth(chosen: Sequence[Traffic]) -> Iterator[Bench]:
        with closing(AmaranthSimulation(netlist, vcd=vcd, record=probes.signals)) as simulation:
            bench = Bench(simulation, timing)
            bench.play(chosen, lambda each: probes.first_difference(each, simulation.recorded()))
            yield bench

    def finish(bench: Bench, affordable_clocks: int) -> str:
        """What follows the stimuli, and the end of the summary."""
        phases = timing.reset_phases(affordable_clocks)
        bench.measure_timing(stimuli[0])
        bench.reset_at(phases, stimuli[0])
        which = "every phase" if phases.step == 1 else f"{len(phases)} of {timing.phases} phases"
        return f"with gaps, back-pressure and a reset at {which}{probes.describe()}"

    if work > _WORTH_COMPILING:
        short = timing.head(stimuli, _SHORT_WORK // _clock_work(netlist))
        with in_amaranth(short):
            start = f"the first {count_samples(short)} samples in Amaranth"
        try:
            with closing(_compile(folder, timing.filter, netlist)) as compiled:
                try:
                    bench = Bench(compiled, timing)
                    bench.play(stimuli)
                    conditions = finish(bench, _COMPILED_RESET_WORK // _clock_work(netlist))
                except CheckError as error:
                    untraced = f", which the VCD leaves out: run {netlist.name}_tb.v with +vcd"
                    raise CheckError(f"{error} (in Verilator{untraced if vcd else ''})") from None
        except ToolError as error:
            if work > _MOST_WORK:
                return Check(
                    Status.NOT_CHECKED,
                    f"only {start} were run, and agree. The full set of {everything} needs a "
                    f"compiled simulator, but {error}; {_REMEDY}",
                )
            progress(f"Amaranth runs the full set, which may take minutes, because {error}")
        else:
            return Check(Status.PASSED, f"{everything} in Verilator and {start}, {conditions}")

    with in_amaranth(stimuli) as bench:
        conditions = finish(bench, max(clocks // 4, _SHORT_WORK // _clock_work(netlist)))
    return Check(Status.PASSED, f"{everything} in Amaranth, {conditions}")


def _clock_work(netlist: Netlist) -> int:
    return netlist.size + _CLOCK_OVERHEAD


def _compile(folder: Path, filter: Filter, netlist: Netlist) -> VerilatorSimulation:
    toolchain = Toolchain.find()
    progress(f"compiling {filter.name}.v with Verilator, since Amaranth would take long")
    try:
        return VerilatorSimulation(module_text(folder, filter), netlist, toolchain)
    except VerilogError as error:
        raise CheckError(f"{filter.name}.v: {error}") from None


class HdlEngine:
    """NAME.v in Amaranth's simulator. Raises `CheckError` if the file is at fault.

    Where the first block is long enough to repay the compile, Verilator takes over if it is
    installed, and a progress message says so.
    """

    def __init__(self, folder: Path, filter: Filter) -> None:
        self._folder, self._filter = folder, filter
        self._netlist = load_module(folder, filter)
        self._simulation: Simulation = AmaranthSimulation(self._netlist)
        self._driver = self._power_up()
        self._started = self._closed = False
        self._reloads: Reloads = {}  # the latest

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        """Output codes for input codes, both in whole interleaved frames; state carries over.

        `d` is for adaptive filters.
        """
        self._require_open()
        interface = self._filter.interface
        if len(x) % interface.channels:
            raise InputError(
                f"x: expected whole frames of {interface.channels} channels; got {len(x)} samples"
            )
        given = {"x": x, "d": d}
        columns = [given[field] for field in interface.input.fields]
        if any(column is None or len(column) != len(x) for column in columns):
            raise InputError(f"d: needs a desired value for each of {len(x)} inputs")
        if len(x) and not self._started:
            self._choose_simulator(len(x))
            self._started = True
        trace = self._stream([column for column in columns if column is not None])
        return np.array(interface.output.unpack(trace.outputs["m_axis_tdata"], 0), dtype=np.int64)

    def load(self, codes: Sequence[int]) -> None:
        """Replace a reloadable filter's taps, between two frames."""
        self._require_open()
        reload = self._filter.interface.reload
        if reload is None:
            raise InputError("load: needs a filter that was built with fixed.reloadable")
        if len(codes) != reload.count:
            raise InputError(f"codes: expected {reload.count} taps; got {len(codes)}")
        self._reloads = {0: reload_words(self._filter.interface, codes)}
        self._stream([np.zeros(0, dtype=np.int64)], self._reloads)

    def close(self) -> None:
        self._closed = True
        self._simulation.close()

    def _require_open(self) -> None:
        if self._closed:
            raise InputError("the HDL engine is closed; make a new one")

    def _power_up(self) -> Driver:
        # The timing is not known here, so allow for the slowest architecture.
        slowest = 4 * self._filter.fixed.products_per_sample + 5000
        driver = Driver(
            self._simulation, Timing(filter=self._filter, cycles_per_sample=slowest, latency=0)
        )
        driver.reset()
        return driver

    def _stream(self, columns: Sequence[Codes], reloads: Reloads | None = None) -> Trace:
        inputs, trace = input_transfers(self._filter.interface, columns), Trace()
        try:
            self._driver.stream(inputs, Pauses(), trace, reloads)
        except CheckError as error:
            raise CheckError(f"{self._filter.name}.v: {error}") from None
        return trace

    def _choose_simulator(self, samples: int) -> None:
        """By the pace of a short trial, which a reset then undoes."""
        interface = self._filter.interface
        frames = 1 + min(-(-interface.rate.down // interface.rate.up), _MOST_TRIAL_FRAMES)
        silence = np.zeros(frames * interface.channels, dtype=np.int64)
        accepted = self._stream([silence] * len(interface.input.fields)).accepted
        pace = (accepted[-1] - accepted[0]) / (len(accepted) - 1)
        if samples / interface.input.lanes * pace * _clock_work(self._netlist) > _WORTH_COMPILING:
            try:
                self._simulation = _compile(self._folder, self._filter, self._netlist)
            except ToolError as error:
                progress(f"Amaranth will be slow on {samples} samples, and {error}; {_REMEDY}")
        self._driver = self._power_up()
        self._stream([silence[:0]] * len(interface.input.fields), self._reloads)
