"""Which sections a filter's report has, and the inputs that they are measured on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never, cast

from tapwright.base.arrays import Floats
from tapwright.base.codes import quantize_signal
from tapwright.base.interval import Interval, hull
from tapwright.model.cic import FixedCic
from tapwright.model.design import AdaptiveDesign, CicDesign, LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.hardware import Hardware
from tapwright.model.iir import FixedIir
from tapwright.quantize.noise import white_driven
from tapwright.report.adaptive import (
    adaptive_budget_section,
    adaptive_overflow_section,
    learnt_response_section,
)
from tapwright.report.budget import budget_section
from tapwright.report.cic import cic_response_section, droop_section
from tapwright.report.document import Section
from tapwright.report.extremes import extreme_input, overflow_section
from tapwright.report.folding import folding_section
from tapwright.report.learning import (
    identification_task,
    learning_section,
    proved_adaptive_ranges,
    run_trial,
)
from tapwright.report.noise import core_input, white_input
from tapwright.report.passband import passband_section
from tapwright.report.probes import make_probe
from tapwright.report.response import response_section
from tapwright.report.signals import signals_section
from tapwright.report.sweeps import coefficient_sweep, output_sweep
from tapwright.report.transients import transient_section

_WHITE_SAMPLES, _MOST_WHITE_OUTPUTS = 4096, 1 << 18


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
        case FixedFir() | FixedLaguerre() | FixedIir():
            linear = cast(LinearDesign, filter.design)
            yield response_section(filter, linear, fixed.realized)
            yield passband_section(filter, linear, fixed.realized)
            yield from _linear_sections(filter, linear, fixed, hardware, signal, sweeps=sweeps)
        case FixedCic():
            cic = cast(CicDesign, filter.design)
            yield from (cic_response_section(filter, cic, fixed), droop_section(filter, cic))
            yield from _linear_sections(filter, cic, fixed, hardware, signal, sweeps=sweeps)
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
    if filter.rate.changes:
        yield folding_section(filter, design, fixed.realized)
    yield transient_section(filter, design, fixed.realized)
    if sweeps and fixed.has_coefficients:
        yield coefficient_sweep(filter, design, fixed)
    if sweeps:
        yield output_sweep(filter, white_driven(fixed))
    yield budget_section(filter, design, fixed, signal.x if signal else None)
    yield overflow_section(fixed)
    yield from make_probe(fixed.core).sections(design, fixed.realized)
    yield _ranges_section(fixed, hardware, signal)


def _ranges_section(
    fixed: FixedLinear, hardware: Hardware | None, signal: UserSignal | None
) -> Section:
    """Of the core, which is what the generated code holds."""
    plain, stage = white_driven(fixed), fixed.input_stage
    fewest = min(256, _MOST_WHITE_OUTPUTS // fixed.rate.up)
    white = white_input(plain, max(_WHITE_SAMPLES // fixed.rate.up, 4 * fixed.rate.down, fewest))
    inputs = {
        "the sum's worst case": [extreme_input(plain, sign) for sign in (1, -1)],
        "white input": [quantize_signal(white, plain.input)[0]],
    }
    if not stage.takes_steps:
        inputs = {name: [core_input(fixed, x) for x in runs] for name, runs in inputs.items()}
    if signal:
        inputs["your recording"] = [core_input(fixed, quantize_signal(signal.x, fixed.input)[0])]
    probe, first = make_probe(fixed.core), "input"
    if not stage.is_plain:
        first = "step of the input" if stage.takes_steps else "input less its first sample"

    def named(ranges: dict[str, Interval]) -> dict[str, Interval]:
        # An offset joins the core's sum before it is rounded.
        kept = (name for name in ranges if name != "rounded sum" or not fixed.offset)
        return {first if name == "input" else name: ranges[name] for name in kept}

    observed = {}
    for name, runs in inputs.items():
        seen = [probe.observed_ranges(x) for x in runs]
        observed[name] = named({key: hull(each[key] for each in seen) for key in seen[0]})
    return signals_section(named(probe.proved_ranges()), observed, hardware)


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
