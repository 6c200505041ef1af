"""Pairs a linear-phase FIR's taps, so that one multiplication serves two samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tapwright.base.interval import Interval
from tapwright.model.design import symmetry
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import Reload


@dataclass(frozen=True)
class Term:
    """code * (x[n - tap] + sign * x[n - mirror]), or code * x[n - tap] without a mirror.

    A truncated product leaves out the low `drop` bits of |code| * x, and then takes the sign.
    """

    code: int
    tap: int
    mirror: int | None = None
    sign: int = 0
    drop: int = 0

    @property
    def oldest(self) -> int:
        """The delay of the older sample: the mirror's, or without one the tap's own."""
        return self.tap if self.mirror is None else self.mirror

    def operand_range(self, x: Interval) -> Interval:
        return x + x * self.sign

    def range(self, x: Interval) -> Interval:
        product = self.operand_range(x) * abs(self.code) >> self.drop << self.drop
        return product if self.code >= 0 else -product


@dataclass(frozen=True)
class Folding:
    """One term for each tap from the first to the centre, or to the last where `sign` is 0."""

    terms: tuple[Term, ...]
    # +1 for symmetric taps, -1 for antisymmetric, else 0.
    sign: int
    # The samples that the terms span. Zeros at the start are mirrored by zeros at the end.
    length: int

    @property
    def products(self) -> tuple[Term, ...]:
        """The terms that need multiplying. A filter of zeros keeps one."""
        return tuple(term for term in self.terms if term.code) or self.terms[:1]


def fold(codes: Sequence[int]) -> Folding:
    """Fold the taps if they mirror each other once the zeros at both ends are set aside."""
    used = [tap for tap, code in enumerate(codes) if code] or [0]
    first, last = used[0], used[-1]
    sign = symmetry(tuple(codes[first : last + 1])) if first < last else 0
    if not sign:
        return Folding(tuple(Term(codes[tap], tap) for tap in range(last + 1)), 0, last + 1)
    length = first + last + 1
    terms = [Term(codes[tap], tap, length - 1 - tap, sign) for tap in range(length // 2)]
    if length % 2 and codes[length // 2]:
        terms.append(Term(codes[length // 2], length // 2))
    return Folding(tuple(terms), sign, length)


def fold_branches(fixed: FixedFir, *, folded: bool) -> list[list[Term]]:
    """The terms of each output in a period, from its first tap that can be other than zero to its
    last. Their taps count input samples. If `folded`, so are the branches that mirror themselves
    as the longest such branch does."""
    rate, reloads = fixed.rate, fixed.reloadable is not Reload.NONE
    pattern = _pattern(fixed) if reloads else fixed.codes
    patterns = [pattern[branch :: rate.up] or (0,) for branch in rate.branches]
    foldings = [fold(codes) for codes in patterns]
    longest = max(foldings, key=lambda each: abs(each.sign) * len(each.products))
    branches = []
    for branch, codes, folding in zip(rate.branches, patterns, foldings, strict=True):
        terms = [Term(code, tap) for tap, code in enumerate(codes)]
        if folded and folding.sign == longest.sign:
            terms = list(folding.terms)
        used = [term for term in terms if term.code]
        if reloads:
            terms = [replace(term, code=fixed.codes[branch + term.tap * rate.up]) for term in used]
        else:
            terms = terms[used[0].tap : used[-1].tap + 1] if used else []
        branches.append(terms)
    return branches if any(branches) else [[Term(0, 0)], *branches[1:]]


def _pattern(fixed: FixedFir) -> Sequence[int]:
    """Codes that have only the symmetry and the zeros that every reloaded set has."""
    last, sign = len(fixed.codes) - 1, fixed.mirror_sign
    return [(tap + 1) ** 2 + sign * (last - tap + 1) ** 2 for tap in range(last + 1)]
