"""The error budget: each source of error, predicted beside measured."""

import math
from typing import Any

from tapwright.base.arrays import Floats
from tapwright.bounds.sums import error_bound_lsb
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.quantize.noise import Budget, approximation_error, predict_budget
from tapwright.report.document import Section, Table
from tapwright.report.noise import measure_budget

_SOURCES = {
    "signal": "The output signal itself",
    "input": "Input quantization",
    "coefficients": "Coefficient quantization",
    "internal": "Internal rounding",
    "output": "Output rounding",
    "bias": "Bias of the rounding (signed mean)",
    "rounding": "All rounding, with its bias",
    "snr_db": "Signal over all rounding (dB)",
}
_CAUSES = {
    "input": "the input's quantization",
    "coefficients": "the coefficients' quantization",
    "internal": "internal rounding",
    "output": "the output's rounding",
}
_HEADINGS = {"predicted": "Predicted", "measured": "Measured", "recording": "On your recording"}


def budget_section(
    filter: Filter, design: LinearDesign, fixed: FixedLinear, recording: Floats | None
) -> Section:
    budgets = {
        "predicted": predict_budget(design, fixed),
        "measured": measure_budget(design, fixed),
    }
    if recording is not None:
        budgets["recording"] = measure_budget(design, fixed, recording)
    bound, snr = error_bound_lsb(fixed), budgets["predicted"].snr_db
    white = "white input at half scale"
    if fixed.input_stage.takes_steps:
        white = "white steps of up to half the largest"
    summary = "The arithmetic is exact: nothing is rounded."
    if snr < math.inf:
        at_most = math.ceil(1000 * bound) / 1000  # a bound may only be rounded up
        summary = (
            f"Rounding costs at most {at_most:g} of an output step, and leaves a signal-to-noise "
            f"ratio of {snr:.1f} dB on {white}."
        )
    rows: list[dict[str, Any]] = [
        {"key": key, "source": name, **{column: getattr(b, key) for column, b in budgets.items()}}
        for key, name in _SOURCES.items()
    ]
    approximation = approximation_error(design, fixed)
    if approximation is not None:
        source = {"key": "design", "source": "The design's distance from its ideal"}
        rows.insert(1, source | dict.fromkeys(budgets) | {"predicted": approximation})
    last = "predicted" if recording is None else "recording"
    for row in rows:
        is_steps = row["key"] != "snr_db" and row[last] is not None
        # Only the bias has a sign, which a negative scale turns over.
        step = filter.output_lsb if row["key"] == "bias" else abs(filter.output_lsb)
        row["physical"] = row[last] * step if is_steps else None
    headings = {"source": ""} | {column: _HEADINGS[column] for column in budgets}
    headings["physical"] = f"{_HEADINGS[last]}, in {filter.output_unit}"
    largest, finding = _largest_source(filter, budgets[last], approximation, last)
    return Section(
        key="budget",
        title="Error budget",
        finding=finding,
        summary=summary,
        text=[
            f"Root-mean-square values in output steps; one is {filter.output_lsb:.6g} "
            f"{filter.output_unit}. Predicted and measured are for uniform {white}. Overflow is "
            "left out."
        ],
        facts={"error_bound_lsb": bound, "snr_db": snr, "largest": largest},
        parts=[Table(key="sources", headings=headings, rows=rows)],
    )


def _largest_source(
    filter: Filter, budget: Budget, approximation: float | None, column: str
) -> tuple[str, str]:
    """Its key, and a sentence. A recording does not show what the ideal filter would give."""

    def size(steps: float) -> str:
        return f"{steps * abs(filter.output_lsb):.3g} {filter.output_unit} RMS"

    errors = {key: getattr(budget, key) for key in _CAUSES}
    errors["output"] = math.hypot(budget.output, budget.bias)
    key = max(errors, key=errors.__getitem__)
    found = f"{_CAUSES[key]}, at {size(errors[key])}"
    if column == "recording":
        return key, f"On your recording, the largest source of fixed-point error is {found}."
    if approximation is None or approximation < errors[key]:
        return key, f"The largest source of error is {found}."
    return "design", (
        f"The largest source of error is the design's distance from its ideal, at "
        f"{size(approximation)}; in fixed point it is {found}."
    )
