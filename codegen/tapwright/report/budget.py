"""The error budget: each source of error, predicted beside measured."""

import math

from tapwright.base.arrays import Floats
from tapwright.bounds.sums import error_bound_lsb
from tapwright.model.design import LinearDesign
from tapwright.model.fixed import FixedLinear
from tapwright.quantize.noise import predict_budget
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
_HEADINGS = {"predicted": "Predicted", "measured": "Measured", "recording": "On your recording"}


def budget_section(design: LinearDesign, fixed: FixedLinear, recording: Floats | None) -> Section:
    budgets = {
        "predicted": predict_budget(design, fixed),
        "measured": measure_budget(design, fixed),
    }
    if recording is not None:
        budgets["recording"] = measure_budget(design, fixed, recording)
    bound, snr = error_bound_lsb(fixed), budgets["predicted"].snr_db
    summary = "The arithmetic is exact: nothing is rounded."
    if snr < math.inf:
        at_most = math.ceil(1000 * bound) / 1000  # a bound may only be rounded up
        summary = (
            f"Rounding costs at most {at_most:g} of an output step, and leaves a signal-to-noise "
            f"ratio of {snr:.1f} dB on white input at half scale."
        )
    rows = [
        {"key": key, "source": name, **{column: getattr(b, key) for column, b in budgets.items()}}
        for key, name in _SOURCES.items()
    ]
    headings = {"source": ""} | {column: _HEADINGS[column] for column in budgets}
    return Section(
        key="budget",
        title="Error budget",
        summary=summary,
        text=[
            f"Root-mean-square values in output steps (1 LSB = {fixed.output.lsb:.6g}). Predicted "
            "and measured are for uniform white input at half of full scale. Overflow is left out."
        ],
        facts={"error_bound_lsb": bound, "snr_db": snr},
        parts=[Table(key="sources", headings=headings, rows=rows)],
    )
