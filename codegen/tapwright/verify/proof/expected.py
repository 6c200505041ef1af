"""The reference's outputs as forms of the inputs, from the manifest's integers alone.

Time counts input transfers, so interleaved channels are one stream read with a stride.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import assert_never

from tapwright.base.formats import Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.sums import last_sum_range
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import Start
from tapwright.verify.proof.forms import Algebra, Form, Symbol, Value, affine, later
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.terms import Unproved


class Expected(ABC):
    """A subclass gives the core's sum. A lane is one of the channels within a transfer."""

    # The frames after which no sum reaches back to the reset.
    memory: int
    # The frames in which a value can have a simpler form than later.
    _opening = 1
    # Whether the state is made of past inputs alone, so that running forgets what it was.
    forgets = False
    # Whether `_sum` states a range, which the module's arithmetic will need.
    _limits_sum = False

    def __init__(
        self, filter: Filter, fixed: FixedLinear, algebra: Algebra, lemmas: Lemmas
    ) -> None:
        self._fixed, self._algebra, self._lemmas = fixed, algebra, lemmas
        self._rate, self.stride = filter.rate, filter.interface.interleaved
        self._lanes = range(filter.interface.input.lanes)
        self._inputs: dict[tuple[int, int], Value] = {}
        self._streams: dict[str, Callable[[int], Value]] = {}
        # The transfers that fix what the past is taken to have been.
        self.past_known = self.stride * (fixed.input_stage.start is Start.FIRST_SAMPLE)
        stage = fixed.input_stage
        # The free samples are then the core's, x[n] - x[0], and the origin x[0] has no time.
        self._has_origin = not stage.is_plain and not stage.takes_steps
        self._origins: dict[Symbol, Value] = {}

    @abstractmethod
    def _sum(self, lane: int, time: int, branch: int) -> Value:
        """The core's sum whose newest input came at this time."""

    def arrive(self, time: int) -> list[Value]:
        """The codes of this transfer. What they lead to is defined before the module forms it."""
        frame, channel = divmod(time, self.stride)
        for lane in self._lanes:
            self._core_input(lane, time)
        if self._has_origin or self._limits_sum:
            for output in range(self._rate.outputs(frame), self._rate.outputs(frame + 1)):
                self._sums(output * self.stride + channel)
        return [self._x(lane, time) for lane in self._lanes]

    def output(self, transfer: int) -> list[tuple[Value, Value]]:
        """For each lane, the code and the sum that is requantized to it."""
        return [(self._requantized(total), total) for total in self._sums(transfer)]

    def resolve(self, symbol: Symbol, time: int) -> Value:
        """What a sample is at a time that may be at or before the reset."""
        if symbol in self._origins:
            return self._origins[symbol]
        if symbol.name not in self._streams:
            raise Unproved("a register keeps a value from the start for ever")
        return self._streams[symbol.name](time)

    def is_moved(self, value: Value, other: Value, time: int) -> bool:
        """Whether `value` is what `other` would have been, so many transfers later."""
        if value == later(other, time):
            return True
        if not self._has_origin or type(value) is not Form or type(other) is not Form:
            return False

        def moved(symbol: Symbol, when: int) -> Value:
            return self._origins.get(symbol) or self._algebra.join([(symbol, when + time, 1)])

        alike = (value.scale, len(value.shape.atoms)) in (
            (sign * other.scale, len(other.shape.atoms)) for sign in (1, -1)
        )
        return alike and value == self._algebra.substitute(other, moved)

    def _sums(self, transfer: int) -> list[Value]:
        algebra, offset = self._algebra, self._fixed.offset
        frame, channel = divmod(transfer, self.stride)
        newest, branch = self._rate.source(frame)
        sums = [self._sum(lane, newest * self.stride + channel, branch) for lane in self._lanes]
        for lane in self._lanes if offset else ():
            assert offset
            scaled = affine(algebra.floor(sums[lane], offset.drop), 1 << offset.lift)
            sums[lane] = algebra.sum(scaled, affine(self._origin(lane, channel), offset.code))
            algebra.assume(sums[lane], self._last_sum_range)
        return sums

    @cached_property
    def _last_sum_range(self) -> Interval:
        return last_sum_range(self._fixed)

    def _origin(self, lane: int, channel: int) -> Value:
        origin = self._algebra.sample(f"origin {lane} {channel}", 0, self._fixed.input.codes)
        ((symbol, _, _),) = self._algebra.parts(origin)
        self._origins[symbol] = origin
        return origin

    def _sample(self, name: str, time: int, values: Interval) -> Form:
        """The opening has names of its own: what holds of it does not hold at other times."""
        is_early = time < self._opening * self.stride
        return self._algebra.sample(f"{name}@{time}" if is_early else name, time, values)

    def _x(self, lane: int, time: int) -> Value:
        if self._has_origin:
            x = self._algebra.sum(
                self._core_input(lane, time), self._origin(lane, time % self.stride)
            )
            self._algebra.assume(x, self._fixed.input.codes)
            return x
        self._streams.setdefault(f"x {lane}", lambda time: self._x(lane, time))
        if time < 0:
            return self._x(lane, time % self.stride) if self.past_known else 0
        return self._sample(f"x {lane}", time, self._fixed.input.codes)

    def _core_input(self, lane: int, time: int) -> Value:
        if (lane, time) not in self._inputs:
            staged = self._rise if self._has_origin else self._step
            plain = self._fixed.input_stage.is_plain
            self._inputs[lane, time] = (self._x if plain else staged)(lane, time)
        return self._inputs[lane, time]

    def _rise(self, lane: int, time: int) -> Value:
        self._streams.setdefault(f"rise {lane}", lambda time: self._core_input(lane, time))
        if time < self.stride:
            return 0
        return self._sample(f"rise {lane}", time, self._fixed.core.input.codes)

    def _step(self, lane: int, time: int) -> Value:
        algebra, stage, reach = self._algebra, self._fixed.input_stage, self._fixed.core.input.codes
        self._streams.setdefault(f"step {lane}", lambda time: self._core_input(lane, time))
        step = difference = algebra.minus(self._x(lane, time), self._x(lane, time - self.stride))
        if type(difference) is not Form:
            return difference
        if (turn := stage.turn) and (modulus := stage.modulus):
            forward = algebra.negative(affine(step, 1, -turn.low))
            back = algebra.negative(affine(step, -1, turn.high))
            step = algebra.sum(step, affine(forward, modulus), affine(back, -modulus))
        if (step := self._clipped(step, reach)) == difference or type(step) is not Form:
            return step
        sample = self._sample(f"step {lane}", time, reach)
        self._lemmas.define(sample, step, difference)
        return sample

    def _product(self, value: Value, code: int, drop: int) -> Value:
        """Its magnitude loses `drop` low bits."""
        return affine(
            self._algebra.floor(affine(value, abs(code)), drop), (1 if code >= 0 else -1) << drop
        )

    def _clipped(self, value: Value, reach: Interval) -> Value:
        algebra = self._algebra
        held = algebra.choose(algebra.negative(affine(value, 1, -reach.low)), value, reach.low)
        return algebra.choose(algebra.negative(affine(value, -1, reach.high)), held, reach.high)

    def _requantized(self, total: Value) -> Value:
        fixed = self._fixed
        value = self._rounded(total, fixed.last_shift, fixed.rounding)
        if fixed.overflow is Overflow.WRAP:
            return self._algebra.wrapped(value, fixed.output.bits, signed=fixed.output.signed)
        return self._clipped(value, fixed.output.codes)

    def _rounded(self, total: Value, shift: int, rounding: Rounding) -> Value:
        if shift <= 0:
            return affine(total, 1 << -shift)
        algebra, half = self._algebra, 1 << (shift - 1)
        match rounding:
            case Rounding.FLOOR:
                offset = 0
            case Rounding.CEIL:
                offset = 2 * half - 1
            case Rounding.TOWARD_ZERO:
                up = algebra.product(algebra.negative(total), algebra.inexact(total, shift))
                return algebra.sum(algebra.floor(total, shift), up)
            case Rounding.HALF_UP:
                offset = half
            case Rounding.HALF_EVEN | Rounding.HALF_AWAY:
                up, down = (algebra.floor(affine(total, 1, half - less), shift) for less in (0, 1))
                if rounding is Rounding.HALF_AWAY:
                    return algebra.choose(algebra.negative(total), up, down)
                return algebra.choose(algebra.inexact(algebra.floor(total, shift), 1), down, up)
            case _:
                assert_never(rounding)
        return algebra.floor(affine(total, 1, offset), shift)
