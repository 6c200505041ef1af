"""One design from a spec, and one filter from a design, whatever the kind."""

from typing import assert_never, cast

from tapwright.bounds.input_stage import check_core
from tapwright.design.adaptive import design_adaptive
from tapwright.design.fir import design_fir
from tapwright.design.iir import design_iir
from tapwright.design.laguerre_differentiator import design_differentiator
from tapwright.design.laguerre_fit import fit_laguerre
from tapwright.model.design import CicDesign, Design, FirDesign, LaguerreDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLaguerre, FixedLinear
from tapwright.model.spec import (
    AdaptiveSpec,
    BandSpec,
    CicSpec,
    IirSpec,
    LaguerreDifferentiatorSpec,
    LaguerreFitSpec,
    LaguerreSpec,
    Spec,
    TapsSpec,
)
from tapwright.quantize.ladder_cells import fewest_cells, seeks_fewest_cells
from tapwright.quantize.realize import realize


def make_design(spec: Spec, shortest: int = 1) -> Design:
    """An automatic length is at least `shortest`."""
    match spec.filter:
        case BandSpec():
            return design_fir(spec.filter, spec.require, shortest=shortest)
        case TapsSpec(values=values):
            return FirDesign(taps=values, rate=spec.fixed.rate)
        case LaguerreSpec(pole=pole, weights=weights):
            return LaguerreDesign(pole=pole, weights=weights)
        case LaguerreFitSpec():
            return fit_laguerre(spec.filter, spec.require, shortest=shortest)
        case LaguerreDifferentiatorSpec():
            return design_differentiator(spec.filter)
        case CicSpec():
            return CicDesign(**vars(spec.filter), rate=spec.fixed.rate)
        case IirSpec():
            return design_iir(spec.filter, spec.require)
        case AdaptiveSpec():
            return design_adaptive(spec.filter)
        case _:
            assert_never(spec.filter)


def make_filter(spec: Spec, design: Design) -> Filter:
    fixed, notes = realize(design, spec.fixed, spec.require)
    match design, fixed:
        case LaguerreDesign() as fit, FixedLaguerre() as ladder if seeks_fewest_cells(spec):
            design, fixed, notes = fewest_cells(spec, fit, ladder, notes)
    if not fixed.input_stage.is_plain:
        check_core(cast(FixedLinear, fixed))
    return Filter(
        name=spec.name,
        kind=spec.kind,
        design=design,
        fixed=fixed,
        sample_rate=spec.sample_rate,
        languages=spec.languages,
        channels=spec.channels,
        units=spec.units,
        require=spec.require,
        c=spec.c,
        verilog=spec.verilog,
        notes=notes,
    )
