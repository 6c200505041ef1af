"""A CIC filter as a `LinearSystem`. Its figures have closed forms, whatever its factor."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.design.measure import Measurements
from tapwright.design.response import band_grid, local_peaks, radians
from tapwright.design.system import Figures, LinearSystem
from tapwright.model.design import CicDesign
from tapwright.model.spec import Band

_SHOWN_IMAGES = 4  # of DC, on a chart
_BLOCK = 1 << 14  # fast samples; a running sum's rounding error grows with them


class CicSystem(LinearSystem[CicDesign]):
    """Gains over bands are shares of the gain at DC."""

    remedy = "a narrower passband, more stages against aliases and images, or fewer against droop"

    @property
    def ideal_delay(self) -> None:
        return None

    @property
    def omitted_delay(self) -> float:
        return self.design.delay

    def response(self, warp: float) -> Callable[[Floats], Complexes]:
        return lambda w: self.design.dc_gain * self.design.boxcars.amplitude(w).astype(complex)

    def start(self) -> Callable[[Floats], Floats]:
        return _MovingAverages(self.design).process

    def impulse_response(self) -> Floats:
        return self.design.dc_gain * self.design.boxcars.taps()

    def linear_axis(self, points: int) -> Floats:
        """The first lobes. The others only fall."""
        top = 2 * math.pi * _SHOWN_IMAGES / self.design.boxcars.factor
        return np.linspace(0, min(top, math.pi), points)

    def peak_gain(self) -> float:
        return self.design.dc_gain

    def dc_gains(self) -> list[float]:
        return [self.design.dc_gain / self.design.rate.up]

    def error_energies(self, realized: CicDesign) -> tuple[float, float]:
        return 0.0, 0.0

    def figures(self, realized: CicDesign) -> Figures:
        figures = asdict(self.measure_bands(realized))
        figures["dc_gain"] = figures.pop("ramp_gain")
        return figures

    def measure_bands(self, realized: CicDesign) -> Measurements:
        design, (gain,) = self.design, self.dc_gains()
        measured = Measurements(
            peak_gain=gain,
            peak_gain_at=0.0,
            noise_gain=design.energy / design.rate.up,
            delay=design.delay,
            ramp_gain=gain,
            dc_leak=None,
        )
        if not design.passbands:
            return measured
        # A passband lies in the main lobe, where the gain only falls.
        low, high = design.passbands[0][0], design.passbands[-1][1]
        most, least = design.boxcars.amplitude(np.array(radians((low, high)))).tolist()
        leak, leak_at = max(map(self._peak, design.stopbands))
        return replace(
            measured,
            passband_error=1 - least,
            passband_error_at=high,
            relative_error=1 - least,
            relative_error_at=high,
            passband_ripple_db=20 * math.log10(most / least),
            stopband_gain=leak,
            stopband_gain_at=leak_at,
            stopband_attenuation_db=-20 * math.log10(leak) if leak else math.inf,
        )

    def _peak(self, band: Band) -> tuple[float, float]:
        boxcars = self.design.boxcars
        w, values = local_peaks(boxcars.amplitude, band_grid(radians(band), boxcars.width))
        highest = np.abs(values).argmax()
        return abs(float(values[highest])), float(w[highest]) / (2 * math.pi)


class _MovingAverages:
    """In floating point, integrators would drift for ever."""

    def __init__(self, design: CicDesign) -> None:
        self._rate, self._gain, self._skip = design.rate, design.dc_gain, design.rate.phase
        self._past = np.zeros((design.stages, design.boxcars.width))

    def process(self, x: Floats) -> Floats:
        step = -(-max(_BLOCK, self._past.shape[1]) // self._rate.up)
        return np.concatenate(
            [x[:0], *(self._run(x[i : i + step]) for i in range(0, len(x), step))]
        )

    def _run(self, x: Floats) -> Floats:
        values = np.zeros(len(x) * self._rate.up)
        values[:: self._rate.up] = x
        for past in self._past:
            window = np.concatenate([past, values])
            past[:] = window[len(values) :]
            sums = np.cumsum(window)
            values = (sums[len(past) :] - sums[: len(values)]) / len(past)
        kept = values[self._skip :: self._rate.down]
        self._skip = (self._skip - len(values)) % self._rate.down
        return self._gain * kept
