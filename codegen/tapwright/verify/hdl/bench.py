"""Runs stimuli through a simulated module, and judges what comes out and when."""

from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise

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


def reset_trials(stimuli: Sequence[Traffic]) -> list[Traffic]:
    return [stimuli[0].head(_TRIAL_SAMPLES)] * _RESET_TRIALS


def play(
    simulation: Simulation,
    timing: Timing,
    stimuli: Sequence[Traffic],
    trials: Sequence[Traffic] = (),
) -> None:
    """Run the stimuli with each kind of pause in turn, then the trials with no pauses.

    Raises `CheckError` at the first fault. The simulation must be freshly powered up.
    """
    longest = {"short": 2 * timing.cycles_per_sample, "long": 2 * timing.round_trip}
    kinds = [Pauses(gaps, stalls, **longest) for stalls in (True, False) for gaps in (True, False)]
    runs = [*zip(stimuli, cycle(kinds)), *((trial, Pauses()) for trial in trials)]
    driver = Driver(simulation, timing.filter.interface, timing.timeout)
    latencies: list[int] = []
    intervals: list[int] = []
    for index, (traffic, pauses) in enumerate(runs):
        if index:
            driver.fill_pipeline(2 * timing.round_trip)
        trace = _play_one(driver, timing, traffic, pauses)
        if not (pauses.gaps or pauses.stalls):
            pairs = zip(traffic.causes, trace.delivered, strict=True)
            latencies += [clock - trace.accepted[cause] for cause, clock in pairs]
            intervals += [b - a for a, b in pairwise(trace.accepted)]
    for name, stated, measured in (
        ("latency", timing.latency, latencies),
        ("cycles_per_sample", timing.cycles_per_sample, intervals),
    ):
        if (worst := max(measured, default=stated)) != stated:
            raise CheckError(
                f"{timing.filter.name}.v: {name} is stated as {stated}, and measures {worst}"
            )


def _play_one(driver: Driver, timing: Timing, traffic: Traffic, pauses: Pauses) -> Trace:
    source, trace, weights, fault = f"{timing.filter.name}.v", Trace(), [], None
    try:
        driver.reset()
        driver.stream(traffic.inputs, traffic.causes, pauses, trace)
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
