"""A FIR's taps to integers, and those integers to a whole filter."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.codes import quantize_coefficients
from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.bounds.faithful import make_faithful
from tapwright.bounds.input_stage import check_null
from tapwright.bounds.sums import can_overflow, last_sum_range
from tapwright.design.amplitude import (
    amplitude_basis,
    branch_sums,
    free_count,
    free_offsets,
    moment_constraints,
    multiplicity,
)
from tapwright.design.measure import POLYNOMIAL_METHODS, includes_dc
from tapwright.model.design import FirDesign, symmetry
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import Accuracy, FixedSpec, Method, Reload
from tapwright.quantize.coding import Coding, OutputRequest
from tapwright.quantize.moments import Moment
from tapwright.quantize.output import exact_sum_output

_NEGLIGIBLE = 1e-12  # of the largest tap
_SERIES_TERMS = 24
# Given taps, and the methods whose zeros are the point of them.
_KEEP_ZEROS = (None, Method.HALF_BAND, Method.HILBERT, Method.RAISED_COSINE)
# On mirrored bands, these give a half-band without being asked.
_MAY_BE_HALF_BAND = (Method.MINIMAX, Method.LEAST_SQUARES, Method.WINDOW)


class FirCoding(Coding):
    """The free taps, innermost first. Symmetry, and the zeros that are kept, fix the others."""

    design: FirDesign

    def __init__(self, design: FirDesign, *, finds_half_band: bool = True) -> None:
        taps = np.array(design.taps)
        self.is_half_band = design.method is Method.HALF_BAND or (
            finds_half_band and _is_half_band(design)
        )
        self._keeps_zeros = self.is_half_band or design.method in _KEEP_ZEROS
        is_free = np.abs(taps) > _NEGLIGIBLE * np.abs(taps).max()
        if not self._keeps_zeros or not is_free.any():
            is_free[:] = True
        # Zeros that pad one end do not break the symmetry of the rest.
        self._first, last = np.flatnonzero(is_free)[[0, -1]].tolist()
        self._length = last + 1 - self._first
        self._sign = symmetry(design.taps[self._first : last + 1], _NEGLIGIBLE)
        self._parity = int(self._sign < 0)
        count = free_count(self._length, self._parity) if self._sign else self._length
        self._free = np.flatnonzero(is_free[self._first :][:count])[::-1]
        # The polynomial methods treat a constant exactly whether or not that was asked for.
        unasked = 0 if design.method in POLYNOMIAL_METHODS else None
        self._degree = unasked if design.exact_degree is None else design.exact_degree
        super().__init__(design, taps[self._first + self._free], self._moments(design))
        if self.moments and not design.order:
            self.gain_tolerance = 0.0

    def _moments(self, design: FirDesign) -> list[Moment]:
        length, order, degree = self._length, design.order, self._degree
        equations = [] if degree is None else moment_constraints(length, order, degree)
        if (up := design.rate.up) > 1 and design.exact_degree is not None:
            rows = branch_sums(length, order, up).astype(int).tolist()
            share = Fraction(0 if order else 1, up)
            equations[: 1 - order % 2] = [(row, share) for row in rows]
        gain = 0 if includes_dc(design.stopbands) and not order else design.gain
        moments = [Moment(tuple(row[i] for i in self._free), gain * v) for row, v in equations]
        if self.is_half_band:
            centre = (1,) + (0,) * (len(self._free) - 1)
            moments.append(Moment(centre, Fraction(design.gain, 2)))
        return moments

    def expand(self, free: Floats) -> Floats:
        taps = np.zeros(len(self.design.taps))
        if self._sign:
            taps[self._first + self._length - 1 - self._free] = self._sign * free
        taps[self._first + self._free] = free
        return taps

    def nearest(self, fmt: Format) -> tuple[int, ...]:
        # Rounding all the taps lets a message name one by its own index.
        codes = np.array(quantize_coefficients(self.expand(self.values), fmt))
        free = codes[self._first + self._free]
        # Of a pair such as 1.0 and -1.0 in Q1.15, the smaller code fits both ways.
        return tuple((np.maximum(free, -fmt.max) if self._sign < 0 else free).tolist())

    def realized(self, free: Floats) -> FirDesign:
        return FirDesign(taps=tuple(self.expand(free).tolist()), rate=self.design.rate)

    def assemble(
        self, codes: tuple[int, ...], fmt: Format, output: OutputRequest, spec: FixedSpec
    ) -> FixedFir:
        return assemble_fir(codes, fmt, output, spec)

    def rows(self, phases: Floats) -> Floats | Complexes:
        if self._sign:
            order = self.design.quarter_turns or self._parity
            return amplitude_basis(self._length, order, phases)[:, self._free]
        return np.exp(-1j * np.outer(phases, self._free))

    def target(self, phases: Floats) -> Floats | Complexes:
        return self.rows(phases) @ self.values

    def band_rows(self, phases: Floats) -> Floats:
        """`rows` of a designed filter, on the scale of its ideal and its limits."""
        return np.asarray(self.rows(phases).real / self.design.gain)

    def passband_rows(self, phases: Floats) -> Floats:
        """The same, together with any CIC that the filter compensates."""
        return self.band_rows(phases) * self.design.droop(phases)[:, None]

    def relative_rows(self, phases: Floats) -> Floats:
        """`band_rows` over the ideal gain, for a filter that does not leak at DC."""
        length, order = self._length, self.design.order
        if not order:
            return self.passband_rows(phases)
        times = free_offsets(length, order)[self._free]
        near = phases * length / 2 < (1 + order / 2 if self.stops_leak else 0)
        rows = self.band_rows(phases) / np.where(near, 1, phases**order)[:, None]
        # Near DC, the power series from the term of the order on: the earlier ones cancel.
        powers = np.arange(_SERIES_TERMS)
        series = (-1.0) ** powers / factorial(order + 2 * powers)
        scale = multiplicity(length, order)[self._free] * times**order / self.design.gain
        rows[near] = scale * polyval(np.outer(phases[near], times) ** 2, series)
        return rows

    @property
    def stops_leak(self) -> bool:
        """Whether polynomials of a degree below the order give exactly zero."""
        return (-1 if self._degree is None else self._degree) >= self.design.order - 2

    @property
    def norms(self) -> Floats:
        if self._sign:
            return np.sqrt(multiplicity(self._length, self._parity)[self._free])
        return np.ones(len(self._free))

    @property
    def structure(self) -> list[str]:
        kept = ["the symmetry"] if self._sign else []
        if self._keeps_zeros and not self.expand(self.values).all():
            kept.append("the zero taps")
        if self.is_half_band:
            kept.append("the centre tap")
        return kept if self._degree is None else kept + super().structure


def _is_half_band(design: FirDesign) -> bool:
    centre = design.length // 2
    if design.method not in _MAY_BE_HALF_BAND or not centre or design.length % 2 == 0:
        return False
    even = np.array(design.taps[centre::2]) / design.gain
    even[0] -= 0.5
    return bool(np.abs(even).max() <= _NEGLIGIBLE / 2)


def assemble_fir(
    codes: tuple[int, ...], fmt: Format, output: OutputRequest, spec: FixedSpec
) -> FixedFir:
    """The filter with these codes, its output placed and any faithful products shortened."""
    fixed = FixedFir(
        codes=codes,
        input=spec.input,
        coefficients=fmt,
        output=spec.input,
        rounding=spec.rounding,
        overflow=spec.overflow,
        input_stage=spec.input_stage,
        rate=spec.rate,
        reloadable=spec.reloadable,
    )
    check_null(fixed)
    if spec.reloadable is Reload.SYMMETRIC and not fixed.mirror_sign:
        raise InputError(
            'fixed.reloadable: "symmetric" needs taps that mirror, and these do not; write true'
        )
    if not any(any(fixed.branches[p]) for p in fixed.rate.branches):
        raise InputError("rate: every tap that reaches an output is zero; change it, or its phase")
    chosen = exact_sum_output(last_sum_range(fixed), fixed.sum_frac, output, spec)
    fixed = replace(fixed, output=chosen)
    if spec.accuracy is Accuracy.EXACT:
        return fixed
    # The error of the shortened products can push a placed output over its edge.
    while can_overflow(faithful := make_faithful(fixed)) and isinstance(output, int):
        fixed = replace(fixed, output=replace(fixed.output, frac=fixed.output.frac - 1))
    return faithful
