"""The error budget, predicted from the filter alone, for uniform white input at half scale.

Where the input stage takes steps, it is the steps that are white.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

import numpy as np
from scipy.special import ndtr, ndtri

from tapwright.base.digits import trailing_zeros
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.bounds.cascade import cascade_gains
from tapwright.bounds.sums import rounded_range
from tapwright.design.linear import linear_system
from tapwright.model.cic import FixedCic
from tapwright.model.design import LinearDesign
from tapwright.model.fixed import Faithful, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.model.input_stage import InputStage
from tapwright.quantize.ladder_noise import InternalError, ladder_error

_DETAIL_BITS = 8  # of a rounding error's distribution; finer ones change its power by 1e-5
_SAMPLES = 1024
_CIC_BRANCHES = 63  # of a longer interpolator, so many stand for all


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Root-mean-square values in steps of the output. Overflow is no part of them."""

    signal: float
    # From rounding a real input to its format, and from the quantized coefficients.
    input: float
    coefficients: float
    # From the ladder's sections or the faithful products, and from the last cast; means left out.
    internal: float
    output: float
    # The mean of those two errors together, with its sign, and their whole, the mean included.
    bias: float
    rounding: float

    @property
    def snr_db(self) -> float:
        return _ratio_db(self.signal, self.rounding)


class _Grid(NamedTuple):
    """Every sum is a multiple of 2**zeros, plus the offset."""

    zeros: int
    offset: int = 0


def half_scale(fmt: Format) -> Interval:
    """The codes over which the test input is uniform."""
    return Interval(fmt.min // 2, max(fmt.max // 2, 1))


def white_driven(fixed: FixedLinear) -> FixedLinear:
    """The plain filter whose input is the white one. How a filter starts is soon forgotten."""
    return fixed.core if fixed.input_stage.takes_steps else replace(fixed, input_stage=InputStage())


def snr_db(fixed: FixedLinear) -> float:
    """Output power over the power of the internal and output rounding errors."""
    driven = white_driven(fixed)
    return _ratio_db(math.hypot(*_signal(driven)), _rounding(driven)[-1])


def predict_budget(design: LinearDesign, fixed: FixedLinear) -> Budget:
    driven, up = white_driven(fixed), fixed.rate.up
    mean, spread = _uniform(half_scale(driven.input))
    scale = fixed.input.lsb / fixed.output.lsb
    energy, drift = _coefficient_error(design, fixed)
    internal, output, bias, rounding = _rounding(driven)
    return Budget(
        signal=math.hypot(*_signal(driven)),
        input=scale * math.sqrt(design.energy / up / 12),
        coefficients=scale * math.hypot(spread * math.sqrt(energy / up), mean * drift / up),
        internal=internal,
        output=output,
        bias=bias,
        rounding=rounding,
    )


def approximation_error(design: LinearDesign, fixed: FixedLinear) -> float | None:
    """On that input, the design's own distance from its ideal; None where it has none."""
    driven = white_driven(fixed)
    if design.fit:
        return _signal(driven)[1] * math.pow(10, design.fit.error_db / 20)
    if (curves := linear_system(design).band_curves(design)) is None:
        return None
    f = curves.frequencies
    in_stopband = (curves.ideal == 0) & np.isnan(curves.error)
    error = np.nan_to_num(np.where(in_stopband, curves.gain, curves.error))
    if fixed.input_stage.takes_steps:
        error, f = error[1:] / (2 * np.sin(math.pi * f[1:])), f[1:]
    spread = _uniform(half_scale(driven.input))[1] * fixed.input.lsb / fixed.output.lsb
    return spread * design.gain * math.sqrt(2 * np.trapezoid(error**2, f) / fixed.rate.up)


def _coefficient_error(design: LinearDesign, fixed: FixedLinear) -> tuple[float, float]:
    """The energy and the sum of what quantization adds to the white input's impulse response."""
    system, realized = linear_system(design), fixed.realized
    if not fixed.input_stage.takes_steps:
        return sum(system.error_energies(realized)), realized.dc_gain - design.dc_gain
    pair = linear_system(realized).impulse_response(), system.impulse_response()
    length = min(map(len, pair))
    error = np.cumsum(pair[0][:length] - pair[1][:length])
    return float(error @ error), float(error.sum())


def _ratio_db(signal: float, noise: float) -> float:
    if signal == 0 or noise == 0:
        return -math.inf if noise else math.inf
    return 20 * math.log10(signal / noise)


def _uniform(codes: Interval) -> tuple[float, float]:
    """The mean and the standard deviation."""
    return (codes.low + codes.high) / 2, math.sqrt(((codes.high - codes.low + 1) ** 2 - 1) / 12)


def _signal(fixed: FixedLinear) -> tuple[float, float]:
    """The output's mean and standard deviation, in its steps."""
    realized = fixed.realized
    mean, spread = _uniform(half_scale(fixed.input))
    scale, up = fixed.input.lsb / fixed.output.lsb, fixed.rate.up
    return scale * mean * realized.dc_gain / up, scale * spread * math.sqrt(realized.energy / up)


def _rounding(fixed: FixedLinear) -> tuple[float, float, float, float]:
    """The budget's `internal`, `output`, `bias` and `rounding`."""
    inner, grids = _sum_model(fixed)
    step = 2.0**-fixed.shift
    casts = np.array([_cast_error(fixed, inner.mean, grid) for grid in grids])
    shares = list(grids.values())
    mean, variance, with_sign = np.average(casts, axis=0, weights=shares).tolist()
    variance += float(np.average((casts[:, 0] - mean) ** 2, weights=shares))
    bias = inner.mean * step + mean
    # Rounding toward zero shrinks the signal in the ladder and at the output alike.
    power = inner.variance * step**2 + variance + 2 * with_sign * inner.with_sign * step + bias**2
    return math.sqrt(inner.variance) * step, math.sqrt(variance), bias, math.sqrt(max(power, 0))


def _sum_model(fixed: FixedLinear) -> tuple[InternalError, Counter[_Grid]]:
    """The error that the arithmetic leaves in the sum, and the grid of each phase's sums."""
    match fixed:
        case FixedFir(faithful=faithful):
            if faithful is None:
                branches = fixed.branches
                divisors = (math.gcd(*branches[p]) for p in fixed.rate.branches)
                zeros = (trailing_zeros(d) if d else max(fixed.shift, 0) for d in divisors)
                return InternalError(), Counter(map(_Grid, zeros))
            pairs = zip(fixed.codes, faithful.drops, strict=True)
            kept = min((max(trailing_zeros(c), drop) for c, drop in pairs if c), default=0)
            error = _faithful_error(fixed.codes, faithful, half_scale(fixed.input))
            return error, Counter([_Grid(kept, faithful.bias)])
        case FixedCic(rate=rate):
            if rate.up == 1:  # its first tap is 1
                return InternalError(), Counter([_Grid(0)])
            boxcars, phases = (
                fixed.realized.boxcars,
                range(0, rate.up, rate.up // _CIC_BRANCHES | 1),
            )
            taps = (map(boxcars.code, range(p, boxcars.length, rate.up)) for p in phases)
            return InternalError(), Counter(_Grid(trailing_zeros(math.gcd(*t))) for t in taps)
        case FixedLaguerre(ladder=ladder):
            error = ladder_error(ladder, fixed.codes, *_uniform(half_scale(fixed.input)))
            kept = trailing_zeros(math.gcd(*fixed.codes) or 1)
            kept += 0 if ladder.pole_code else ladder.guard_bits
            # The states are wide, so their products' low bits are as good as random.
            drops = Faithful(drops=(fixed.dropped_bits,) * len(fixed.codes), bias=0)
            dropped = _faithful_error(fixed.codes, drops, Interval(0, 1 << fixed.dropped_bits))
            mean, variance = error.mean + dropped.mean, error.variance + dropped.variance
            grid = _Grid(max(kept, fixed.dropped_bits))
            return replace(error, mean=mean, variance=variance), Counter([grid])
        case FixedIir():
            return _cascade_error(fixed), Counter([_Grid(0)])
        case _:
            assert_never(fixed)


def _cascade_error(fixed: FixedIir) -> InternalError:
    """Each product's error is taken to be white, and even over the bits that it drops."""
    cascade, mean, variance, with_sign = fixed.cascade, 0.0, 0.0, 0.0
    gains = cascade_gains(cascade.blocks).to_output
    for each in cascade.recurrences:
        gain, step = gains[each.target], 2.0 ** (fixed.sum_frac - cascade.frac_of[each.target])
        for product in cascade.products(each):
            middle, spread = (
                step * v * 2.0**-product.shift for v in _uniform(Interval(0, 2**product.shift - 1))
            )
            variance += spread**2 * gain.energy
            if each.toward_zero:
                variance, with_sign = variance + middle**2, -middle
            else:
                mean -= product.sign * middle * (gain.positive - gain.negative)
    return InternalError(mean=mean, variance=variance, with_sign=with_sign)


def _faithful_error(codes: tuple[int, ...], faithful: Faithful, x: Interval) -> InternalError:
    """Each tap sees a different sample, so the parts dropped from the products are independent."""
    mean, variance = float(faithful.bias), 0.0
    for code, drop in zip(codes, faithful.drops, strict=True):
        if code == 0 or (zeros := trailing_zeros(code)) >= drop:
            continue
        if 1 << (drop - zeros) <= x.high - x.low + 1:
            middle, spread = (v * 2**zeros for v in _uniform(Interval(0, (1 << drop - zeros) - 1)))
        else:  # the input is too narrow to reach every remainder
            samples = range(x.low, x.high + 1, (x.high - x.low) // _SAMPLES | 1)
            dropped = np.array([abs(code) * sample % (1 << drop) for sample in samples], float)
            middle, spread = dropped.mean(), dropped.std()
        mean -= math.copysign(middle, code)
        variance += spread**2
    return InternalError(mean=mean, variance=variance)


def _cast_error(fixed: FixedLinear, inner_mean: float, grid: _Grid) -> tuple[float, float, float]:
    """The last cast's error: its mean, its variance, and its covariance with the sum's sign."""
    shift = fixed.shift
    if shift <= 0:
        return 0.0, 0.0, 0.0
    mean, spread = _signal(fixed)
    zeros, offset = grid
    if spread < 1:
        # Too small a signal to cover the steps evenly: take the quantiles of a normal one.
        levels = mean + spread * ndtri((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        multiples = np.ldexp(np.ldexp(levels, shift) + inner_mean - offset, -zeros)
        sums = [(round(multiple) << zeros) + offset for multiple in multiples.tolist()]
        weights = np.ones(len(sums))
    else:
        # Every remainder, for an odd and an even quotient of each sign.
        grain = min(max(zeros, shift - _DETAIL_BITS), shift)
        first = offset % (1 << grain) if zeros >= grain else 1 << (grain - 1)
        sums = [first + (i << grain) for i in range(-2 << shift - grain, 2 << shift - grain)]
        weights = np.repeat(ndtr(np.array([-mean, mean]) / spread), len(sums) // 2)
    rounded = [rounded_range(Interval(s, s), shift, fixed.rounding).low for s in sums]
    errors = np.array(
        [((r << shift) - s) / (1 << shift) for r, s in zip(rounded, sums, strict=True)]
    )
    bias = round(float(np.average(errors, weights=weights)), 12) + 0.0  # less the floats' noise
    signs = np.array([1.0 if s >= 0 else -1.0 for s in sums])
    variance = float(np.average((errors - bias) ** 2, weights=weights))
    return bias, variance, float(np.average((errors - bias) * signs, weights=weights))
