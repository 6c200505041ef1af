"""What an adaptive filter has once it has learnt: its response, its errors, its headroom."""

import math
from collections.abc import Sequence

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.formats import Overflow, Rounding
from tapwright.bounds.adaptive_ranges import sum_range
from tapwright.bounds.sums import rounded_range
from tapwright.design.ladder import SLOW_POLE, section_responses
from tapwright.model.design import AdaptiveDesign
from tapwright.model.fixed import FixedAdaptive, Ladder
from tapwright.model.spec import LadderShape
from tapwright.report.document import Chart, Panel, Section, Series, Table, decibels
from tapwright.report.learning import Trial, last_tenth

_POINTS = 400
_UNIFORM_RMS = math.sqrt(1 / 12)


def learnt_response_section(
    design: AdaptiveDesign, fixed: FixedAdaptive, system: Floats, trial: Trial, rate: float | None
) -> Section:
    slowest = max(ladder.pole for ladder in design.ladders)
    is_slow = slowest > SLOW_POLE
    f = np.geomspace((1 - slowest) / 100, 0.5, _POINTS) if is_slow else np.linspace(0, 0.5, _POINTS)

    def response(ladders: Sequence[LadderShape | Ladder], weights: Floats) -> Complexes:
        sections = np.vstack([section_responses(x.pole, x.sections, f) for x in ladders])
        return np.asarray(weights @ sections, dtype=np.complex128)

    ideal = response(design.ladders, system)
    floats = response(design.ladders, trial.weights[0])
    codes = response(fixed.ladders, trial.weights[1])
    at = f * (rate or 1.0)
    gains = [
        Series("the system", "ideal", at, decibels(np.abs(ideal))),
        Series("floating point", "floating", at, decibels(np.abs(floats))),
        Series("fixed point", "quantized", at, decibels(np.abs(codes))),
    ]
    errors = [
        Series("floating point", "floating", at, np.abs(floats - ideal)),
        Series("fixed point", "quantized", at, np.abs(codes - ideal)),
    ]
    chart = Chart(
        key="curves",
        caption="The weighted ladders at the end of the seeded test, without any prefilter.",
        x_label=f"Frequency ({'Hz' if rate else 'cycles per sample'})",
        panels=[
            Panel(label="Gain (dB)", series=gains, depth=80),
            Panel(label="Absolute error", series=errors, log=True, depth=1e4),
        ],
        x_scale="log" if is_slow else "linear",
    )
    shifts = [
        made.pole - asked.pole for made, asked in zip(fixed.ladders, design.ladders, strict=True)
    ]
    moves = ", ".join(f"{shift:.3g}" for shift in shifts)
    return Section(
        key="response",
        title="Learnt response",
        text=[
            f"Quantization moves the poles by {moves}." if any(shifts) else "The poles are exact."
        ],
        facts={"pole_shifts": shifts},
        parts=[chart],
    )


def adaptive_budget_section(fixed: FixedAdaptive, trial: Trial, recording: Trial | None) -> Section:
    lsb = fixed.output.lsb
    # The ladders are orthonormal, so white noise at their input leaves with the weights' energy.
    from_input = _UNIFORM_RMS * fixed.input.lsb / lsb * float(np.linalg.norm(trial.weights[1]))
    from_weights = _UNIFORM_RMS * fixed.working.lsb * math.sqrt(fixed.weight_count)
    spread = (fixed.input.max - fixed.input.min) / 2 * _UNIFORM_RMS * fixed.input.lsb / lsb
    rounding = _UNIFORM_RMS if fixed.shift > 0 else 0.0
    bias = {Rounding.FLOOR: -0.5, Rounding.CEIL: 0.5}.get(fixed.rounding, 0.0) * (fixed.shift > 0)
    together = "Weights, output and the update's arithmetic together"
    sources = {
        "signal": ("The error left in floating point", None),
        "input": ("Input quantization", from_input),
        "coefficients": ("Weight quantization", from_weights * spread),
        "output": ("Output rounding", rounding),
        "arithmetic": (together, math.hypot(from_weights * spread, rounding)),
        "bias": ("Their bias (signed mean)", bias),
    }
    headings = {"source": "", "predicted": "Predicted", "measured": "On the seeded test"}
    runs = {"measured": _measured(trial, lsb)}
    if recording:
        headings["recording"], runs["recording"] = "On your recording", _measured(recording, lsb)
    rows = [
        {"key": key, "source": name, "predicted": predicted}
        | {column: run.get(key) for column, run in runs.items()}
        for key, (name, predicted) in sources.items()
    ]
    table = Table(key="sources", headings=headings, rows=rows)
    return Section(
        key="budget",
        title="Error budget",
        text=[
            f"Root-mean-square values in output steps (1 LSB = {lsb:.6g}), over the last tenth of "
            "each run. The update's own rounding has no prediction: it is what the "
            "measurement has over the predicted figure."
        ],
        parts=[table],
    )


def _measured(trial: Trial, lsb: float) -> dict[str, float]:
    departure = last_tenth(trial.departure) / lsb
    return {
        "signal": float(last_tenth(trial.floating).std()) / lsb,
        "arithmetic": float(departure.std()),
        "bias": float(departure.mean()),
    }


def adaptive_overflow_section(fixed: FixedAdaptive) -> Section:
    reach = rounded_range(sum_range(fixed), fixed.shift, fixed.rounding)
    possible = not reach.within(fixed.output.codes)
    effect = "saturates" if fixed.overflow is Overflow.SATURATE else "wraps around"
    return Section(
        key="overflow",
        title="Overflow",
        summary=(
            f"Large weights on a loud input can overflow the output, which then {effect}."
            if possible
            else "No input and no weights can overflow the output."
        ),
        text=[
            f"For any weights in {fixed.coefficients}, where they saturate, the rounded sum stays "
            f"within {reach}; {fixed.output} holds {fixed.output.codes}."
        ],
        facts={"possible": possible, "range": reach},
    )
