"""What is proved of an adaptive filter's internal values, for every input."""

from dataclasses import dataclass

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_prefilter import stage_ranges
from tapwright.bounds.ladder import LadderRanges, ladder_ranges
from tapwright.bounds.sums import rounded_range
from tapwright.model.fixed import FixedAdaptive, Ladder, Stage
from tapwright.model.spec import Algorithm


@dataclass(frozen=True)
class FrontRanges:
    """The ranges in the part that does not adapt."""

    # The shifted input, then the output of each stage of the prefilter.
    chain: tuple[Interval, ...]
    # For each ladder, its scaled input and its own ranges.
    entries: tuple[Interval, ...]
    ladders: tuple[LadderRanges, ...]

    @property
    def states(self) -> tuple[Interval, ...]:
        """One for each weight."""
        return tuple(state for ladder in self.ladders for state in ladder.states)

    @property
    def bits(self) -> int:
        """The widest word among them all."""
        differences = (each for ladder in self.ladders for each in ladder.differences)
        return max(each.bits for each in (*self.chain, *self.states, *differences))


def shifted(values: Interval, bits: int) -> Interval:
    """values * 2**bits, floored."""
    return rounded_range(values, -bits, Rounding.FLOOR)


def propagate(
    x: Interval,
    prefilter: tuple[Stage, ...],
    scales: tuple[Stage, ...],
    ladders: tuple[Ladder, ...],
) -> FrontRanges:
    """The ranges that follow from a shifted input within `x`."""
    chain = (x, *stage_ranges(prefilter, x))
    entries = tuple(
        rounded_range(chain[-1] * scale.b[0], scale.frac, Rounding.TOWARD_ZERO) for scale in scales
    )
    return FrontRanges(chain, entries, tuple(map(ladder_ranges, ladders, entries)))


def front_ranges(fixed: FixedAdaptive) -> FrontRanges:
    x = shifted(fixed.input.codes, fixed.guard_bits)
    return propagate(x, fixed.prefilter, fixed.scales, fixed.ladders)


def regressor_ranges(fixed: FixedAdaptive) -> tuple[Interval, ...]:
    return tuple(state >> fixed.state_shift for state in front_ranges(fixed).states)


def desired_range(fixed: FixedAdaptive) -> Interval:
    """The range of d, as the update takes it."""
    return shifted(fixed.input.codes, fixed.signal_gain - fixed.desired_shift)


def weighted_range(fixed: FixedAdaptive) -> Interval:
    """The range of the weights times the regressors."""
    return sum((u * fixed.working.codes for u in regressor_ranges(fixed)), Interval(0, 0))


def sum_range(fixed: FixedAdaptive) -> Interval:
    """The range of the estimate before it is requantized."""
    weighted = weighted_range(fixed)
    if not fixed.residual_output:
        return weighted
    other = (desired_range(fixed) - fixed.signal.codes) << fixed.estimate_shift
    return Interval(min(weighted.low, other.low), max(weighted.high, other.high))


def squares_range(fixed: FixedAdaptive) -> Interval:
    """The range of the sum of the regressors' squares."""
    return Interval(0, sum(u.magnitude**2 for u in regressor_ranges(fixed)))


def energy_range(fixed: FixedAdaptive) -> Interval:
    """The range of an energy that is divided by, with its floor."""
    most = squares_range(fixed).high >> fixed.energy_shift
    if fixed.algorithm is Algorithm.RLS:
        gained = fixed.signal.min**2 >> fixed.energy_shift
        # From the first term on, forgetting takes away at least what a sample can add.
        most += (-(-gained // fixed.rate_code) << fixed.rate_frac) + gained
    return Interval(0, most) + fixed.energy_floor


def signal_ranges(fixed: FixedAdaptive) -> list[tuple[str, Interval]]:
    """The internal values by name, for a report."""
    front = front_ranges(fixed)
    rows = [(f"prefilter stage {k}", values) for k, values in enumerate(front.chain[1:])]
    rows += [(f"section {m}", values) for m, values in enumerate(front.states)]
    rows += [("sum", sum_range(fixed)), ("energy", energy_range(fixed))]
    rows.append(("errors (saturate)", fixed.signal.codes))
    if fixed.algorithm is Algorithm.RLS:
        return [*rows, ("couplings (saturate)", fixed.COUPLING.codes)]
    return [*rows, ("weights with their fine bits (saturate)", fixed.accumulator.codes)]


def error_bound_lsb(fixed: FixedAdaptive) -> float:
    """Bound on the output's distance from its weights times exact regressors, if it fits.

    It holds for any weights, so it takes each at the end of its range.
    """
    # Errors pass through the filters as signals do. Each + 1 covers a range's integer ends, and
    # then a rounding.
    lost = Interval(-1, 0) if fixed.guard_bits < 0 else Interval(0, 0)
    shaped = (lost, *stage_ranges(fixed.prefilter, lost))[-1].magnitude + 1
    total = 0.0
    for ladder, scale in zip(fixed.ladders, fixed.scales, strict=True):
        entry = (shaped * scale.b[0] >> scale.frac) + 2
        for state in ladder_ranges(ladder, Interval(-entry, entry)).states:
            total += (state.magnitude + 1) * 2.0**-fixed.state_shift + 1
    rounding = 0.5 if fixed.rounding.is_nearest else 1.0
    return total * fixed.working.codes.magnitude * 2.0**-fixed.shift + rounding
