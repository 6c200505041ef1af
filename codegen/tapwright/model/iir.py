"""An IIR filter in integers: state-variable sections, with coefficients that carry an exponent.

Poles near z = 1 make a direct form's a1 and a2 all but -2 and 1, so that its coefficients and its
states need twice the bits. This form multiplies by the small distances from those instead.
The fields are stored in manifests: add to them, never rename.
"""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self, cast

from tapwright.model.cascade import INPUT, Block, Cascade, Summand, recurrence
from tapwright.model.design import Biquad, IirDesign
from tapwright.model.linear import Linear
from tapwright.model.rate import Rate
from tapwright.model.spec import Reload
from tapwright.model.transfer import transfers

_ONE = Fraction(1)


@dataclass(frozen=True)
class Coefficient:
    """code * 2**-frac"""

    code: int = 0
    frac: int = 0

    @property
    def value(self) -> Fraction:
        return self.code * Fraction(2) ** -self.frac


@dataclass(frozen=True, kw_only=True)
class StateVariableSection:
    """With a prime for the value one sample earlier, the second order is

        high = in - low' - damping * band'
        band = band' + tuning * high
        low  = low' + band
        out  = from_high * high + from_band * (band + band') + from_low * low'
               + from_step * (band - band')

    and the first order is

        high = in - low'
        low  = low' + tuning * high
        out  = from_high * high + from_low * low + from_step * (low - low')

    For any coefficients, `low` has a DC gain of exactly 1, and the other terms of exactly 0.
    """

    order: int
    tuning: Coefficient
    damping: Coefficient = Coefficient()
    from_high: Coefficient = Coefficient()
    from_band: Coefficient = Coefficient()
    from_low: Coefficient = Coefficient()
    # `tuning` times `high` is the step, so a power of two here makes a zero at Nyquist exact.
    from_step: Coefficient = Coefficient()

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        mix = self.from_high, self.from_band, self.from_low, self.from_step
        return self.tuning, self.damping, *mix

    def block(self, index: int, source: str, *, on_steps: bool = False) -> Block:
        """With `on_steps`, the source is the input's step, and `low` holds low less the input."""
        high, band, low, out = (f"{name}{index}" for name in ("high", "band", "low", "out"))
        tuning, damping, from_high, from_band, from_low, from_step = (
            each.value for each in self.coefficients
        )
        error = Summand(_ONE, source), Summand(-_ONE, low, 1), Summand(-damping, band, 1)
        kept = Summand(_ONE, low, 1), Summand(-_ONE * on_steps, source)
        stepped = band if self.order == 2 else low
        mix = [
            Summand(from_low, low, self.order - 1),
            Summand(from_high, high),
            *(Summand(from_band, band, delay) for delay in (0, 1)),
            *(Summand(from_step * sign, stepped, delay) for delay, sign in enumerate((1, -1))),
        ]
        if self.order == 2:
            states = [
                recurrence(band, Summand(_ONE, band, 1), Summand(tuning, high)),
                recurrence(low, *kept, Summand(_ONE, band)),
            ]
        else:
            states = [recurrence(low, *kept, Summand(tuning, high))]
        return Block(source, (recurrence(high, *error), *states, recurrence(out, *mix)))


@dataclass(frozen=True, kw_only=True)
class FixedIir(Linear):
    """y[n] = requantize(gain * the last section's `out`). `coefficients` gives their usual bits."""

    sections: tuple[StateVariableSection, ...]
    gain: Coefficient
    # The fraction bits of each variable of the core, in the order of its recurrences.
    fracs: tuple[int, ...]
    # Whether the sum is first cut toward zero. The states need not reach zero in silence, and
    # `floor` or `ceil` would turn what is left of them into a whole output step.
    has_dead_zone: bool

    rate: ClassVar[Rate] = Rate()
    reloadable: ClassVar[Reload] = Reload.NONE
    takes_steps: ClassVar[bool] = False

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        blocks, source = [], INPUT
        for index, section in enumerate(self.sections):
            blocks.append(section.block(index, source, on_steps=self.takes_steps and not index))
            source = blocks[-1].output
        if self.gain.value != 1:
            blocks.append(Block(source, (recurrence("scaled", Summand(self.gain.value, source)),)))
        if self.has_dead_zone:
            source = blocks[-1].output
            last = recurrence("settled", Summand(_ONE, source), toward_zero=True)
            blocks.append(Block(source, (last,)))
        return tuple(blocks)

    @cached_property
    def cascade(self) -> Cascade:
        return Cascade(self.blocks, (self.input.frac, *self.fracs))

    @property
    def codes(self) -> tuple[int, ...]:
        """Each section's six in turn, then the gain's. Every one has an exponent of its own."""
        own = (each.code for section in self.sections for each in section.coefficients)
        return *own, self.gain.code

    @property
    def products_per_sample(self) -> int:
        """Roughly the multiplications in one step, for judging how long a run will take."""
        return 10 * len(self.sections)

    @property
    def sum_frac(self) -> int:
        return self.fracs[-1]

    @property
    def sum_gain(self) -> Fraction:
        return self._dc_gain * Fraction(2) ** (self.sum_frac - self.input.frac)

    @property
    def _dc_gain(self) -> Fraction:
        return self.gain.value * math.prod(sum(b, Fraction(0)) / sum(a) for b, a in self._ratios)

    @property
    def _ratios(self) -> list[tuple[tuple[Fraction, ...], tuple[Fraction, ...]]]:
        pairs = ((block, transfers(block)) for block in self.blocks[: len(self.sections)])
        return [
            (own.numerator(block.source, block.output), own.denominator) for block, own in pairs
        ]

    def rows(self, gain: Fraction = _ONE) -> tuple[Biquad, ...]:
        """The sections in SciPy's form, with `gain` in the first."""
        gains = [gain, *[_ONE] * (len(self.sections) - 1)]
        return tuple(
            cast(Biquad, (*_padded([factor * each for each in b]), *_padded(a)))
            for factor, (b, a) in zip(gains, self._ratios, strict=True)
        )

    @property
    def sos(self) -> tuple[Biquad, ...]:
        """The filter as realized, gain included, in SciPy's form."""
        return self.rows(self.gain.value)

    @property
    def realized(self) -> IirDesign:
        """The linear filter that these integers stand for."""
        return IirDesign(sos=self.sos)

    def _on_steps(self) -> Self:
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return cast(Self, _IirOnSteps(**own))


class _IirOnSteps(FixedIir):
    takes_steps = True


def _padded(polynomial: list[Fraction] | tuple[Fraction, ...]) -> list[float]:
    return [*map(float, polynomial), 0.0, 0.0, 0.0][:3]
