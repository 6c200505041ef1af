"""What the rounding in a ladder's sections does to its sum.

Rounding a product toward zero errs by -sign(product) * remainder. The remainder's scatter is white
noise. Its mean, about a half, makes a square wave that follows the signal, and with a slow pole
that is by far the larger part. Square waves of normal signals correlate by the arcsine law.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from tapwright.base.arrays import Complexes, Floats
from tapwright.bounds.ladder import state_responses, weighted_responses
from tapwright.model.fixed import Ladder

# A slower ladder behaves as this one does, stretched in time.
_SLOWEST_POLE = 0.98


@dataclass(frozen=True, kw_only=True)
class InternalError:
    """An error of the sum, in steps of the sum."""

    mean: float = 0.0
    variance: float = 0.0
    # Its covariance with the sign of the sum.
    with_sign: float = 0.0


def ladder_error(
    ladder: Ladder, codes: tuple[int, ...], mean: float, spread: float
) -> InternalError:
    """The error for white input of this mean and standard deviation."""
    a = ladder.pole
    if a == 0 or not any(codes):
        return InternalError()
    step = math.gcd(ladder.pole_code, 1 << ladder.pole_frac) * 2.0**-ladder.pole_frac
    height = -math.copysign((1 - step) / 2, a)
    # The sections are orthogonal, and the error of each reaches the weights from there on.
    noise_gain = sum((m + 1) * code**2 for m, code in enumerate(codes)) / (1 - a**2)
    # Only the first section's product has a mean, and it tilts that section's square wave.
    tilt = math.erf(mean / spread * math.sqrt((1 + a) / (1 - a) / 2))
    power, with_sign = _square_waves(a, codes, math.sqrt(1 - tilt**2))
    return InternalError(
        mean=height * tilt * sum(codes) / (1 - a),
        variance=(1 - step**2) / 12 * noise_gain + height**2 * power,
        with_sign=height * with_sign,
    )


@lru_cache(maxsize=32)
def _square_waves(pole: float, codes: tuple[int, ...], first: float) -> tuple[float, float]:
    """The power in the sum from waves of height 1, and their covariance with the sum's sign.

    The first section's wave has the height `first`.
    """
    a = min(max(pole, -_SLOWEST_POLE), _SLOWEST_POLE)
    stretch = (1 - abs(a)) / (1 - abs(pole))
    states = np.array(list(state_responses(a, len(codes))))
    # What each section's pole multiplies: vm[n-1] - v(m-1)[n].
    operands = np.pad(states, ((0, 0), (1, 0)))[:, :-1] - np.pad(states, ((1, 0), (0, 0)))[:-1]
    paths = np.array(list(weighted_responses(a, codes))[::-1])
    size = 2 * next_fast_len(states.shape[1], real=True)
    waves, output = _unit_spectra(operands, size), _unit_spectra(paths[:1], size)
    paths[0] *= first
    gains = rfft(paths, size)

    def arcsine(spectra: Complexes) -> Floats:
        return np.asarray(np.arcsin(np.clip(irfft(spectra, size), -1, 1)) * 2 / math.pi)

    power = sum(
        (arcsine(waves * wave.conj()) * irfft(gains.conj() * gain, size)).sum()
        for wave, gain in zip(waves, gains, strict=True)
    )
    with_sign = (arcsine(output * waves.conj())[:, : paths.shape[1]] * paths).sum()
    return float(power) * stretch**2, float(with_sign) * stretch


def _unit_spectra(responses: Floats, size: int) -> Complexes:
    return np.asarray(rfft(responses / np.linalg.norm(responses, axis=1, keepdims=True), size))
