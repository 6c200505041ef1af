"""A Laguerre filter's pole and weights to integers, and the guard bits that they need."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, count

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.digits import digit_count
from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MAX_POLE
from tapwright.bounds.input_stage import check_null
from tapwright.bounds.sums import can_overflow, internal_error_lsb, stage_error_lsb
from tapwright.design.ladder import (
    binomial_rows,
    moment_matrix,
    projection,
    section_responses,
    with_moments,
)
from tapwright.design.laguerre_differentiator import design_differentiator
from tapwright.model.design import LaguerreDesign
from tapwright.model.fixed import FixedLaguerre, Ladder
from tapwright.model.spec import FixedSpec, LaguerreDifferentiatorSpec
from tapwright.quantize.coding import Coding, OutputRequest
from tapwright.quantize.deviation import FloatResponse
from tapwright.quantize.moments import Moment
from tapwright.quantize.output import with_placed_output

# With the half step of nearest rounding, this keeps the whole error under one step.
INTERNAL_ERROR_LSB = 0.49
# A moment this small beside its terms is rounding error.
_MOMENT_NOISE = 1e-9
# Of a fit's gain on polynomials, where that is not 1 and so may have no exact codes.
_FIT_GAIN_TOLERANCE = 1e-4
# The share of that for rounding the weights of an input stage's core.
_STAGE_ERROR_LSB = 0.25


class LadderCoding(Coding):
    """The weights for a quantized pole, with the ladder's scale folded in."""

    design: LaguerreDesign

    def __init__(self, design: LaguerreDesign, pole: tuple[int, int]) -> None:
        """`pole` is its code and its fraction bits. The guard bits are chosen later."""
        sections = len(design.weights)
        self.ladder = Ladder(pole_code=pole[0], pole_frac=pole[1], sections=sections, guard_bits=0)
        self._unquantized = FloatResponse(design)
        values = _refit(design, self.ladder.pole) * self.ladder.weight_scale
        super().__init__(design, values, _moments(design, self.ladder, values))
        self._coarser: dict[int, LadderCoding] = {}
        if _has_unit_gain(design):
            self.gain_tolerance = 0.0
        elif design.exact_degree is not None:
            self.gain_tolerance = _FIT_GAIN_TOLERANCE

    def realized(self, free: Floats) -> LaguerreDesign:
        weights = free / self.ladder.weight_scale
        return LaguerreDesign(pole=self.ladder.pole, weights=tuple(weights.tolist()))

    def assemble(
        self, codes: tuple[int, ...], fmt: Format, output: OutputRequest, spec: FixedSpec
    ) -> FixedLaguerre:
        if output == "full":
            raise InputError(
                'fixed.output: a recursive filter has no "full" width; give a bit count'
            )
        return assemble_laguerre(self.ladder, codes, fmt, output, spec)

    def rows(self, phases: Floats) -> Complexes:
        frequencies = self._unquantized.frequencies(phases)
        responses = section_responses(self.ladder.pole, self.ladder.sections, frequencies)
        return responses.T / self.ladder.weight_scale

    def target(self, phases: Floats) -> Complexes:
        return self._unquantized.response(phases)

    @property
    def norms(self) -> Floats:
        return np.full(self.ladder.sections, 1 / self.ladder.weight_scale)

    @property
    def structure(self) -> list[str]:
        pole = "the nearest pole that allows a DC gain of 1"
        return [pole if _has_unit_gain(self.design) else "the designed pole", *super().structure]

    @property
    def insists_on_moments(self) -> bool:
        return bool(self.design.order) or self.design.exact_degree is not None

    def nearest(self, fmt: Format) -> tuple[int, ...]:
        try:
            return super().nearest(fmt)
        except InputError as error:
            note = f"At this pole a coefficient is {self.ladder.weight_scale:.4g} times its weight"
            raise InputError(f"{error}. {note}") from None

    def adders(self, free: Sequence[int]) -> int:
        for_pole = max(digit_count(self.ladder.pole_code) - 1, 0)
        # The weights multiply different states, so they cannot share partial products.
        return self.ladder.sections * for_pole + sum(map(digit_count, free)) - 1

    def variants(self) -> Iterator["LadderCoding"]:
        """The same design on each coarser pole that is still near its own."""
        coarser = filter(None, map(self._on_pole_of, range(self.ladder.pole_frac)))
        return (each for each in dict.fromkeys(coarser) if abs(each.ladder.pole) <= MAX_POLE)

    def at_step(self, frac: int) -> "LadderCoding":
        """For a DC gain of 1 the codes sum to a power of two times 1 - a, which must be whole."""
        if not _has_unit_gain(self.design):
            return self
        finest = frac + self.ladder.gain_bits
        # A coarser pole may have one gain bit fewer.
        for coding in chain([self], map(self._on_pole_of, (finest, finest - 1))):
            if coding and coding.ladder.pole_frac <= frac + coding.ladder.gain_bits:
                return coding
        return self

    def _on_pole_of(self, frac: int) -> "LadderCoding | None":
        """With a pole of so many fraction bits; None if that is not near the design's."""
        pole = self.design.pole
        code = round(math.ldexp(pole, frac))
        is_near = abs(math.ldexp(code, -frac) - pole) < (1 - abs(pole)) / 4
        if frac < 0 or not is_near:
            return None
        if code % 2 == 0 and frac:
            return self._on_pole_of(frac - 1)
        if frac not in self._coarser:
            self._coarser[frac] = LadderCoding(self.design, (code, frac))
        return self._coarser[frac]


def _refit(design: LaguerreDesign, pole: float) -> Floats:
    """The weights that do the design's job with another pole."""
    if design.degree is not None and pole != design.pole:
        spec = LaguerreDifferentiatorSpec(
            order=design.order, degree=design.degree, theta=pole, delay=design.delay or 0.0
        )
        return np.array(design_differentiator(spec).weights)
    weights, degree = projection(design, pole)[0], design.exact_degree
    if degree is None:
        return weights
    own = binomial_rows(design.length, degree) @ design.weights
    return with_moments(pole, weights, moment_matrix(design.pole, degree) @ own)


def _has_unit_gain(design: LaguerreDesign) -> bool:
    """Whether a constant is to come out as itself."""
    if design.degree is not None:
        return design.order == 0
    return design.exact_degree is not None and abs(design.dc_gain - 1) < _MOMENT_NOISE


def _moments(design: LaguerreDesign, ladder: Ladder, values: Floats) -> list[Moment]:
    """The ladder's coefficients as a polynomial in A - 1, where the all-pass A is 1 at DC.

    Whatever the pole, leading zeros among those make lower polynomials give zero, and the next
    one is the gain. The two after it set the delay and the response to curvature.
    """
    degree = design.exact_degree if design.degree is None else min(design.degree, design.order + 2)
    moments: list[Moment] = []
    for power in range(0 if degree is None else degree + 1):
        weights = tuple(math.comb(m, power) for m in range(len(values)))
        value = Fraction(math.fsum(weights * values))
        is_noise = design.fit and abs(value) < _MOMENT_NOISE * np.abs(weights * values).sum()
        if power == 0 and _has_unit_gain(design):
            value = (1 - ladder.exact_pole) * 2**ladder.gain_bits
        elif power < design.order or is_noise:
            value = Fraction(0)
        moments.append(Moment(weights, value))
    return moments


def assemble_laguerre(
    ladder: Ladder, codes: tuple[int, ...], fmt: Format, output: Format | int, spec: FixedSpec
) -> FixedLaguerre:
    """The filter with these codes, and the fewest guard bits that keep its error under 1 LSB."""
    draft = FixedLaguerre(
        ladder=ladder,
        codes=codes,
        input=spec.input,
        coefficients=fmt,
        output=output if isinstance(output, Format) else spec.input,
        rounding=spec.rounding,
        overflow=spec.overflow,
        input_stage=spec.input_stage,
    )
    check_null(draft)
    if not spec.input_stage.takes_steps:
        return _with_fewest_guard_bits(draft, output)
    # The weights on the steps are not whole, so they too get the fewest bits that will do.
    finest = MAX_COEFFICIENT_BITS - 1 - draft.core.coefficients.bits
    draft = _with_fewest_guard_bits(replace(draft, step_frac=finest), output)
    coarser = (replace(draft, step_frac=finest - n) for n in range(MAX_COEFFICIENT_BITS - 3, 0, -1))
    draft = next((x for x in coarser if stage_error_lsb(x) <= _STAGE_ERROR_LSB), draft)
    fixed = _with_fewest_guard_bits(draft, draft.output)
    if isinstance(output, int) and can_overflow(fixed):
        fixed = _with_fewest_guard_bits(draft, output)
    if (error := stage_error_lsb(fixed)) > _STAGE_ERROR_LSB:
        warn(
            f"fixed.output: weights of {MAX_COEFFICIENT_BITS} bits on the input's steps leave an "
            f"error of up to {error:.3g} of its steps; a coarser output would lose nothing"
        )
    return fixed


def _with_fewest_guard_bits(draft: FixedLaguerre, output: Format | int) -> FixedLaguerre:
    for guard_bits in count():
        fixed = replace(draft, ladder=replace(draft.ladder, guard_bits=guard_bits))
        if isinstance(output, int):
            fixed = with_placed_output(fixed, output)
        budget = INTERNAL_ERROR_LSB - min(stage_error_lsb(fixed), _STAGE_ERROR_LSB)
        if internal_error_lsb(fixed.core) <= budget:
            break
    return fixed
