"""A FIR's response at any frequency, and the grids on which bands are searched and integrated."""

import math
from collections.abc import Callable

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.amplitude import offsets
from tapwright.model.spec import Band

Curve = Callable[[Floats], Floats]

# A step from the nearest bin turns no tap by more than pi/16, and (pi/16)**12 / 12! is 7e-18.
_OVERSAMPLING = 8
_TAYLOR_TERMS = 12

_POINTS_PER_LOBE = 12
_LEAST_POINTS = 128

# Gauss-Legendre with 48 nodes integrates cos(w * t) to 1e-15 over up to 100 radians of phase.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_PANEL_PHASE = 100.0


class Response:
    """The response of any taps, less a delay of half their length and a factor of j**order.

    For linear-phase taps that is the real amplitude. A few FFTs give a Taylor series round each
    bin, so a frequency costs the same however long the filter is, at full precision.
    """

    def __init__(self, taps: Floats, order: int) -> None:
        length = len(taps)
        size = 1 << (_OVERSAMPLING * length - 1).bit_length()
        self._bin_width = 2 * math.pi / size
        factors = np.ones((_TAYLOR_TERMS, length))
        factors[1:] = np.outer(self._bin_width / np.arange(1, _TAYLOR_TERMS), offsets(length))
        spectra = np.fft.rfft(taps * np.cumprod(factors, axis=0), size)
        # Reduced in integers, the phase of the delay stays exact in the longest filter.
        half_turns = np.arange(size // 2 + 1) * (length - 1) % (2 * size) / size
        self._series = spectra * (np.exp(1j * math.pi * half_turns) * (-1j) ** (order % 4))

    def __call__(self, w: Floats) -> Complexes:
        """The response at angular frequencies from 0 to pi."""
        position = w / self._bin_width
        bins = np.rint(position).astype(np.intp)
        step = 1j * (position - bins)
        total: Complexes = self._series[-1].take(bins)
        for term in self._series[-2::-1]:
            total *= step
            total += term.take(bins)
        return total

    def amplitude(self, w: Floats) -> Floats:
        return self(w).real

    def gain(self, w: Floats) -> Floats:
        return np.abs(self(w))


def radians(band: Band) -> Band:
    """A band in cycles per sample, in radians per sample."""
    return 2 * math.pi * band[0], 2 * math.pi * band[1]


def band_grid(band: Band, length: int) -> Floats:
    """Angular frequencies that show every ripple in a band. Like ripples, they crowd its edges."""
    low, high = band
    lobes = (high - low) * length / (2 * math.pi)
    count = _LEAST_POINTS + math.ceil(_POINTS_PER_LOBE * lobes * math.pi / 2)
    grid: Floats = low + (high - low) * np.sin(np.linspace(0, math.pi / 2, count)) ** 2
    grid[-1] = high
    return grid


def local_peaks(curve: Curve, grid: Floats) -> tuple[Floats, Floats]:
    """The places and values of the peaks of abs(curve), ends included, refined off the grid."""
    values = curve(grid)
    padded = np.concatenate([[0.0], values, [0.0]])
    sign = np.where(values < 0, -1.0, 1.0)
    found = np.flatnonzero(
        (sign * values >= sign * padded[:-2]) & (sign * values >= sign * padded[2:])
    )
    middle = np.clip(found, 1, len(grid) - 2)
    before, after = values[middle - 1], values[middle + 1]
    bend = before - 2 * values[middle] + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(found)), where=bend != 0)
    vertices = np.interp(middle + np.clip(shift, -1, 1), np.arange(len(grid)), grid)
    refined = curve(vertices)
    better = sign[found] * refined > sign[found] * values[found]
    return np.where(better, vertices, grid[found]), np.where(better, refined, values[found])


def quadrature(band: Band, length: int) -> tuple[Floats, Floats]:
    """Nodes and weights that integrate a product of two responses over a band, in radians."""
    low, high = band
    panels = max(1, math.ceil((high - low) * length / _PANEL_PHASE))
    half = (high - low) / (2 * panels)
    centres = low + half * (2 * np.arange(panels) + 1)
    return np.add.outer(centres, half * _NODES).ravel(), np.tile(half * _WEIGHTS, panels)
