"""Which sections a filter's report has, and the inputs that they are measured on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never, cast

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.codes import quantize_signal
from tapwright.bounds.worst_case import worst_case_input
from tapwright.model.design import AdaptiveDesign, LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.hardware import Hardware
from tapwright.report.adaptive import (
    adaptive_budget_section,
    adaptive_overflow_section,
    learnt_response_section,
)
from tapwright.report.budget import budget_section
from tapwright.report.document import Section
from tapwright.report.extremes import overflow_section
from tapwright.report.learning import (
    identification_task,
    learning_section,
    proved_adaptive_ranges,
    run_trial,
)
from tapwright.report.noise import white_input
from tapwright.report.probes import make_probe
from tapwright.report.response import response_section
from tapwright.report.signals import signals_section
from tapwright.report.sweeps import coefficient_sweep, output_sweep

_WHITE_SAMPLES = 4096


@dataclass(frozen=True, kw_only=True, eq=False)
class UserSignal:
    """The part of a recording that is analysed, and counts over the whole of it."""

    name: str
    x: Floats
    desired: Floats | None
    samples: int
    clipped: int


def analysis_sections(
    filter: Filter, hardware: Hardware | None, signal: UserSignal | None, *, sweeps: bool
) -> Iterator[Section]:
    if signal:
        yield _recording_section(filter, signal)
    # A `Filter`'s design is of the same kind as its integers.
    match fixed := filter.fixed:
        case FixedFir() | FixedLaguerre():
            linear = cast(LinearDesign, filter.design)
            yield from _linear_sections(filter, linear, fixed, hardware, signal, sweeps=sweeps)
        case FixedAdaptive():
            adaptive = cast(AdaptiveDesign, filter.design)
            yield from _adaptive_sections(adaptive, fixed, hardware, signal, filter.sample_rate)
        case _:
            assert_never(fixed)


def _linear_sections(
    filter: Filter,
    design: LinearDesign,
    fixed: FixedLinear,
    hardware: Hardware | None,
    signal: UserSignal | None,
    *,
    sweeps: bool,
) -> Iterator[Section]:
    probe = make_probe(fixed)
    yield response_section(filter, design, fixed.realized)
    if sweeps:
        yield coefficient_sweep(filter, design, fixed)
        yield output_sweep(filter, fixed)
    yield budget_section(design, fixed, signal.x if signal else None)
    yield overflow_section(fixed)
    yield from probe.sections(design)
    inputs = {
        "the sum's worst case": np.concatenate([worst_case_input(fixed, s) for s in (1, -1)]),
        "white input": quantize_signal(white_input(fixed, _WHITE_SAMPLES), fixed.input)[0],
    }
    if signal:
        inputs["your recording"] = quantize_signal(signal.x, fixed.input)[0]
    observed = {name: probe.observed_ranges(x) for name, x in inputs.items()}
    yield signals_section(probe.proved_ranges(), observed, hardware)


def _adaptive_sections(
    design: AdaptiveDesign,
    fixed: FixedAdaptive,
    hardware: Hardware | None,
    signal: UserSignal | None,
    sample_rate: float | None,
) -> Iterator[Section]:
    x, d, system = identification_task(design, fixed)
    trials = {"the seeded test": (task := run_trial(design, fixed, x, d))}
    if signal and signal.desired is not None:
        trials["your recording"] = run_trial(design, fixed, signal.x, signal.desired)
    yield learning_section(task, trials.get("your recording"))
    yield learnt_response_section(design, fixed, system, task, sample_rate)
    yield adaptive_budget_section(fixed, task, trials.get("your recording"))
    yield adaptive_overflow_section(fixed)
    observed = {name: trial.seen for name, trial in trials.items()}
    yield signals_section(proved_adaptive_ranges(fixed), observed, hardware)


def _recording_section(filter: Filter, signal: UserSignal) -> Section:
    used = "all of them" if len(signal.x) == signal.samples else f"the first {len(signal.x):,}"
    clips = {0: "none of the values", 1: "one value"}.get(signal.clipped)
    return Section(
        key="recording",
        title="Your recording",
        summary=(
            f"The input format {filter.fixed.input.describe()} clips "
            f"{clips or f'{signal.clipped:,} values'} in {signal.name}."
        ),
        text=[f"{signal.name} has {signal.samples:,} rows. The figures below come from {used}."],
        facts={"samples": signal.samples, "analysed": len(signal.x), "clipped": signal.clipped},
    )
