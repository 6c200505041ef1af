"""FIR designs for tests, and their errors by SciPy's `freqz` alone."""

import numpy as np
from scipy import signal

from tapwright.design.fir import design_fir
from tapwright.model.spec import BandSpec, Method, Requirements

# The four examples of Sunder and Ramachandran: order, taps, passband edge in cycles per sample.
PAPER_EXAMPLES = [(2, 25, 0.5), (4, 32, 0.46), (3, 27, 0.44), (5, 32, 0.5)]

# Passbands and stopbands.
SHAPES = {
    "low-pass": ([(0, 0.1)], [(0.2, 0.5)]),
    "high-pass": ([(0.3, 0.48)], [(0, 0.2)]),
    "band-pass": ([(0.2, 0.3)], [(0, 0.1), (0.4, 0.5)]),
    "band-stop": ([(0, 0.1), (0.38, 0.47)], [(0.2, 0.3)]),
}


def band_spec(method, order, taps, passbands=(), stopbands=(), **keys):
    keys = {key: tuple(v) if isinstance(v, list) else v for key, v in keys.items()}
    return BandSpec(
        method=Method(method),
        order=order,
        taps=taps,
        passbands=tuple(passbands),
        stopbands=tuple(stopbands),
        **keys,
    )


def design(*arguments, require=None, shortest=1, **keys):
    spec = band_spec(*arguments, **keys)
    return design_fir(spec, Requirements(**(require or {})), shortest=shortest)


def response(taps, order, w):
    """The response with the delay and the factor j**order taken out."""
    return signal.freqz(taps, worN=w)[1] * np.exp(0.5j * w * (len(taps) - 1)) / 1j**order


def grid(bands, points=4000):
    return np.concatenate([2 * np.pi * np.linspace(low, high, points) for low, high in bands])


def passband_error(taps, order, bands):
    w = grid(bands)
    return np.abs(response(taps, order, w) - w**order).max()


def stopband_gain(taps, bands):
    return np.abs(response(taps, 0, grid(bands))).max()


def moment(taps, power):
    """The output for the input t**power, with t = 0 in the middle of the filter."""
    return np.asarray(taps) @ ((len(taps) - 1) / 2 - np.arange(len(taps))) ** power
