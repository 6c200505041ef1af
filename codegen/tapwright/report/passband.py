"""The passband close up: its gain, its phase and its group delay."""

import math

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Floats
from tapwright.design.linear import linear_system
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.spec import Band
from tapwright.quantize.deviation import FloatResponse
from tapwright.report.curves import POINTS, both, frequency_chart, is_slow, phase_grid
from tapwright.report.document import Panel, Section, decibels

_NARROW = 0.25  # of the whole axis
_SLOPE_STEP = 1e-4  # of a ripple's width
_ABOVE_THE_CUT = 1e-9j  # so that rounding error does not choose between +180 and -180 degrees
_LEAST_GAIN = 1e-7  # of the peak; the phase of less is rounding error


def passband_section(filter: Filter, design: LinearDesign, quantized: LinearDesign) -> Section:
    unquantized = FloatResponse(design)
    edges = unquantized.phases(np.reshape(design.passbands, (-1, 2))).tolist()
    bands = edges or unquantized.bands(passing=True)
    low, high = bands[0][0], bands[-1][1]
    is_narrow = high - low < _NARROW * math.pi and not is_slow(design)
    phases = phase_grid(design) if is_slow(design) else _close_grid(low, high, is_narrow)
    f = unquantized.frequencies(phases)
    gains = [np.abs(unquantized.response_of(d)(phases)) / design.gain for d in (design, quantized)]
    inside = np.any([(start <= phases) & (phases <= end) for start, end in bands], axis=0)
    inside &= gains[0] > _LEAST_GAIN * gains[0].max()

    def within(curves: list[Floats]) -> list[Floats]:
        return [np.where(inside, values, np.nan) for values in curves]

    panels = [Panel(label="Gain", series=both(f, gains))] if is_narrow else []
    if design.passbands:
        ideal = np.where(inside, (2 * math.pi * f) ** design.order, 1.0)
        droop = np.abs(linear_system(design).droop(phases))
        ripples = within([decibels(gain * droop / ideal) for gain in gains])
        panels.append(Panel(label="Gain over ideal (dB)", series=both(f, ripples), least_span=1e-4))
    angles, delays = zip(
        *(_phase_and_delay(unquantized, d, phases, inside) for d in (design, quantized)),
        strict=True,
    )
    # To a thousandth, so that a constant delay is one number.
    lags = [np.round(delay / filter.rate.up, 3) for delay in delays]
    noun = f"{'input ' * filter.rate.changes}samples"
    panels += [
        Panel(label="Phase (degrees)", series=both(f, angles), least_span=1),
        Panel(label=f"Group delay ({noun})", series=both(f, lags), least_span=1),
    ]
    caption = "Phase and group delay are shown in the passband."
    if (linear_system(design).droop(phases) != 1).any():
        caption += " The gain over the ideal is that of the CIC and this filter together."
    if not design.passbands:
        caption += " That is taken to be where the gain is over a tenth of its peak."
    chart = frequency_chart(filter, "curves", caption, panels, log=is_slow(design))
    shown = lags[1][inside]
    if not len(shown):
        return Section(key="passband", title="Passband", parts=[chart])
    least, most = float(shown.min()), float(shown.max())
    spread = f"{least:.6g}" if least == most else f"{least:.4g} to {most:.4g}"
    return Section(
        key="passband",
        title="Passband, phase and delay",
        summary=f"The group delay in the passband is {spread} {noun}.",
        facts={"least_delay": least, "most_delay": most},
        parts=[chart],
    )


def _close_grid(low: float, high: float, is_narrow: bool) -> Floats:
    """A narrow band is shown with its skirts. Its edges are among the points."""
    margin = (high - low) * is_narrow
    span: Band = max(low - margin, 0), min(high + margin, math.pi)
    return np.union1d(np.linspace(*span, POINTS - 2), [low, high])


def _phase_and_delay(
    axis: FloatResponse, design: LinearDesign, phases: Floats, inside: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """In degrees and in samples; NaN outside the passband."""
    response, omitted = axis.response_of(design), linear_system(design).omitted_delay
    at = phases[inside]
    beside = at + np.where(at < 1, 1, -1) * _SLOPE_STEP / design.length
    w, w_beside = (2 * math.pi * axis.frequencies(each) for each in (at, beside))
    here = response(at)
    angle, delay = np.full((2, len(phases)), np.nan)
    angle[inside] = np.degrees(
        np.unwrap(np.angle(here + _ABOVE_THE_CUT * np.abs(here))) - omitted * w
    )
    # Squaring hides the half turn at a null, which is no delay.
    delay[inside] = omitted - np.angle((response(beside) * here.conj()) ** 2) / 2 / (w_beside - w)
    return angle, delay
