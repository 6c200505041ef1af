"""Designs that cut an ideal impulse response to length: the Fourier and window methods."""

import math
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.design.amplitude import free_count, free_offsets, unfold
from tapwright.design.integrals import power_integral
from tapwright.design.measure import gaps, includes_dc
from tapwright.design.polynomial import exactness
from tapwright.design.response import radians
from tapwright.model.spec import BandSpec

_DEFAULT_WINDOW = ("hamming",)


def fourier(spec: BandSpec, length: int) -> Floats:
    """The series of w**order, which a raised cosine takes to zero across each transition."""
    order, t = spec.order, free_offsets(length, spec.order)
    edges = {edge for band in spec.passbands for edge in band}
    total = np.sum([power_integral(radians(band), order, t) for band in spec.passbands], axis=0)
    for gap in gaps(spec.passbands + spec.stopbands):
        low, high = band = radians(gap)
        first, last = (float(edge in edges) for edge in gap)
        # The taper is (first + last) / 2 + (first - last) / 2 * cos(rate * (w - low)).
        total += (first + last) / 2 * power_integral(band, order, t)
        for rate in (math.pi / (high - low), -math.pi / (high - low)):
            shifted = power_integral(band, order, t + rate) * np.exp(-1j * rate * low)
            total += (first - last) / 4 * shifted
    series = (-1) ** (order // 2) / math.pi * (total.imag if order % 2 else total.real)
    window = _window(spec.window, length) if spec.window else np.ones(length)
    return made_exact(spec, series * window[: len(series)], window)


def window_method(spec: BandSpec, length: int) -> Floats:
    """SciPy's `firwin`, with a cutoff in the middle of each transition."""
    from scipy.signal import firwin

    bands = sorted(spec.passbands + spec.stopbands)
    cutoffs = [
        (below[1] + above[0]) / 2
        for below, above in pairwise(bands)
        if (below in spec.passbands) != (above in spec.passbands)
    ]
    name = spec.window or _DEFAULT_WINDOW
    window = _window(name, length)
    with warnings.catch_warnings(action="ignore"):
        pass_zero = bands[0] in spec.passbands
        taps = firwin(length, cutoffs, window=_for_scipy(name), pass_zero=pass_zero, fs=1)
    free = np.asarray(taps[: free_count(length, 0)], dtype=np.float64)
    return made_exact(spec, free, window)


def made_exact(spec: BandSpec, free: Floats, window: Floats) -> Floats:
    """All the taps, after the least change that gives `exact_degree`."""
    stops_dc = not spec.order and includes_dc(spec.stopbands)
    exact = exactness(
        len(window), spec.order, spec.exact_degree, stops_dc=stops_dc, up=spec.rate.up
    )
    if len(exact.rows):
        # A change in the window's own shape keeps the window's stopband.
        shapes = exact.rows * window[: len(free)]
        missing = exact.values - exact.rows @ free
        free = exact.nearest(free + np.linalg.lstsq(exact.rows @ shapes.T, missing)[0] @ shapes)
    return unfold(free, len(window), spec.order)


def _for_scipy(window: tuple[str | float, ...]) -> Any:
    """Some windows take a small count, which SciPy wants as an int."""
    parts = [int(p) if isinstance(p, float) and p.is_integer() and p < 100 else p for p in window]
    return parts[0] if len(parts) == 1 else tuple(parts)


def _window(window: tuple[str | float, ...], length: int) -> Floats:
    from scipy.signal import get_window

    shown = repr(window[0]) if len(window) == 1 else repr(list(window))
    remedy = 'give a window of scipy.signal.get_window, such as "hamming" or ["kaiser", 8]'
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.asarray(get_window(_for_scipy(window), length, False), dtype=np.float64)
    except (ValueError, TypeError, IndexError, ArithmeticError) as error:
        raise InputError(f"filter.window: SciPy cannot make {shown} ({error}); {remedy}") from None
    usable = values.shape == (length,) and np.isfinite(values).all() and values.any()
    if not usable or not np.allclose(values, values[::-1]):
        raise InputError(
            f"filter.window: {shown} of {length} taps is all zero, not finite or not symmetric; "
            "change its parameters, or use more taps"
        )
    return values
