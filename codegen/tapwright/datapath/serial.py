"""A FIR whose terms are dealt out to a few multipliers, one term a clock each.

Multiplier m is lane m. In step j it takes term m * steps + j, so it owns `steps` consecutive
samples on the way to the filter's centre and, when folded, as many on the way back. Where the
terms do not divide evenly, the last lane runs on past the centre with coefficients of zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.interval import Interval, hull
from tapwright.datapath.folding import Folding, Term


def share(work: int, multipliers: int) -> tuple[int, int]:
    """The fewest steps in which `multipliers` do the work, and the fewest lanes that reach it."""
    if multipliers < 1:
        raise InputError(f"verilog.multipliers: expected 1 or more; got {multipliers}")
    steps = -(-work // multipliers)
    return steps, -(-work // steps)


def warn_of_idle_multipliers(asked: int, used: int, cycles_per_sample: int) -> None:
    if used < asked:
        warn(
            f"verilog.multipliers: got {asked}, but {used} would be as fast, at "
            f"{count_of(cycles_per_sample, 'clock')} a sample; using {used}"
        )


@dataclass(frozen=True)
class Slot:
    lane: int
    step: int


@dataclass(frozen=True)
class Schedule:
    folding: Folding
    steps: int
    lanes: int

    def terms(self, lane: int) -> tuple[Term, ...]:
        """The lane's term in each step."""
        taps = range(lane * self.steps, (lane + 1) * self.steps)
        terms = self.folding.terms
        return tuple(terms[tap] if tap < len(terms) else Term(0, tap) for tap in taps)

    def slot(self, tap: int) -> Slot:
        """Where x[n - tap] is read on its way to the centre."""
        return Slot(*divmod(tap, self.steps))

    @property
    def centre(self) -> Slot | None:
        """The slot in which both halves read the same sample, which must count only once."""
        last = self.folding.terms[-1]
        return self.slot(last.tap) if self.folding.sign and last.mirror is None else None

    @property
    def turn(self) -> int:
        """The tap whose sample is, one sample later, the newest of the mirrored half.

        With a centre tap of zero, this may be one past the last tap that any lane reads.
        """
        return self.folding.length - self.lanes * self.steps - 1

    def product_range(self, lanes: Sequence[int], x: Interval) -> Interval:
        """The range, over all steps, of the sum of these lanes' products."""
        steps = zip(*map(self.terms, lanes), strict=True)
        return hull(sum((term.range(x) for term in step), Interval(0, 0)) for step in steps)


def schedule(folding: Folding, multipliers: int) -> Schedule:
    return Schedule(folding, *share(len(folding.terms), multipliers))
