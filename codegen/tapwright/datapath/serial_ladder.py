"""A Laguerre ladder whose sections are dealt out to a few multipliers.

A lane is one multiplier and a run of consecutive sections. It spends two clocks on each, one for
the pole and one for the weight. A sample passes through the lanes in turn, and each lane is free
for the next sample as soon as it has handed one on.
"""

from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.bounds.ladder import ladder_ranges
from tapwright.datapath.serial import share
from tapwright.model.fixed import FixedLaguerre


@dataclass(frozen=True, kw_only=True)
class LadderLane:
    sections: range
    weights: tuple[int, ...]
    # The multiplier's second input, which is the pole or a weight, and its result.
    factor: Interval
    product: Interval


@dataclass(frozen=True, kw_only=True)
class SharedLadder:
    """The lanes from the input on. None has more sections than the first.

    The pole is pole_whole + pole_rest / 2**pole_frac. One near 1 or -1 has a long code but a short
    distance from there, so only that distance goes through the multiplier. The rest then opposes
    the whole, and rounding its product away from zero truncates the pole's product toward zero.
    """

    lanes: tuple[LadderLane, ...]
    pole_whole: int
    pole_rest: int
    state: Interval
    # The multiplier's first input, which is a difference or a state.
    operand: Interval


def share_ladder(fixed: FixedLaguerre, multipliers: int) -> SharedLadder:
    count = fixed.ladder.sections
    proved = ladder_ranges(fixed.ladder, fixed.input.codes)
    whole, rest = _split_pole(fixed)
    size, _ = share(count, multipliers)
    lanes = []
    for first in range(0, count, size):
        run = slice(first, first + size)
        weights = fixed.codes[run]
        weighted = (state * code for state, code in zip(proved.states[run], weights, strict=True))
        lanes.append(
            LadderLane(
                sections=range(count)[run],
                weights=weights,
                factor=_factors(rest, weights),
                product=hull([hull(proved.differences[run]) * rest, *weighted]),
            )
        )
    return SharedLadder(
        lanes=tuple(lanes),
        pole_whole=whole,
        pole_rest=rest,
        state=hull(proved.states),
        operand=hull(proved.states + proved.differences),
    )


def _split_pole(fixed: FixedLaguerre) -> tuple[int, int]:
    """The whole part and the rest. A whole part costs an adder, so it must narrow a multiplier."""
    code = fixed.ladder.pole_code
    whole = 1 if code > 0 else -1
    rest = code - (whole << fixed.ladder.pole_frac)
    if _factors(rest, fixed.codes).bits < _factors(code, fixed.codes).bits:
        return whole, rest
    return 0, code


def _factors(pole: int, weights: tuple[int, ...]) -> Interval:
    return Interval(min(pole, *weights), max(pole, *weights))
