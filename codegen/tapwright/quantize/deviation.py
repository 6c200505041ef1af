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
from tapwright.design.ladder import frequency_response, section_responses
from tapwright.design.response import Curve, Response, band_grid, local_peaks
from tapwright.model.design import FirDesign, LaguerreDesign
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.spec import Band

Linear = FirDesign | LaguerreDesign

# Where the floating-point gain is under this share of its peak counts as stopband.
STOPBAND_SHARE = 0.1
EVERYWHERE = ((0.0, math.pi),)
# A derivative's passband goes on toward DC until its gain has fallen by this much more. A ratio of
# gains is at its limit there, and clear of rounding error.
_TOWARD_DC = 1e-4


def quantized_design(fixed: FixedFir | FixedLaguerre) -> Linear:
    """The quantized filter's coefficients as real numbers."""
    if isinstance(fixed, FixedLaguerre):
        return LaguerreDesign(pole=fixed.ladder.pole, weights=fixed.weights)
    return FirDesign(taps=fixed.taps)


class Baseline:
    """A floating-point response to hold others against."""

    def __init__(self, design: Linear) -> None:
        self._design = design
        self._pole = design.pole if isinstance(design, LaguerreDesign) else 0.0
        self.length = len(design.weights if isinstance(design, LaguerreDesign) else design.taps)
        self.response = self.response_of(design)

    def frequencies(self, phases: Floats) -> Floats:
        """In cycles per sample."""
        warp = (1 - self._pole) / (1 + self._pole)
        return np.arctan2(warp * np.sin(phases / 2), np.cos(phases / 2)) / math.pi

    def response_of(self, other: Linear) -> Callable[[Floats], Complexes]:
        """A filter's response as a function of phase. A FIR's is less half its length in delay."""
        if isinstance(other, FirDesign):
            return Response(np.array(other.taps), 0)
        return lambda t: frequency_response(other.pole, other.weights, self.frequencies(t))

    def bands(self, *, passing: bool) -> tuple[Band, ...]:
        """The stretches of phase that count as passband, or as stopband."""
        grid = band_grid(EVERYWHERE[0], 16 * self.length)
        gain = np.abs(self.response(grid))
        above = gain - STOPBAND_SHARE * gain.max()
        before = np.flatnonzero(np.diff(above >= 0))
        share = above[before] / (above[before] - above[before + 1])
        edges = [0.0, *np.interp(before + share, np.arange(len(grid)), grid).tolist(), math.pi]
        starts_passing = bool(above[0] >= 0)
        if isinstance(self._design, LaguerreDesign) and self._design.order and not starts_passing:
            edges[:2] = [edges[1] * _TOWARD_DC ** (1 / self._design.order)]
            starts_passing = True
        return tuple(pairwise(edges))[int(starts_passing != passing) :: 2]

    def worst(self, curve: Curve, bands: tuple[Band, ...]) -> tuple[float, float]:
        """The peak of a curve that is never negative, and its frequency in cycles per sample."""
        peaks = [local_peaks(curve, band_grid(band, 4 * self.length)) for band in bands]
        phases, values = map(np.concatenate, zip(*peaks, strict=True))
        return float(values.max()), float(self.frequencies(phases)[values.argmax()])

    def deviation(self, other: Linear, bands: tuple[Band, ...]) -> tuple[float, float]:
        response = self.response_of(other)
        return self.worst(lambda t: np.abs(response(t) - self.response(t)), bands)

    def relative_deviation(self, other: Linear) -> tuple[float, float]:
        response = self.response_of(other)
        passbands = self.bands(passing=True)
        return self.worst(lambda t: np.abs(response(t) / self.response(t) - 1), passbands)

    def ripple_db(self, other: Linear) -> tuple[float, float]:
        """Peak to peak, of the gain over the floating-point gain."""
        response, passbands = self.response_of(other), self.bands(passing=True)
        high, high_at = self.worst(lambda t: np.abs(response(t) / self.response(t)), passbands)
        swing, low_at = self.worst(
            lambda t: np.abs(high - np.abs(response(t) / self.response(t))), passbands
        )
        ripple = 20 * math.log10(high / (high - swing)) if swing < high else math.inf
        return ripple, high_at if high - 1 > swing / 2 else low_at


def energy(design: Linear) -> float:
    """Of the impulse response."""
    return math.fsum(
        v * v for v in (design.taps if isinstance(design, FirDesign) else design.weights)
    )


def projection(source: LaguerreDesign, pole: float) -> tuple[Floats, float]:
    """The weights with another pole that come nearest to a ladder, and the energy left over."""
    if pole == source.pole:
        return np.array(source.weights), 0.0
    # The midpoint rule converges geometrically on a smooth periodic function.
    count = 256 + 8 * len(source.weights)
    frequencies = Baseline(source).frequencies((np.arange(count) + 0.5) * math.pi / count)
    density = np.abs(section_responses(source.pole, 1, frequencies)[0]) * math.sqrt(count)
    target = frequency_response(source.pole, source.weights, frequencies) / density
    sections = section_responses(pole, len(source.weights), frequencies) / density
    weights = (sections.conj() @ target).real
    return weights, float((np.abs(target - weights @ sections) ** 2).sum())


def error_energies(design: Linear, other: Linear) -> tuple[float, float]:
    """The energy of other - design: the part that other weights could make, and the rest."""
    if isinstance(design, LaguerreDesign) and isinstance(other, LaguerreDesign):
        weights, outside = projection(other, design.pole)
        return float(((weights - design.weights) ** 2).sum()), outside
    assert isinstance(design, FirDesign) and isinstance(other, FirDesign)
    return float((np.subtract(other.taps, design.taps) ** 2).sum()), 0.0


def fit_residual(design: Linear) -> float:
    """The energy that the floating-point design leaves unexplained, over that of its target."""
    if isinstance(design, LaguerreDesign) and design.fit:
        return 10 ** (design.fit.error_db / 10)
    return 0.0


def fit_error(design: Linear, other: Linear) -> float:
    """The energy of `other`'s error over that of the design's target."""
    residual = fit_residual(design)
    inside, outside = (
        e * max(1 - residual, 0) / energy(design) for e in error_energies(design, other)
    )
    # The residual is orthogonal to the design's ladder, but a shifted pole may add to it in phase.
    return inside + (math.sqrt(residual) + math.sqrt(outside)) ** 2
