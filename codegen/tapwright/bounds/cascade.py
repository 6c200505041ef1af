"""The proved ranges and errors of a cascade of recursive sections.

Each variable is a linear filter of the input plus linear filters of the rounding errors, so l1
norms of impulse responses bound it. These are summed in floating point until they have died out,
then raised by a bound on the rest of the series and by a margin for the arithmetic.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_IIR_POLE
from tapwright.design.recursion import advance
from tapwright.model.cascade import INPUT, Block, Cascade, Recurrence
from tapwright.model.transfer import Polynomial, transfers

_TAIL_SHARE = 1e-7
_TIME_CONSTANTS = 45  # of the slowest pole, for a first try
# Keeps a response that has died out from becoming subnormal, which is a hundred times slower.
_NOISE_FLOOR = 1e-100


@dataclass(frozen=True)
class Gain:
    """Of an impulse response: bounds on its positive and negative parts; and its energy."""

    positive: float
    negative: float
    energy: float

    @property
    def norm(self) -> float:
        return self.positive + self.negative

    def reach(self, low: float, high: float) -> tuple[float, float]:
        """The output's range, for an input that stays in a range round 0."""
        return (
            self.positive * low - self.negative * high,
            self.positive * high - self.negative * low,
        )


@dataclass(frozen=True)
class _Response:
    samples: Floats
    # A bound on the l1 norm of all that follows the samples.
    tail: float = 0.0


def pole_radii(denominator: Polynomial) -> list[float]:
    """Of a first- or second-order section, from its exact coefficients."""
    _, a1, a2, *_ = (*denominator, 0, 0)
    if (discriminant := a1 * a1 - 4 * a2) < 0:
        return [math.sqrt(a2)] * 2
    return [abs(-float(a1) + sign * math.sqrt(discriminant)) / 2 for sign in (1, -1)]


def is_sound(blocks: Sequence[Block]) -> bool:
    """Whether they are stable, by Jury's test in exact arithmetic, and quick enough to bound."""
    # Quantization may carry a pole at the limit a little past it.
    slowest = (1 + MAX_IIR_POLE) / 2
    for denominator in (transfers(block).denominator for block in blocks):
        _, a1, a2, *_ = (*denominator, 0, 0)
        if not (abs(a2) < 1 and abs(a1) < 1 + a2 and max(pole_radii(denominator)) < slowest):
            return False
    return True


class CascadeGains:
    """The gains within stable blocks. None of them depends on the fraction bits."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        self._own = {block: transfers(block) for block in blocks}
        radii = {block: pole_radii(own.denominator) for block, own in self._own.items()}
        # Bounds on the l1 norm of 1 / denominator, which is also what magnifies float64's errors.
        self._feedback = {block: 1 / (1 - r[0]) / (1 - r[1]) for block, r in radii.items()}
        self._margin = 1 + _TAIL_SHARE + 1e-14 * sum(self._feedback.values())
        self._norms: dict[tuple[Block, Polynomial], float] = {}
        length = math.ceil(_TIME_CONSTANTS / (1 - max(map(max, radii.values()))))
        length += sum(len(self._path(block)) + 2 for block in blocks)
        while True:
            self._impulse = np.random.default_rng(0).uniform(-_NOISE_FLOOR, _NOISE_FLOOR, length)
            self._impulse[0] = 1.0
            self._norms.clear()
            # From the input to each variable, in real values.
            self.from_input, response = self._forward()
            if response.tail <= _TAIL_SHARE * self.from_input[blocks[-1].output].norm:
                break
            length *= 2
        rest = np.cumsum(np.abs(response.samples[::-1]))[::-1]
        self.impulse_response: Floats = response.samples[rest > 1e-12 * rest[0]]

    @cached_property
    def from_errors(self) -> list[dict[str, Gain]]:
        """For each block's output, the gain from an error in each variable up to there."""
        return [self._backward(self._blocks[:end]) for end in range(1, len(self._blocks) + 1)]

    @cached_property
    def to_output(self) -> dict[str, Gain]:
        return self._backward(self._blocks)

    def within(self, block: Block, entry: str, variable: str) -> float:
        """The l1 norm from a block's source, or an error in it, to one of its variables."""
        return self._norm(block, self._own[block].numerator(entry, variable))

    def _path(self, block: Block) -> Polynomial:
        return self._own[block].numerator(block.source, block.output)

    def _forward(self) -> tuple[dict[str, Gain], _Response]:
        gains, entering = {}, _Response(self._impulse)
        for block in self._blocks:
            for each in block.recurrences:
                numerator = self._own[block].numerator(block.source, each.target)
                response = self._through(block, numerator, entering)
                gains[each.target] = self._gain(response)
            entering = response
        return gains, entering

    def _backward(self, blocks: Sequence[Block]) -> dict[str, Gain]:
        gains, onward = {}, _Response(self._impulse)
        for block in reversed(blocks):
            for each in block.recurrences:
                numerator = self._own[block].numerator(each.target, block.output)
                gains[each.target] = self._gain(self._through(block, numerator, onward))
            onward = self._through(block, self._path(block), onward)
        return gains

    def _through(self, block: Block, numerator: Polynomial, entering: _Response) -> _Response:
        b, a = ([*map(float, each), 0.0] for each in (numerator, self._own[block].denominator))
        b += [0.0] * (len(a) - len(b))
        samples, state = advance(b, a, entering.samples, np.zeros(len(b) - 1))
        tail = float(np.abs(state).sum()) * self._feedback[block]
        return _Response(
            samples, tail + (entering.tail and entering.tail * self._norm(block, numerator))
        )

    def _norm(self, block: Block, numerator: Polynomial) -> float:
        if (block, numerator) not in self._norms:
            response = self._through(block, numerator, _Response(self._impulse))
            self._norms[block, numerator] = self._gain(response).norm
        return self._norms[block, numerator]

    def _gain(self, response: _Response) -> Gain:
        samples = response.samples
        total, signed = float(np.abs(samples).sum()), float(samples.sum())
        slack = (response.tail + total * (self._margin - 1)) / 2
        energy = float(samples @ samples)
        return Gain((total + signed) / 2 + slack, (total - signed) / 2 + slack, energy)


@lru_cache(maxsize=8)
def cascade_gains(blocks: tuple[Block, ...]) -> CascadeGains:
    return CascadeGains(blocks)


def rounding_error(cascade: Cascade, each: Recurrence) -> tuple[float, float]:
    """The range of what a variable's own roundings add to it, as a real value."""
    lost, step = {1: 0.0, -1: 0.0}, 2.0 ** -cascade.frac_of[each.target]
    for product in cascade.products(each):
        for sign in (1, -1) if each.toward_zero else (product.sign,):
            lost[sign] += (1 - 2.0**-product.shift) * step
    return -lost[1], lost[-1]


def error_bound(cascade: Cascade, gains: Mapping[str, Gain]) -> float:
    """Bound on all the roundings' effect, as a real value, where they have these gains."""
    reaches = [
        gains[each.target].reach(*rounding_error(cascade, each))
        for each in cascade.recurrences
        if each.target in gains
    ]
    return max(-sum(low for low, _ in reaches), sum(high for _, high in reaches))


def output_error(cascade: Cascade) -> float:
    """Bound on the last variable's distance from what exact arithmetic would give."""
    return error_bound(cascade, cascade_gains(cascade.blocks).to_output)


def _codes(cascade: Cascade, name: str, x: Interval, error: float) -> Interval:
    gain = cascade_gains(cascade.blocks).from_input[name]
    lsb, scale = 2.0 ** -cascade.frac_of[INPUT], 2.0 ** cascade.frac_of[name]
    low, high = gain.reach(min(x.low, 0) * lsb, max(x.high, 0) * lsb)
    return Interval(math.ceil((low - error) * scale), math.floor((high + error) * scale))


def output_range(cascade: Cascade, x: Interval) -> Interval:
    return _codes(cascade, cascade.output, x, output_error(cascade))


@lru_cache(maxsize=32)
def cascade_ranges(cascade: Cascade, x: Interval) -> dict[str, Interval]:
    """The codes that each variable can take, for every input within `x`."""
    gains, ranges, entering = cascade_gains(cascade.blocks), {INPUT: x}, 0.0
    for block, to_output in zip(cascade.blocks, gains.from_errors, strict=True):
        errors = {
            each.target: max(map(abs, rounding_error(cascade, each))) for each in block.recurrences
        }
        errors[block.source] = entering
        for each in block.recurrences[:-1]:
            paths = (
                gains.within(block, name, each.target) * size
                for name, size in errors.items()
                if size
            )
            ranges[each.target] = _codes(cascade, each.target, x, sum(paths))
        entering = error_bound(cascade, to_output)
        ranges[block.output] = _codes(cascade, block.output, x, entering)
    return ranges
