"""The ideal, floating-point and quantized responses, and their errors against the limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.linear import linear_system
from tapwright.design.measure import Curves
from tapwright.design.summary import describe_dc_error, measure_design
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.spec import Band
from tapwright.quantize.deviation import EVERYWHERE, FloatResponse
from tapwright.quantize.requirements import Tolerances
from tapwright.report.curves import (
    both,
    curve,
    frequency_chart,
    frequency_unit,
    is_slow,
    phase_grid,
)
from tapwright.report.document import Panel, Role, Section, Series, Table, decibels

_GAIN_DEPTH_DB = 110
_ERROR_DEPTH = 1e4
_LEAST_IDEAL = 1e-10  # of the peak gain; a ratio to less would be one of rounding errors
_FIGURES = {
    "passband_error": "Peak passband error",
    "mean_square_error": "Mean-square passband error",
    "relative_error": "Relative passband error",
    "passband_ripple_db": "Passband ripple (dB)",
    "stopband_gain": "Stopband gain",
    "stopband_attenuation_db": "Stopband attenuation (dB)",
    "peak_gain": "Peak gain at any frequency",
    "noise_gain": "White-noise power gain",
    "ramp_gain": "Gain on t^k/k! for order k, ideally 1",
    "dc_gain": "Gain at DC",
    "dc_leak": "Output for a constant 1, ideally 0",
}


def response_section(filter: Filter, design: LinearDesign, quantized: LinearDesign) -> Section:
    rate = filter.design_rate or 1.0
    system = linear_system(design)
    if (floats := system.band_curves(design)) and (codes := system.band_curves(quantized)):
        panels = _against_ideal(filter, design, floats, codes)
        caption = "The error is the distance from the ideal, within the bands."
    else:
        panels = _against_floats(filter, design, quantized)
        caption = "Without bands, the standard for the quantized filter is the floating-point one."
    if (system.droop(np.ones(1)) != 1).any():
        caption += " In the passbands, errors are those of the CIC and this filter together."
    if filter.require.passband_ripple_db:
        caption += " The ripple limit is drawn as a relative error, as if the ripple were centred."
    if design.order:
        caption += f" Derivatives are per {'stuffed ' * (filter.rate.up > 1)}sample."
    if design.gain > 1:
        caption += f" Gains are divided by {design.gain}, the factor that makes up for stuffing."
    deviation, frequency = FloatResponse(design).deviation(quantized, EVERYWHERE)
    deviation, unit = deviation / design.gain, frequency_unit(filter)
    summary = "The coefficients are exact: quantization leaves the response as it was."
    if deviation:
        summary = (
            f"Quantizing the coefficients moves the response by at most {deviation:.3g}, "
            f"at {frequency * rate:.7g} {unit}."
        )
    chart = frequency_chart(filter, "curves", caption, panels, log=is_slow(design))
    dc = describe_dc_error(design, quantized)
    return Section(
        key="response",
        title="Response",
        finding=f"{dc[0].upper()}{dc[1:]}.",
        summary=summary,
        facts={
            "deviation": deviation,
            "deviation_at": frequency,
            "dc_gain": quantized.dc_gain / filter.rate.up,
            "dc_error": system.dc_error(quantized),
        },
        parts=[chart, _figures_table(design, quantized)],
    )


def _against_ideal(
    filter: Filter, design: LinearDesign, floats: Curves, codes: Curves
) -> list[Panel]:
    f, require = floats.frequencies, filter.require

    bounds = Tolerances.of(require)
    limits = [(design.passbands, bounds.absolute), (design.stopbands, bounds.stop)]
    in_stopband = (floats.ideal == 0) & np.isnan(floats.error)
    errors = [np.where(in_stopband, each.gain, each.error) for each in (floats, codes)]
    relative = both(f, [floats.relative_error, codes.relative_error])
    relative += _limits([(design.passbands, bounds.relative)])
    return [
        _gain_panel(
            design, f, np.where(in_stopband, np.nan, floats.ideal), floats.gain, codes.gain
        ),
        Panel(
            label="Absolute error", series=both(f, errors) + _limits(limits), log=True, depth=1e5
        ),
        Panel(label="Relative error", series=relative, log=True, depth=_ERROR_DEPTH),
    ]


def _against_floats(filter: Filter, design: LinearDesign, quantized: LinearDesign) -> list[Panel]:
    unquantized = FloatResponse(design)
    phases = phase_grid(design)
    f = unquantized.frequencies(phases)
    floats, codes = (unquantized.response_of(d)(phases) / design.gain for d in (design, quantized))
    gain, error = np.abs(floats), np.abs(codes - floats)
    passing = np.zeros(len(f), dtype=np.bool_)
    for low, high in unquantized.bands(passing=True):
        passing |= (low <= phases) & (phases <= high)
    relative = np.divide(error, gain, out=np.full(len(f), np.nan), where=passing)
    ideal = (2 * math.pi * f) ** design.order if design.order else np.full(len(f), np.nan)
    ideal[ideal > 1.5 * gain.max()] = np.nan

    def bands(phases: Sequence[Band]) -> list[Band]:
        edges = np.maximum(unquantized.frequencies(np.reshape(phases, (-1, 2))), f[0])
        return [(low, high) for low, high in edges.tolist()]

    def panel(label: str, values: Floats, *limits: tuple[Sequence[Band], float]) -> Panel:
        series = [curve("quantized", "quantized", f, values)]
        series += _limits([(bands(phases), limit) for phases, limit in limits])
        return Panel(label=label, series=series, log=True, depth=_ERROR_DEPTH)

    gains = _gain_panel(design, f, ideal, gain, np.abs(codes))
    if design.fit and design.fit.target_gain:
        at, target = np.array(design.fit.target_gain).T
        gains = replace(
            gains, series=[Series("target", "ideal", at, decibels(target)), *gains.series]
        )
    bounds, stopbands = Tolerances.of(filter.require), unquantized.bands(passing=False)
    return [
        gains,
        *_from_ideal(design, f, floats, codes),
        panel("Absolute error", error, (EVERYWHERE, bounds.absolute), (stopbands, bounds.stop)),
        panel("Relative error", relative, (unquantized.bands(passing=True), bounds.relative)),
    ]


def _from_ideal(
    design: LinearDesign, f: Floats, floats: Complexes, codes: Complexes
) -> list[Panel]:
    """For a polynomial fit, which has no bands: how far up in frequency it does its job."""
    if (delay := linear_system(design).ideal_delay) is None:
        return []
    s = 2j * math.pi * f
    ideal = s**design.order * np.exp(-s * delay)
    ideal[np.abs(ideal) < _LEAST_IDEAL * np.abs(floats).max()] = np.inf
    errors = [np.where(np.isinf(ideal), np.nan, np.abs(h / ideal - 1)) for h in (floats, codes)]
    return [Panel(label="Relative error from ideal", series=both(f, errors), log=True, depth=1e5)]


def _gain_panel(
    design: LinearDesign, f: Floats, ideal: Floats, floats: Floats, codes: Floats
) -> Panel:
    """A FIR differentiator's ideal is a straight line only on linear axes."""
    is_linear = design.order > 0 and not is_slow(design)
    lines: list[tuple[str, Role, Floats]] = [
        ("ideal", "ideal", ideal),
        ("floating point", "floating", floats),
        ("quantized", "quantized", codes),
    ]
    series = [
        curve(label, role, f, y if is_linear else decibels(y))
        for label, role, y in lines
        if not np.isnan(y).all()
    ]
    if is_linear:
        return Panel(label="Gain", series=series)
    return Panel(label="Gain (dB)", series=series, depth=_GAIN_DEPTH_DB)


def _limits(limits: Sequence[tuple[Sequence[Band], float]]) -> list[Series]:
    def points() -> Iterator[tuple[float, float]]:
        for bands, limit in limits:
            for low, high in bands if limit < math.inf else ():
                yield from [(low, limit), (high, limit), (high, math.nan)]

    line = np.array(list(points()))
    return [Series("limit", "limit", line[:, 0], line[:, 1])] if line.size else []


def _figures_table(design: LinearDesign, quantized: LinearDesign) -> Table:
    floats, codes = measure_design(design), linear_system(design).figures(quantized)
    return Table(
        key="figures",
        headings={"figure": "", "floating": "Floating point", "quantized": "Quantized"},
        rows=[
            {"key": key, "figure": name, "floating": floats[key], "quantized": codes.get(key)}
            for key, name in _FIGURES.items()
            if key in floats
        ],
    )
