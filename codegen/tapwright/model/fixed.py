"""The filters in integers. Every choice that affects an output bit is a field here.

The fields are stored in manifests: add to them, never rename.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import ClassVar, Self

from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.base.limits import MIN_BITS
from tapwright.model.cascade import INPUT, Block, Cascade, Summand, recurrence
from tapwright.model.cic import FixedCic
from tapwright.model.design import FirDesign, LaguerreDesign, symmetry
from tapwright.model.iir import FixedIir
from tapwright.model.linear import Formats, Linear
from tapwright.model.rate import Rate
from tapwright.model.spec import Algorithm, Reload


def _holding(codes: tuple[int, ...], frac: int) -> Format:
    return Format(True, max(Interval(min(codes), max(codes)).bits, MIN_BITS), frac)


@dataclass(frozen=True, kw_only=True)
class Faithful:
    """Low bits left out of a FIR's products, and the constant that centres the error.

    Tap i adds sign(c) * (((|c| * x) >> drops[i]) << drops[i]), so that taps of equal magnitude can
    share one shortened product. `bias` is added once, and the sum is floored.
    """

    drops: tuple[int, ...]
    bias: int


@dataclass(frozen=True, kw_only=True)
class FixedFir(Linear):
    """y[n] = requantize(sum of codes[i] * x[n - i]). With `faithful`, `rounding` is floor."""

    codes: tuple[int, ...]
    # With an input stage that takes steps, the drops are the core's, and one more of 0.
    faithful: Faithful | None = None
    rate: Rate = Rate()
    # The sum's range then holds for any codes of the format.
    reloadable: Reload = Reload.NONE

    is_recursive: ClassVar[bool] = False

    @property
    def is_faithful(self) -> bool:
        return self.faithful is not None

    @property
    def products_per_sample(self) -> int:
        """Roughly the multiplications in one step, for judging how long a run will take."""
        return len(self.codes)

    @property
    def sum_frac(self) -> int:
        """Fraction bits of the sum."""
        return self.input.frac + self.coefficients.frac

    @property
    def sum_gain(self) -> Fraction:
        return Fraction(sum(self.codes))

    def _on_steps(self) -> Self:
        codes = tuple(accumulate(self.codes))[:-1]
        faithful = self.faithful and replace(self.faithful, drops=self.faithful.drops[:-1])
        fmt = _holding(codes, self.coefficients.frac)
        return replace(self, codes=codes, coefficients=fmt, faithful=faithful)

    @property
    def branches(self) -> tuple[tuple[int, ...], ...]:
        """The codes of each polyphase branch, newest sample first. Some may go unused."""
        return tuple(self.codes[p :: self.rate.up] for p in range(self.rate.up))

    @property
    def mirror_sign(self) -> int:
        """+1 or -1 where reloaded taps must mirror as the designed ones do, else 0."""
        return symmetry(self.codes) if self.reloadable is Reload.SYMMETRIC else 0

    @property
    def taps(self) -> tuple[float, ...]:
        """The real values of the codes."""
        return tuple(code * self.coefficients.lsb for code in self.codes)

    @property
    def realized(self) -> FirDesign:
        """The linear filter that these integers stand for."""
        return FirDesign(taps=self.taps, rate=self.rate)


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """A Laguerre ladder in integers, with the pole a = pole_code / 2**pole_frac.

        v0[n] = (x[n] << guard_bits) + trunc(a * v0[n-1])
        vm[n] = v(m-1)[n-1] + trunc(a * (vm[n-1] - v(m-1)[n]))

    trunc goes toward zero, so a state left alone shrinks at every step and reaches exactly zero.
    """

    pole_code: int
    pole_frac: int
    sections: int
    guard_bits: int

    @property
    def pole(self) -> float:
        return self.pole_code * 2.0**-self.pole_frac

    @property
    def exact_pole(self) -> Fraction:
        return Fraction(self.pole_code, 1 << self.pole_frac)

    @property
    def gain_bits(self) -> int:
        """The whole bits in 1 / sqrt(1 - a^2), the gain of these states over orthonormal ones."""
        one = 1 << (2 * self.pole_frac)
        return ((one // (one - self.pole_code**2)).bit_length() - 1) // 2

    @property
    def weight_scale(self) -> float:
        """The rest of sqrt(1 - a^2), in (1/2, 1]: it folds into the weights."""
        return math.sqrt(1 - self.pole**2) * 2.0**self.gain_bits


@dataclass(frozen=True, kw_only=True)
class FixedLaguerre(Linear):
    """y[n] = requantize(sum of codes[m] * vm[n]).

    Each product's magnitude loses its `dropped_bits` low bits first, as a faithful FIR's does.
    """

    ladder: Ladder
    codes: tuple[int, ...]
    # Fraction bits that `step_weights` have beyond those of the codes; it may be negative.
    step_frac: int = 0
    dropped_bits: int = 0

    rate: ClassVar[Rate] = Rate()
    reloadable: ClassVar[Reload] = Reload.NONE

    @property
    def products_per_sample(self) -> int:
        """Roughly the multiplications in one step, for judging how long a run will take."""
        return 2 * len(self.codes)

    @property
    def sum_frac(self) -> int:
        """Fraction bits of the sum."""
        state_frac = self.input.frac + self.ladder.guard_bits + self.ladder.gain_bits
        return state_frac + self.coefficients.frac

    @property
    def sum_gain(self) -> Fraction:
        ladder = self.ladder
        return (sum(self.codes) << ladder.guard_bits) / (1 - ladder.exact_pole)

    @property
    def step_weights(self) -> list[Fraction]:
        """The core's codes before rounding, where the input stage takes steps.

        With A the all-pass, 1 - A = (1 - 1/z) (1 + a A) / (1 - a).
        """
        a, sums = self.ladder.exact_pole, [0, *accumulate(self.codes)]
        scale = Fraction(2) ** self.step_frac / (1 - a)
        return [(now + a * before) * scale for before, now in pairwise(sums)]

    def _on_steps(self) -> Self:
        # Rounding the running sums keeps the gain on a ramp as true as it can be.
        sums = [0, *map(round, accumulate(self.step_weights))]
        codes = tuple(now - before for before, now in pairwise(sums))
        fmt = _holding(codes, self.coefficients.frac + self.step_frac)
        return replace(self, codes=codes, coefficients=fmt, step_frac=0)

    @property
    def weights(self) -> tuple[float, ...]:
        """The weights as realized, in the orthonormal basis."""
        step = self.coefficients.lsb / self.ladder.weight_scale
        return tuple(code * step for code in self.codes)

    @property
    def realized(self) -> LaguerreDesign:
        """The linear filter that these integers stand for."""
        return LaguerreDesign(pole=self.ladder.pole, weights=self.weights)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A direct-form section: out[n] = trunc((b . in[n], ... - a . out[n-1], ...) / 2**frac)."""

    b: tuple[int, ...]
    a: tuple[int, ...] = ()
    frac: int


def stage_cascade(stages: Mapping[str, Stage]) -> Cascade:
    """Stages in series, by name, on whole codes. Each one's sum is exact, and is then cut."""
    blocks, fracs, source = [], [0], INPUT
    for name, stage in stages.items():
        step = Fraction(2) ** -stage.frac
        forward = (Summand(code * step, source, delay) for delay, code in enumerate(stage.b))
        back = (Summand(-code * step, name, delay) for delay, code in enumerate(stage.a, 1))
        total = recurrence(f"{name}_sum", *forward, *back)
        cut = recurrence(name, Summand(Fraction(1), total.target), toward_zero=True)
        blocks.append(Block(source, (total, cut)))
        fracs += [stage.frac, 0]
        source = name
    return Cascade(tuple(blocks), tuple(fracs))


@dataclass(frozen=True, kw_only=True)
class FixedAdaptive(Formats):
    """Ladders whose weights adapt. reference/adaptive.py defines the arithmetic.

    x * 2**guard_bits passes through `prefilter`, then through each ladder's entry in `scales`,
    sqrt(1 - a^2), which makes its states orthonormal. They lose `state_shift` bits to become the
    regressors u, and y[n] = requantize(sum of w[m] * u[m]).
    """

    ladders: tuple[Ladder, ...]
    algorithm: Algorithm
    prefilter: tuple[Stage, ...]
    scales: tuple[Stage, ...]
    guard_bits: int
    state_shift: int
    # The word in which errors saturate. The regressors are proved to fit it.
    signal_bits: int
    # The top bits of `coefficients`: all of them, unless 64-bit sums could not hold that many.
    working: Format
    # rate_code / 2**rate_frac is 1 - forgetting for RLS, and the step for NLMS.
    rate_code: int
    rate_frac: int
    # Added to each energy that is divided by, so that silence gives no gain.
    energy_floor: int
    # RLS: bits that a square loses on entering an energy, and that d loses so that large weights
    # fit the couplings' word.
    energy_shift: int = 0
    desired_shift: int = 0
    # NLMS: bits kept below each weight's last.
    fine_bits: int = 0
    # RLS: while the least-squares weights do not fit, y is d less the decomposition's residual.
    residual_output: bool = False

    reloadable: ClassVar[Reload] = Reload.NONE

    # Constants of the arithmetic. Stored filters rely on them, so they may never change.
    COUPLING: ClassVar[Format] = Format(True, 32, 24)
    GAIN_BITS: ClassVar[int] = 32
    RECIPROCAL_BITS: ClassVar[int] = 16
    LONGEST_SHIFT: ClassVar[int] = 62
    DITHER_SEED: ClassVar[int] = 0x9E3779B9
    DITHER_SHIFTS: ClassVar[tuple[int, int, int]] = (13, 17, 5)  # Marsaglia's xorshift32

    @property
    def realized(self) -> None:
        """Its weights change, so it stands for no one linear filter."""
        return None

    @property
    def weight_count(self) -> int:
        return sum(ladder.sections for ladder in self.ladders)

    @property
    def products_per_sample(self) -> int:
        """Roughly the multiplications in one step, for judging how long a run will take."""
        count = self.weight_count + 4
        each = count if self.algorithm is Algorithm.RLS else 8
        return count * each + 2 * sum(len(stage.b) + len(stage.a) for stage in self.prefilter)

    @property
    def rate(self) -> float:
        return self.rate_code * 2.0**-self.rate_frac

    @property
    def signal(self) -> Format:
        """The format of the regressors and of the errors."""
        return Format(True, self.signal_bits, self.input.frac + self.signal_gain)

    @property
    def signal_gain(self) -> int:
        """Bits that a signal has below the input's last; negative where it lacks some."""
        return self.guard_bits - self.state_shift

    @property
    def shift(self) -> int:
        """Bits that the sum loses on its way to the output; negative where it gains zeros."""
        return self.input.frac + self.signal_gain + self.working.frac - self.output.frac

    @property
    def accumulator(self) -> Format:
        """A weight with its fine bits."""
        return Format(True, self.working.bits + self.fine_bits, self.working.frac + self.fine_bits)

    @property
    def estimate_shift(self) -> int:
        """Bits that the sum loses to be compared with d."""
        return self.working.frac + self.desired_shift

    @property
    def step_code(self) -> int:
        """The code of a gradient step's size, which in RLS is 1."""
        return self.rate_code if self.algorithm is Algorithm.NLMS else 1

    @property
    def step_shift(self) -> int:
        """The least shift that keeps an error times `step_code` within the error's word."""
        return (self.step_code - 1).bit_length()

    @property
    def coupling_bias(self) -> int:
        """Added to an energy's bit length, the shift that scales an update to a coupling."""
        return self.RECIPROCAL_BITS - 1 + self.energy_shift - self.COUPLING.frac

    @property
    def weight_bias(self) -> int:
        """The same for an update to a weight."""
        step_frac = self.rate_frac - self.step_shift if self.algorithm is Algorithm.NLMS else 0
        frac = self.estimate_shift + self.fine_bits - step_frac
        return self.RECIPROCAL_BITS - 1 + self.energy_shift - frac

    @property
    def gain_shift(self) -> int:
        """The part of such a shift that brings a signal times a reciprocal into a gain's word."""
        return self.signal_bits + self.RECIPROCAL_BITS - self.GAIN_BITS


# Linear but for their rounding: these have proved ranges, an error bound and a noise model.
FixedLinear = FixedFir | FixedCic | FixedLaguerre | FixedIir
FixedFilter = FixedLinear | FixedAdaptive
