"""Any design's figures of merit, and the warnings on its response."""

from tapwright.base.errors import InputError
from tapwright.design.linear import linear_system
from tapwright.model.design import Design, LinearDesign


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
    if system := linear_system(design):
        system.diagnose(realized or design, sample_rate)
