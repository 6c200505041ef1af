"""Each kind's sum, as the reference defines it.

A recursive filter's variables are samples of their own, each defined by those before it. That they
keep their ranges is taken from `bounds`, and is not shown again here.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from math import comb

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.cascade import cascade_ranges
from tapwright.bounds.cic import cic_sum_range
from tapwright.bounds.ladder import ladder_ranges, ladder_sum_range
from tapwright.model.cascade import INPUT
from tapwright.model.cic import FixedCic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.verify.proof.expected import Expected
from tapwright.verify.proof.forms import Algebra, Form, Value, affine
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.terms import Unproved
from tapwright.verify.proof.work import TooLarge

# More than any value has, so that values with the same low bits are equal.
_EXACT_BITS = 512
_LONGEST_OPENING = 200
# The proof passes through every phase of a CIC's rate change, once for each delay of its combs.
_LONGEST_CIC = 4_200


class _Fir(Expected):
    forgets = True

    def __init__(self, filter: Filter, fixed: FixedFir, algebra: Algebra, lemmas: Lemmas) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._core = fixed.core
        self.memory = len(fixed.branches[0]) + 1

    def _sum(self, lane: int, time: int, branch: int) -> Value:
        core, faithful = self._core, self._core.faithful
        products: list[Value] = [faithful.bias if faithful else 0]
        for age, tap in enumerate(range(branch, len(core.codes), core.rate.up)):
            x = self._core_input(lane, time - age * self.stride)
            drop = faithful.drops[tap] if faithful else 0
            products.append(self._product(x, core.codes[tap], drop))
        return self._algebra.sum(*products)


class _Recursive(Expected):
    """A subclass works out its variables at one time, and calls `_open` once it can."""

    def __init__(
        self, filter: Filter, fixed: FixedLinear, algebra: Algebra, lemmas: Lemmas
    ) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._known: dict[tuple[int, int], list[Value]] = {}

    @abstractmethod
    def _work_out(self, lane: int, time: int) -> list[Value]: ...

    def arrive(self, time: int) -> list[Value]:
        for lane in self._lanes:
            self._variable(lane, time, 0)
        return super().arrive(time)

    def _variable(self, lane: int, time: int, index: int) -> Value:
        if time < 0:
            return 0
        if (lane, time) not in self._known:
            self._known[lane, time] = self._work_out(lane, time)
        return self._known[lane, time][index]

    def _open(self, indices: Sequence[int], depth: int) -> None:
        """Find the frame from which these variables have been samples of their own `depth` times.

        Until then zeros and exact products can make one variable a multiple of another.
        """
        run = 0
        for self._opening in range(1, _LONGEST_OPENING):
            time = (self._opening - 1) * self.stride
            values = [self._variable(0, time, index) for index in indices]
            names = {part[0].name for value in values for part in self._algebra.parts(value)}
            run = run + 1 if names >= {f"v{index} 0@{time}" for index in indices} else 0
            if run == depth:
                self.memory = self._opening + depth
                return
        raise Unproved("two of its variables are always the same")

    def _named(
        self,
        place: tuple[int, int, int],
        value: Value,
        values: Interval,
        subject: Form | None = None,
    ) -> Value:
        """The variable at a lane, time and index. With a subject, only a rounding is named."""
        lane, time, index = place
        value = self._lemmas.recognize(value, _EXACT_BITS)
        if type(value) is Form and not (
            value.shape.is_linear and (subject or len(value.shape.atoms) == 1)
        ):
            self._lemmas.define(
                sample := self._sample(f"v{index} {lane}", time, values), value, subject
            )
            return sample
        self._algebra.assume(value, values)
        return value


class _Ladder(_Recursive):
    def __init__(
        self, filter: Filter, fixed: FixedLaguerre, algebra: Algebra, lemmas: Lemmas
    ) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._core = core = fixed.core
        self._ranges = ladder_ranges(core.ladder, core.input.codes)
        self._sum_ranges = [
            ladder_sum_range(replace(core.ladder, sections=m), core.codes[:m], core.input.codes)
            for m in range(1, len(core.codes) + 1)
        ]
        self.memory = len(core.codes) + 1
        if core.ladder.pole_code:
            self._open(range(len(core.codes)), 1)

    def _sum(self, lane: int, time: int, branch: int) -> Value:
        return self._variable(lane, time, -1)

    def _work_out(self, lane: int, time: int) -> list[Value]:
        """The states, and then their weighted sum."""
        algebra, core, ladder = self._algebra, self._core, self._core.ladder
        states: list[Value] = []
        below: Value = 0
        total: Value = 0
        lost = Interval(0, 0)
        below_before = affine(self._core_input(lane, time), 1 << ladder.guard_bits)
        for m, code in enumerate(core.codes):
            before = self._variable(lane, time - self.stride, m)
            difference = algebra.minus(before, below)
            algebra.assume(difference, self._ranges.differences[m])
            below = below_before
            if type(difference) is Form and ladder.pole_code:
                product = affine(difference, abs(ladder.pole_code))
                product = self._rounded(product, ladder.pole_frac, Rounding.TOWARD_ZERO)
                below = algebra.sum(below, affine(product, 1 if ladder.pole_code > 0 else -1))
                below = self._named((lane, time, m), below, self._ranges.states[m], difference)
            total = algebra.sum(total, self._product(below, code, core.dropped_bits))
            lost += Interval(1 - (1 << core.dropped_bits), 0) * ((code > 0) - (code < 0))
            algebra.assume(total, self._sum_ranges[m] + lost)
            states.append(below)
            below_before = before
        return [*states, total]


class _Iir(_Recursive):
    def __init__(self, filter: Filter, fixed: FixedIir, algebra: Algebra, lemmas: Lemmas) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._cascade = cascade = fixed.core.cascade
        self._ranges = cascade_ranges(cascade, fixed.core.input.codes)
        self._indices = {each.target: index for index, each in enumerate(cascade.recurrences)}
        # The gain and the dead zone that follow the sections are read by nothing but the cast.
        sections = cascade.blocks[: len(fixed.sections)]
        self._named_count = sum(len(block.recurrences) for block in sections)
        own = [
            index
            for index, each in enumerate(cascade.recurrences)
            if index < self._named_count
            and (len(products := cascade.products(each)) > 1 or products[0].shift)
        ]
        self._open(own, max(cascade.depths.values()))

    def _sum(self, lane: int, time: int, branch: int) -> Value:
        return self._variable(lane, time, -1)

    def _work_out(self, lane: int, time: int) -> list[Value]:
        algebra, values = self._algebra, list[Value]()

        def read(source: str, delay: int) -> Value:
            when = time - delay * self.stride
            if source == INPUT:
                return self._core_input(lane, when)
            index = self._indices[source]
            return self._variable(lane, when, index) if delay else values[index]

        for index, each in enumerate(self._cascade.recurrences):
            rounding = Rounding.TOWARD_ZERO if each.toward_zero else Rounding.FLOOR
            products = []
            for sign, code, source, delay, shift in self._cascade.products(each):
                product = affine(read(source, delay), code)
                products.append(affine(self._rounded(product, shift, rounding), sign))
            value, limits = algebra.sum(*products), self._ranges[each.target]
            if index < self._named_count:
                value = self._named((lane, time, index), value, limits)
            algebra.assume(value, limits)
            values.append(value)
        return values


class _CicDecimator(_Recursive):
    """The integrators have no range. The sum of the combs has that of the boxcars."""

    _limits_sum = True

    def __init__(self, filter: Filter, fixed: FixedCic, algebra: Algebra, lemmas: Lemmas) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._core, self._lag = fixed.core, fixed.rate.down * fixed.differential_delay
        self._range = cic_sum_range(self._core)
        self._open(range(fixed.stages), 1)
        self.memory += fixed.stages * self._lag

    def _sum(self, lane: int, time: int, branch: int) -> Value:
        stages, lag = self._core.stages, self._lag * self.stride
        combs = (
            affine(self._variable(lane, time - k * lag, -1), (-1) ** k * comb(stages, k))
            for k in range(stages + 1)
        )
        self._algebra.assume(total := self._algebra.sum(*combs), self._range)
        return total

    def _work_out(self, lane: int, time: int) -> list[Value]:
        # Only low bits of the integrators reach the output, so any word this long stands for them.
        values, limits = [self._core_input(lane, time)], Interval(-1, 1) << _EXACT_BITS // 2
        for stage in range(self._core.stages):
            total = self._algebra.sum(values[-1], self._variable(lane, time - self.stride, stage))
            values.append(self._named((lane, time, stage), total, limits))
        return values[1:]


class _CicInterpolator(Expected):
    """Its combs come first, so each integrator holds a sum of a few inputs."""

    def __init__(self, filter: Filter, fixed: FixedCic, algebra: Algebra, lemmas: Lemmas) -> None:
        super().__init__(filter, fixed, algebra, lemmas)
        self._boxcars = fixed.realized.boxcars
        self.memory = fixed.stages * fixed.differential_delay + 1

    def _sum(self, lane: int, time: int, branch: int) -> Value:
        taps = enumerate(range(branch, self._boxcars.length, self._rate.up))
        return self._algebra.sum(
            *(
                affine(self._core_input(lane, time - age * self.stride), self._boxcars.code(tap))
                for age, tap in taps
            )
        )


def expected_of(filter: Filter, algebra: Algebra, lemmas: Lemmas) -> Expected:
    match fixed := filter.fixed:
        case FixedFir():
            return _Fir(filter, fixed, algebra, lemmas)
        case FixedLaguerre():
            return _Ladder(filter, fixed, algebra, lemmas)
        case FixedIir():
            return _Iir(filter, fixed, algebra, lemmas)
        case FixedCic():
            if fixed.realized.boxcars.length * filter.interface.interleaved > _LONGEST_CIC:
                raise TooLarge("it is too large")
            kind = _CicInterpolator if fixed.rate.up > 1 else _CicDecimator
            return kind(filter, fixed, algebra, lemmas)
    raise Unproved(f'the proof has no definition of the kind "{filter.kind}"')
