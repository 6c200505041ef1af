"""Any design's figures of merit, and the warnings on its response."""

import math

from tapwright.base.errors import InputError, warn
from tapwright.design.diagnostics import DC_TOLERANCE
from tapwright.design.linear import linear_system
from tapwright.design.system import STOPBAND_SHARE
from tapwright.model.design import Design, LinearDesign

_EXACT = 1e-12  # a smaller relative error is that of floating point, and not of any codes


def measure_design(design: Design) -> dict[str, float]:
    """Measure a floating-point design's errors and gains.

    Args:
        design: The result of `design_filter`, or a `Filter`'s `design`.

    Returns:
        The figures that apply, by name, such as `passband_error`, `stopband_attenuation_db`,
        `noise_gain` and `delay`. A key that ends in `_at` is the frequency at which its figure is
        worst, in cycles per sample. An adaptive filter has no fixed response, and so no figures.

    Raises:
        InputError: `design` is something else, such as a spec or a `Filter`.
    """
    if not isinstance(design, Design):
        raise InputError(
            f"measure_design: expected a design; got a {type(design).__name__}, so pass the "
            "result of design_filter, or a Filter's design"
        )
    system = linear_system(design)
    figures = system.figures(design) if system else {}
    return {key: value for key, value in figures.items() if value is not None}


def warn_about(
    design: Design, realized: LinearDesign | None = None, sample_rate: float | None = None
) -> None:
    """Warn of what the design does, or `realized` in its place, that is unlikely to be wanted."""
    if (system := linear_system(design)) is None:
        return
    judged = realized or system.design
    system.diagnose(judged, sample_rate and sample_rate * design.rate.up)
    if abs(system.dc_error(judged) or 0) > DC_TOLERANCE:
        warn(f"filter: {describe_dc_error(system.design, judged)}; {system.dc_remedy}")


def describe_dc_error(design: LinearDesign, realized: LinearDesign) -> str:
    """Such as "the DC gain is 1.026 in place of 1, an error of +2.6%"."""
    system = linear_system(design)
    wanted, error = system.wanted_dc_gain, system.dc_error(realized)
    text = f"the DC gain is {describe_dc_gain(realized)}"
    if wanted is None or error is None or abs(error) < _EXACT:
        return text
    text += f" in place of {wanted / design.rate.up:.7g}"
    is_passed = abs(wanted) >= STOPBAND_SHARE * system.peak_gain()
    return f"{text}, an error of {100 * error:+.3g}%" if is_passed else text


def describe_dc_gain(design: LinearDesign) -> str:
    """What a constant input of 1 comes out as. An interpolator's phases may differ in that."""
    gains = linear_system(design).dc_gains()
    low, high = min(gains), max(gains)
    if not math.isclose(low, high, rel_tol=_EXACT):
        return f"{_shown(low)} to {_shown(high)} by phase"
    return f"{'exactly ' * (_shown(low) in ('0', '1'))}{_shown(low)}"


def _shown(gain: float) -> str:
    """With digits enough to show that a gain is not 1."""
    if gain == 0 or math.isclose(gain, 1, rel_tol=_EXACT):
        return f"{abs(gain):.0f}"
    return f"{gain:.13g}" if f"{gain:.7g}" == "1" else f"{gain:.7g}"
