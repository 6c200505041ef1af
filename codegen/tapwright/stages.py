"""Spec to design, and design to filter: the stages before any code is written."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from tapwright.design import compare
from tapwright.design.adaptive import design_adaptive
from tapwright.design.fir import design_fir
from tapwright.design.laguerre_differentiator import design_differentiator
from tapwright.design.laguerre_fit import fit_laguerre
from tapwright.design.measure import POLYNOMIAL_METHODS, ideal_peak, measure, runaways, warn_about
from tapwright.design.model import Design, FirDesign, LaguerreDesign
from tapwright.errors import CheckError, InputError, progress, warn
from tapwright.filter import Filter
from tapwright.fixed.model import FixedFir
from tapwright.fixed.quantize import place_point, quantize_signal
from tapwright.fixed.realize import realize
from tapwright.fixed.requirements import check_requirements
from tapwright.manifest import load_filter
from tapwright.spec.load import SpecSource, load_spec
from tapwright.spec.model import (
    AdaptiveSpec,
    BandSpec,
    LaguerreDifferentiatorSpec,
    LaguerreFitSpec,
    LaguerreSpec,
    Measurement,
    Spec,
    TapsSpec,
)

FilterSource = Filter | SpecSource

# Where an "auto" length meets [require] in floating point but not in integers, this many more are
# tried one by one. Then the excess grows by the factor, up to the share of the length.
_LONGER_TRIES = 8
_LONGER_GROWTH = 1.5
_LONGER_SHARE = 0.5
# A gain this many times the ideal's costs the output four bits, which is worth more taps to avoid.
_COSTLY_RUNAWAY = 16
# Of the passbands' gain. More leaves a hump in a wide transition, and less costs many taps.
_GAP_REACH = 0.2


def design_filter(spec: SpecSource) -> Design:
    """The floating-point design."""
    spec = load_spec(spec)
    design = _design(spec)
    if isinstance(design, FirDesign):
        warn_about(design, sample_rate=spec.sample_rate)
    return design


def compare_methods(spec: SpecSource) -> tuple[compare.Comparison, ...]:
    """Every design method on the spec's bands and length, or why a method does not apply."""
    loaded = load_spec(spec)
    if not isinstance(loaded.filter, BandSpec):
        raise InputError(
            f'filter.kind: only "differentiator" and "fir" have methods to compare; '
            f'got "{loaded.kind}"'
        )
    return compare.compare_methods(loaded.filter, loaded.require)


def quantize_filter(spec: SpecSource) -> Filter:
    """Design, then choose the formats and the integers. `build` holds the result to [require]."""
    spec = load_spec(spec)
    filter = _shortest_that_holds(spec) if _has_auto_length(spec) else _realize(spec, _design(spec))
    if isinstance(filter.design, FirDesign) and isinstance(filter.fixed, FixedFir):
        warn_about(filter.design, filter.fixed.taps, spec.sample_rate)
    if isinstance(spec.filter, LaguerreFitSpec) and isinstance(spec.filter.fit, Measurement):
        _warn_of_narrow_input(filter, spec.filter.fit)
    return filter


def as_filter(source: FilterSource) -> Filter:
    """The filter that a spec, a manifest or a build's folder stands for."""
    if isinstance(source, Filter):
        return source
    if isinstance(source, str | os.PathLike) and stored_folder(source):
        return load_filter(source)
    return quantize_filter(source)


def open_source(source: FilterSource) -> tuple[FilterSource, tuple[object, ...]]:
    """The source, with a spec loaded, and everything that it is read from."""
    if isinstance(source, Filter) or stored_folder(source):
        return source, (source,)
    spec = load_spec(source)
    return spec, (source, *spec.files)


def stored_folder(source: FilterSource) -> Path | None:
    """The build's folder, if the source is one or is a manifest."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source)
    if path.is_dir():
        return path
    return path.parent if path.suffix.lower() == ".json" else None


def _design(spec: Spec, shortest: int = 1) -> Design:
    match spec.filter:
        case BandSpec():
            return design_fir(spec.filter, spec.require, shortest=shortest)
        case TapsSpec(values=values):
            return FirDesign(taps=values)
        case LaguerreSpec(pole=pole, weights=weights):
            return LaguerreDesign(pole=pole, weights=weights)
        case LaguerreFitSpec():
            return fit_laguerre(spec.filter, spec.require, shortest=shortest)
        case LaguerreDifferentiatorSpec():
            return design_differentiator(spec.filter)
        case AdaptiveSpec():
            return design_adaptive(spec.filter)


def _realize(spec: Spec, design: Design) -> Filter:
    fixed, notes = realize(design, spec.fixed, spec.require)
    return Filter(
        name=spec.name,
        kind=spec.kind,
        design=design,
        fixed=fixed,
        sample_rate=spec.sample_rate,
        require=spec.require,
        c=spec.c,
        verilog=spec.verilog,
        notes=notes,
    )


def _warn_of_narrow_input(filter: Filter, data: Measurement) -> None:
    x, fmt = data.input - filter.means[0], filter.fixed.input
    if quantize_signal(x, fmt)[1]:
        low, high = float(x.min()), float(x.max())
        warn(
            f"fixed.input: the fitted input{', less its mean,' * data.remove_mean} runs from "
            f"{low:.4g} to {high:.4g}, which {fmt.describe()} would clip; "
            f'try "{place_point([low, high], fmt.bits)}"'
        )


def _has_auto_length(spec: Spec) -> bool:
    if isinstance(spec.filter, LaguerreFitSpec):
        return spec.filter.sections == "auto"
    return isinstance(spec.filter, BandSpec) and spec.filter.taps == "auto"


def _shortest_that_holds(spec: Spec) -> Filter:
    """[require] is on the quantized filter, which may need a longer design than the floats do.

    Where no longer one holds either, the result is the shortest, so that its misses get reported.
    """
    design = _design(spec)
    runaway = _runaway(design)
    tamed = cache(lambda: _tamed(spec, design) if runaway else None)
    if runaway > _COSTLY_RUNAWAY and (found := tamed()):
        return found
    try:
        shortest = _realize(spec, design)
    except CheckError:
        if found := tamed() or _longer(spec, design):
            return found
        raise
    if _holds(shortest):
        return shortest
    return tamed() or _longer(spec, design) or shortest


def _holds(filter: Filter) -> bool:
    verdicts = check_requirements(filter.design, filter.fixed, filter.require)
    return all(verdict.met for verdict in verdicts if verdict.key != "snr_db")


def _length(design: Design) -> int:
    assert isinstance(design, FirDesign | LaguerreDesign)
    return len(design.taps if isinstance(design, FirDesign) else design.weights)


def _holding(spec: Spec, shortest: int) -> Filter | None:
    """The first design from that length up, if it holds once it is quantized."""
    try:
        filter = _realize(spec, _design(spec, shortest))
    except (CheckError, InputError):
        return None
    return filter if _holds(filter) else None


def _longer(spec: Spec, design: Design) -> Filter | None:
    """More length leaves more room for the error of quantization, though not steadily."""
    base, missed, extra = _length(design), 0, 1
    while extra <= max(_LONGER_TRIES, _LONGER_SHARE * base):
        progress(f"a length of {base + missed} misses [require] once quantized; trying more")
        if found := _holding(spec, base + extra):
            stride = -(-(extra - missed) // _LONGER_TRIES)
            skipped = (_holding(spec, base + n) for n in range(missed + stride, extra, stride))
            return next(filter(None, skipped), found)
        missed, extra = extra, extra + 1 if extra < _LONGER_TRIES else int(extra * _LONGER_GROWTH)
    return None


def _runaway(design: Design) -> float:
    """The highest gain that runs away, over the passbands' largest ideal gain; 0 for none."""
    if not (isinstance(design, FirDesign) and design.passbands):
        return 0.0
    peak = max((gain for _, gain in runaways(design)), default=0.0)
    return peak / ideal_peak(design.order, design.passbands)


def _tamed(spec: Spec, design: Design) -> Filter | None:
    """A gain that runs away between the bands takes the coefficients' bits, so hold it down."""
    bands = spec.filter
    assert isinstance(bands, BandSpec) and isinstance(design, FirDesign)
    if bands.gap_weight or bands.method in POLYNOMIAL_METHODS:
        return None
    # Straying by a share of the passbands' gain then counts as much as their error does.
    reach = _GAP_REACH * ideal_peak(design.order, design.passbands)
    weight = (measure(design).passband_error or 0.0) / reach
    try:
        held = replace(spec, filter=replace(bands, gap_weight=weight))
        found = _shortest_that_holds(held) if weight else None
    except (CheckError, InputError):
        return None
    if not (found and _holds(found)):
        return None
    note = f"At {_length(design)} taps the gain between the bands ran away, so it is held down."
    return replace(found, notes=(note, *found.notes))
