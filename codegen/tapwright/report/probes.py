"""A look inside each kind of linear filter, by running its reference."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import assert_never, cast

import numpy as np

from tapwright.base.arrays import Codes, Floats, Integers
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.bounds.faithful import make_faithful
from tapwright.bounds.sums import (
    linear_bounds,
    output_range,
    partial_sums,
    rounded_range,
    sum_range,
)
from tapwright.bounds.worst_case import LADDER_STEPS
from tapwright.design.ladder import memory
from tapwright.model.cic import FixedCic
from tapwright.model.design import IirDesign, LaguerreDesign, LinearDesign
from tapwright.model.fixed import FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.model.spec import FixedSpec, Reload
from tapwright.quantize.iir import with_fewest_bits
from tapwright.quantize.laguerre import assemble_laguerre
from tapwright.reference.cascade import CascadeReference, IirReference
from tapwright.reference.cic import CicReference
from tapwright.reference.fir import FirReference
from tapwright.reference.laguerre import LaguerreReference, step_ladder, weighted_sum
from tapwright.report.document import Section
from tapwright.report.extremes import ladder_section
from tapwright.report.poles import poles_section
from tapwright.report.signals import span

_SPARE_BITS = 24
_MOST_CIC_SAMPLES = 1 << 19


@dataclass(frozen=True)
class Probe(ABC):
    """What the report needs of a kind, beyond its response and its bounds."""

    fixed: FixedLinear

    def proved_ranges(self) -> dict[str, Interval]:
        fixed = self.fixed
        inner = linear_bounds(fixed).inner_ranges() | {"sum": sum_range(fixed)}
        if fixed.rate.up > 1 or fixed.reloadable is not Reload.NONE:
            inner = {"sum": inner["sum"]}  # the others are those of one set of taps
        return {"input": fixed.input.codes, **inner, "rounded sum": output_range(fixed)}

    def observed_ranges(self, x: Codes) -> dict[str, Interval]:
        """The same signals as in `proved_ranges`, on this input from reset."""
        inner = self._observe(x)
        rounded = rounded_range(inner["sum"], self.fixed.shift, self.fixed.rounding)
        return {"input": span(x), **inner, "rounded sum": rounded}

    @abstractmethod
    def _observe(self, x: Codes) -> dict[str, Interval]:
        """The ranges that the inner signals and the sum take."""

    @abstractmethod
    def sums_and_errors(self, x: Codes) -> tuple[Integers, Floats]:
        """The sums as Python integers, and what rounding on the way there added to each."""

    @abstractmethod
    def with_output(self, output: Format) -> FixedLinear:
        """The same coefficients with another output, and the inner precision that goes with it."""

    @property
    def noise_samples(self) -> int:
        """A run that is long enough to show many independent errors; 0 if any will do."""
        return 0

    def sections(self, design: LinearDesign, realized: LinearDesign) -> list[Section]:
        """The parts of the report that only this kind has."""
        return []


def make_probe(fixed: FixedLinear) -> Probe:
    match fixed:
        case FixedFir():
            return _FirProbe(fixed)
        case FixedCic():
            return _CicProbe(fixed)
        case FixedLaguerre():
            return _LadderProbe(fixed)
        case FixedIir():
            return _IirProbe(fixed)
        case _:
            assert_never(fixed)


class _FirProbe(Probe):
    fixed: FixedFir

    def _observe(self, x: Codes) -> dict[str, Interval]:
        fixed = self.fixed
        samples = x.astype(object) if sum_range(fixed).bits > 63 else x
        partial = np.zeros(len(x) + len(fixed.codes), dtype=samples.dtype)
        seen = {}
        for name, i, code in partial_sums(fixed) if fixed.rate.up == 1 else ():
            partial[i : i + len(x)] += code * samples
            seen[name] = span(partial[i : i + len(x)])
        return seen | {"sum": span(FirReference(fixed).sums(x))}

    def sums_and_errors(self, x: Codes) -> tuple[Integers, Floats]:
        sums = FirReference(self.fixed).sums(x).astype(object)
        exact = FirReference(replace(self.fixed, faithful=None)).sums(x).astype(object)
        return sums, (sums - exact).astype(np.float64)

    def with_output(self, output: Format) -> FixedFir:
        exact = replace(self.fixed, output=output, faithful=None)
        return make_faithful(exact) if self.fixed.faithful else exact


class _CicProbe(Probe):
    fixed: FixedCic

    def _observe(self, x: Codes) -> dict[str, Interval]:
        return {"sum": span(CicReference(self.fixed).sums(x))}

    def sums_and_errors(self, x: Codes) -> tuple[Integers, Floats]:
        sums = CicReference(self.fixed).sums(x).astype(object)
        return sums, np.zeros(len(sums))

    def with_output(self, output: Format) -> FixedCic:
        return replace(self.fixed, output=output)

    @property
    def noise_samples(self) -> int:
        return min(30 * self.fixed.realized.length, _MOST_CIC_SAMPLES) * (self.fixed.rate.up > 1)


class _LadderProbe(Probe):
    fixed: FixedLaguerre

    def _observe(self, x: Codes) -> dict[str, Interval]:
        ladder = self.fixed.ladder
        history = [[0] * ladder.sections]
        for sample in x.tolist():
            history.append(step_ladder(ladder, history[-1], sample))
        states = np.array(history, dtype=object)
        seen = {}
        for m in range(ladder.sections):
            seen[f"difference {m}"] = span(states[:-1, m] - (states[1:, m - 1] if m else 0))
            seen[f"state {m}"] = span(states[1:, m])
        return seen | {"sum": span([weighted_sum(self.fixed, row) for row in history[1:]])}

    def sums_and_errors(self, x: Codes) -> tuple[Integers, Floats]:
        fixed = self.fixed
        sums = LaguerreReference(fixed).sums(x)
        # With this many more guard bits, what the sections still round away is negligible.
        ladder = replace(fixed.ladder, guard_bits=fixed.ladder.guard_bits + _SPARE_BITS)
        exact = LaguerreReference(replace(fixed, ladder=ladder, dropped_bits=0)).sums(x)
        return sums, ((sums << _SPARE_BITS) - exact).astype(np.float64) * 2.0**-_SPARE_BITS

    def with_output(self, output: Format) -> FixedLaguerre:
        fixed = self.fixed
        spec = FixedSpec(input=fixed.input, rounding=fixed.rounding, overflow=fixed.overflow)
        return assemble_laguerre(fixed.ladder, fixed.codes, fixed.coefficients, output, spec)

    @property
    def noise_samples(self) -> int:
        ladder = self.fixed.ladder
        return min(30 * memory(ladder.pole, ladder.sections), LADDER_STEPS // ladder.sections)

    def sections(self, design: LinearDesign, realized: LinearDesign) -> list[Section]:
        return [ladder_section(cast(LaguerreDesign, design), self.fixed)]


class _IirProbe(Probe):
    fixed: FixedIir

    def _observe(self, x: Codes) -> dict[str, Interval]:
        reference = CascadeReference(self.fixed.cascade)
        _, *inner, _ = reference.values
        rows = []
        for sample in x.tolist():
            total = reference.step(sample)
            rows.append([*(reference.values[name][0] for name in inner), total])
        return dict(zip([*inner, "sum"], map(span, zip(*rows, strict=True)), strict=True))

    def sums_and_errors(self, x: Codes) -> tuple[Integers, Floats]:
        sums = IirReference(self.fixed).sums(x)
        finer = replace(self.fixed, fracs=tuple(frac + _SPARE_BITS for frac in self.fixed.fracs))
        exact = IirReference(finer).sums(x)
        return sums, ((sums << _SPARE_BITS) - exact).astype(np.float64) * 2.0**-_SPARE_BITS

    def with_output(self, output: Format) -> FixedIir:
        return with_fewest_bits(replace(self.fixed, output=output))

    @property
    def noise_samples(self) -> int:
        memory = len(linear_bounds(self.fixed).impulse_response())
        return min(8 * memory, LADDER_STEPS // self.fixed.products_per_sample)

    def sections(self, design: LinearDesign, realized: LinearDesign) -> list[Section]:
        return [poles_section(cast(IirDesign, design), cast(IirDesign, realized), self.fixed)]
