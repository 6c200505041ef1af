"""Quantized filters from a spec's tables, and their errors as SciPy measures them."""

import numpy as np
from scipy.signal import freqz

from tapwright import quantize_filter


def quantized(filter, require=None, **fixed):
    spec = {"name": "dut", "filter": filter, "fixed": fixed, "require": require or {}}
    return quantize_filter(spec)


def low_pass(taps, pass_edge, stop_edge, *, order=0, method="minimax", **keys):
    """The table `[filter]` of a low-pass FIR or differentiator."""
    kind = {"kind": "differentiator", "order": order} if order else {"kind": "fir"}
    bands = {"passbands": [[0, pass_edge]], "stopbands": [[stop_edge, 0.5]]}
    return {**kind, "taps": taps, "method": method, **bands, **keys}


def gain(taps, low=0.0, high=0.5):
    return np.abs(freqz(taps, worN=np.linspace(low, high, 8000), fs=1)[1])


def band_errors(taps, filter):
    """The errors across the passband and across the stopband of a `low_pass` table."""
    passband, stopband = filter["passbands"][0], filter["stopbands"][0]
    ideal = (2 * np.pi * np.linspace(*passband, 8000)) ** filter.get("order", 0)
    return np.abs(gain(taps, *passband) - ideal), gain(taps, *stopband)


def moment(codes, power):
    """Exactly, and about the middle, in half samples."""
    return sum(code * (len(codes) - 1 - 2 * i) ** power for i, code in enumerate(codes))
