"""Time the FIR design methods, beside SciPy's where it can solve the same problem."""

import math
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from scipy import signal

from tables import heading, row
from tapwright.design.fir import design_fir
from tapwright.design.measure import measure
from tapwright.model.spec import BandSpec, Method, Requirements

# Sunder and Ramachandran's examples: order, taps, passband edge in cycles per sample.
PAPER_EXAMPLES = [(2, 25, 0.5), (4, 32, 0.46), (3, 27, 0.44), (5, 32, 0.5)]
PAPER_METHODS = [Method.LEAST_SQUARES, Method.EIGENFILTER, Method.MINIMAX]

# Low-pass problems: method, order, taps, and the stopband's edge.
PASSBAND_EDGE = 0.1
LOW_PASS = [
    (Method.LEAST_SQUARES, 0, 31, 0.2),
    (Method.LEAST_SQUARES, 0, 1001, 0.105),
    (Method.LEAST_SQUARES, 0, 1001, 0.2),
    (Method.LEAST_SQUARES, 1, 1001, 0.105),
    (Method.LEAST_SQUARES, 1, 1001, 0.2),
    (Method.MINIMAX, 0, 31, 0.2),
    (Method.MINIMAX, 1, 31, 0.2),
    (Method.MINIMAX, 0, 255, 0.12),
    (Method.MINIMAX, 1, 255, 0.12),
    (Method.MINIMAX, 0, 255, 0.2),
    (Method.MINIMAX, 0, 1001, 0.105),
    (Method.MINIMAX, 0, 4095, 0.101),
]


def timed(function, *arguments):
    """The result, and the least CPU time of five runs in milliseconds."""
    times = []
    for _ in range(5):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return result, 1000 * min(times)


def paper_table():
    heading("Order, taps, edge", *(f"`{method}`: ms, peak error" for method in PAPER_METHODS))
    for order, taps, edge in PAPER_EXAMPLES:
        cells = []
        for method in PAPER_METHODS:
            spec = BandSpec(order=order, taps=taps, method=method, passbands=((0, edge),))
            design, ms = timed(design_fir, spec, Requirements())
            cells.append(f"{ms:.2f}, {measure(design).passband_error / (2 * math.pi) ** order:.3e}")
        row(f"{order}, {taps}, {edge}", *cells)


def by_scipy(spec):
    edges = [*spec.passbands[0], *spec.stopbands[0]]
    if spec.method is Method.MINIMAX:
        return signal.remez(spec.taps, edges, [1, 0], fs=1)
    return signal.firls(spec.taps, edges, [1, 1, 0, 0], fs=1)


def peak_error(design, taps=None):
    measured = measure(design, taps)
    return f"{max(measured.passband_error, measured.stopband_gain):.3e}"


def scipy_cells(spec, design):
    # firls makes symmetric taps only, and the differentiator of remez weighs its error by 1 / f.
    if spec.order:
        return "", ""
    try:
        taps, ms = timed(by_scipy, spec)
    except ValueError:
        return "does not converge", ""
    if not all(map(math.isfinite, taps)):
        return "returns NaN", ""
    return f"{ms:.2f}", peak_error(design, taps)


def low_pass_table():
    problem = ("Method", "Order", "Taps", "Stopband from")
    heading(*problem, "ms", "Peak error", "SciPy, ms", "SciPy's peak error")
    for method, order, taps, edge in LOW_PASS:
        bands = {"passbands": ((0, PASSBAND_EDGE),), "stopbands": ((edge, 0.5),)}
        spec = BandSpec(order=order, taps=taps, method=method, **bands)
        design, ms = timed(design_fir, spec, Requirements())
        ours = f"{ms:.2f}", peak_error(design)
        row(f"`{method}`", order, taps, edge, *ours, *scipy_cells(spec, design))


if __name__ == "__main__":
    paper_table()
    print()
    low_pass_table()
