"""Looks for the reference's unrounded sums and hidden states among the values that code has held.

An error far below one output step seldom changes an output, but it changes these at once. Only
sets of values are compared, so nothing here depends on when or where a value was held.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import or_

from tapwright.base.formats import Format, Rounding
from tapwright.model.check import Case

_MOST_ADDED_ZEROS = 32
_BASES = 8  # sums of the stimuli, around which the boundaries of rounding are tried


@dataclass(frozen=True)
class Held:
    """Every bit pattern that a word of so many bits has held."""

    bits: int
    patterns: frozenset[int]


@dataclass(frozen=True)
class SumForm:
    """A way to hold a sum that rounds to the same output."""

    # Low bits that are left out. Zeros are added where this is negative.
    dropped: int = 0
    # The rounding constant, where it is added ahead of the products.
    bias: int = 0
    inverted: bool = False
    # Whether the lowest bit also tells if any dropped bit was set.
    sticky: bool = False

    def of(self, total: int) -> int:
        total += self.bias
        value = total >> self.dropped if self.dropped >= 0 else total << -self.dropped
        value |= self.sticky and value << self.dropped != total
        return ~value if self.inverted else value


class SumSearch:
    """One form must fit every sum of every stimulus. `forms` are those that still do."""

    def __init__(self, cases: Sequence[Case], rounding: Rounding) -> None:
        known = [case.internals for case in cases if case.internals]
        self.shift = shift = known[0].shift if known else 0
        self.sums = [total for each in known for total in each.sums.tolist()]
        # Every sum is a multiple of this power of two.
        self._unit = (used := reduce(or_, self.sums, 0)) & -used or 1
        most = max(shift, self._unit.bit_length() - 1)
        step = 1 << max(shift, 0)
        bias = {Rounding.HALF_UP: step // 2, Rounding.CEIL: step - 1}.get(rounding, 0)
        drops = sorted(range(min(shift, 0) - _MOST_ADDED_ZEROS, most + 1), key=abs)
        self.forms = [
            SumForm(dropped, added, inverted, sticky)
            for dropped in drops
            for added, inverted, sticky in product(sorted({0, bias}), (False, True), (False, True))
            if dropped > 0 or not sticky
        ]

    def first_missing(
        self, case: Case, held: Sequence[Held], source: str, count: int | None = None
    ) -> str | None:
        """Say which of the first `count` sums was never held, or None where all were."""
        if not case.internals:
            return None
        sums = case.internals.sums[:count].tolist()
        reached = {form: _count_held(map(form.of, sums), held) for form in self.forms}
        if (n := max(reached.values())) < len(sums):
            return (
                f'the unrounded sum of sample {n} of stimulus "{case.name}" differs: '
                f"{source} never held the reference's {sums[n]}"
            )
        self.forms = [form for form, found in reached.items() if found == len(sums)]
        return None

    def boundaries(self, output: Format) -> dict[int, int]:
        """Sums on a tie or a step of the output, and one bit from it, each as the code holds it."""
        shift, low, high = max(self.shift, 0), min(self.sums), max(self.sums)
        codes = [total >> shift for total in self.sums[:_BASES]] + [-1, output.min - 1, output.max]
        nudges = [0, *(sign << bit for sign in (1, -1) for bit in range(shift))]
        halves = (2 * code + more for code in codes for more in range(5))
        sums = {(half << shift >> 1) + nudge & -self._unit for half in halves for nudge in nudges}
        held = {total: {form.of(total) for form in self.forms} for total in sorted(sums)}
        return {
            total: values.pop()
            for total, values in held.items()
            if low <= total <= high and len(values) == 1
        }


def describe_compared(*, sums: bool, states: bool) -> str:
    """What a check compared beside the outputs, to end its summary."""
    parts = ["unrounded sums"] * sums + ["states"] * states
    return f"; {' and '.join(parts)} agree too" if parts else ""


def first_missing_state(
    case: Case, held: Sequence[Held], source: str, samples: range
) -> str | None:
    """Say which state after one of these samples was never held, or None where all were."""
    for n, state in case.internals.states.items() if case.internals else ():
        if n in samples and (found := _count_held(state.values(), held)) < len(state):
            name, value = list(state.items())[found]
            return (
                f'{name} after sample {n} of stimulus "{case.name}" differs: '
                f"{source} never held the reference's {value}"
            )
    return None


def _count_held(values: Iterable[int], held: Sequence[Held]) -> int:
    """How many values were held, up to the first that was not."""
    words = [((1 << each.bits) - 1, each.patterns) for each in held]
    count = 0
    for value in values:
        for mask, patterns in words:
            if value & mask in patterns:
                break
        else:
            break
        count += 1
    return count
