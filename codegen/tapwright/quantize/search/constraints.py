"""From a design and `[require]` to the problem that a search solves.

A search takes every liberty that it is left, so what `[require]` does not limit is guarded: a band
without a limit, and the gain between the bands.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.measure import EQUIRIPPLE_METHODS, gaps, ideal_peak, measure
from tapwright.design.response import band_grid, quadrature, radians
from tapwright.design.system import STOPBAND_SHARE
from tapwright.model.design import FirDesign
from tapwright.model.spec import Band, Method, Requirements
from tapwright.quantize.coding import Choice, Coding
from tapwright.quantize.deviation import (
    EVERYWHERE,
    FloatResponse,
    fit_error,
    fit_residual,
)
from tapwright.quantize.fir import FirCoding
from tapwright.quantize.requirements import Tolerances, meets_response
from tapwright.quantize.search.problem import Limit, Problem

_PEAK_GROWTH = 1.1  # of the design's peak gain, allowed between the bands
_BAND_GROWTH = 1.25  # of the design's error, allowed in a band without a limit
_LOWEST_FREQUENCY = 1e-4  # radians; where a weight that follows the ideal gain levels off


class Constraints:
    """`[require]` and its guards for one coding. A score of 1 in `problem` just meets them."""

    def __init__(self, coding: Coding, require: Requirements) -> None:
        self._coding = coding
        self._require = require
        self._asked = Tolerances.of(require)
        self._banded = _with_bands(coding) if self._asked != Tolerances() else None
        self._bounds = self._guarded()

    def is_met(self, choice: Choice) -> bool:
        """On the dense grid of the final check, guards on the bands included."""
        design = self._coding.design
        return any(choice.free) and meets_response(design, choice.realized, self._with_guards)

    @cached_property
    def _with_guards(self) -> Requirements:
        asked, bounds, require = self._asked, self._bounds, self._require
        if bounds.absolute < asked.absolute:
            require = replace(require, passband_error=bounds.absolute)
        if bounds.stop < asked.stop:
            require = replace(require, stopband_gain=bounds.stop)
        if require.passband_ripple_db and not require.relative_error:
            # Ripple alone would pass a flat response of any gain.
            own = measure(self._banded.design).relative_error if self._banded else None
            return replace(require, relative_error=2 * max(bounds.relative, own or 0.0))
        return require

    @cached_property
    def problem(self) -> Problem:
        limits = []
        if self._banded:
            limits += _band_limits(self._banded, self._bounds, self._stop_bounds(self._banded))
        elif self._asked != Tolerances():
            limits += _deviation_limits(self._coding, self._bounds)
        if self._require.fit_error_db is not None:
            limits.append(_fit_limit(self._coding, 10 ** (self._require.fit_error_db / 10)))
        return Problem(tuple(limits))

    @property
    def conditions(self) -> list[str]:
        """What `problem` demands beyond `[require]`, in words."""
        asked, bounds, kept = self._asked, self._bounds, self._coding.structure
        if bounds.absolute < asked.absolute:
            kept.append(f"passband_error under {bounds.absolute:.3g}")
        if bounds.relative < (self._require.relative_error or math.inf):
            kept.append(f"relative_error under {bounds.relative:.3g}")
        if bounds.stop < asked.stop:
            kept.append(f"stopband_gain under {bounds.stop:.3g}")
        if self._banded and _unbanded(self._banded.design):
            kept.append(f"the gain outside the bands under {_ceiling(self._banded.design):.3g}")
        return kept

    def _guarded(self) -> Tolerances:
        asked = self._asked
        passband_is_free = min(asked.absolute, asked.relative) == math.inf
        if self._banded:
            design = self._banded.design
            if passband_is_free and design.passbands:
                own = _BAND_GROWTH * (measure(design).passband_error or 0.0)
                return replace(asked, absolute=max(own, asked.stop / max(_sensitivity(design))))
            return replace(asked, stop=max(self._stop_bounds(self._banded), default=math.inf))
        if passband_is_free:
            return replace(asked, absolute=asked.stop / STOPBAND_SHARE)
        if min(asked.absolute, asked.stop) == math.inf:
            unquantized = FloatResponse(self._coding.design)
            peak, _ = unquantized.worst(lambda t: np.abs(unquantized.response(t)), EVERYWHERE)
            return replace(asked, absolute=asked.relative * peak)
        return asked

    def _stop_bounds(self, coding: FirCoding) -> list[float]:
        """Without a limit of its own, a stopband's follows from the design's weights."""
        design, asked = coding.design, self._asked
        if asked.stop < math.inf or not design.stopbands:
            return [asked.stop] * len(design.stopbands)
        error = min(asked.absolute, asked.relative * ideal_peak(design.order, design.passbands))
        own = [
            measure(replace(design, stopbands=(band,))).stopband_gain for band in design.stopbands
        ]
        return [
            max(_BAND_GROWTH * (gain or 0.0), ratio * error)
            for gain, ratio in zip(own, _sensitivity(design), strict=True)
        ]


def design_objective(rounded: Choice) -> Problem:
    """With no limits to meet, the design's own measure of error. `rounded` scores 1, or 0."""
    coding, values = rounded.coding, rounded.values
    design = coding.design
    if (banded := _with_bands(coding)) and banded.design.passbands:
        limits = _band_limits(banded, Tolerances(absolute=1.0), _sensitivity(banded.design))
        if banded.design.method not in EQUIRIPPLE_METHODS:
            # These methods keep their character, and the peak error may not grow.
            held = [replace(limit, hard=True) for limit in _normalized(limits, values, 1 + 1e-9)]
            limits = [_band_energy(banded), *held]
    elif design.fit:
        limits = [Limit.energy(np.diag(coding.norms), coding.values)]
    else:
        limits = _deviation_limits(coding, Tolerances(absolute=1.0))
    return Problem(tuple(_normalized(limits, values, 1.0)))


def _normalized(limits: list[Limit], values: Floats, slack: float) -> list[Limit]:
    score = Problem(tuple(limit for limit in limits if not limit.hard)).score(values) or 1.0
    return [limit if limit.hard else limit.loosened(score * slack) for limit in limits]


def _with_bands(coding: Coding) -> FirCoding | None:
    return coding if isinstance(coding, FirCoding) and coding.design.method else None


def _sensitivity(design: FirDesign) -> tuple[float, ...]:
    return design.sensitivity or (1.0,) * len(design.stopbands)


def _unbanded(design: FirDesign) -> list[Band]:
    return gaps(design.passbands + design.stopbands)


def _ceiling(design: FirDesign) -> float:
    return _PEAK_GROWTH * measure(design).peak_gain


def _grid(bands: Iterable[Band], length: int) -> Floats:
    """Phases so close that a peak between two of them is at most 0.2% higher; 1% if it is long."""
    density = 4 if length <= 256 else 2
    return np.concatenate([band_grid(band, density * length) for band in bands])


def _band_limits(coding: FirCoding, bounds: Tolerances, stops: Iterable[float]) -> list[Limit]:
    """Limits on the distance from the ideal response."""
    design, limits = coding.design, []

    def gain_under(band: Band, bound: float) -> Limit:
        w = _grid([radians(band)], len(design.taps))
        return Limit.peak(coding.band_rows(w), np.zeros(len(w)), bound)

    for band in design.passbands:
        w = _grid([radians(band)], len(design.taps))
        if bounds.absolute < math.inf:
            limits.append(Limit.peak(coding.passband_rows(w), w**design.order, bounds.absolute))
        if bounds.relative < math.inf:
            limits.append(Limit.peak(coding.relative_rows(w), np.ones(len(w)), bounds.relative))
    limits += [gain_under(band, bound) for band, bound in zip(design.stopbands, stops, strict=True)]
    ceiling = _ceiling(design)
    return limits + [replace(gain_under(band, ceiling), hard=True) for band in _unbanded(design)]


def _band_energy(coding: FirCoding) -> Limit:
    """The weighted squared deviation, which is what quantization adds to a least-squares error."""
    design, blocks = coding.design, []
    ratios = (None,) * len(design.passbands) + _sensitivity(design)
    top = radians(max(design.passbands))[1] + _LOWEST_FREQUENCY
    for band, ratio in zip(design.passbands + design.stopbands, ratios, strict=True):
        w, weights = quadrature(radians(band), len(design.taps))
        scale = np.sqrt(weights) / (ratio or 1.0)
        if ratio is None and design.method is Method.RELATIVE_LEAST_SQUARES:
            scale *= (top / (w + _LOWEST_FREQUENCY)) ** design.order
        rows = coding.passband_rows(w) if ratio is None else coding.band_rows(w)
        blocks.append(rows * scale[:, None])
    return Limit.energy(np.vstack(blocks), coding.values)


def _deviation_limits(coding: Coding, bounds: Tolerances) -> list[Limit]:
    """Limits on the distance from the floating-point response."""
    unquantized, limits = FloatResponse(coding.design), []
    for bound, bands, is_relative in (
        (bounds.absolute, EVERYWHERE, False),
        (bounds.relative, unquantized.bands(passing=True), True),
        (bounds.stop, unquantized.bands(passing=False), False),
    ):
        if bound < math.inf:
            phases = _grid(bands, unquantized.length)
            # Many narrow bands need no more points between them than one wide band has.
            phases = phases[:: max(len(phases) // (64 * unquantized.length + 512), 1)]
            target = coding.target(phases)
            allowed = bound * np.abs(target) if is_relative else bound
            limits.append(Limit.peak(coding.rows(phases), target, allowed))
    return limits


def _fit_limit(coding: Coding, ratio: float) -> Limit:
    design = coding.design
    # Where the fit itself leaves no room, the least error is still the thing to seek.
    room = max(ratio - fit_error(design, coding.realized(coding.values)), 1e-6 * ratio)
    target_energy = design.energy / max(1 - fit_residual(design), 1e-6)
    return Limit.energy(np.diag(coding.norms / math.sqrt(room * target_energy)), coding.values)
