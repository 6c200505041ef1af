"""The `LinearSystem` of second-order sections."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.biquads import peak_gain
from tapwright.design.ladder import SLOW_POLE
from tapwright.design.measure import Curves, Measurements
from tapwright.design.response import Curve, local_peaks, radians
from tapwright.design.system import Figures, LinearSystem
from tapwright.model.design import IirDesign
from tapwright.model.spec import Band


class IirSystem(LinearSystem[IirDesign]):
    """Its limits on bands are on the gain alone, since its phase is not linear."""

    remedy = "a higher order, or leave filter.order and filter.cutoff out to have them chosen"

    @property
    def ideal_delay(self) -> None:
        return None

    def grid(self, band: Band, density: int = 1) -> Floats:
        w = self.design.grid()
        inside = w[(band[0] < w) & (w < band[1])]
        return np.unique(np.concatenate([inside, np.linspace(*band, 64)]))

    def log_axis(self, points: int) -> Floats | None:
        lowest = float(np.abs(1 - self.design.poles).min())
        if lowest > 1 - SLOW_POLE:
            return None
        return self._with_roots(np.geomspace(lowest / 30, math.pi, points - 4 * self.design.length))

    def linear_axis(self, points: int) -> Floats:
        return self._with_roots(np.linspace(0, math.pi, points - 4 * self.design.length))

    def _with_roots(self, w: Floats) -> Floats:
        """So that no peak and no notch falls between two points."""
        angles = np.angle(np.append(self.design.poles, self.design.zeros))
        return np.union1d(w, angles[angles > w[0]])

    def peak_gain(self) -> float:
        return peak_gain(self.design.sos)

    def response(self, warp: float) -> Callable[[Floats], Complexes]:
        return self.design.response

    def start(self) -> Callable[[Floats], Floats]:
        from scipy.signal import sosfilt

        sos, state = np.array(self.design.sos), np.zeros((self.design.length, 2))

        def process(x: Floats) -> Floats:
            if not len(x):
                return x
            y, state[:] = sosfilt(sos, x, zi=state)
            return np.asarray(y, dtype=np.float64)

        return process

    def figures(self, realized: IirDesign) -> Figures:
        figures = asdict(self._measure(realized))
        figures["dc_gain"] = figures.pop("ramp_gain")
        return figures | {"pole_radius": float(np.abs(realized.poles).max())}

    def error_energies(self, realized: IirDesign) -> tuple[float, float]:
        w = self.design.grid()
        error = np.abs(realized.response(w) - self.design.response(w))
        return float(np.trapezoid(error**2, w)) / math.pi, 0.0

    def measure_bands(self, realized: IirDesign) -> Measurements | None:
        return self._measure(realized) if self.design.method else None

    def band_curves(self, realized: IirDesign) -> Curves | None:
        if not self.design.passbands:
            return None
        w = self.grid((0, math.pi))
        gain, ideal = np.abs(realized.response(w)), np.full(len(w), np.nan)
        for level, bands in enumerate((self.design.stopbands, self.design.passbands)):
            for low, high in map(radians, bands):
                ideal[(low <= w) & (w <= high)] = level
        error = np.where(ideal == 1, np.abs(gain - 1), np.nan)
        frequencies = w / (2 * math.pi)
        return Curves(
            frequencies=frequencies, gain=gain, ideal=ideal, error=error, relative_error=error
        )

    def _measure(self, realized: IirDesign) -> Measurements:
        def gain(w: Floats) -> Floats:
            return np.abs(realized.response(w))

        peak, peak_at = self._worst(gain, ((0, 0.5),))
        found: dict[str, Any] = {}
        if bands := self.design.passbands:
            error, error_at = self._worst(lambda w: np.abs(gain(w) - 1), bands)
            highest, _ = self._worst(gain, bands)
            swing, _ = self._worst(lambda w: np.abs(highest - gain(w)), bands)
            ripple = 20 * math.log10(highest / (highest - swing)) if swing < highest else math.inf
            found = {"passband_ripple_db": ripple}
            for key in ("passband_error", "relative_error"):
                found |= {key: error, f"{key}_at": error_at}
        measured = Measurements(
            peak_gain=peak,
            peak_gain_at=peak_at,
            noise_gain=realized.energy,
            delay=None,
            ramp_gain=realized.dc_gain,
            dc_leak=None,
            **found,
        )
        if not self.design.stopbands:
            return measured
        leak, leak_at = self._worst(gain, self.design.stopbands)
        attenuation = -20 * math.log10(leak) if leak else math.inf
        return replace(
            measured,
            stopband_gain=leak,
            stopband_gain_at=leak_at,
            stopband_attenuation_db=attenuation,
        )

    def _worst(self, curve: Curve, bands: tuple[Band, ...]) -> tuple[float, float]:
        peaks = [local_peaks(curve, self.grid(radians(band))) for band in bands]
        w, values = (np.concatenate(part) for part in zip(*peaks, strict=True))
        return float(values.max()), float(w[values.argmax()]) / (2 * math.pi)
