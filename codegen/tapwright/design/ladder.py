"""The orthonormal Laguerre ladder in floating point.

u0 = sqrt(1 - a^2) / (1 - a/z) * x        um = (1/z - a) / (1 - a/z) * u(m-1)
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.recursion import advance
from tapwright.model.design import LaguerreDesign

# Above this pole all that matters happens near DC, and a plot needs a logarithmic axis.
SLOW_POLE = 0.7


class FloatLadder:
    """The sections' outputs for a stream: state carries from one call to the next."""

    def __init__(self, pole: float, sections: int) -> None:
        self._pole = pole
        self._state = np.zeros((sections, 1))

    def process(self, x: Floats) -> Floats:
        """One row for each section, one column for each sample."""
        outputs = np.empty((len(self._state), len(x)))
        if len(x) == 0:
            return outputs
        numerator = [math.sqrt(1 - self._pole**2), 0.0]
        for m, state in enumerate(self._state):
            x, self._state[m] = advance(numerator, [1.0, -self._pole], x, state)
            outputs[m] = x
            numerator = [-self._pole, 1.0]
        return outputs


def memory(pole: float, sections: int) -> int:
    """A number of samples after which every Laguerre function is down to rounding noise."""
    # Function m oscillates until about m (1 + a) / (1 - a), then decays by a each sample.
    radius = abs(pole)
    return math.ceil((sections * (1 + radius) + 45 + 20 * math.cbrt(sections)) / (1 - radius))


def laguerre_functions(pole: float, sections: int, length: int | None = None) -> Floats:
    """The sections' impulse responses as rows, to `length` samples or until they have died out."""
    impulse = np.zeros(memory(pole, sections) if length is None else length)
    impulse[:1] = 1.0
    return FloatLadder(pole, sections).process(impulse)


def impulse_response(pole: float, weights: Sequence[float], length: int | None = None) -> Floats:
    return np.asarray(weights, dtype=np.float64) @ laguerre_functions(pole, len(weights), length)


def section_responses(pole: float, sections: int, frequencies: Floats) -> Complexes:
    """The sections' frequency responses as rows, at frequencies in cycles per sample."""
    delay = np.exp(-2j * np.pi * frequencies)
    allpass = (delay - pole) / (1 - pole * delay)
    first = math.sqrt(1 - pole**2) / (1 - pole * delay)
    return np.asarray(first * allpass ** np.arange(sections)[:, None], dtype=np.complex128)


def binomial_rows(sections: int, degree: int) -> Floats:
    """Row k takes the weights to the coefficient of (A - 1)^k, where the all-pass A is 1 at DC.

    With the pole, the first degree + 1 of these set the response to polynomials of that degree.
    """
    return np.array([[float(math.comb(m, k)) for m in range(sections)] for k in range(degree + 1)])


def moment_matrix(pole: float, degree: int) -> Floats:
    """From those coefficients to the impulse response's moments, the sums of C(n, k) h[n]."""
    # As series in v = 1/z - 1: the first section, and A - 1.
    geometric = (pole / (1 - pole)) ** np.arange(degree + 1) / (1 - pole)
    step = (1 + pole) * np.append(0, geometric)
    columns = [math.sqrt(1 - pole**2) * geometric]
    for _ in range(degree):
        columns.append(np.convolve(columns[-1], step)[: degree + 1])
    return np.column_stack(columns)


def with_moments(pole: float, weights: Floats, moments: Floats) -> Floats:
    """The nearest weights whose impulse response has these first moments."""
    degree = len(moments) - 1
    rows = binomial_rows(len(weights), degree)
    wanted = solve_triangular(moment_matrix(pole, degree), moments, lower=True)
    for _ in range(2):  # the second pass removes the first one's rounding error
        weights = weights + np.linalg.lstsq(rows, wanted - rows @ weights)[0]
    return weights


def moment_costs(pole: float, weights: Floats, moments: Floats) -> Floats:
    """The energy of that change, for each count of sections from len(moments) up."""
    degree = len(moments) - 1
    columns = binomial_rows(len(weights), degree).T
    wanted = solve_triangular(moment_matrix(pole, degree), moments, lower=True)
    lacking = wanted - np.cumsum(columns * weights[:, None], axis=0)[degree:]
    grams = np.cumsum(columns[:, :, None] * columns[:, None, :], axis=0)[degree:]
    return np.asarray((lacking * np.linalg.solve(grams, lacking[:, :, None])[:, :, 0]).sum(axis=1))


def independence(ladders: Sequence[tuple[float, int]]) -> float:
    """The least RMS gain of these poles' sections under weights of unit length."""
    near_an_end = np.geomspace(1e-8, 0.25, 1000)
    frequencies = np.concatenate([near_an_end, 0.5 - near_an_end[-2::-1]])
    rows = np.vstack([section_responses(*ladder, frequencies) for ladder in ladders])
    rows *= np.sqrt(2 * np.gradient(frequencies))
    return float(np.linalg.svd(np.hstack([rows.real, rows.imag]), compute_uv=False)[-1])


def frequency_response(pole: float, weights: Sequence[float], frequencies: Floats) -> Complexes:
    return np.asarray(weights, np.complex128) @ section_responses(pole, len(weights), frequencies)


def warped_frequencies(pole: float, phases: Floats) -> Floats:
    """The frequencies, in cycles per sample, at which the all-pass section lags by these phases."""
    warp = (1 - pole) / (1 + pole)
    return np.arctan2(warp * np.sin(phases / 2), np.cos(phases / 2)) / math.pi


def projection(source: LaguerreDesign, pole: float) -> tuple[Floats, float]:
    """The weights with another pole that come nearest to a ladder, and the energy left over."""
    if pole == source.pole:
        return np.array(source.weights), 0.0
    # The midpoint rule converges geometrically on a smooth periodic function.
    count = 256 + 8 * len(source.weights)
    frequencies = warped_frequencies(source.pole, (np.arange(count) + 0.5) * math.pi / count)
    density = np.abs(section_responses(source.pole, 1, frequencies)[0]) * math.sqrt(count)
    target = frequency_response(source.pole, source.weights, frequencies) / density
    sections = section_responses(pole, len(source.weights), frequencies) / density
    weights = (sections.conj() @ target).real
    return weights, float((np.abs(target - weights @ sections) ** 2).sum())
