"""How errors at different frequencies weigh against each other: as given, or from the limits."""

import math
from functools import partial

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.amplitude import constrained_powers
from tapwright.design.measure import EQUIRIPPLE_METHODS, ideal_peak
from tapwright.design.problem import ApproximationProblem
from tapwright.design.response import Curve, radians
from tapwright.model.spec import BandSpec, Method, Requirements

# The largest amplitude ratio between stopband and passband, either way round.
MAX_SENSITIVITY = 1e12

# Sunder and Ramachandran divide the error by (w + epsilon)**order.
_EPSILON = 1e-4
# A weight that follows the ideal gain spans no more than this, so rounding error cannot rule a fit.
_WEIGHT_RANGE = 1e9
# Below this many radians across the whole filter, the relative error is within 0.2% of its limit.
_FLAT_PHASE = 0.1
# How far least squares may stray from a line across a gap, as a share of the passbands' gain. More
# leaves a hump in a wide transition, and less costs many taps.
_GAP_REACH = 0.2
# The first weight under a ceiling, as a share of the allowed error. No design's error falls much
# below it, and from a lower one the exchange takes more steps.
_FIRST_CEILING_WEIGHT = 1 / 16


def given_sensitivity(spec: BandSpec) -> tuple[float, ...] | None:
    """`sensitivity`, or what `stopband_weight` amounts to."""
    if spec.stopband_weight is None:
        return spec.sensitivity
    exponent = -1.0 if spec.method is Method.MINIMAX else -0.5
    return tuple(weight**exponent for weight in spec.stopband_weight)


def sensitivity(spec: BandSpec, require: Requirements) -> tuple[float, ...]:
    """For each stopband, the gain that counts as much as an error of 1 atop the passbands."""
    ratios = given_sensitivity(spec)
    if ratios is None:
        ratio = _ratio_of_limits(spec, require)
        if ratio is not None:
            return (ratio,) * len(spec.stopbands)
        ratios = (1.0,) * len(spec.stopbands)
    if spec.method is Method.RELATIVE_LEAST_SQUARES:
        return tuple(ratio / (_top(spec) + _EPSILON) ** spec.order for ratio in ratios)
    return ratios


def make_problem(spec: BandSpec, require: Requirements, length: int) -> ApproximationProblem:
    """What the methods that optimize are to solve."""
    weight: Curve | None = None
    degree = spec.exact_degree
    droop = partial(spec.compensate.beside, spec.rate) if spec.compensate else None
    if droop:  # the error that counts is that of the two filters together
        weight = droop
    elif spec.method is Method.RELATIVE_LEAST_SQUARES:
        weight = _relative_weight(spec)
        if _lowest(spec) == 0 and constrained_powers(spec.order, spec.order - 1):
            # The optimum all but does this by itself, and only so is the error at DC finite.
            degree = max(degree or 0, spec.order - 1)
    elif spec.method is Method.MINIMAX and given_sensitivity(spec) is None:
        weight = _weight_from_limits(spec, require, length)
    gap_weight, headroom = _gap_terms(spec, require)
    return ApproximationProblem(
        length=length,
        order=spec.order,
        passbands=spec.passbands,
        stopbands=spec.stopbands,
        stopband_weights=tuple(1 / ratio for ratio in sensitivity(spec, require)),
        passband_weight=weight,
        exact_degree=degree,
        gap_weight=gap_weight,
        headroom=headroom,
        up=spec.rate.up,
        is_hilbert=spec.method is Method.HILBERT,
        droop=droop,
    )


def _gap_terms(spec: BandSpec, require: Requirements) -> tuple[float | None, float | None]:
    """The weight on the gain between the bands, and the headroom of its ceiling if it has one."""
    if not spec.holds_gaps:
        return None, None
    peak = ideal_peak(spec.order, spec.passbands)
    error = min(
        float(_allowed_error(require, np.array([peak]))[0]),
        _stopband_limit(require) / max(sensitivity(spec, require), default=1.0),
        peak,
    )
    if spec.method in EQUIRIPPLE_METHODS:
        return _FIRST_CEILING_WEIGHT * error, error
    return error / (_GAP_REACH * peak), None


def _top(spec: BandSpec) -> float:
    return radians(max(spec.passbands))[1]


def _lowest(spec: BandSpec) -> float:
    return radians(min(spec.passbands))[0]


def _floor(spec: BandSpec) -> float:
    """The angular frequency below which a weight that follows the ideal gain stays level."""
    return _top(spec) / math.pow(_WEIGHT_RANGE, 1 / spec.order)


def _relative_weight(spec: BandSpec) -> Curve:
    top, floor = _top(spec) + _EPSILON, _floor(spec)
    return lambda w: (top / np.maximum(w + _EPSILON, floor)) ** spec.order


def _weight_from_limits(spec: BandSpec, require: Requirements, length: int) -> Curve | None:
    """A limit on the relative error allows less error at low frequencies, so minimax follows it."""
    if spec.order == 0 or _relative_limit(require) == math.inf:
        return None
    floor = min(max(_floor(spec), _FLAT_PHASE / length), _top(spec))
    at_top = _allowed_error(require, np.array([ideal_peak(spec.order, spec.passbands)]))
    return lambda w: at_top / _allowed_error(require, np.maximum(w, floor) ** spec.order)


def _relative_limit(require: Requirements) -> float:
    limit = require.relative_error or math.inf
    if require.passband_ripple_db:
        # Gains of 1 + d and 1 - d are this many decibels apart.
        limit = min(limit, math.tanh(require.passband_ripple_db * math.log(10) / 40))
    return limit


def _allowed_error(require: Requirements, ideal: Floats) -> Floats:
    return np.minimum(require.passband_error or math.inf, _relative_limit(require) * ideal)


def _stopband_limit(require: Requirements) -> float:
    gain = require.stopband_gain or math.inf
    if require.stopband_attenuation_db is not None:
        gain = min(gain, math.pow(10, min(-require.stopband_attenuation_db / 20, 300)))
    return gain


def _ratio_of_limits(spec: BandSpec, require: Requirements) -> float | None:
    gain = _stopband_limit(require)
    if not spec.passbands or gain == math.inf:
        return None
    # A method that weighs the whole passband alike meets a relative limit last at its low end.
    follows_ideal = spec.method in (Method.MINIMAX, Method.RELATIVE_LEAST_SQUARES)
    w = _top(spec) if follows_ideal else sum(radians(min(spec.passbands))) / 2
    error = float(_allowed_error(require, np.array([w**spec.order]))[0])
    if error == math.inf:
        return None
    return min(max(gain / error, 1 / MAX_SENSITIVITY), MAX_SENSITIVITY)
