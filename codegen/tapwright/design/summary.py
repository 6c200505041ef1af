"""Any design's figures of merit, by name."""

import math
from dataclasses import asdict

from tapwright.base.errors import InputError
from tapwright.design.measure import measure
from tapwright.model.design import AdaptiveDesign, Design, FirDesign, LaguerreDesign


def measure_design(design: Design) -> dict[str, float]:
    """The figures that apply. Keys that end in `_at` are frequencies, in cycles per sample."""
    figures: dict[str, float | None] = {}
    if isinstance(design, FirDesign):
        figures = asdict(measure(design))
        if design.order == 0:
            figures["dc_gain"] = figures.pop("ramp_gain")
    elif isinstance(design, LaguerreDesign):
        figures = {
            "noise_gain": math.fsum(weight**2 for weight in design.weights),
            "dc_gain": None if design.order else design.dc_gain,
            "delay": design.delay,
        }
        if design.fit:
            figures |= {"fit_error_db": design.fit.error_db, "fir_taps": design.fit.fir_taps}
    elif not isinstance(design, AdaptiveDesign):
        raise InputError(
            f"measure_design: expected a design; got a {type(design).__name__}, so pass the "
            "result of design_filter, or a Filter's design"
        )
    return {key: value for key, value in figures.items() if value is not None}
