"""The least-squares problem that each kind of fit poses, for a ladder with a given pole."""

from typing import Protocol, assert_never

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError, warn
from tapwright.base.limits import MAX_POLE
from tapwright.design.ladder import SLOW_POLE, FloatLadder, impulse_response, memory
from tapwright.design.recursion import respond
from tapwright.model.design import Fit
from tapwright.model.spec import ImpulseResponse, Measurement, TransferFunction

_NO_ERROR = 1e-30  # -300 dB stands for an exact fit
_SCAN_ROWS = 20_000  # of a recording, for choosing the pole; the weights come from all of it
_LONGEST_DATA_FIR = 256
_PLOT_POINTS = 64
_WEAKEST_DIRECTION = 1e-7  # of the strongest, in the regressors; weaker ones get no weight


class Target(Protocol):
    def largest_pole(self, sections: int) -> float:
        """Beyond this, the target cannot tell a good ladder from a bad one."""

    def errors(self, pole: float, sections: int) -> Floats:
        """Error energy over the target's, for each count of sections from 1. For scanning."""

    def fit(self, pole: float, sections: int) -> tuple[Floats, Fit]:
        """The best weights, and their error."""


def make_target(fit: ImpulseResponse | TransferFunction | Measurement) -> Target:
    match fit:
        case Measurement():
            return _Recording(fit)
        case ImpulseResponse():
            return _Response(fit.samples)
        case TransferFunction():
            radius = float(np.abs(np.roots(fit.a)).max(initial=0))
            impulse = np.zeros(len(fit.b) + memory(radius, len(fit.a)))
            impulse[0] = 1
            return _Response(respond(fit.b, fit.a, impulse))
        case _:
            assert_never(fit)


def decibels(share: float) -> float:
    return float(10 * np.log10(max(share, _NO_ERROR)))


def _first_within(errors: Floats, limit: float) -> int | None:
    """The least count whose error is within the limit, given the errors for 1, 2, 3..."""
    within = np.flatnonzero(errors <= max(limit, _NO_ERROR))
    return int(within[0]) + 1 if within.size else None


class _Response:
    """An impulse response. The ladder is orthonormal, so each weight is one inner product."""

    def __init__(self, samples: Floats) -> None:
        self._samples = samples
        self._energy = float(samples @ samples)

    def largest_pole(self, sections: int) -> float:
        return MAX_POLE

    def _weights(self, pole: float, sections: int) -> Floats:
        # Running the response backwards through the ladder leaves the inner products in it.
        backwards = self._samples[: memory(pole, sections)][::-1]
        return FloatLadder(pole, sections).process(backwards)[:, -1]

    def errors(self, pole: float, sections: int) -> Floats:
        return np.abs(1 - np.cumsum(self._weights(pole, sections) ** 2) / self._energy)

    def fit(self, pole: float, sections: int) -> tuple[Floats, Fit]:
        weights = self._weights(pole, sections)
        length = max(len(self._samples), memory(pole, sections))
        residual = impulse_response(pole, weights.tolist(), length)
        residual[: len(self._samples)] -= self._samples
        error = float(residual @ residual) / self._energy
        tails = np.append(np.cumsum(self._samples[::-1] ** 2)[-2::-1], 0) / self._energy
        return weights, Fit(
            error_db=decibels(error),
            fir_taps=_first_within(tails, error),
            target_gain=self._gain(pole),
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


class _Recording:
    """Measured input and output, with the system taken to be at rest before the first row."""

    def __init__(self, data: Measurement) -> None:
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
