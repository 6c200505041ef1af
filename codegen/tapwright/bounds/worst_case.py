"""Inputs that drive a filter to the edges of its proved ranges."""

import numpy as np

from tapwright.base.arrays import Codes, Floats
from tapwright.base.formats import Format, Rounding
from tapwright.bounds.sums import linear_bounds, sum_range
from tapwright.model.fixed import FixedFir, FixedLinear

_RECURSIVE_SHARE = 0.999  # a recursive filter only approaches its bound, for ever
# Section updates that one run of a ladder's reference may take: about a quarter of a second.
LADDER_STEPS = 1 << 20


def sign_pattern(response: Floats, fmt: Format, sign: int, share: float = 1.0) -> Codes:
    """The input that ends at the highest (`sign` 1) or lowest (-1) output of this response.

    With `share` below 1, the pattern is cut to the length that reaches that share of the bound.
    """
    if share < 1:
        reached = np.cumsum(np.abs(response))
        response = response[: np.searchsorted(reached, share * reached[-1]) + 1]
    return np.where(sign * response[::-1] > 0, fmt.max, fmt.min).astype(np.int64)


def worst_case_input(fixed: FixedLinear, sign: int) -> Codes:
    """The input whose last sample gives the highest (`sign` 1) or lowest (-1) sum."""
    response = linear_bounds(fixed).impulse_response()
    if not fixed.is_recursive:
        return sign_pattern(response, fixed.input, sign)
    affordable = response[: LADDER_STEPS // fixed.realized.length]
    return sign_pattern(affordable, fixed.input, sign, _RECURSIVE_SHARE)


def settling_samples(fixed: FixedLinear) -> int:
    """Inputs after which what came before them is worth under 1/16 of an output step."""
    response = np.abs(linear_bounds(fixed).impulse_response())
    if not fixed.is_recursive:
        return (len(response) - 1) // fixed.rate.up
    rest = np.cumsum(response[::-1])[::-1] / response.sum()
    return int(np.count_nonzero(rest * sum_range(fixed).magnitude > 2.0 ** (fixed.shift - 4)))


def overflow_edges(fixed: FixedFir) -> Codes:
    """Windows that aim at the output's last code and the one beyond it, at each end."""
    edges = fixed.output.max, fixed.output.max + 1, fixed.output.min, fixed.output.min - 1
    return np.concatenate([_window_for(fixed, _sum_for(fixed, code)) for code in edges])


def _sum_for(fixed: FixedFir, code: int) -> int:
    """The middle of the sums that round to `code`."""
    if fixed.shift <= 0:
        return code >> -fixed.shift
    lean = {Rounding.FLOOR: 1, Rounding.CEIL: -1, Rounding.TOWARD_ZERO: 1 if code > 0 else -1}
    return (2 * code + lean.get(fixed.rounding, 0)) << (fixed.shift - 1)


def _window_for(fixed: FixedFir, target: int) -> Codes:
    """Samples, oldest first, whose sum comes close to `target`: the largest taps go first."""
    window = np.zeros(len(fixed.codes), dtype=np.int64)
    for i, code in sorted(enumerate(fixed.codes), key=lambda tap: -abs(tap[1])):
        if code:
            sample = min(max((2 * target + code) // (2 * code), fixed.input.min), fixed.input.max)
            window[-1 - i] = sample
            target -= code * sample
    return window
