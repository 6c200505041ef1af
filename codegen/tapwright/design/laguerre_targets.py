"""The least-squares problem that each kind of fit poses, for a ladder with a given pole."""

import math
from typing import Protocol, assert_never

import numpy as np
from scipy.special import comb

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError, warn
from tapwright.base.limits import MAX_POLE
from tapwright.design.ladder import (
    SLOW_POLE,
    FloatLadder,
    frequency_response,
    impulse_response,
    memory,
    moment_costs,
    warped_frequencies,
    with_moments,
)
from tapwright.design.recursion import respond
from tapwright.model.design import Fit
from tapwright.model.spec import ImpulseResponse, Measurement, TransferFunction

_NO_ERROR = 1e-30  # -300 dB stands for an exact fit
_SCAN_ROWS = 20_000  # of a recording, for choosing the pole; the weights come from all of it
_LONGEST_DATA_FIR = 256
_PLOT_POINTS = 64
_WEAKEST_DIRECTION = 1e-7  # of the strongest, in the regressors; weaker ones get no weight
# A DC gain this near 1, or this near 0 as a share of the peak gain, is meant to be just that.
# Printed coefficients miss by their rounding, and a recording by its noise.
_NEAR_ONE, _NEAR_ZERO = 0.01, 1e-4
_RECORDED_NEAR_ONE, _RECORDED_NEAR_ZERO = 0.05, 0.02
_MOST_NULLS = 4096
_NULL_DEPTH = 1e-3  # of the peak gain


class Target(Protocol):
    def largest_pole(self, sections: int) -> float:
        """Beyond this, the target cannot tell a good ladder from a bad one."""

    def errors(self, pole: float, sections: int) -> Floats:
        """Error energy over the target's, for each count of sections from 1. For scanning."""

    def fit(self, pole: float, sections: int) -> tuple[Floats, Fit]:
        """The best weights, and their error."""


def make_target(
    fit: ImpulseResponse | TransferFunction | Measurement, exact_degree: int | None = None
) -> Target:
    match fit:
        case Measurement():
            if exact_degree:
                raise InputError(
                    "filter.exact_degree: a fit to a recording can keep only the DC gain, with "
                    f"exact_degree = 0; got {exact_degree}"
                )
            return _Recording(fit, is_exact=exact_degree == 0)
        case ImpulseResponse():
            return _Response(fit.samples, exact_degree)
        case TransferFunction():
            radius = float(np.abs(np.roots(fit.a)).max(initial=0))
            impulse = np.zeros(len(fit.b) + memory(radius, len(fit.a)))
            impulse[0] = 1
            return _Response(respond(fit.b, fit.a, impulse), exact_degree)
        case _:
            assert_never(fit)


def _meant_gain(gain: float, near_one: float, near_zero: float) -> float:
    if abs(gain - 1) <= near_one:
        return 1.0
    return 0.0 if abs(gain) <= near_zero else gain


def decibels(share: float) -> float:
    return float(10 * np.log10(max(share, _NO_ERROR)))


def _first_within(errors: Floats, limit: float) -> int | None:
    """The least count whose error is within the limit, given the errors for 1, 2, 3..."""
    within = np.flatnonzero(errors <= max(limit, _NO_ERROR))
    return int(within[0]) + 1 if within.size else None


class _Response:
    """An impulse response. The ladder is orthonormal, so each weight is one inner product."""

    def __init__(self, samples: Floats, exact_degree: int | None) -> None:
        self._samples = samples
        self._energy = float(samples @ samples)
        self._peak, self._nulls = _peak_and_nulls(samples)
        self._dc_gain = math.fsum(samples.tolist())
        if abs(self._dc_gain) <= _NEAR_ZERO * self._peak:
            self._dc_gain = 0.0
        self._moments = None
        if exact_degree is not None:
            powers = np.arange(exact_degree + 1)[:, None]
            self._moments = comb(np.arange(len(samples)), powers) @ samples
            self._moments[0] = _meant_gain(self._dc_gain, _NEAR_ONE, 0)

    def largest_pole(self, sections: int) -> float:
        return MAX_POLE

    def _weights(self, pole: float, sections: int) -> Floats:
        # Running the response backwards through the ladder leaves the inner products in it.
        backwards = self._samples[: memory(pole, sections)][::-1]
        return FloatLadder(pole, sections).process(backwards)[:, -1]

    def errors(self, pole: float, sections: int) -> Floats:
        weights = self._weights(pole, sections)
        errors = np.abs(1 - np.cumsum(weights**2) / self._energy)
        if self._moments is not None:
            costs = moment_costs(pole, weights, self._moments)
            errors[len(self._moments) - 1 :] += costs / self._energy
        return errors

    def fit(self, pole: float, sections: int) -> tuple[Floats, Fit]:
        weights = self._weights(pole, sections)
        if self._moments is not None:
            weights = with_moments(pole, weights, self._moments)
        leaks = np.abs(frequency_response(pole, weights.tolist(), self._nulls))
        length = max(len(self._samples), memory(pole, sections))
        residual = impulse_response(pole, weights.tolist(), length)
        residual[: len(self._samples)] -= self._samples
        error = float(residual @ residual) / self._energy
        tails = np.append(np.cumsum(self._samples[::-1] ** 2)[-2::-1], 0) / self._energy
        return weights, Fit(
            error_db=decibels(error),
            fir_taps=_first_within(tails, error),
            target_gain=self._gain(pole),
            target_dc_gain=self._dc_gain,
            null=float(self._nulls[leaks.argmax()]) if len(leaks) else None,
        )

    def _gain(self, pole: float) -> tuple[tuple[float, float], ...]:
        if pole > SLOW_POLE:
            frequencies = np.geomspace((1 - pole) / 1000, 0.5, _PLOT_POINTS)
        else:
            frequencies = np.linspace(0, 0.5, _PLOT_POINTS)
        phases = -2j * np.pi * np.arange(len(self._samples))
        gains = [abs(self._samples @ np.exp(phases * f)) for f in frequencies]
        return tuple(
            (float(f"{f:.5g}"), float(f"{gain:.5g}"))
            for f, gain in zip(frequencies, gains, strict=True)
        )


def _peak_and_nulls(samples: Floats) -> tuple[float, Floats]:
    """The peak gain, and the frequencies above DC at which the gain is all but zero."""
    size = 1 << max(8 * len(samples) - 1, 4095).bit_length()
    centre = np.average(np.arange(len(samples)), weights=samples**2)
    spectrum = np.fft.rfft(samples, size)
    gain = np.abs(spectrum)
    low = 1 + np.flatnonzero((gain[1:-1] < gain[:-2]) & (gain[1:-1] <= gain[2:]))
    # Less its delay, the response runs straight between bins: find where it is nearest to zero.
    turn = np.exp(2j * np.pi * centre / size)
    slope = (spectrum[low + 1] * turn - spectrum[low - 1] / turn) / 2
    shift = np.clip(-(spectrum[low] / np.where(slope == 0, 1, slope)).real, -1, 1)
    depth = np.append(np.abs(spectrum[low] + shift * slope), gain[-1])
    frequencies = np.append((low + shift) / size, 0.5)
    return float(gain.max()), frequencies[depth < _NULL_DEPTH * gain.max()][:_MOST_NULLS]


class _Recording:
    """Measured input and output, with the system taken to be at rest before the first row."""

    def __init__(self, data: Measurement, *, is_exact: bool) -> None:
        self._is_exact = is_exact
        signals = {"input": data.input, "output": data.output}
        for key, signal in signals.items():
            if not (np.ptp(signal) if data.remove_mean else signal.any()):
                raise InputError(
                    f"filter.fit.{key}: the column is constant over the chosen rows, so there is "
                    "nothing to fit; choose rows in which it moves"
                )
        self._means = [float(v.mean()) if data.remove_mean else 0.0 for v in signals.values()]
        self._x, self._y = data.input - self._means[0], data.output - self._means[1]
        start = max(min(int(np.flatnonzero(self._x)[0]), len(self._x) - _SCAN_ROWS), 0)
        self._scanned = slice(start, start + _SCAN_ROWS)

    def largest_pole(self, sections: int) -> float:
        # A ladder that remembers more than was recorded can fit anything, and predicts nothing.
        return min(max(1 - 2 * sections / len(self._x[self._scanned]), 0.1), MAX_POLE)

    def errors(self, pole: float, sections: int) -> Floats:
        x, y = self._x[self._scanned], self._y[self._scanned]
        columns = np.vstack([FloatLadder(pole, sections).process(x), y]).T
        # The last column of R holds y's part along each new direction, then what is left over.
        parts = np.zeros(sections + 1)
        parts[: len(x)] = np.asarray(np.linalg.qr(columns, mode="r"))[:, -1] ** 2
        return np.asarray(np.cumsum(parts[::-1])[-2::-1] / max(parts.sum(), _NO_ERROR))

    def fit(self, pole: float, sections: int) -> tuple[Floats, Fit]:
        if len(self._x) < 2 * sections:
            raise InputError(
                f"filter.sections: {sections} sections need at least {2 * sections} rows of data; "
                f"got {len(self._x)}. Use fewer, or a longer recording"
            )
        regressors = FloatLadder(pole, sections).process(self._x).T
        weights, _, rank, _ = np.linalg.lstsq(regressors, self._y, rcond=_WEAKEST_DIRECTION)
        if rank < sections:
            warn(
                f"filter.fit.input: it excites only {rank} of the {sections} sections, so the "
                "model holds only for input like it; record a richer signal, or use fewer sections"
            )
        if self._is_exact:
            weights = self._with_exact_gain(pole, regressors, weights.astype(np.float64))
        residual = self._y - regressors @ weights
        error = float(residual @ residual) / float(self._y @ self._y)
        # A ladder with its pole at zero is a FIR.
        fir_errors = self.errors(0.0, min(len(self._x) // 2, _LONGEST_DATA_FIR))
        return np.asarray(weights, dtype=np.float64), Fit(
            error_db=decibels(error),
            fir_taps=_first_within(fir_errors, error),
            input_mean=self._means[0],
            output_mean=self._means[1],
        )

    def _with_exact_gain(self, pole: float, regressors: Floats, weights: Floats) -> Floats:
        """The best weights whose DC gain is 1 or 0, whichever the free fit is near."""
        frequencies = warped_frequencies(pole, np.linspace(0, math.pi, 16 * len(weights)))
        response = frequency_response(pole, weights.tolist(), frequencies)
        near_zero = _RECORDED_NEAR_ZERO * float(np.abs(response).max())
        gain = _meant_gain(float(response[0].real), _RECORDED_NEAR_ONE, near_zero)
        if gain not in (0, 1):
            warn(
                f"filter.exact_degree: the recording shows a DC gain of {gain:.4g}, which is near "
                "neither 1 nor 0, so the coefficients keep that gain"
            )
        # Every section has the same gain at DC, so the first weight is the sum less the others.
        total, first = gain * math.sqrt((1 - pole) / (1 + pole)), regressors[:, 0]
        others = np.linalg.lstsq(
            regressors[:, 1:] - first[:, None], self._y - total * first, rcond=_WEAKEST_DIRECTION
        )[0]
        return np.append(total - others.sum(), others)
