"""Every method that applies to a spec, on the same bands."""

from dataclasses import dataclass, replace
from typing import Any

from tapwright.base.errors import CheckError, InputError
from tapwright.design.fir import design_checked
from tapwright.design.measure import Measurements, measure
from tapwright.design.rules import METHODS_BY_KEY, check_spec, methods_for
from tapwright.design.weights import sensitivity
from tapwright.model.design import FirDesign
from tapwright.model.spec import BandSpec, Method, Requirements

# Without a `degree`, Savitzky-Golay is shown at the best of this many that give different taps.
_DEGREES_TRIED = 12


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One method's design and its measurements, or else the reason why it does not apply."""

    method: Method
    design: FirDesign | None = None
    measurements: Measurements | None = None
    reason: str | None = None
    # Of a Savitzky-Golay fit.
    degree: int | None = None

    @property
    def label(self) -> str:
        return str(self.method) if self.degree is None else f"{self.method} (degree {self.degree})"


def compare_methods(spec: BandSpec, require: Requirements) -> tuple[Comparison, ...]:
    """Design by each method, with those of the spec's keys that it takes.

    With `taps = "auto"`, each has its own shortest length. If none applies, this raises the
    error of the spec's own method.
    """
    rows = []
    for method in _rivals(spec):
        unused: dict[str, Any] = {k: None for k, m in METHODS_BY_KEY.items() if method not in m}
        variant = replace(spec, method=method, **unused)
        if method is Method.SAVITZKY_GOLAY and spec.degree is None:
            rows.append(_best_fit(variant, require, spec))
        else:
            rows.append(_compare(variant, require))
    if not any(row.design for row in rows):
        own = next((row for row in rows if row.method is spec.method), rows[0])
        raise InputError(own.reason)
    return tuple(rows)


def _rivals(spec: BandSpec) -> tuple[Method, ...]:
    """A method of a set shape does a job of its own, so it is shown only where it was asked for."""
    if spec.order:
        return methods_for(spec.order)
    if spec.compensate:
        return METHODS_BY_KEY["compensate"]
    if spec.method is Method.HILBERT:
        return (spec.method,)
    return tuple(dict.fromkeys([Method.MINIMAX, Method.LEAST_SQUARES, Method.WINDOW, spec.method]))


def _compare(spec: BandSpec, require: Requirements) -> Comparison:
    try:
        check_spec(spec, require)
        design = design_checked(spec, require)
    except (CheckError, InputError) as error:
        return Comparison(method=spec.method, reason=str(error))
    measured = measure(design)
    return Comparison(method=spec.method, design=design, measurements=measured, degree=spec.degree)


def _best_fit(variant: BandSpec, require: Requirements, spec: BandSpec) -> Comparison:
    """The shortest Savitzky-Golay filter, and of those the one with the least weighted error."""
    least = max(spec.order, spec.exact_degree or 0)
    degrees = range(least, least + 2 * (_DEGREES_TRIED if spec.passbands else 1), 2)
    fits = [_compare(replace(variant, degree=degree), require) for degree in degrees]

    def cost(fit: Comparison) -> tuple[int, float]:
        assert fit.design and fit.measurements
        ratio = min(sensitivity(spec, require), default=1.0)
        errors = fit.measurements.passband_error or 0, (fit.measurements.stopband_gain or 0) / ratio
        return len(fit.design.taps), max(errors)

    return min((fit for fit in fits if fit.design), key=cost, default=fits[0])
