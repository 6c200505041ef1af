"""FIRs of a set shape: half-bands, Hilbert transformers and pulse shapes."""

import math
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.amplitude import free_count, offsets
from tapwright.design.minimax import minimax
from tapwright.design.problem import ApproximationProblem
from tapwright.design.windowed import made_exact
from tapwright.model.spec import BandSpec, Method


def half_band(spec: BandSpec, length: int) -> Floats:
    """Equiripple, with a centre tap of 1/2 and every second tap from there zero.

    The other taps are half those of an even-length filter with one passband, twice as wide
    (Vaidyanathan and Nguyen, "A 'Trick' for the Design of FIR Half-Band Filters").
    """
    lower, upper = sorted(spec.passbands + spec.stopbands)
    edge = max(lower[1], 0.5 - upper[0])
    problem = ApproximationProblem(
        length=_odd_taps(length),
        order=0,
        passbands=((0.0, 2 * edge),),
        stopbands=(),
        stopband_weights=(),
        exact_degree=spec.exact_degree,
    )
    taps = _interleaved(problem, length) * (0.5 if lower in spec.passbands else -0.5) + 0.0
    taps[length // 2] = 0.5
    return taps


def is_mirrored(problem: ApproximationProblem) -> bool:
    """Whether the two bands mirror each other about 1/4, so that the optimum is a half-band."""
    if problem.order or problem.droop or problem.exact_degree is not None or problem.gap_weight:
        return False
    if not (len(problem.passbands) == len(problem.stopbands) == problem.length % 2 == 1):
        return False
    lower, upper = sorted(problem.passbands + problem.stopbands)
    found = (lower[0], upper[1], lower[1] + upper[0], *problem.stopband_weights)
    return problem.length > 1 and np.allclose(found, (0, 0.5, 0.5, 1), rtol=1e-12, atol=0)


def hilbert(problem: ApproximationProblem) -> Floats:
    """Equiripple. At an odd length, a band centred on 1/4 makes every second tap zero."""
    (low, high), *others = problem.passbands
    is_centred = math.isclose(low + high, 0.5) and not others and not problem.stopbands
    if problem.length % 2 == 0 or not is_centred:
        return problem.taps(minimax(problem))
    half = replace(problem, length=_odd_taps(problem.length), passbands=((2 * low, 0.5),))
    return _interleaved(half, problem.length)


def _odd_taps(length: int) -> int:
    """How many taps lie at an odd distance from the centre."""
    return (length + 1) // 4 * 2


def _interleaved(problem: ApproximationProblem, length: int) -> Floats:
    """The problem's optimum at the odd distances from the centre, and zeros between."""
    taps = np.zeros(length)
    taps[offsets(length) % 2 == 1] = problem.taps(minimax(problem))
    return taps


def pulse(spec: BandSpec, length: int) -> Floats:
    """A raised or root-raised cosine, cut to length and scaled to a gain of 1 at DC."""
    assert spec.rolloff is not None and spec.samples_per_symbol is not None
    t = np.abs(offsets(length)) / spec.samples_per_symbol
    shape = _raised_cosine if spec.method is Method.RAISED_COSINE else _root_raised_cosine
    taps = shape(t, spec.rolloff)
    # A change in proportion to each tap keeps the zero crossings.
    exact = made_exact(spec, taps[: free_count(length, 0)] / taps.sum(), np.abs(taps))
    return np.where(taps == 0, 0.0, exact)


def _sinc(t: Floats) -> Floats:
    """With its zeros exact."""
    return np.where((np.abs(t - np.rint(t)) < 1e-12) & (np.rint(t) != 0), 0.0, np.sinc(t))


def _raised_cosine(t: Floats, rolloff: float) -> Floats:
    # The two shifted sincs are cos(pi b t) / (1 - (2 b t)^2), without its singular points.
    return _sinc(t) * (_sinc(rolloff * t + 0.5) + _sinc(rolloff * t - 0.5)) * math.pi / 4


def _root_raised_cosine(t: Floats, rolloff: float) -> Floats:
    """The spectrum's flat top and its two quarter cosines, each as a sinc."""
    above = _sinc(rolloff * t + 0.25) * np.cos(math.pi * (t + 0.25))
    below = _sinc(rolloff * t - 0.25) * np.cos(math.pi * (t - 0.25))
    return (1 - rolloff) * _sinc((1 - rolloff) * t) + rolloff * (above + below)
