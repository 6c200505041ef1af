"""A FIR as a chain of multiply-add cells, each shaped like an FPGA's DSP block.

Partial sums move one cell toward the output with each transfer, so the cell that is d places from
the output must read its samples d transfers early. The newest taps stand at the output, where d
never exceeds the tap's own delay: no sample has to wait for a later one to push its result out.

Each step sends one sum down the chain. A decimator has several steps for an output, so it deals
that output's products out among them, and adds up their sums.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from tapwright.base.interval import Interval, hull
from tapwright.bounds.sums import code_ranges
from tapwright.datapath.folding import Term, fold
from tapwright.datapath.steps import steps_of
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import Reload

_ZERO = Interval(0, 0)


@dataclass(frozen=True)
class Product:
    """One tap, or a tap and its mirror, and the place in the history of the sample for each."""

    taps: tuple[int, ...]
    ages: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Cell:
    """sum = the sum of the cell before, one transfer ago, + a coefficient * its samples."""

    distance: int
    # What it adds to the sum that reaches the output in each step.
    products: tuple[Product | None, ...]
    coefficient: Interval
    operand: Interval
    product: Interval
    sum: Interval

    @property
    def is_folded(self) -> bool:
        return any(each and len(each.taps) > 1 for each in self.products)


@dataclass(frozen=True, kw_only=True)
class SystolicChain:
    # In the order in which a sum passes through them.
    cells: tuple[Cell, ...]
    # Whether the pre-adders add (+1) or subtract (-1); 0 where there are none.
    sign: int
    # The range of a whole output's sum.
    total: Interval


@dataclass(frozen=True)
class _Slot:
    """A term of a branch, in a sum that leaves the chain at `step`, which may be negative."""

    term: Term
    step: int
    output: int


def systolic_chain(fixed: FixedFir, channels: int = 1) -> SystolicChain:
    steps, x = steps_of(fixed.rate), fixed.input.codes
    codes = code_ranges(fixed) + [_ZERO] * fixed.rate.up
    ends = [index for index, step in enumerate(steps) if step.output is not None]
    spans = [end - before for before, end in pairwise([ends[-1] - len(steps), *ends])]
    sign, terms = _cheapest_terms(fixed, spans)
    rows: dict[int, dict[int, _Slot]] = {}
    for output, (end, span) in enumerate(zip(ends, spans, strict=True)):
        for index, term in enumerate(terms[output]):
            distance, early = divmod(index, span)
            row = rows.setdefault(distance, {})
            row[(end - early) % len(steps)] = _Slot(term, end - early, output)

    history = _History(fixed, channels)
    cells, sums, totals = [], [_ZERO] * len(steps), [_ZERO] * len(ends)
    # A filter of zeros keeps one product.
    rows = rows or {0: {ends[0]: _Slot(Term(0, 0), ends[0], 0)}}
    for distance, row in sorted(rows.items(), reverse=True):
        products = history.products(row, distance)
        operands, ranges = [], []
        for step, slot in row.items():
            operands.append(slot.term.operand_range(x))
            ranges.append(operands[-1] * codes[products[step].taps[0]])
            sums[step] += ranges[-1]
            totals[slot.output] += ranges[-1]
        cells.append(
            Cell(
                distance=distance,
                products=tuple(map(products.get, range(len(steps)))),
                coefficient=hull(codes[each.taps[0]] for each in products.values()),
                operand=hull(operands if len(row) == len(steps) else [x, *operands]),
                product=hull(ranges),
                sum=hull(sums),
            )
        )
    return SystolicChain(cells=tuple(cells), sign=sign, total=hull(totals))


def _cheapest_terms(fixed: FixedFir, spans: Sequence[int]) -> tuple[int, list[list[Term]]]:
    """The pre-adders' sign, and each output's terms. All pre-adders have the one sign, and an
    interpolator has them only if they shorten its longest branch."""

    def cells(terms: Sequence[Sequence[Term]]) -> int:
        return max(-(-len(each) // span) for each, span in zip(terms, spans, strict=True))

    branches = fixed.rate.branches
    options = {sign: [_terms(fixed, branch, sign) for branch in branches] for sign in (0, 1, -1)}
    return min(options.items(), key=lambda option: cells(option[1]))


def _terms(fixed: FixedFir, branch: int, sign: int) -> list[Term]:
    """The branch's products, newest sample first, and folded if it mirrors with this sign."""
    codes = fixed.codes[branch :: fixed.rate.up]
    if fixed.reloadable is not Reload.NONE:
        # Stand-ins, with only those zeros and symmetries that every set has.
        count, mirror = len(fixed.codes), fixed.mirror_sign
        whole = [tap + 1 for tap in range(count)]
        if mirror:
            half = whole[: count // 2]
            centre = [count * (mirror > 0)] * (count % 2)
            whole = [*half, *centre, *(mirror * code for code in reversed(half))]
        codes = tuple(whole[branch :: fixed.rate.up])
    if any(codes) and sign and (folding := fold(codes)).sign == sign:
        return list(folding.products)
    return [Term(code, tap) for tap, code in enumerate(codes) if code]


class _History:
    """Where the samples stand in a shift register that all channels share.

    With one channel it moves with each input. With several it moves with each transfer, and a step
    that takes no input repeats the frame before, so that a channel's samples stay in their places.
    """

    def __init__(self, fixed: FixedFir, channels: int) -> None:
        self._rate, self._channels = fixed.rate, channels
        self._steps = steps_of(fixed.rate)
        self._taken = [index for index, step in enumerate(self._steps) if step.takes]

    def products(self, row: Mapping[int, _Slot], distance: int) -> dict[int, Product]:
        taps: dict[int, list[int]] = {step: [] for step in row}
        choices: list[dict[int, range]] = [{}, {}]
        for step, slot in row.items():
            newest, branch = self._rate.source(slot.output)
            for side, delay in zip(choices, (slot.term.tap, slot.term.mirror), strict=True):
                if delay is not None:
                    taps[step].append(branch + delay * self._rate.up)
                    side[step] = self._ages(newest - delay, slot.step, distance)
        ages = [_fewest(side) for side in choices]
        return {
            step: Product(tuple(taps[step]), tuple(side[step] for side in ages if step in side))
            for step in row
        }

    def _ages(self, sample: int, step: int, distance: int) -> range:
        """The places that hold this input, `distance` transfers before this step's."""
        if self._channels == 1:
            periods, index = divmod(step - distance, len(self._steps))
            age = periods * len(self._taken) + self._steps[index].newest - sample
            return range(age, age + 1)
        oldest, replaced = (
            (step - self._step_taking(n)) * self._channels - distance for n in (sample, sample + 1)
        )
        return range(oldest, max(replaced, -1), -self._channels)[::-1]

    def _step_taking(self, sample: int) -> int:
        periods, index = divmod(sample, len(self._taken))
        return periods * len(self._steps) + self._taken[index]


def _fewest(choices: Mapping[int, range]) -> dict[int, int]:
    """One age from each range, with few different ones: each is an input of a multiplexer."""
    chosen, age = {}, -1
    for step, ages in sorted(choices.items(), key=lambda item: item[1][-1]):
        chosen[step] = age = age if age in ages else ages[-1]
    return chosen
