"""The `LinearSystem` of each kind."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, assert_never, overload

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.polyphase import Polyphase
from tapwright.design.cic import CicSystem
from tapwright.design.diagnostics import diagnose_fir, diagnose_ladder, needed_gain, runaways
from tapwright.design.iir_system import IirSystem
from tapwright.design.ladder import FloatLadder, frequency_response, projection, warped_frequencies
from tapwright.design.measure import (
    BANDLESS_METHODS,
    Curves,
    MeasuredFir,
    Measurements,
    curves,
    includes_dc,
    measure,
)
from tapwright.design.response import Response
from tapwright.design.system import Figures, LinearSystem
from tapwright.model.design import (
    AdaptiveDesign,
    CicDesign,
    Design,
    FirDesign,
    IirDesign,
    LaguerreDesign,
    LinearDesign,
)


@overload
def linear_system(design: LinearDesign) -> LinearSystem[Any]: ...
@overload
def linear_system(design: Design) -> LinearSystem[Any] | None: ...
def linear_system(design: Design) -> LinearSystem[Any] | None:
    """None for a design that has no fixed response."""
    match design:
        case FirDesign():
            return FirSystem(design)
        case CicDesign():
            return CicSystem(design)
        case LaguerreDesign():
            return LadderSystem(design)
        case IirDesign():
            return IirSystem(design)
        case AdaptiveDesign():
            return None
        case _:
            assert_never(design)


class FirSystem(LinearSystem[FirDesign]):
    remedy = 'more taps (taps = "auto"), a wider transition or other weights'

    @property
    def ideal_delay(self) -> float | None:
        return 0.0 if self.design.order else None

    @property
    def wanted_dc_gain(self) -> float | None:
        design = self.design
        if design.method is None:
            return design.dc_gain
        if design.order:  # whose leak has a warning of its own
            return None
        if includes_dc(design.stopbands):
            return 0.0
        passes_dc = design.method in BANDLESS_METHODS or includes_dc(design.passbands)
        return design.gain if passes_dc else None

    @property
    def dc_remedy(self) -> str:
        if self.design.method is None or self.design.exact_degree is not None:
            return super().dc_remedy
        return "set exact_degree = 0 to make it exact"

    def response(self, warp: float) -> Callable[[Floats], Complexes]:
        """Less a delay of half the length. A FIR is only held against FIRs, so `warp` is 0."""
        return Response(np.array(self.design.taps), 0)

    def start(self) -> Callable[[Floats], Floats]:
        taps, rate = np.array(self.design.taps), self.design.rate
        if rate.changes:
            return Polyphase(taps, rate.up, rate.down, rate.phase).process
        history: Floats = np.zeros(len(taps) - 1)

        def process(x: Floats) -> Floats:
            nonlocal history
            window = np.concatenate([history, x])
            history = window[len(x) :]
            return np.convolve(window, taps, "valid") if len(x) else x

        return process

    def dc_gains(self) -> list[float]:
        taps, rate = self.design.taps, self.design.rate
        return [math.fsum(taps[branch :: rate.up]) for branch in rate.branches]

    def _judged_dc_gains(self, realized: FirDesign) -> list[float]:
        """A designed interpolator answers for each of its phases."""
        if self.design.method is None:
            return [realized.dc_gain]
        return [gain * realized.rate.up for gain in FirSystem(realized).dc_gains()]

    @property
    def omitted_delay(self) -> float:
        return (self.design.length - 1) / 2

    def impulse_response(self) -> Floats:
        return np.array(self.design.taps)

    def figures(self, realized: FirDesign) -> Figures:
        figures = asdict(measure(replace(self.design, taps=realized.taps)))
        if self.design.order == 0:
            figures["dc_gain"] = figures.pop("ramp_gain")
        return figures

    def error_energies(self, realized: FirDesign) -> tuple[float, float]:
        return float((np.subtract(realized.taps, self.design.taps) ** 2).sum()), 0.0

    def measure_bands(self, realized: FirDesign) -> Measurements | None:
        return measure(self.design, realized.taps) if self.design.method else None

    def band_curves(self, realized: FirDesign) -> Curves | None:
        return curves(self.design, realized.taps) if self.design.passbands else None

    def droop(self, phases: Floats) -> Floats:
        return self.design.droop(phases)

    def runaway_gain(self) -> float:
        design = self.design
        if not design.passbands:
            return 0.0
        peak = max((gain for _, gain in runaways(design, MeasuredFir(design, None))), default=0.0)
        return peak / needed_gain(design)

    def diagnose(self, realized: FirDesign, sample_rate: float | None) -> None:
        diagnose_fir(self.design, realized.taps, sample_rate)


class LadderSystem(LinearSystem[LaguerreDesign]):
    remedy = 'more sections (sections = "auto")'

    @property
    def warp(self) -> float:
        return self.design.pole

    @property
    def passband_zeros(self) -> int:
        return self.design.order

    @property
    def ideal_delay(self) -> float | None:
        return None if self.design.degree is None else self.design.delay or 0.0

    @property
    def wanted_dc_gain(self) -> float | None:
        design = self.design
        if design.fit and design.exact_degree is None:
            return design.fit.target_dc_gain
        return design.dc_gain

    @property
    def dc_remedy(self) -> str:
        fit = self.design.fit
        if fit is None or self.design.exact_degree is not None:
            return super().dc_remedy
        if fit.target_dc_gain == 0:
            return 'the fit lost a null at DC, which exact_degree = 0 or kind = "iir" keeps'
        return "set exact_degree = 0 to keep the target's"

    def diagnose(self, realized: LaguerreDesign, sample_rate: float | None) -> None:
        diagnose_ladder(self.design, realized, self.peak_gain(), sample_rate)

    def response(self, warp: float) -> Callable[[Floats], Complexes]:
        pole, weights = self.design.pole, self.design.weights
        return lambda phases: frequency_response(pole, weights, warped_frequencies(warp, phases))

    def start(self) -> Callable[[Floats], Floats]:
        ladder = FloatLadder(self.design.pole, self.design.length)
        weights = np.array(self.design.weights)
        return lambda x: np.asarray(weights @ ladder.process(x), dtype=np.float64)

    def figures(self, realized: LaguerreDesign) -> Figures:
        figures = {
            "noise_gain": realized.energy,
            "dc_gain": None if realized.order else realized.dc_gain,
            "delay": realized.delay,
        }
        if fit := realized.fit:
            figures |= {"fit_error_db": fit.error_db, "fir_taps": fit.fir_taps}
        return figures

    def error_energies(self, realized: LaguerreDesign) -> tuple[float, float]:
        weights, outside = projection(realized, self.design.pole)
        return float(((weights - self.design.weights) ** 2).sum()), outside
