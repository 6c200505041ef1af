"""Time the searches for integer coefficients, and show what they gain over rounding."""

import os
import time
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tables import heading, row
from tapwright import quantize_filter
from tapwright.design.measure import measure
from tapwright.quantize.search.adders import estimate_adders

# Order, taps, passband edge, stopband edge, passband_error, stopband_gain.
FEWEST_BITS = [
    (1, 11, 0.0725, 0.2425, 1.2e-3, 0.12),
    (1, 13, 0.07, 0.23, 2.5e-4, 0.1625),
    (1, 15, 0.08, 0.245, 1.1e-4, 0.1265),
    (0, 31, 0.1, 0.2, 2e-3, 2e-3),
    (0, 63, 0.1, 0.15, 2e-3, 2e-3),
    (0, 127, 0.1, 0.13, 6e-4, 6e-4),
    (1, 127, 0.1, 0.125, 1e-3, 1e-2),
]
# Taps, passband edge, stopband edge, bits.
BEST_CODES = [(31, 0.1, 0.2, 8), (63, 0.1, 0.15, 10), (127, 0.1, 0.13, 12), (255, 0.1, 0.115, 12)]


def both_ways(order, taps, pass_edge, stop_edge, coefficients, require):
    """The rounded filter, the searched one, and the latter's CPU seconds, its design included."""
    filter = {"kind": "differentiator", "order": order} if order else {"kind": "fir"}
    filter |= {"method": "minimax", "taps": taps}
    filter |= {"passbands": [[0, pass_edge]], "stopbands": [[stop_edge, 0.5]]}
    spec = {"name": "bench", "filter": filter, "require": require}
    rounded = quantize_filter(spec | {"fixed": {"coefficients": coefficients, "optimize": False}})
    start = time.process_time()
    searched = quantize_filter(spec | {"fixed": {"coefficients": coefficients, "optimize": True}})
    return rounded, searched, time.process_time() - start


def fewest_bits_table():
    costs = (f"{how}: fraction bits, adders" for how in ("Rounded", "Searched"))
    heading("Order, taps, edges", "Limits", *costs, "Fewer bits", "Seconds")
    for *shape, error, gain in FEWEST_BITS:
        require = {"passband_error": error, "stopband_gain": gain}
        *filters, seconds = both_ways(*shape, "auto", require)
        costs = [f"{f.fixed.coefficients.frac}, {estimate_adders(f.fixed.codes)}" for f in filters]
        fewer = "impossible" if "impossible" in filters[1].notes[1] else "undecided"
        row(", ".join(map(str, shape)), f"{error:g}, {gain:g}", *costs, fewer, f"{seconds:.1f}")


def best_codes_table():
    heading("Taps, edges", "Bits", "Peak error: floating point", "Rounded", "Searched", "Seconds")
    for *shape, bits in BEST_CODES:
        rounded, searched, seconds = both_ways(0, *shape, bits, {})
        design = rounded.design
        results = [measure(design, t) for t in (None, rounded.fixed.taps, searched.fixed.taps)]
        peaks = (f"{max(r.passband_error, r.stopband_gain):.2e}" for r in results)
        row(", ".join(map(str, shape)), bits, *peaks, f"{seconds:.1f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "filter.exact_degree")
    fewest_bits_table()
    print()
    best_codes_table()
