"""Fitting a ladder to a system: the pole, the number of sections and the weights."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from scipy.optimize import minimize_scalar

from tapwright.base.arrays import Floats
from tapwright.base.digits import digit_count
from tapwright.base.errors import CheckError, InputError
from tapwright.base.limits import MAX_POLE, MAX_SECTIONS
from tapwright.design.laguerre_targets import Target, decibels, make_target
from tapwright.model.design import LaguerreDesign
from tapwright.model.spec import LaguerreFitSpec, Requirements

# The error has several minima, evenly spread in atanh(pole), so a scan comes before refinement.
_SCAN_STEP = 0.04
_MINIMA_REFINED = 3
_CHEAP_POLE_COST_DB = 0.25
_POLE_BITS = 15  # in 1 - |pole|: what quantization keeps in every format
_NEGLIGIBLE_DB = -120.0  # below what 16-bit weights add
# Scanning an impulse response subtracts energies, which resolves no error below this.
_SCAN_FLOOR_DB = -150.0


def fit_laguerre(
    spec: LaguerreFitSpec, require: Requirements, *, shortest: int = 1
) -> LaguerreDesign:
    """With `sections = "auto"`, no count below `shortest` is considered."""
    target, limit = make_target(spec.fit, spec.exact_degree), require.fit_error_db
    least = (spec.exact_degree or 0) + 1
    shortest = max(shortest, least)
    if spec.sections != "auto":
        if spec.sections < least:
            raise InputError(
                f"filter.sections: exact_degree = {spec.exact_degree} needs at least {least}; "
                f"got {spec.sections}"
            )
        (scan,) = _scans(target, spec.pole, [spec.sections])
        return _fit(target, scan, spec.sections, spec, limit)
    if limit is None:
        raise InputError(
            'filter.sections: "auto" needs require.fit_error_db; add it, or give a count'
        )
    best = math.inf
    for scan in _scans(target, spec.pole, [8, 16, 32, MAX_SECTIONS]):
        for sections in range(shortest, scan.sections + 1):
            shortest = sections + 1
            error_db = decibels(scan.best(sections)[0])
            best = min(best, error_db)
            if error_db <= max(limit, _SCAN_FLOOR_DB):
                design = _fit(target, scan, sections, spec, limit)
                if design.fit and design.fit.error_db <= limit:
                    return design
    raise CheckError(
        f"require.fit_error_db: {MAX_SECTIONS} sections reach {best:.1f} dB, and the limit is "
        f"{limit:g} dB; raise the limit" + ("" if spec.pole is None else ", or leave out the pole")
    )


def cheaper_fits(
    spec: LaguerreFitSpec, design: LaguerreDesign, limit: float
) -> Iterator[LaguerreDesign]:
    """Other fits within the limit, each with the best pole of so many signed digits.

    An automatic length may grow by one section, where that allows a pole of fewer digits.
    """
    target = make_target(spec.fit, spec.exact_degree)
    poles = [spec.pole] if spec.pole is not None else _cheap_poles(design.pole)
    most = _digits(design.pole)
    longest = min(design.length + (spec.sections == "auto"), MAX_SECTIONS)
    for sections in range(design.length, longest + 1):
        reach = target.largest_pole(sections)
        cheap = [pole for pole in poles if _digits(pole) <= most and abs(pole) <= reach]
        for digits, alike in groupby(cheap, _digits):
            errors = {pole: target.errors(pole, sections)[-1] for pole in alike}
            pole = min(errors, key=errors.__getitem__)
            if decibels(errors[pole]) <= limit:
                most = min(most, digits - 1)
                if (pole, sections) != (design.pole, design.length):
                    yield _on_pole(target, pole, sections, spec)


def _digits(pole: float) -> int:
    return digit_count(abs(pole.as_integer_ratio()[0]))


class _Scan:
    """The errors of every ladder of up to `sections` sections, over a grid of poles."""

    def __init__(self, target: Target, poles: Floats, sections: int) -> None:
        self.sections = sections
        self._target, self._poles = target, poles
        self._errors = np.array([target.errors(pole, sections) for pole in poles.tolist()])
        self._best: dict[int, tuple[float, float]] = {}

    def best(self, sections: int) -> tuple[float, float]:
        """The least error for that many sections, and its pole."""
        if sections not in self._best:
            errors = self._errors[:, sections - 1]
            padded = np.pad(errors, 1, constant_values=np.inf)
            minima = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
            deepest = minima[np.argsort(errors[minima], kind="stable")[:_MINIMA_REFINED]]
            self._best[sections] = min(self._refine(int(i), sections) for i in deepest)
        return self._best[sections]

    def _refine(self, index: int, sections: int) -> tuple[float, float]:
        on_grid = float(self._errors[index, sections - 1]), float(self._poles[index])
        around = self._poles[max(index - 1, 0) : index + 2]
        if len(around) == 1:
            return on_grid
        result = minimize_scalar(
            lambda pole: self._target.errors(pole, sections)[-1],
            bounds=(around[0], around[-1]),
            method="bounded",
            options={"xatol": 1e-7 * (around[-1] - around[0])},
        )
        return min(on_grid, (float(result.fun), float(result.x)))


def _scans(target: Target, pole: float | None, sizes: list[int]) -> Iterator[_Scan]:
    for sections in sizes:
        reach = math.atanh(target.largest_pole(sections))
        grid = np.tanh(np.linspace(-reach, reach, 2 * math.ceil(reach / _SCAN_STEP) + 1))
        poles = np.clip(grid, -MAX_POLE, MAX_POLE) if pole is None else np.array([pole])
        yield _Scan(target, poles, sections)


def _fit(
    target: Target, scan: _Scan, sections: int, spec: LaguerreFitSpec, limit: float | None
) -> LaguerreDesign:
    if (pole := spec.pole) is None:
        error, best = scan.best(sections)
        allowed = max(decibels(error) + _CHEAP_POLE_COST_DB, _NEGLIGIBLE_DB)
        if limit is not None and decibels(error) <= limit:
            # Half of the room under the limit is left for the weights' quantization.
            allowed = min(allowed, (decibels(error) + limit) / 2)
        cheap = (
            p for p in _cheap_poles(best) if decibels(target.errors(p, sections)[-1]) <= allowed
        )
        pole = next(cheap, best)
    return _on_pole(target, pole, sections, spec)


def _on_pole(target: Target, pole: float, sections: int, spec: LaguerreFitSpec) -> LaguerreDesign:
    weights, fit = target.fit(pole, sections)
    if not weights.any():
        raise InputError(
            f"filter.fit: no part of the target lies within reach of {sections} sections at pole "
            f"{pole:g}; use more sections, or take out its delay"
        )
    return LaguerreDesign(
        pole=pole, weights=tuple(weights.tolist()), fit=fit, exact_degree=spec.exact_degree
    )


def _cheap_poles(best: float) -> list[float]:
    """Binary fractions on both sides of `best`: fewest shifts and adds first, then nearest."""
    costs = {}
    for frac in range(_POLE_BITS - math.frexp(1 - abs(best))[1] + 1):
        for code in math.floor(best * 2**frac), math.ceil(best * 2**frac):
            costs[code / 2**frac] = digit_count(abs(code))
    stable = (pole for pole in costs if abs(pole) <= MAX_POLE)
    return sorted(stable, key=lambda pole: (costs[pole], abs(pole - best)))
