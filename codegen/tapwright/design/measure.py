"""What a FIR's taps really do, measured on a dense grid against what its design asked for.

Frequencies are in cycles per sample, and derivatives are per sample. An interpolator's gains are
over `up`, which makes them those that a signal meets.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.amplitude import offsets
from tapwright.design.response import Curve, Response, band_grid, local_peaks, quadrature, radians
from tapwright.model.design import FirDesign
from tapwright.model.spec import Band, Method, Requirements
from tapwright.model.verdict import Verdict

Taps = Sequence[float] | Floats
Reading = tuple[float, float | None]  # a value, and the frequency where it occurs

PASSBAND_KEYS = ("passband_error", "relative_error", "passband_ripple_db")
STOPBAND_KEYS = ("stopband_gain", "stopband_attenuation_db")
# These are exact on polynomials without being asked.
POLYNOMIAL_METHODS = (Method.MAXFLAT, Method.CENTRAL, Method.SAVITZKY_GOLAY, Method.MOVING_AVERAGE)
PULSE_METHODS = (Method.RAISED_COSINE, Method.ROOT_RAISED_COSINE)
EQUIRIPPLE_METHODS = (Method.MINIMAX, Method.HALF_BAND, Method.HILBERT)
# These take no notice of bands.
BANDLESS_METHODS = POLYNOMIAL_METHODS + PULSE_METHODS

# A moment this small beside the sum of its terms' bounds is rounding error: a 32-bit code's
# last bit is larger, in the longest filter too.
_MOMENT_NOISE = 1e-14
_SERIES_TERMS = 48

# A passband error above this share of the largest ideal gain is no approximation at all.
USELESS_ERROR = 0.5


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """Figures of merit. `X_at` is the frequency at which X is worst; None means "does not apply".

    `relative_error` and `passband_ripple_db` are infinite where the gain over the ideal has no
    limit at DC.
    """

    passband_error: float | None = None
    passband_error_at: float | None = None
    # The squared error's integral over the passbands, in radians, over pi.
    mean_square_error: float | None = None
    relative_error: float | None = None
    relative_error_at: float | None = None
    # Peak to peak, of the gain over the ideal gain.
    passband_ripple_db: float | None = None
    stopband_gain: float | None = None
    stopband_gain_at: float | None = None
    stopband_attenuation_db: float | None = None
    peak_gain: float
    peak_gain_at: float
    # Output power over input power, for white noise.
    noise_gain: float
    delay: float | None
    # The output for the input t**order / order!, ideally 1. For order 0, the gain at DC.
    ramp_gain: float
    # A derivative's output for a constant input of 1, ideally 0.
    dc_leak: float | None

    @property
    def readings(self) -> dict[str, Reading]:
        """What each limit on a band is held against. One whose band is absent is left out."""
        worst_at = {
            "passband_error": self.passband_error_at,
            "relative_error": self.relative_error_at,
            "passband_ripple_db": self.relative_error_at,
            "stopband_gain": self.stopband_gain_at,
            "stopband_attenuation_db": self.stopband_gain_at,
        }
        return {key: (getattr(self, key), at) for key, at in worst_at.items() if at is not None}


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """For plots. `ideal` is NaN outside the bands, and the errors outside the passbands."""

    frequencies: Floats
    gain: Floats
    ideal: Floats
    error: Floats
    relative_error: Floats


class MeasuredFir:
    """Taps beside the ideal (jw)**order, as functions of angular frequency."""

    def __init__(self, design: FirDesign, taps: Taps | None) -> None:
        self.taps = (
            np.asarray(design.taps if taps is None else taps, dtype=np.float64) / design.gain
        )
        self.order = design.order
        self.droop = design.droop
        self.response = Response(self.taps, design.quarter_turns)
        self._reach = max(len(self.taps) - 1, 1) / 2
        # Sums of tap * (t / reach)**power, from which the response near DC follows.
        powers = np.vander(offsets(len(self.taps)) / self._reach, self.order + _SERIES_TERMS, True)
        self._moments = self.taps @ powers
        noise = _MOMENT_NOISE * np.abs(self.taps).max() * np.abs(powers).sum(axis=0)
        self._moments[: self.order][(np.abs(self._moments) <= noise)[: self.order]] = 0

    @property
    def ramp_gain(self) -> float:
        scale = self._reach**self.order / math.factorial(self.order)
        return float(self._moments[self.order] * scale)

    @property
    def dc_gain(self) -> float:
        return float(self._moments[0])

    @property
    def leaks(self) -> bool:
        """Whether a polynomial of degree below the order gives an output."""
        return bool(self._moments[: self.order].any())

    def error(self, w: Floats) -> Floats:
        return np.abs(self.response(w) * self.droop(w) - w**self.order)

    def ratio(self, w: Floats) -> Complexes:
        """The response over the ideal; at DC its limit. Not for w = 0 if the filter `leaks`."""
        if self.order == 0:
            return self.response(w) * self.droop(w)
        # Near DC the quotient would be one of rounding errors, so its power series stands in.
        near = (w * self._reach < 1 + self.order / 2) & (not self.leaks)
        ratio = self.response(w) / np.where(near, 1, np.maximum(w**self.order, 1e-200))
        factorials = np.cumprod(np.arange(1.0, len(self._moments)))[self.order - 1 :]
        series = self._moments[self.order :] / factorials * self._reach**self.order
        ratio[near] = np.vander(1j * w[near] * self._reach, _SERIES_TERMS, True) @ series
        return ratio

    def worst(self, curve: Curve, bands: Iterable[Band]) -> tuple[float, float]:
        """The largest value of a curve that is never negative, and its frequency."""
        peaks = [local_peaks(curve, band_grid(radians(band), len(self.taps))) for band in bands]
        w, values = (np.concatenate(part) for part in zip(*peaks, strict=True))
        return float(values.max()), float(w[values.argmax()]) / (2 * math.pi)


def measure(design: FirDesign, taps: Taps | None = None) -> Measurements:
    """Measure the design's own taps, or others in their place, such as the quantized ones."""
    fir = MeasuredFir(design, taps)
    peak_gain, peak_gain_at = fir.worst(fir.response.gain, [(0, 0.5)])
    measured = Measurements(
        peak_gain=peak_gain,
        peak_gain_at=peak_gain_at,
        noise_gain=design.gain**2 * float(fir.taps @ fir.taps) / design.rate.up,
        delay=FirDesign(taps=tuple(fir.taps.tolist())).delay,
        ramp_gain=fir.ramp_gain,
        dc_leak=fir.dc_gain if design.order else None,
    )
    if design.passbands:
        measured = _with_passbands(measured, fir, design.passbands)
    if design.stopbands:
        gain, gain_at = fir.worst(fir.response.gain, design.stopbands)
        measured = replace(
            measured,
            stopband_gain=gain,
            stopband_gain_at=gain_at,
            stopband_attenuation_db=-20 * math.log10(gain) if gain else math.inf,
        )
    return measured


def _with_passbands(
    measured: Measurements, fir: MeasuredFir, bands: tuple[Band, ...]
) -> Measurements:
    error, error_at = fir.worst(fir.error, bands)
    rules = [quadrature(radians(band), len(fir.taps)) for band in bands]
    energy = sum(float(weights @ fir.error(nodes) ** 2) for nodes, weights in rules)
    relative, relative_at, ripple = math.inf, 0.0, math.inf
    if not (fir.leaks and includes_dc(bands)):
        relative, relative_at = fir.worst(lambda w: np.abs(fir.ratio(w) - 1), bands)
        ripple = _ripple_db(fir, bands)
    return replace(
        measured,
        passband_error=error,
        passband_error_at=error_at,
        mean_square_error=energy / math.pi,
        relative_error=relative,
        relative_error_at=relative_at,
        passband_ripple_db=ripple,
    )


def _ripple_db(fir: MeasuredFir, bands: tuple[Band, ...]) -> float:
    highest, _ = fir.worst(lambda w: np.abs(fir.ratio(w)), bands)
    swing, _ = fir.worst(lambda w: np.abs(highest - np.abs(fir.ratio(w))), bands)
    return 20 * math.log10(highest / (highest - swing)) if swing < highest else math.inf


def includes_dc(bands: tuple[Band, ...]) -> bool:
    return any(low == 0 for low, _ in bands)


def ideal_peak(order: int, passbands: tuple[Band, ...]) -> float:
    """The largest ideal gain over the passbands."""
    return (2 * math.pi * max(high for _, high in passbands)) ** order


def gaps(bands: Iterable[Band]) -> list[Band]:
    """The stretches from DC to Nyquist that none of the bands covers."""
    edges = [0.0, *(edge for band in sorted(bands) for edge in band), 0.5]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def check_bands(measured: Measurements, require: Requirements) -> tuple[Verdict, ...]:
    """A verdict for each limit on a band that the design has."""
    found = measured.readings
    return tuple(
        Verdict.of(key, limit, *found[key])
        for key, limit in require.given().items()
        if key in found
    )


def curves(design: FirDesign, taps: Taps | None = None) -> Curves:
    """The response from DC to Nyquist, on a grid that has every band edge and every ripple."""
    fir = MeasuredFir(design, taps)
    bands = design.passbands + design.stopbands
    grids = [band_grid(radians(band), len(fir.taps)) for band in [*bands, *gaps(bands)]]
    w = np.unique(np.concatenate(grids))
    ideal, error, relative = np.full((3, len(w)), np.nan)
    for low, high in map(radians, design.stopbands):
        ideal[(low <= w) & (w <= high)] = 0
    for low, high in map(radians, design.passbands):
        inside = (low <= w) & (w <= high)
        ideal[inside] = w[inside] ** design.order / design.droop(w[inside])
        error[inside] = fir.error(w[inside])
        inside &= (w > 0) | (not fir.leaks)
        relative[inside] = np.abs(fir.ratio(w[inside]) - 1)
    return Curves(
        frequencies=w / (2 * math.pi),
        gain=fir.response.gain(w),
        ideal=ideal,
        error=error,
        relative_error=relative,
    )
