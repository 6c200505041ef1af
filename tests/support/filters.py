"""Filters made straight from integers, for tests of the stages after quantization."""

from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.model.design import FirDesign, LaguerreDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre, Ladder


def _formats(input, coefficients, output, rounding, overflow):
    return {
        "input": Format.parse(input),
        "coefficients": Format.parse(coefficients),
        "output": Format.parse(output),
        "rounding": Rounding(rounding),
        "overflow": Overflow(overflow),
    }


def fir_filter(
    codes,
    *,
    input="Q1.15",
    coefficients="Q1.15",
    output="Q1.15",
    rounding="half-up",
    overflow="saturate",
    name="dut",
    **options,
):
    formats = _formats(input, coefficients, output, rounding, overflow)
    fixed = FixedFir(codes=tuple(int(code) for code in codes), **formats)
    design = FirDesign(taps=fixed.taps)
    return Filter(name=name, kind="coefficients", design=design, fixed=fixed, **options)


def laguerre_filter(
    pole_code,
    pole_frac,
    codes,
    *,
    guard_bits=4,
    input="Q1.15",
    coefficients="Q1.15",
    output="Q4.12",
    rounding="half-up",
    overflow="saturate",
    name="dut",
    **options,
):
    ladder = Ladder(
        pole_code=pole_code, pole_frac=pole_frac, sections=len(codes), guard_bits=guard_bits
    )
    formats = _formats(input, coefficients, output, rounding, overflow)
    fixed = FixedLaguerre(ladder=ladder, codes=tuple(int(code) for code in codes), **formats)
    design = LaguerreDesign(pole=ladder.pole, weights=fixed.weights)
    return Filter(name=name, kind="laguerre", design=design, fixed=fixed, **options)
