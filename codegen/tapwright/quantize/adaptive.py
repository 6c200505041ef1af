"""An adaptive design in integers: the choice of every word's length and point."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.bounds.adaptive_prefilter import quantize_prefilter, quantize_stage, stage_gains
from tapwright.bounds.adaptive_ranges import (
    FrontRanges,
    energy_range,
    propagate,
    shifted,
    weighted_range,
)
from tapwright.bounds.ladder import quantize_pole
from tapwright.design.adaptive import QUIET_LEVEL, adaptation_rate
from tapwright.design.ladder import independence
from tapwright.model.design import AdaptiveDesign
from tapwright.model.fixed import FixedAdaptive, Ladder, Stage
from tapwright.model.spec import Algorithm, FixedSpec
from tapwright.quantize.output import place_output

_POLE_BITS = 20
_SCALE_BITS = 23
_WORD_BITS = 32
_WIDE_STATE_BITS = 40  # for a ladder that 32 bits would not serve
_SIGNAL_GAIN = 6  # bits below the input's last, so that inner rounding stays under the input's own
_LEAST_INPUT_BITS = 16  # a narrower input is computed as finely as one of these
_WORKING_BITS = 28  # 512 such weights times their regressors sum in 64 bits
_WEIGHT_INTEGER_BITS = 3
_ACCUMULATOR_FRAC = 30
_RATE_TOLERANCE = 0.01
_LEAST_RATE_FRAC = 24
# Noise 40 dB down moves the weights by about this much over the ladders' independence.
_WEIGHT_SCATTER = 1e-4


def quantize_adaptive(design: AdaptiveDesign, spec: FixedSpec) -> FixedAdaptive:
    coefficients = _weight_format(spec)
    working = _working_format(coefficients)
    is_rls = design.algorithm is Algorithm.RLS
    # The last coupling of each row is a sum of weights, so it gets a bit more than they have.
    spare = (FixedAdaptive.COUPLING.bits - FixedAdaptive.COUPLING.frac) - 1
    desired_shift = max(working.bits - working.frac - spare, 0) if is_rls else 0
    front = _Front.of(design, spec.input)
    gain = front.signal_gain(_wanted_gain(spec) + desired_shift)
    guard_bits = front.guard_bits(gain)
    state_shift = max(guard_bits - gain, 0)
    # The ladders' rounding errors may have widened their ranges by a bit.
    state_shift += max(front.signal_bits(guard_bits, state_shift) - front.longest_signal, 0)
    rate_code, rate_frac = _quantize_rate(design)
    fine_bits = min(_WORD_BITS - working.bits, _ACCUMULATOR_FRAC - working.frac)
    fixed = FixedAdaptive(
        input=spec.input,
        coefficients=coefficients,
        output=spec.output if isinstance(spec.output, Format) else spec.input,
        rounding=spec.rounding,
        overflow=spec.overflow,
        ladders=front.ladders,
        algorithm=design.algorithm,
        prefilter=front.prefilter,
        scales=front.scales,
        guard_bits=guard_bits,
        state_shift=state_shift,
        signal_bits=front.signal_bits(guard_bits, state_shift),
        working=working,
        rate_code=rate_code,
        rate_frac=rate_frac,
        energy_floor=0,
        desired_shift=desired_shift,
        fine_bits=0 if is_rls else fine_bits,
        residual_output=is_rls,
    )
    fixed = _with_energy(fixed)
    if isinstance(spec.output, int):
        fixed = replace(fixed, output=_place_output(fixed, spec.output))
    _warn_of_losses(fixed)
    if is_rls:
        _warn_of_alike_ladders(fixed)
    return fixed


def resolution(fixed: FixedAdaptive) -> float:
    """The `resolution` at which `FloatAdaptive` slows on quiet signals as this filter does."""
    return 2.0 ** (_SIGNAL_GAIN - fixed.signal_gain) * fixed.input.lsb


@dataclass(frozen=True)
class _Front:
    """The part that does not adapt, before its guard bits are chosen."""

    input: Format
    prefilter: tuple[Stage, ...]
    scales: tuple[Stage, ...]
    ladders: tuple[Ladder, ...]

    @classmethod
    def of(cls, design: AdaptiveDesign, input: Format) -> "_Front":
        ladders, scales = [], []
        for shape in design.ladders:
            code, frac = quantize_pole(shape.pole, _POLE_BITS)
            ladder = Ladder(pole_code=code, pole_frac=frac, sections=shape.sections, guard_bits=0)
            ladders.append(ladder)
            scales.append(quantize_stage(np.sqrt([1 - ladder.pole**2]), np.ones(1), _SCALE_BITS))
        return cls(input, quantize_prefilter(design.prefilter), tuple(scales), tuple(ladders))

    @property
    def longest_signal(self) -> int:
        """The most bits with which the squares of all the regressors sum in 64."""
        count = sum(ladder.sections for ladder in self.ladders)
        return min(_WORD_BITS - 1, (62 - (count - 1).bit_length()) // 2 + 2)

    def ranges(self, guard_bits: int) -> FrontRanges:
        x = shifted(self.input.codes, guard_bits)
        return propagate(x, self.prefilter, self.scales, self.ladders)

    def signal_bits(self, guard_bits: int, state_shift: int) -> int:
        """A word with room for twice any regressor, and four times any d."""
        regressors = max((state >> state_shift).bits for state in self.ranges(guard_bits).states)
        return max(regressors + 1, shifted(self.input.codes, guard_bits - state_shift).bits + 2)

    def signal_gain(self, wanted: int) -> int:
        """As many bits below the input's last as are wanted and fit."""
        # Far more guard bits than any filter gets, so that rounding errors do not count here.
        plenty = 64
        loudest = max(state.bits for state in self.ranges(plenty).states) - plenty
        gain = min(wanted + max(self.input.bits - loudest, 0), _WORD_BITS)
        while self.signal_bits(plenty, plenty - gain) > self.longest_signal:
            gain -= 1
        return gain

    def guard_bits(self, signal_gain: int) -> int:
        """Enough to keep the recursions' rounding near a regressor's last bit.

        Up to two of them are given up in order to stay in 32-bit words.
        """
        noise_gains = [1 / (1 - abs(ladder.pole)) for ladder in self.ladders]
        noise_gains += [error for _, error in stage_gains(self.prefilter)[-1:]]
        wanted = signal_gain + max(math.ceil(math.log2(max(noise_gains))) - 2, 0)
        for guard_bits in range(wanted, wanted - 3, -1):
            if self.ranges(guard_bits).bits <= _WORD_BITS:
                return guard_bits
        return wanted - max(self.ranges(wanted).bits - _WIDE_STATE_BITS, 0)


def _wanted_gain(spec: FixedSpec) -> int:
    finer_output = spec.output.frac - spec.input.frac if isinstance(spec.output, Format) else 0
    return max(_SIGNAL_GAIN + max(_LEAST_INPUT_BITS - spec.input.bits, 0), finer_output + 2)


def _weight_format(spec: FixedSpec) -> Format:
    if isinstance(spec.coefficients, int):
        return Format(True, spec.coefficients, max(spec.coefficients - _WEIGHT_INTEGER_BITS, 0))
    assert isinstance(spec.coefficients, Format)
    return spec.coefficients


def _working_format(coefficients: Format) -> Format:
    lost = max(coefficients.bits - _WORKING_BITS, coefficients.frac - _WORKING_BITS, 0)
    bits, frac = coefficients.bits - lost, coefficients.frac - lost
    if not coefficients.signed or bits < 2 or frac < 0:
        raise InputError(
            "fixed.coefficients: adaptive weights need a signed format with a step of at most 1, "
            f"and a range from 2^-{_WORKING_BITS - 1} to 2^{_WORKING_BITS - 1}; "
            f'got {coefficients.describe()}, try "Q3.21"'
        )
    return Format(True, bits, frac)


def _quantize_rate(design: AdaptiveDesign) -> tuple[int, int]:
    """The shortest code that is within the tolerance, and its fraction bits."""
    rate, is_rls = adaptation_rate(design), design.algorithm is Algorithm.RLS
    if rate < 2.0**-_LEAST_RATE_FRAC * (1 - _RATE_TOLERANCE):
        key, asked = ("forgetting", f"1 - {rate:.3g}") if is_rls else ("step", f"{rate:.3g}")
        warn(
            f"filter.{key}: {asked} is slower than fixed point can follow; "
            f"{'1 - ' * is_rls}2^-{_LEAST_RATE_FRAC} is used"
        )
        return 1, _LEAST_RATE_FRAC
    frac = 0
    while True:
        code = min(round(rate * 2**frac), ((1 if is_rls else 2) << frac) - 1)
        if abs(code / 2**frac - rate) <= _RATE_TOLERANCE * rate:
            return code, frac
        frac += 1


def _with_energy(fixed: FixedAdaptive) -> FixedAdaptive:
    """Set the energies' floor, and the least shift that keeps them in 64 bits."""
    quiet = round(QUIET_LEVEL[fixed.algorithm] * 2**_SIGNAL_GAIN) ** 2
    if fixed.algorithm is Algorithm.NLMS:
        return replace(fixed, energy_floor=fixed.weight_count * quiet)
    window, shift = math.ceil(1 / fixed.rate), 0
    while True:
        fixed = replace(fixed, energy_shift=shift)
        # The floor stays above what the shift takes from the squares, and is long enough that no
        # update needs a shift to the left.
        least = 1 << max(-fixed.weight_bias, -fixed.coupling_bias, 0)
        fixed = replace(fixed, energy_floor=max(window * max(quiet >> shift, 4), least))
        if energy_range(fixed).bits <= 64:
            return fixed
        shift += 1


def _place_output(fixed: FixedAdaptive, bits: int) -> Format:
    """The finest format that holds the sum for any weights and input."""
    frac = fixed.signal.frac + fixed.working.frac
    output = place_output(weighted_range(fixed), frac, bits, fixed.rounding)
    if output.frac < fixed.input.frac:
        warn(
            f"fixed.output: {bits} bits that no weights can overflow are {output.describe()}, "
            f'which is coarser than the input; the estimate of d usually fits "{fixed.input}"'
        )
    return output


def _warn_of_losses(fixed: FixedAdaptive) -> None:
    if (lost := fixed.desired_shift - fixed.signal_gain) > 0:
        remedy = "give the weights fewer integer bits" if fixed.desired_shift else "keep it loud"
        warn(
            f"fixed.input: adaptation computes in 32-bit words, in which the low {lost} bits of "
            f"{fixed.input.describe()} take no part; {remedy}, or use a shorter format"
        )
    if not fixed.output.signed:
        warn(
            f"fixed.output: {fixed.output} is unsigned, so the error e reads 0 where it is "
            "negative; adaptation is not affected, and a signed output would show it"
        )


def _warn_of_alike_ladders(fixed: FixedAdaptive) -> None:
    """Least squares sets nearly equal sections against each other, with weights that are huge."""
    least = independence([(ladder.pole, ladder.sections) for ladder in fixed.ladders])
    fmt = fixed.coefficients
    if least * fmt.max * fmt.lsb < _WEIGHT_SCATTER:
        warn(
            "filter.pole: these ladders span almost the same filters, so on a noisy signal the "
            f"weights will outgrow {fmt}, and RLS will fit d less closely, above all when "
            "frozen; move the poles apart, use "
            'one ladder, or give fixed.coefficients more integer bits, as in "Q12.16"'
        )
