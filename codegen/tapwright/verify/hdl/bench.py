"""Runs stimuli through a simulated module, and judges what comes out and when."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np

from tapwright.base.errors import CheckError
from tapwright.model.check import first_difference
from tapwright.verify.hdl.driver import Driver, Pauses, Trace
from tapwright.verify.hdl.timing import Timing
from tapwright.verify.hdl.traffic import Traffic
from tapwright_sim.simulation import Simulation

# What a message calls one value of an output field.
_FIELD_NOUNS = {"y": "sample", "e": "error"}

# Says how the module's inner signals departed from the reference's, in the stimulus just run.
Inspection = Callable[[Traffic], str | None]


class Bench:
    """Each method raises `CheckError` at the first fault. The simulation is freshly powered up."""

    def __init__(self, simulation: Simulation, timing: Timing) -> None:
        self._timing = timing
        self._driver = Driver(simulation, timing)
        self._source = f"{timing.filter.name}.v"

    def play(self, stimuli: Sequence[Traffic], look_inside: Inspection | None = None) -> None:
        """Run the stimuli with each kind of pause in turn."""
        kinds = [Pauses(gaps, stalls) for stalls in (True, False) for gaps in (True, False)]
        for traffic, pauses in zip(stimuli, cycle(kinds)):
            self._run(traffic, pauses)
            if look_inside and (found := look_inside(traffic)):
                raise CheckError(found)
            self._driver.fill_pipeline(2 * self._timing.round_trip)

    def reset_at(self, phases: Sequence[int], traffic: Traffic) -> None:
        """One clock of `rst`, so many clocks after the first output, and then a watch for more."""
        driver, timing = self._driver, self._timing
        traffic = traffic.head(timing.timed_inputs)
        for phase in phases:
            self._run(traffic, Pauses(), clocks_after_first=phase)
            try:
                driver.reset(stalled=True)
                driver.idle(timing.latency + 2, "an output came with no input")
            except CheckError as error:
                when = f"after a reset {phase + 1} clocks past an output"
                raise CheckError(f"{self._source}, {when}: {error}") from None
        driver.reset(clocks=3)

    def measure_timing(self, traffic: Traffic) -> None:
        timing, traffic = self._timing, traffic.head(self._timing.timed_inputs)
        intervals = timing.intervals(self._run(traffic, Pauses()).accepted)
        self._compare_timing("cycles_per_sample", timing.cycles_per_sample, intervals)
        paced = self._run(traffic, Pauses(paced=True))
        latencies = timing.latencies(paced.accepted, paced.delivered)
        self._compare_timing("latency", timing.latency, latencies)

    def _compare_timing(self, name: str, stated: int, measured: Sequence[int]) -> None:
        if (worst := max(measured, default=stated)) != stated:
            raise CheckError(f"{self._source}: {name} is stated as {stated}, and measures {worst}")

    def _run(
        self, traffic: Traffic, pauses: Pauses, clocks_after_first: int | None = None
    ) -> Trace:
        driver, source, trace, weights, fault = self._driver, self._source, Trace(), [], None
        try:
            driver.reset()
            driver.stream(traffic.inputs, pauses, trace, traffic.reloads, clocks_after_first)
            if clocks_after_first is None:
                driver.idle(self._timing.round_trip)
                weights = driver.read_weights() if traffic.weights else []
        except CheckError as error:
            fault = f'{source}, on stimulus "{traffic.case.name}": {error}'
        # A wrong value came before the fault that ended the run, if there was one.
        expected_weights = [*traffic.weights, *[0] * len(weights)]  # an index past the last reads 0
        for signal, expected, got in [
            *_outputs(traffic, trace),
            ("weight", expected_weights, weights),
        ]:
            so_far = np.array(expected[: len(got)], dtype=object)
            if found := first_difference(traffic.case, so_far, got, source=source, signal=signal):
                raise CheckError(found)
        if fault:
            raise CheckError(fault)
        return trace


def _outputs(traffic: Traffic, trace: Trace) -> Iterator[tuple[str, list[int], list[int]]]:
    """Each signal of the output stream: its name, the reference's values and the module's."""
    word = traffic.interface.output
    for port, expected in traffic.outputs.items():
        got = trace.outputs[port]
        if port == "m_axis_tdata":
            for index, field in enumerate(word.fields):
                noun = _FIELD_NOUNS.get(field, field)
                yield noun, word.unpack(expected[: len(got)], index), word.unpack(got, index)
        else:
            yield port, expected, got
