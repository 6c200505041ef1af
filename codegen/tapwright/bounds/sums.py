"""What is proved of a FIR's or a ladder's sum and output, for every input."""

from collections.abc import Iterable

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.faithful import faithful_error
from tapwright.bounds.ladder import ladder_sum_error, ladder_sum_range
from tapwright.model.fixed import FixedFir, FixedLaguerre


def weighted_range(codes: Iterable[int], x: Interval) -> Interval:
    """The exact range of a sum of codes times independent samples from `x`."""
    return sum((x * code for code in codes), Interval(0, 0))


def sum_range(fixed: FixedFir | FixedLaguerre) -> Interval:
    """The range of the sum before it is requantized."""
    if isinstance(fixed, FixedLaguerre):
        return ladder_sum_range(fixed.ladder, fixed.codes, fixed.input.codes)
    exact = weighted_range(fixed.codes, fixed.input.codes)
    return exact + faithful_error(fixed) if fixed.faithful else exact


def rounded_range(total: Interval, shift: int, rounding: Rounding) -> Interval:
    """The range of total / 2**shift after rounding, which never reverses an order."""
    if shift <= 0:
        return total << -shift
    return Interval(_round(total.low, shift, rounding), _round(total.high, shift, rounding))


def _round(value: int, shift: int, rounding: Rounding) -> int:
    whole, rest = divmod(value, 1 << shift)
    half = 1 << (shift - 1)
    goes_up = {
        Rounding.FLOOR: False,
        Rounding.CEIL: rest > 0,
        Rounding.TOWARD_ZERO: rest > 0 and value < 0,
        Rounding.HALF_UP: rest >= half,
        Rounding.HALF_EVEN: rest > half or (rest == half and whole % 2 == 1),
        Rounding.HALF_AWAY: rest > half or (rest == half and value > 0),
    }
    return whole + goes_up[rounding]


def output_range(fixed: FixedFir | FixedLaguerre) -> Interval:
    """The range of the rounded output, before it saturates or wraps."""
    return rounded_range(sum_range(fixed), fixed.shift, fixed.rounding)


def can_overflow(fixed: FixedFir | FixedLaguerre) -> bool:
    return not output_range(fixed).within(fixed.output.codes)


def internal_error_lsb(fixed: FixedLaguerre) -> float:
    """Bound on what the sections' rounding does to the sum, in output steps."""
    return ladder_sum_error(fixed.ladder, fixed.codes) * 2.0**-fixed.shift


def error_bound_lsb(fixed: FixedFir | FixedLaguerre) -> float:
    """Bound on the output's distance from the quantized filter computed exactly, if it fits."""
    step = 2.0**-fixed.shift
    truncation = max(1 - step, 0.0)
    if isinstance(fixed, FixedFir) and fixed.faithful:
        error = faithful_error(fixed)
        return max(error.high * step, truncation - error.low * step)
    rounding = min(truncation, 0.5) if fixed.rounding.is_nearest else truncation
    return rounding + (internal_error_lsb(fixed) if isinstance(fixed, FixedLaguerre) else 0.0)
