"""The fewest coefficient bits that meet `[require]`, and the fewest adders among those."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.codes import place_point
from tapwright.base.errors import CheckError, progress
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MIN_BITS
from tapwright.model.spec import Requirements
from tapwright.quantize.coding import Choice, Coding
from tapwright.quantize.deviation import fit_error
from tapwright.quantize.requirements import check_response
from tapwright.quantize.search.constraints import Constraints
from tapwright.quantize.search.optimize import make_solver
from tapwright.quantize.search.solver import Solver

_MAX_UNDECIDED = 3  # widths
_UNDECIDED_WORK = 256  # widths times unknowns
_MAX_CHECKS = 40  # of candidates on the dense grid, at one width
_POOL = 2048
_COSTED = 256
_THINNING_ROUNDS = 24
_ROUNDS_WORK = 1 << 19  # rounds times unknowns squared
_THINNING_WORK = 4096  # starting points times unknowns
_COSTING_WORK = 1 << 15  # candidates times unknowns squared


def fewest_rounded(coding: Coding, require: Requirements) -> Choice | None:
    """The coarsest rounding that meets the limits. Its error is not monotone, so all are tried."""
    constraints = Constraints(coding, require)
    usable = filter(_is_usable, map(coding.rounded, _fractions(coding)))
    return next(filter(constraints.is_met, usable), None)


def few_bits_quickly(coding: Coding, require: Requirements, *, search: bool) -> Choice | None:
    """An estimate of the fewest bits: rounding's, or those of the search's first step alone."""
    best = fewest_rounded(coding, require)
    if not (best and search):
        return best
    constraints, solver = _searchers(require)(coding)
    while solver and _is_usable(origin := coding.rounded(best.frac - 1)):
        point = solver.nearby_within(origin.array, 2.0**-origin.frac)
        if point is None or not constraints.is_met(origin.moved_to(point)):
            break
        best = origin.moved_to(point)
    return best


def fewest_searched(
    coding: Coding, require: Requirements, rounded: Choice | None
) -> tuple[Choice | None, str]:
    """Codes with no more bits than `rounded`, and a sentence on whether fewer are possible."""
    searcher = _searchers(require)
    best, undecided, is_covered = rounded, 0, False
    # Among many unknowns, a width that fails is next to never followed by one that succeeds.
    patience = min(max(_UNDECIDED_WORK // len(coding.values), 1), _MAX_UNDECIDED)
    for frac in reversed(_fractions(coding)):
        origin = coding.rounded(frac)
        # Coarser codes are among the finer ones, as long as both hit the moments exactly.
        is_exact = origin.coding is coding and all(
            m.error(origin.free, frac) == 0 for m in coding.moments if m.value
        )
        if (best and frac >= best.frac) or not _is_usable(origin) or (is_covered and is_exact):
            continue
        progress(f"searching for coefficients with {frac} fraction bits")
        found, is_certain = _search(origin, *searcher(origin.coding), require)
        if found and (best is None or found.range.bits <= best.range.bits):
            best, undecided, is_covered = found, 0, False
            continue
        undecided += found is not None or not is_certain
        is_covered |= is_exact
        if best is None or undecided == patience:
            break
    if best is None:
        return None, ""
    if undecided:
        note = "The search for fewer ran out of budget, so they are not ruled out."
    else:
        conditions = Constraints(coding, require).conditions
        kept = f" for codes that keep {_listed(conditions)}" if conditions else ""
        note = f"Fewer fraction bits were shown impossible{kept}."
    return _cheapest(best, *searcher(best.coding), require), note


def met_within(coding: Coding, require: Requirements, request: Format | int) -> Choice | None:
    """Codes that meet the limits in a format, or in so many bits, as "auto" would find them.

    They may lie far from the design, which itself need not fit the word.
    """
    searcher = _searchers(require)
    if isinstance(request, Format):
        formats = [request]
    else:
        holding = place_point(coding.expand(coding.values), request)
        formats = [holding, replace(holding, frac=holding.frac + 1)]
    for fmt in formats:
        origin = coding.rounded(fmt.frac)
        if _is_usable(origin) and (found := _search(origin, *searcher(origin.coding), require)[0]):
            found = _cheapest(found, *searcher(found.coding), require)
            if found.range.within(fmt.codes):
                return found
    return None


def sparse_choices(
    coding: Coding, require: Requirements, fracs: range, cost: Callable[[Choice], float]
) -> Iterator[Choice]:
    """For each count of fraction bits, the cheapest codes found that meet the limits."""
    searcher = _searchers(require)
    for origin in filter(_is_usable, map(coding.rounded, fracs)):
        constraints, solver = searcher(origin.coding)
        found = _first_met([origin], constraints)
        if found := found or _search(origin, constraints, solver, require)[0]:
            pool = found.array[None]
            if solver:
                pool = _thinned(solver, pool, 2.0**-found.frac, 2)
            choices = sorted([*map(found.moved_to, pool[:_COSTED]), found], key=cost)
            yield _first_met(choices, constraints) or found


def _searchers(require: Requirements) -> Callable[[Coding], tuple[Constraints, Solver | None]]:
    """What a search needs, made once for each coding: a ladder's pole may vary with the width."""

    @cache
    def searcher(coding: Coding) -> tuple[Constraints, Solver | None]:
        constraints = Constraints(coding, require)
        return constraints, make_solver(coding, constraints.problem, 1.0)

    return searcher


def word_for(choice: Choice) -> Format:
    """The narrowest format for the codes."""
    return Format(True, max(choice.range.bits, MIN_BITS), choice.frac)


def no_width_error(coding: Coding, require: Requirements) -> CheckError:
    finest = coding.rounded(_fractions(coding)[-1])
    verdicts = check_response(coding.design, finest.realized, require)
    # Where only quantization is at fault, its usual remedy of more bits is used up.
    own = check_response(coding.design, coding.design, require)
    reasons = [
        (replace(verdict, remedy="relax the limit") if design.met else verdict).describe()
        for verdict, design in zip(verdicts, own, strict=True)
        if not verdict.met
    ]
    fallback = "they cannot be exact on polynomials as this filter must be; lower the degree"
    return CheckError(
        f"fixed.coefficients: no width up to {MAX_COEFFICIENT_BITS} bits was found to meet "
        f"[require]. At the widest, {'. Also, '.join(reasons) or fallback}"
    )


def _fractions(coding: Coding) -> range:
    """From a step too coarse to be of use, to that of the widest word."""
    values = coding.expand(coding.values)
    widest = place_point(values, MAX_COEFFICIENT_BITS).frac
    return range(widest - MAX_COEFFICIENT_BITS, widest + 1)


def _is_usable(choice: Choice) -> bool:
    return (
        abs(choice.gain_error) <= choice.coding.gain_tolerance
        and choice.range.bits <= MAX_COEFFICIENT_BITS
    )


def _search(
    origin: Choice, constraints: Constraints, solver: Solver | None, require: Requirements
) -> tuple[Choice | None, bool]:
    """Codes at the origin's step that meet the limits; failing that, whether there are none."""
    if solver is None or _rounding_misses_fit(origin, require):
        return _first_met([origin], constraints), True
    step = 2.0**-origin.frac
    answer = solver.any_within(origin.array, step)
    if answer.point is None:
        return None, answer.exhaustive
    if found := _first_met([origin.moved_to(answer.point)], constraints):
        return found, True
    # A peak between two points of the search's grid spoilt that one.
    others = map(origin.moved_to, solver.many_within(answer.point, step))
    return _first_met(others, constraints), False


def _rounding_misses_fit(origin: Choice, require: Requirements) -> bool:
    """The coefficients' responses are orthogonal, so no codes have less error energy than these."""
    if require.fit_error_db is None:
        return False
    coding = origin.coding
    nearest = np.ldexp(np.rint(np.ldexp(coding.values, origin.frac)), -origin.frac)
    return fit_error(coding.design, coding.realized(nearest)) > 10 ** (require.fit_error_db / 10)


def _first_met(choices: Iterable[Choice], constraints: Constraints) -> Choice | None:
    usable = filter(_is_usable, islice(choices, _MAX_CHECKS))
    return next(filter(constraints.is_met, usable), None)


def _cheapest(
    found: Choice, constraints: Constraints, solver: Solver | None, require: Requirements
) -> Choice:
    progress(f"choosing among coefficients with {found.frac} fraction bits")

    def cost(choice: Choice) -> tuple[int, int]:
        return choice.range.bits, choice.coding.adders(choice.free)

    pool = _sparse_codes(solver, found.array, 2.0**-found.frac) if solver else np.zeros((0, 0))
    count = max(_COSTING_WORK // len(found.free) ** 2, 8)
    choices = sorted([*map(found.moved_to, pool[:count]), found], key=cost)
    best = _first_met(choices, constraints) or found
    for variant in found.coding.variants():
        others = [variant.rounded(best.frac), replace(best, coding=variant)]
        cheaper = sorted((other for other in others if cost(other) < cost(best)), key=cost)
        best = _first_met(cheaper, Constraints(variant, require)) or best
    return best


def _sparse_codes(solver: Solver, found: Floats, step: float) -> Floats:
    """As rows, codes that meet the limits, those of the fewest signed digits first."""
    pool = _by_digits(np.vstack([found, solver.many_within(found, step)]))
    return _thinned(solver, pool, step, max(min(_THINNING_WORK // len(found) ** 2, 8), 1))


def _thinned(solver: Solver, pool: Floats, step: float, starts: int) -> Floats:
    """The pool, with the neighbours of its `starts` sparsest rows added round after round."""
    tried: set[bytes] = set()
    for _ in range(min(_THINNING_ROUNDS, _ROUNDS_WORK // pool.shape[1] ** 2)):
        fresh = list(islice((row for row in pool if row.tobytes() not in tried), starts))
        tried.update(row.tobytes() for row in fresh)
        pool = _by_digits(np.vstack([pool, *(solver.neighbours_within(x, step) for x in fresh)]))
    return pool


def _by_digits(pool: Floats) -> Floats:
    """The distinct rows, by their width and then by a quick stand-in for their adders."""
    pool = np.unique(pool + 0.0, axis=0)
    sizes = np.abs(pool).astype(np.int64)
    digits = np.bitwise_count(3 * sizes ^ sizes).sum(axis=1) + np.count_nonzero(sizes, axis=1)
    return pool[np.lexsort([digits, np.frexp(sizes.max(axis=1))[1]])[:_POOL]]


def _listed(phrases: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
