"""The benchmark filters: Q1.15 input, coefficients and output, with floor and saturation."""

import numpy as np
from scipy import signal

from tapwright.base.formats import Format, Rounding
from tapwright.model.design import FirDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import COptions, VerilogOptions

Q15 = Format.parse("Q1.15")


def q15_codes(taps):
    return tuple(int(code) for code in np.round(np.asarray(taps) * 2**15))


CODES = {
    "diff11": (523, 1335, -2973, -5272, -4682, 0, 4682, 5272, 2973, -1335, -523),
    "lp31": q15_codes(signal.remez(31, [0, 0.1, 0.2, 0.5], [1, 0])),
    "lp63": q15_codes(signal.remez(63, [0, 0.1, 0.15, 0.5], [1, 0])),
    "lp127": q15_codes(signal.firwin(127, 0.2)),
}


def q15_filter(name, codes, *, c=COptions(), verilog=VerilogOptions()):
    """Any taps, in the benchmarks' formats."""
    fixed = FixedFir(
        input=Q15, coefficients=Q15, output=Q15, rounding=Rounding.FLOOR, codes=tuple(codes)
    )
    design = FirDesign(taps=fixed.taps)
    return Filter(name=name, kind="coefficients", design=design, fixed=fixed, c=c, verilog=verilog)


def benchmark_filter(name, **options):
    """One of `CODES`, with the `c` and `verilog` options given."""
    return q15_filter(name, CODES[name], **options)
