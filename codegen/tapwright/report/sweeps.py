"""What other word lengths would give."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace

from tapwright.base.errors import TapwrightError, TapwrightWarning
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MAX_OUTPUT_BITS, MIN_BITS
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.spec import FixedSpec, Requirements
from tapwright.quantize.noise import snr_db
from tapwright.quantize.realize import realize
from tapwright.quantize.requirements import readings
from tapwright.report.document import Chart, Panel, Role, Section, Series
from tapwright.report.probes import make_probe

_REACH = 8  # bits to each side of the width in use
_SEARCHED_OFFSETS = (-6, -4, -2, 0, 2)  # each search takes seconds
_LONG_FILTER, _LONG_FILTER_OFFSETS = 32, (-4, 0)


def coefficient_sweep(filter: Filter, design: LinearDesign, fixed: FixedLinear) -> Section:
    require = replace(filter.require, snr_db=None)
    keys = list(require.given()) or _usual_keys(design, fixed)
    # `readings` measures the keys that are set, whatever their limits.
    probe = Requirements(**dict.fromkeys(keys, 1.0))
    bits = fixed.coefficients.bits

    def sweep(widths: Iterable[int], *, optimize: bool) -> dict[int, LinearDesign]:
        usable = [width for width in widths if MIN_BITS <= width <= MAX_COEFFICIENT_BITS]
        found = {width: _quantized(design, width, optimize, require) for width in usable}
        return {width: each for width, each in found.items() if each}

    offsets = _LONG_FILTER_OFFSETS if design.length > _LONG_FILTER else _SEARCHED_OFFSETS
    sweeps: list[tuple[str, Role, dict[int, LinearDesign]]] = [
        ("rounded", "quantized", sweep(range(bits - _REACH, bits + _REACH + 1), optimize=False)),
        ("searched", "searched", sweep((bits + offset for offset in offsets), optimize=True)),
        ("this filter", "chosen", {bits: fixed.realized}),
    ]
    measured = [[readings(design, each, probe) for each in found.values()] for *_, found in sweeps]
    panels = []
    for key in keys:
        series = [
            Series(label, role, list(found), [row[key][0] for row in rows])
            for (label, role, found), rows in zip(sweeps, measured, strict=True)
        ]
        series += _limit_line(series[0], require.given().get(key))
        panels.append(Panel(label=key, series=series, log=not key.endswith("_db")))
    chart = Chart(
        key="curves",
        caption="A search may trade one error for another, as [require] or the design weighs them.",
        x_label="Coefficient bits",
        panels=panels,
        x_scale="counts",
    )
    return Section(key="coefficient_sweep", title="Error against coefficient bits", parts=[chart])


def _usual_keys(design: LinearDesign, fixed: FixedLinear) -> list[str]:
    # Given taps have no bands, but their worst deviation says more than its energy does.
    if not design.passbands and (design.method or fixed.is_recursive):
        return ["fit_error_db"]
    return ["passband_error"] + ["stopband_gain"] * bool(design.stopbands)


def _quantized(
    design: LinearDesign, bits: int, optimize: bool, require: Requirements
) -> LinearDesign | None:
    """None where so few bits make no filter."""
    try:
        with warnings.catch_warnings(action="ignore", category=TapwrightWarning):
            fixed, _ = realize(design, FixedSpec(coefficients=bits, optimize=optimize), require)
    except TapwrightError:
        return None
    return fixed.realized


def output_sweep(filter: Filter, fixed: FixedLinear) -> Section:
    bits = fixed.output.bits
    widths = range(max(bits - _REACH, MIN_BITS), min(bits + _REACH, MAX_OUTPUT_BITS) + 1)
    with_output = make_probe(fixed).with_output
    ratios = [
        snr_db(
            with_output(replace(fixed.output, bits=width, frac=fixed.output.frac + width - bits))
        )
        for width in widths
    ]
    series = [
        Series("predicted", "quantized", widths, ratios),
        Series("this filter", "chosen", [bits], [snr_db(fixed)]),
    ]
    exact = [width for width, ratio in zip(widths, ratios, strict=True) if ratio == math.inf]
    chart = Chart(
        key="curves",
        caption="The output's range stays as it is, and its step changes."
        + (f" From {exact[0]} bits on, nothing is rounded." if exact else ""),
        x_label="Output bits",
        panels=[
            Panel(label="snr_db", series=series + _limit_line(series[0], filter.require.snr_db))
        ],
        x_scale="counts",
    )
    return Section(key="output_sweep", title="SNR against output bits", parts=[chart])


def _limit_line(along: Series, limit: float | None) -> list[Series]:
    if limit is None or not len(along.x):
        return []
    return [Series("limit", "limit", [along.x[0], along.x[-1]], [limit, limit])]
