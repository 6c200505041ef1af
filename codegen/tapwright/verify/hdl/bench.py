"""Runs stimuli through a simulated module, and judges what comes out and when."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from tapwright.base.errors import CheckError
from tapwright.model.check import first_difference
from tapwright.model.interface import Interface
from tapwright.verify.hdl.driver import Driver, Pauses, Trace
from tapwright.verify.hdl.timing import Timing
from tapwright.verify.hdl.traffic import Traffic
from tapwright_sim.simulation import Simulation

# A few samples after each of many resets, so that these catch the module in many states.
_RESET_TRIALS = 8
_TRIAL_SAMPLES = 4
# What a message calls one value of an output field.
_FIELD_NOUNS = {"y": "sample", "e": "error"}


def reset_trials(timing: Timing, stimuli: Sequence[Traffic]) -> list[Traffic]:
    first = stimuli[0]
    return [first.head(_TRIAL_SAMPLES)] * _RESET_TRIALS + [first.head(timing.timed_inputs)] * 2


def play(
    simulation: Simulation,
    timing: Timing,
    stimuli: Sequence[Traffic],
    trials: Sequence[Traffic] = (),
) -> None:
    """Run the stimuli with each kind of pause in turn, then the trials which measure the timing.

    Raises `CheckError` at the first fault. The simulation must be freshly powered up.
    """
    kinds = [Pauses(gaps, stalls) for stalls in (True, False) for gaps in (True, False)]
    runs = [*zip(stimuli, cycle(kinds)), *zip(trials, cycle([Pauses(), Pauses(paced=True)]))]
    driver = Driver(simulation, timing)
    stated = {"cycles_per_sample": timing.cycles_per_sample, "latency": timing.latency}
    measured: dict[str, list[int]] = {name: [] for name in stated}
    for index, (traffic, pauses) in enumerate(runs):
        if index:
            driver.fill_pipeline(2 * timing.round_trip)
        trace = _play_one(driver, timing, traffic, pauses)
        if pauses.paced and not traffic.reloads:
            measured["latency"] += timing.latencies(trace.accepted, trace.delivered)
        elif pauses == Pauses() and not traffic.reloads:
            measured["cycles_per_sample"] += timing.intervals(trace.accepted)
    for name, clocks in stated.items():
        if (worst := max(measured[name], default=clocks)) != clocks:
            raise CheckError(
                f"{timing.filter.name}.v: {name} is stated as {clocks}, and measures {worst}"
            )


def _play_one(driver: Driver, timing: Timing, traffic: Traffic, pauses: Pauses) -> Trace:
    source, trace, weights, fault = f"{timing.filter.name}.v", Trace(), [], None
    try:
        driver.reset()
        driver.stream(traffic.inputs, pauses, trace, traffic.reloads)
        driver.idle(timing.round_trip)
        if traffic.weights:
            weights = driver.read_weights()
    except CheckError as error:
        fault = f'{source}, on stimulus "{traffic.case.name}": {error}'
    # A wrong value came before the fault that ended the run, if there was one.
    signals = [*_outputs(timing.filter.interface, traffic, trace)]
    for signal, expected, got in [*signals, ("weight", traffic.weights, weights)]:
        so_far = np.array(expected[: len(got)], dtype=object)
        if found := first_difference(traffic.case, so_far, got, source=source, signal=signal):
            raise CheckError(found)
    if fault:
        raise CheckError(fault)
    return trace


def _outputs(
    interface: Interface, traffic: Traffic, trace: Trace
) -> Iterator[tuple[str, list[int], list[int]]]:
    """Each signal of the output stream: its name, the reference's values and the module's."""
    word = interface.output
    for port, expected in traffic.outputs.items():
        got = trace.outputs[port]
        if port == "m_axis_tdata":
            for index, field in enumerate(word.fields):
                noun = _FIELD_NOUNS.get(field, field)
                yield noun, word.unpack(expected, index), word.unpack(got, index)
        else:
            yield port, expected, got
