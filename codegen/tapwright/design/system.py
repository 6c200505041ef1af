"""What later stages ask of a linear design, whatever its structure."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.ladder import SLOW_POLE
from tapwright.design.measure import Curves, Measurements
from tapwright.design.response import band_grid
from tapwright.model.design import LinearDesign
from tapwright.model.spec import Band

D = TypeVar("D", bound=LinearDesign)

Figures = dict[str, float | None]

# Where the gain is under this share of its peak counts as stopband.
STOPBAND_SHARE = 0.1
_FIRST_BLOCK, _LONGEST_RESPONSE = 255, 1 << 22
_DIED_OUT = 1e-7


class LinearSystem(ABC, Generic[D]):
    """A design in floating point. `realized` is always the same kind, with other coefficients."""

    # What to change in the spec where the design misses a limit before it is quantized.
    remedy: str

    def __init__(self, design: D) -> None:
        self.design = design

    @property
    def warp(self) -> float:
        """The pole of the all-pass in whose phase the ripples are evenly spread; 0 for a delay."""
        return 0.0

    @property
    def passband_zeros(self) -> int:
        """Zeros at DC that belong to the passband, although the gain near them is small."""
        return 0

    @property
    @abstractmethod
    def ideal_delay(self) -> float | None:
        """For a polynomial fit, the delay of the ideal that `response` follows; else None."""

    @abstractmethod
    def response(self, warp: float) -> Callable[[Floats], Complexes]:
        """The frequency response, as a function of the phase of the all-pass with that pole."""

    @abstractmethod
    def start(self) -> Callable[[Floats], Floats]:
        """A function that filters a stream from rest, one block after another."""

    @abstractmethod
    def figures(self, realized: D) -> Figures:
        """Figures of merit by name, against what the design asked for; None if one is absent."""

    @abstractmethod
    def error_energies(self, realized: D) -> tuple[float, float]:
        """Of realized - design: the energy that other coefficients could make, and the rest."""

    @property
    def wanted_dc_gain(self) -> float | None:
        """What the coefficients should give at DC; None where nothing asks for a value."""
        return self.design.dc_gain

    @property
    def dc_remedy(self) -> str:
        """What to change in the spec where they do not."""
        return "give fixed.coefficients more bits"

    def dc_gains(self) -> list[float]:
        """What a constant input of 1 settles at, in each phase of the output."""
        return [self.design.dc_gain]

    @property
    def omitted_delay(self) -> float:
        """The delay in samples that `response` leaves out."""
        return 0.0

    def grid(self, band: Band, density: int = 1) -> Floats:
        """Phases that show every ripple in a band, `density` times over."""
        return band_grid(band, density * self.design.length)

    def log_axis(self, points: int) -> Floats | None:
        """Phases for a chart, if what matters is so near DC that its axis must be logarithmic."""
        if self.warp <= SLOW_POLE:
            return None
        # Even steps in the all-pass's phase follow the ripples; the others span the decades.
        return np.union1d(
            np.linspace(0.01, math.pi, points // 2),
            math.pi - np.geomspace((1 - self.warp) / 100, math.pi - 0.01, points // 2),
        )

    def linear_axis(self, points: int) -> Floats:
        return np.linspace(0, math.pi, max(points, 8 * self.design.length))

    def impulse_response(self) -> Floats:
        """Until it has died out."""
        process = self.start()
        response = process(np.append(1.0, np.zeros(_FIRST_BLOCK)))
        while len(response) < _LONGEST_RESPONSE:
            tail = process(np.zeros(len(response)))
            response = np.append(response, tail)
            if np.abs(tail).sum() < _DIED_OUT * np.abs(response).sum():
                break
        return response

    def peak_gain(self) -> float:
        """Near enough to judge other gains by."""
        phases = np.linspace(0, math.pi, 1024 + 8 * self.design.length)
        return float(np.abs(self.response(self.warp)(phases)).max())

    def dc_error(self, realized: D) -> float | None:
        """As a share of the wanted gain; where DC is in a stopband, of the peak gain."""
        if (wanted := self.wanted_dc_gain) is None:
            return None
        peak = self.peak_gain()
        error = max((gain - wanted for gain in self._judged_dc_gains(realized)), key=abs)
        return error / wanted if abs(wanted) >= STOPBAND_SHARE * peak else error / peak

    def _judged_dc_gains(self, realized: D) -> list[float]:
        return [realized.dc_gain]

    # The rest is for kinds that can be designed to bands.

    def measure_bands(self, realized: D) -> Measurements | None:
        """The errors against the ideal response; None where the design is its own ideal."""
        return None

    def band_curves(self, realized: D) -> Curves | None:
        """Those errors over frequency; None without a passband."""
        return None

    def droop(self, phases: Floats) -> Floats:
        """The gain of a filter in series, with which the passbands are judged."""
        return np.ones(len(phases))

    def runaway_gain(self) -> float:
        """The highest gain that runs away between bands, over the largest ideal one; 0 for none."""
        return 0.0

    def diagnose(self, realized: D, sample_rate: float | None) -> None:
        """Warn of what the response does that its user is unlikely to want."""
        return
