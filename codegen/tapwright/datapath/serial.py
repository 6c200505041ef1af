"""A FIR whose terms are dealt out to a few multipliers, one term a clock each.

Each output of a period has its own polyphase branch, and takes a few steps. In each step every
lane, which is one multiplier, takes a term. The channels take an output's steps in turn. A word is
a step counted from the start of the period, and so an address in a lane's table of taps.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.interval import Interval, hull
from tapwright.datapath.folding import Term, fold_branches
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import Reload, VerilogOptions

# Folding and skipping cost logic, so they must save this share of the multipliers or the clocks.
_WORTH = Fraction(1, 10)

# A lane's term in each word. None is a step in which it has nothing to do.
Lane = tuple[Term | None, ...]


def share(work: int, multipliers: int) -> tuple[int, int]:
    """The fewest steps in which `multipliers` do the work, and the fewest lanes that reach it."""
    _check_multipliers(multipliers)
    steps = -(-work // multipliers)
    return steps, -(-work // steps)


def _check_multipliers(multipliers: int) -> None:
    if multipliers < 1:
        raise InputError(f"verilog.multipliers: expected 1 or more; got {multipliers}")


def warn_of_idle_multipliers(asked: int, used: int, cycles_per_sample: int) -> None:
    if used < asked:
        warn(
            f"verilog.multipliers: got {asked}, but {used} would be as fast, at "
            f"{count_of(cycles_per_sample, 'clock')} a sample; using {used}"
        )


@dataclass(frozen=True, kw_only=True)
class FirSchedule:
    fixed: FixedFir
    channels: int
    # For each output of a period.
    steps: tuple[int, ...]
    lanes: tuple[Lane, ...]
    # Where the taps are reloadable, lane k has those of each branch from k * pitch on.
    pitch: int
    # The code of a further lane, the last, whose one tap is a power of two and takes no multiplier.
    shifted: int | None = None

    @property
    def multipliers(self) -> int:
        return len(self.lanes) - (self.shifted is not None)

    @cached_property
    def terms(self) -> list[Term]:
        return [term for lane in self.lanes for term in lane if term]

    @cached_property
    def sign(self) -> int:
        """+1 where the pre-adders add, -1 where they subtract, and 0 without them."""
        return next((term.sign for term in self.terms if term.sign), 0)

    @property
    def cycles_per_sample(self) -> Fraction:
        return max(Fraction(sum(self.steps), self.fixed.rate.period[0]), Fraction(1))

    @cached_property
    def words(self) -> list[range]:
        """Those of each output."""
        return [range(*ends) for ends in pairwise(accumulate(self.steps, initial=0))]

    @cached_property
    def newest(self) -> list[int]:
        """The newest input frame in each output of the first period, and in the next one."""
        return [self.fixed.rate.source(output)[0] for output in range(len(self.steps) + 1)]

    @property
    def strides(self) -> list[int]:
        """How many transfers lie from each output's last channel to the next output's first."""
        return [1 + (after - now - 1) * self.channels for now, after in pairwise(self.newest)]

    @cached_property
    def queue(self) -> int:
        """The samples that may wait, from the newest in the present output on, so that a source
        which sends evenly at `cycles_per_sample` is never refused."""
        if not self.fixed.rate.changes:
            return 1
        pace, frames, clock, most = self.cycles_per_sample, self.fixed.rate.period[0], 0, 1
        # The work keeps up with the source, so the third period is like all that follow.
        for period in range(3):
            for frame, steps in zip(self.newest, self.steps, strict=False):
                first = (period * frames + frame) * self.channels
                for sample in range(first, first + self.channels):
                    clock = max(clock, int(sample * pace)) + steps
                    sent = -(-(clock + 1) // pace)
                    most = max(most, sent - sample)
        return most

    @property
    def waiting_outputs(self) -> int:
        """A bound on the samples in the queue that are the newest in some output."""
        rate, frames = self.fixed.rate, self.queue // self.channels + 1
        return min(frames, -(-frames * rate.up // rate.down)) * self.channels * rate.changes

    def code_range(self, term: Term) -> Interval:
        if self.fixed.reloadable is Reload.NONE:
            return Interval(term.code, term.code)
        codes = self.fixed.coefficients.codes
        return hull([codes, -codes]) if self.fixed.mirror_sign < 0 and not term.sign else codes

    def product_range(self, lanes: Sequence[int]) -> Interval:
        """The range, over all words, of the sum of these lanes' products."""
        x, zero = self.fixed.input.codes, Interval(0, 0)
        return hull(
            sum((term.operand_range(x) * self.code_range(term) for term in word if term), zero)
            for word in zip(*(self.lanes[lane] for lane in lanes), strict=True)
        )

    def with_last_step_first(self) -> "FirSchedule":
        order = [word for words in self.words for word in (words[-1], *words[:-1])]
        return replace(self, lanes=tuple(tuple(lane[at] for at in order) for lane in self.lanes))


@dataclass(frozen=True)
class _Deal:
    """The terms of each output, newest first, and the way in which the lanes share them.

    Unpacked, a lane has the same run of taps in every branch, so all lanes share their addresses.
    Packed, it has its share of each branch's terms, however far apart they lie.
    """

    branches: Sequence[Sequence[Term]]
    packed: bool = False
    # A term that is set aside for a lane of its own, and its output.
    shifted: tuple[int, Term] | None = None
    # Whether the first lane must begin with the newest tap, though that may be zero.
    from_start: bool = False

    @cached_property
    def taps(self) -> range:
        taps = [term.tap for terms in self.branches for term in terms]
        return range(0 if self.from_start else min(taps), max(taps) + 1)

    def pitch(self, lanes: int) -> int:
        return -(-len(self.taps) // lanes)

    def steps(self, lanes: int) -> list[int]:
        """An output without terms still takes a clock."""
        if self.packed:
            return [-(-len(terms) // lanes) or 1 for terms in self.branches]
        spans = (terms[-1].tap - terms[0].tap + 1 if terms else 1 for terms in self.branches)
        return [min(span, self.pitch(lanes)) for span in spans]

    def fewest_lanes(self, clocks: int) -> int:
        """For a period of so many clocks, or else for the shortest."""
        clocks, choices = max(clocks, len(self.branches)), range(1, len(self.taps) + 1)
        return 1 + bisect_left(choices, True, key=lambda lanes: sum(self.steps(lanes)) <= clocks)

    def lanes(self, count: int) -> tuple[Lane, ...]:
        """Each lane goes from its oldest tap to its newest."""
        words: list[dict[int, Term]] = []
        pitch = self.pitch(count)
        for output, steps in enumerate(self.steps(count)):
            columns: dict[int, dict[int, Term]] = {}
            for index, term in enumerate(self.branches[output]):
                place = index if self.packed else term.tap - self.taps.start
                lane, column = divmod(place, steps if self.packed else pitch)
                columns.setdefault(column, {})[lane] = term
            words += [{} for _ in range(steps - len(columns))]
            words += [columns[column] for column in sorted(columns, reverse=True)]
            if self.shifted and self.shifted[0] == output:
                words[-1][count] = self.shifted[1]
        used = sorted({lane for word in words for lane in word})
        return tuple(tuple(word.get(lane) for word in words) for lane in used)


def _deals(fixed: FixedFir, *, shifts: bool) -> Iterator[_Deal]:
    """From the plainest hardware to the most involved."""
    for folded in (False, True):
        branches = fold_branches(fixed, folded=folded)
        yield _Deal(branches, from_start=fixed.reloadable is not Reload.NONE)
        if fixed.reloadable is Reload.NONE:
            products = [[term for term in terms if term.code] for terms in branches]
            if not any(products):
                return
            yield _Deal(products, packed=True)
            if shifts and (deal := _with_shift(products)):
                yield deal


def _with_shift(branches: list[list[Term]]) -> _Deal | None:
    """Set the largest tap aside if it is a power of two, as a half-band's centre is."""
    found = [(output, term) for output, terms in enumerate(branches) for term in terms]
    output, term = max(found, key=lambda each: abs(each[1].code))
    if term.sign or abs(term.code).bit_count() > 1 or len(found) == 1:
        return None
    rest = [[each for each in terms if each is not term] for terms in branches]
    return _Deal(rest, packed=True, shifted=(output, term))


def schedule(fixed: FixedFir, channels: int, options: VerilogOptions) -> FirSchedule:
    """The fewest multipliers that keep up with `clocks_per_sample`, or without that the fastest
    use of `multipliers`. Where nothing keeps up, it is the fastest schedule."""
    _check_multipliers(options.multipliers)
    inputs, budget = fixed.rate.period[0], options.clocks_per_sample

    def fitted(deal: _Deal) -> tuple[int, int]:
        """The multipliers, and the clocks of a period."""
        allowed = budget * inputs if budget else max(sum(deal.steps(options.multipliers)), inputs)
        lanes = deal.fewest_lanes(allowed)
        return lanes, max(sum(deal.steps(lanes)), inputs)

    def is_better(deal: _Deal, other: _Deal) -> bool:
        costs = list(zip(fitted(deal), fitted(other), strict=True))
        (new, old), (second_new, second_old) = costs if budget else reversed(costs)
        if deal.shifted and other.packed:
            return new < old
        return new <= old and any(
            after <= before * (1 - _WORTH)
            for after, before in ((new, old), (second_new, second_old))
        )

    best, *others = _deals(fixed, shifts=bool(budget) or fixed.rate.changes)
    for deal in others:
        best = deal if is_better(deal, best) else best
    lanes = fitted(best)[0]
    return FirSchedule(
        fixed=fixed,
        channels=channels,
        steps=tuple(best.steps(lanes)),
        lanes=best.lanes(lanes),
        pitch=best.pitch(lanes),
        shifted=best.shifted[1].code if best.shifted else None,
    )
