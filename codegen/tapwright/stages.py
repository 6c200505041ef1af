"""Spec to design, and design to filter: the stages before any code is written."""

import os
from pathlib import Path

from tapwright.design import compare
from tapwright.design.adaptive import design_adaptive
from tapwright.design.fir import design_fir
from tapwright.design.laguerre_differentiator import design_differentiator
from tapwright.design.laguerre_fit import fit_laguerre
from tapwright.design.measure import warn_about
from tapwright.design.model import Design, FirDesign, LaguerreDesign
from tapwright.errors import CheckError, InputError, progress
from tapwright.filter import Filter
from tapwright.fixed.model import FixedFir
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
    Spec,
    TapsSpec,
)

FilterSource = Filter | SpecSource

_LONGER_TRIES = 8  # where an "auto" length meets [require] in floating point but not in integers


def design_filter(spec: SpecSource) -> Design:
    """The floating-point design."""
    design = _design(load_spec(spec))
    if isinstance(design, FirDesign):
        warn_about(design)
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
        warn_about(filter.design, filter.fixed.taps)
    return filter


def as_filter(source: FilterSource) -> Filter:
    """The filter that a spec, a manifest or a build's folder stands for."""
    if isinstance(source, Filter):
        return source
    if isinstance(source, str | os.PathLike) and stored_folder(source):
        return load_filter(source)
    return quantize_filter(source)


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


def _has_auto_length(spec: Spec) -> bool:
    if isinstance(spec.filter, LaguerreFitSpec):
        return spec.filter.sections == "auto"
    return isinstance(spec.filter, BandSpec) and spec.filter.taps == "auto"


def _shortest_that_holds(spec: Spec) -> Filter:
    """[require] is on the quantized filter, which may need a longer design than the floats do.

    Where no longer one holds either, the result is the shortest, so that its misses get reported.
    """
    design = _design(spec)
    first = filter = _realize(spec, design)
    for _ in range(_LONGER_TRIES):
        verdicts = check_requirements(design, filter.fixed, spec.require)
        if all(verdict.met for verdict in verdicts if verdict.key != "snr_db"):
            return filter
        assert isinstance(design, FirDesign | LaguerreDesign)
        length = len(design.taps if isinstance(design, FirDesign) else design.weights)
        progress(f"a length of {length} misses [require] once quantized; trying a longer one")
        try:
            design = _design(spec, shortest=length + 1)
            filter = _realize(spec, design)
        except (CheckError, InputError):
            break
    return first
