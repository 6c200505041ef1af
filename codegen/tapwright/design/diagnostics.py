"""Warnings of what a design does that its user is unlikely to want."""

import math

import numpy as np

from tapwright.base.errors import warn
from tapwright.design.ladder import frequency_response
from tapwright.design.laguerre_differentiator import lag
from tapwright.design.measure import (
    POLYNOMIAL_METHODS,
    USELESS_ERROR,
    MeasuredFir,
    Taps,
    gaps,
    ideal_peak,
    includes_dc,
)
from tapwright.model.design import FirDesign, LaguerreDesign
from tapwright.model.spec import Band

# What passes without a word. The leak is a share of the passbands' largest ideal gain.
DC_TOLERANCE = 0.01
_RUNAWAY_RATIO = 2.0
_RAMP_TOLERANCE = 0.01
_LEAK_TOLERANCE = 1e-4


def diagnose_fir(
    design: FirDesign, taps: Taps | None = None, sample_rate: float | None = None
) -> None:
    """Judge the design's own taps, or others in their place, such as the quantized ones."""
    if design.method is None:
        return
    fir = MeasuredFir(design, taps)
    if design.passbands:
        _warn_of_missed_passband(design, fir)
        _warn_of_runaway(design, fir, sample_rate)
    if design.order and (includes_dc(design.passbands) or not design.passbands):
        _warn_of_polynomial_errors(design, fir)


def diagnose_ladder(
    design: LaguerreDesign, realized: LaguerreDesign, peak: float, sample_rate: float | None
) -> None:
    if design.fit and (null := design.fit.null) is not None:
        gain = abs(frequency_response(realized.pole, realized.weights, np.array([null]))[0])
        if gain > DC_TOLERANCE * peak:
            warn(
                f"filter.fit: the fit lost the target's null at {null * (sample_rate or 1):.4g} "
                f"{'Hz' if sample_rate else 'cycles per sample'}, where its gain is {gain:.3g}; "
                'kind = "iir" keeps a null'
            )
    if design.degree == design.order and design.delay:
        delay = lag(design.order, realized.pole)
        if abs(delay - design.delay) > DC_TOLERANCE * max(design.delay, 1):
            warn(
                f"fixed.coefficients: they move theta to {realized.pole:.6g}, which makes the "
                f"delay {delay:.4g} samples in place of {design.delay:.4g}; give them more bits"
            )


def _warn_of_missed_passband(design: FirDesign, fir: MeasuredFir) -> None:
    error, _ = fir.worst(fir.error, design.passbands)
    share = error / ideal_peak(design.order, design.passbands)
    if share > USELESS_ERROR:
        hint = design.order and design.exact_degree is None and includes_dc(design.passbands)
        warn(
            f"filter.passbands: the error there reaches {100 * share:.3g}% of the largest ideal "
            "gain; use more taps, a wider transition or less weight on the stopbands"
            + (f", or set exact_degree = {design.order}" if hint else "")
        )


def needed_gain(design: FirDesign) -> float:
    """The most that the passbands ask of the taps."""
    top = np.array([2 * math.pi * design.passbands[-1][1]])
    return ideal_peak(design.order, design.passbands) / float(design.droop(top)[0])


def runaways(design: FirDesign, fir: MeasuredFir) -> list[tuple[Band, float]]:
    """The stretches outside the bands where the gain is far too high, each with its peak."""
    found = []
    usual = needed_gain(design)
    for gap in gaps(design.passbands + design.stopbands):
        gain, at = fir.worst(fir.response.gain, [gap])
        # A differentiator's gain goes on rising past its passband, and may follow the ideal there.
        if gain > _RUNAWAY_RATIO * max(usual, (2 * math.pi * at) ** design.order):
            found.append((gap, gain))
    return found


def _describe_band(band: Band, sample_rate: float | None) -> str:
    low, high = (edge * (sample_rate or 1.0) for edge in band)
    return f"{low:g} to {high:g} {'Hz' if sample_rate else 'cycles per sample'}"


def _warn_of_runaway(design: FirDesign, fir: MeasuredFir, sample_rate: float | None) -> None:
    usual = needed_gain(design)
    for gap, gain in runaways(design, fir):
        warn(
            f"filter.stopbands: no band covers {_describe_band(gap, sample_rate)}, and the gain "
            f"there runs away to {gain:.3g} (the passbands need {usual:.3g}); cover more of it "
            "with a band, or use fewer taps"
        )


def _warn_of_polynomial_errors(design: FirDesign, fir: MeasuredFir) -> None:
    order = design.order
    remedy = f"set exact_degree = {order}"
    if design.method in POLYNOMIAL_METHODS or (design.exact_degree or 0) >= order:
        remedy = "it is rounding error, so use more coefficient bits, fewer taps or a lower degree"
    if abs(fir.ramp_gain - 1) > _RAMP_TOLERANCE:
        signal = "a ramp" if order == 1 else f"t^{order}/{math.factorial(order)}"
        warn(
            f"filter.exact_degree: the gain on {signal} is {fir.ramp_gain:.4g} in place of 1; "
            + remedy
        )
    usual = ideal_peak(order, design.passbands) if design.passbands else np.abs(fir.taps).max()
    if abs(fir.dc_gain) > _LEAK_TOLERANCE * usual:
        warn(
            f"filter.exact_degree: a constant input of 1 gives {fir.dc_gain:.3g} in place "
            f"of 0, so an offset reads as a derivative; {remedy}"
        )
