"""What linear filters share on their way to integers: free coefficients, and moments to keep."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.codes import place_point, quantize_coefficients, round_to_codes
from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.model.design import LinearDesign
from tapwright.model.fixed import FixedLinear
from tapwright.model.spec import FixedSpec
from tapwright.quantize.moments import Moment, keep_moments
from tapwright.quantize.search.adders import estimate_adders

OutputRequest = Format | int | Literal["full"]

GAIN_TOLERANCE = 0.01
_UNBOUNDED_BITS = 46


class Coding(ABC):
    """A design as the real `values` of its free coefficients, on which its response is linear."""

    # How far the gain on polynomials may be off without a warning.
    gain_tolerance = GAIN_TOLERANCE

    def __init__(self, design: LinearDesign, values: Floats, moments: Sequence[Moment]) -> None:
        self.design = design
        self.values = values
        # Zero moments first. The first of the others is the gain on polynomials.
        self.moments = sorted(moments, key=lambda moment: moment.value != 0)

    @abstractmethod
    def realized(self, free: Floats) -> LinearDesign:
        """The filter whose free coefficients have these real values."""

    @abstractmethod
    def assemble(
        self, codes: tuple[int, ...], fmt: Format, output: OutputRequest, spec: FixedSpec
    ) -> FixedLinear:
        """The filter with these codes. `output` stands in for the spec's, which may be "auto"."""

    @abstractmethod
    def rows(self, phases: Floats) -> Floats | Complexes:
        """The matrix that takes the free coefficients to the response at each phase."""

    @abstractmethod
    def target(self, phases: Floats) -> Floats | Complexes:
        """The floating-point design's response, in the terms of `rows`."""

    @property
    @abstractmethod
    def norms(self) -> Floats:
        """The root of the energy in each free coefficient's impulse response."""

    @property
    def structure(self) -> list[str]:
        """What every choice of codes keeps, in words."""
        return ["the response to polynomials"] if self.moments else []

    def expand(self, free: Floats) -> Floats:
        """All the coefficients from the free ones."""
        return free

    def nearest(self, fmt: Format) -> tuple[int, ...]:
        """The free values, each rounded on its own. One that does not fit is an error."""
        return quantize_coefficients(self.values, fmt)

    def adders(self, free: Sequence[int]) -> int:
        return estimate_adders(self.all_codes(free))

    def variants(self) -> Iterator[Coding]:
        """Other codings of the design, which may need fewer adders."""
        return iter(())

    def at_step(self, frac: int) -> Coding:
        """This coding, or a variant of it if only that has an exact gain with `frac` bits."""
        return self

    @property
    def insists_on_moments(self) -> bool:
        """Whether a format that cannot keep the moments is an error, and not only a warning."""
        return True

    def all_codes(self, free: Sequence[int]) -> tuple[int, ...]:
        return tuple(map(int, self.expand(np.array(free, dtype=np.float64))))

    def rounded(self, frac: int) -> Choice:
        """The nearest codes that keep the moments, in a word as wide as they need."""
        coding = self.at_step(frac)
        codes = round_to_codes(coding.values, Format(True, _UNBOUNDED_BITS, frac)).tolist()
        return Choice(coding, keep_moments(codes, coding.values, frac, coding.moments), frac)


@dataclass(frozen=True)
class Choice:
    """Codes for a coding's free coefficients, with `frac` fraction bits."""

    coding: Coding
    free: tuple[int, ...]
    frac: int

    @property
    def codes(self) -> tuple[int, ...]:
        return self.coding.all_codes(self.free)

    @property
    def range(self) -> Interval:
        codes = self.codes
        return Interval(min(codes), max(codes))

    @property
    def array(self) -> Floats:
        return np.array(self.free, dtype=np.float64)

    @property
    def values(self) -> Floats:
        return np.ldexp(self.array, -self.frac)

    @property
    def realized(self) -> LinearDesign:
        return self.coding.realized(self.values)

    @property
    def gain_error(self) -> float:
        """The relative error of the gain on polynomials; 0 where no such gain is to be kept."""
        gains = (
            moment.error(self.free, self.frac) for moment in self.coding.moments if moment.value
        )
        return next(gains, 0.0)

    def assemble(self, fmt: Format, output: OutputRequest, spec: FixedSpec) -> FixedLinear:
        """The whole filter. Its coding may be a variant of the one that a search began with."""
        return self.coding.assemble(self.codes, fmt, output, spec)

    def moved_to(self, free: Floats) -> Choice:
        return replace(self, free=tuple(map(int, free)))


def round_into(coding: Coding, request: Format | int) -> tuple[Choice, Format]:
    """The nearest codes that keep the moments, in a format or in a number of bits."""
    fmt = (
        request
        if isinstance(request, Format)
        else place_point(coding.expand(coding.values), request)
    )
    nearest = coding.nearest(fmt)
    if not any(nearest):
        raise InputError(
            f"fixed.coefficients: every coefficient rounds to zero in {fmt.describe()}; "
            f"give the bit count {fmt.bits} to have the point placed"
        )
    for choice, chosen in _attempts(coding, nearest, fmt, may_move_point=fmt is not request):
        if choice.range.within(chosen.codes) and any(choice.free) and abs(choice.gain_error) < 1:
            return choice, chosen
    if not coding.insists_on_moments:
        return Choice(coding, nearest, fmt.frac), fmt
    raise InputError(
        f"fixed.coefficients: no codes in {fmt.describe()} are exact on polynomials as this filter "
        "must be; give the coefficients more bits, or lower the degree"
    )


def _attempts(
    coding: Coding, nearest: tuple[int, ...], fmt: Format, *, may_move_point: bool
) -> Iterator[tuple[Choice, Format]]:
    """Keeping the moments can push a code out of the word. Then the point or the gain gives way."""
    if coding.at_step(fmt.frac) is not coding:
        yield coding.rounded(fmt.frac), fmt
    free = keep_moments(nearest, coding.values, fmt.frac, coding.moments)
    if coding.at_step(fmt.frac) is coding or not may_move_point:
        yield Choice(coding, free, fmt.frac), fmt
    if may_move_point:
        yield coding.rounded(fmt.frac - 1), replace(fmt, frac=fmt.frac - 1)
    for power in range(fmt.bits - 1, 0, -1):
        scale = 1 - Fraction(1, 1 << power)
        moments = [replace(moment, value=moment.value * scale) for moment in coding.moments]
        values = coding.values * float(scale)
        free = keep_moments(round_to_codes(values, fmt).tolist(), values, fmt.frac, moments)
        yield Choice(coding, free, fmt.frac), fmt
