"""A ladder's pole in integers, and the proved ranges of its states.

Each state is a linear filter of the input plus linear filters of the rounding errors, one error
below 1 in magnitude for each section. So it is bounded by l1 norms of impulse responses. These
are summed in floating point until they have died out, then raised by a bound on the rest of the
series and by a margin for the floating-point arithmetic.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.codes import round_to_codes
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.design.ladder import memory
from tapwright.design.recursion import respond
from tapwright.model.fixed import Ladder

# The recursion's relative error is some sections * 2^-53 / (1 - |a|): below 1e-10 at the limits.
_FLOAT_MARGIN = 1e-9
_MAX_POLE_FRAC = 30  # so that the code fits an int32_t


def quantize_pole(pole: float, bits: int) -> tuple[int, int]:
    """The pole's code and fraction bits, in lowest terms.

    What sets the response is the distance 1 - |a|, so that is what keeps `bits` bits, sign
    included, and never fewer than 16.
    """
    frac = min(max(bits, 16) - 1 - math.frexp(1 - abs(pole))[1], _MAX_POLE_FRAC)
    code = int(round_to_codes([pole], Format(True, frac + 1, frac))[0])
    common = math.gcd(code, 1 << frac)
    return code // common, frac - (common.bit_length() - 1)


def state_responses(pole: float, sections: int) -> Iterator[Floats]:
    """Each state's impulse response in turn, for an input without guard bits."""
    response = pole ** np.arange(memory(pole, sections), dtype=np.float64)
    for _ in range(sections):
        yield response
        response = _allpass(pole, response)


def weighted_responses(pole: float, weights: Sequence[float]) -> Iterator[Floats]:
    """Impulse responses to the weighted sum from each section's adder, the last section first.

    The input enters at the first section's adder, so the final one is the filter's own.
    """
    first = next(state_responses(pole, len(weights)))
    response = np.zeros_like(first)
    for weight in reversed(weights):
        response = weight * first + _allpass(pole, response)
        yield response


def _allpass(pole: float, x: Floats) -> Floats:
    return respond([-pole, 1.0], [1.0, -pole], x)


@dataclass(frozen=True)
class _Gain:
    """Upper bounds on the sums of an impulse response's positive and of its negative terms."""

    positive: float
    negative: float

    @classmethod
    def of(cls, response: Floats, slack: float) -> "_Gain":
        return cls(
            float(response[response > 0].sum()) + slack,
            float(-response[response < 0].sum()) + slack,
        )

    @property
    def norm(self) -> float:
        return self.positive + self.negative

    def range(self, x: Interval, error: float) -> Interval:
        """The integers that the response to `x` can reach, give or take `error`."""
        low, high = min(x.low, 0), max(x.high, 0)
        return Interval(
            math.ceil(self.positive * low - self.negative * high - error),
            math.floor(self.positive * high - self.negative * low + error),
        )


def _slack(pole: float, sections: int) -> float:
    """What a summed state response may lack: its tail, and the error of the arithmetic."""
    if pole == 0:
        return 0.0
    # Cauchy's estimate on the circle of radius r, halfway between the pole and 1.
    a = abs(pole)
    r = (1 + a) / 2
    peak = r / (r - a) * ((1 - a * r) / (r - a)) ** (sections - 1)
    tail = peak * r ** (memory(pole, sections) - 1) / (1 - r)
    return tail + _FLOAT_MARGIN * sections / (1 - a)


@lru_cache(maxsize=32)
def _state_gains(pole: float, sections: int) -> tuple[tuple[_Gain, ...], tuple[_Gain, ...]]:
    slack = _slack(pole, sections)
    states, differences = [], []
    below: Floats | float = 0.0
    for response in state_responses(pole, sections):
        states.append(_Gain.of(response, slack))
        differences.append(_Gain.of(np.append(0.0, response[:-1]) - below, 2 * slack))
        below = response
    return tuple(states), tuple(differences)


@lru_cache(maxsize=32)
def _sum_gains(pole: float, codes: tuple[int, ...]) -> tuple[_Gain, ...]:
    slack = _slack(pole, len(codes)) * sum(map(abs, codes))
    return tuple(_Gain.of(response, slack) for response in weighted_responses(pole, codes))


@dataclass(frozen=True)
class LadderRanges:
    """For each section m, ranges that hold for every input."""

    states: tuple[Interval, ...]
    # What the pole multiplies: vm[n-1] - v(m-1)[n], and v0[n-1] in the first section.
    differences: tuple[Interval, ...]


def ladder_ranges(ladder: Ladder, x: Interval) -> LadderRanges:
    def ranges(gains: tuple[_Gain, ...]) -> tuple[Interval, ...]:
        # The error of section k reaches section m as the input reaches section m - k.
        errors = accumulate(gain.norm * _rounding_error(ladder) for gain in gains)
        return tuple(
            gain.range(x << ladder.guard_bits, error)
            for gain, error in zip(gains, errors, strict=True)
        )

    states, differences = _state_gains(ladder.pole, ladder.sections)
    return LadderRanges(ranges(states), ranges(differences))


def ladder_sum_error(ladder: Ladder, codes: tuple[int, ...]) -> float:
    """Bound on the distance of the weighted sum from what unrounded states would give."""
    return _rounding_error(ladder) * sum(gain.norm for gain in _sum_gains(ladder.pole, codes))


def ladder_sum_range(ladder: Ladder, codes: tuple[int, ...], x: Interval) -> Interval:
    gain = _sum_gains(ladder.pole, codes)[-1]
    return gain.range(x << ladder.guard_bits, ladder_sum_error(ladder, codes))


def _rounding_error(ladder: Ladder) -> float:
    """The most that trunc(a * v) can differ from a * v."""
    return 1 - 2.0**-ladder.pole_frac
