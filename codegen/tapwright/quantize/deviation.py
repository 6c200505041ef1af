"""How far a quantized filter's response lies from the floating-point one.

Given taps and Laguerre filters have no bands, so this is what their limits bound. A ladder is a
FIR in the phase of its all-pass section, and its ripples are evenly spread over that phase.
Grids are therefore laid out in phase, from 0 to pi, which for a FIR is angular frequency.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.ladder import warped_frequencies
from tapwright.design.linear import linear_system
from tapwright.design.response import Curve, local_peaks
from tapwright.design.system import STOPBAND_SHARE
from tapwright.model.design import LinearDesign
from tapwright.model.spec import Band

EVERYWHERE = ((0.0, math.pi),)
# A derivative's passband goes on toward DC until its gain has fallen by this much more. A ratio of
# gains is at its limit there, and clear of rounding error.
_TOWARD_DC = 1e-4


class FloatResponse:
    """A floating-point response to hold others against."""

    def __init__(self, design: LinearDesign) -> None:
        self._system = linear_system(design)
        self.length = design.length
        self.response = self.response_of(design)

    def frequencies(self, phases: Floats) -> Floats:
        """In cycles per sample."""
        return warped_frequencies(self._system.warp, phases)

    def phases(self, frequencies: Floats) -> Floats:
        """The inverse of `frequencies`."""
        return 2 * math.pi * warped_frequencies(-self._system.warp, 2 * math.pi * frequencies)

    def response_of(self, other: LinearDesign) -> Callable[[Floats], Complexes]:
        """Another filter's response as a function of this one's phase."""
        return linear_system(other).response(self._system.warp)

    def bands(self, *, passing: bool) -> tuple[Band, ...]:
        """The stretches of phase that count as passband, or as stopband."""
        grid = self._system.grid(EVERYWHERE[0], 16)
        gain = np.abs(self.response(grid))
        above = gain - STOPBAND_SHARE * gain.max()
        before = np.flatnonzero(np.diff(above >= 0))
        share = above[before] / (above[before] - above[before + 1])
        edges = [0.0, *np.interp(before + share, np.arange(len(grid)), grid).tolist(), math.pi]
        starts_passing = bool(above[0] >= 0)
        if (order := self._system.passband_zeros) and not starts_passing:
            edges[:2] = [edges[1] * _TOWARD_DC ** (1 / order)]
            starts_passing = True
        return tuple(pairwise(edges))[int(starts_passing != passing) :: 2]

    def worst(self, curve: Curve, bands: tuple[Band, ...]) -> tuple[float, float]:
        """The peak of a curve that is never negative, and its frequency in cycles per sample."""
        peaks = [local_peaks(curve, self._system.grid(band, 4)) for band in bands]
        phases, values = map(np.concatenate, zip(*peaks, strict=True))
        return float(values.max()), float(self.frequencies(phases)[values.argmax()])

    def deviation(self, other: LinearDesign, bands: tuple[Band, ...]) -> tuple[float, float]:
        response = self.response_of(other)
        return self.worst(lambda t: np.abs(response(t) - self.response(t)), bands)

    def relative_deviation(self, other: LinearDesign) -> tuple[float, float]:
        response = self.response_of(other)
        passbands = self.bands(passing=True)
        return self.worst(lambda t: np.abs(response(t) / self.response(t) - 1), passbands)

    def ripple_db(self, other: LinearDesign) -> tuple[float, float]:
        """Peak to peak, of the gain over the floating-point gain."""
        response, passbands = self.response_of(other), self.bands(passing=True)
        high, high_at = self.worst(lambda t: np.abs(response(t) / self.response(t)), passbands)
        swing, low_at = self.worst(
            lambda t: np.abs(high - np.abs(response(t) / self.response(t))), passbands
        )
        ripple = 20 * math.log10(high / (high - swing)) if swing < high else math.inf
        return ripple, high_at if high - 1 > swing / 2 else low_at


def fit_residual(design: LinearDesign) -> float:
    """The energy that the floating-point design leaves unexplained, over that of its target."""
    return 10 ** (design.fit.error_db / 10) if design.fit else 0.0


def fit_error(design: LinearDesign, other: LinearDesign) -> float:
    """The energy of `other`'s error over that of the design's target."""
    residual = fit_residual(design)
    energies = linear_system(design).error_energies(other)
    inside, outside = (e * max(1 - residual, 0) / design.energy for e in energies)
    # The residual is orthogonal to the design's ladder, but a shifted pole may add to it in phase.
    return inside + (math.sqrt(residual) + math.sqrt(outside)) ** 2
