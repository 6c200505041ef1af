"""The exact transfer functions inside one block of a cascade, but for its rounding."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest

from tapwright.model.cascade import Block

# Coefficients in powers of 1/z.
Polynomial = tuple[Fraction, ...]
_ONE: Polynomial = (Fraction(1),)
# A signal as a sum of filtered others, by name.
_Mix = dict[str, Polynomial]


@dataclass(frozen=True)
class Transfers:
    denominator: Polynomial
    # By the variable that is reached, then by where the signal enters: the block's source, or the
    # variable to whose sum it is added, as a rounding error is.
    numerators: dict[str, _Mix]

    def numerator(self, entry: str, variable: str) -> Polynomial:
        return self.numerators[variable].get(entry, ())


@lru_cache(maxsize=256)
def transfers(block: Block) -> Transfers:
    """By Cramer's rule on the variables that feed back, of which a block has two at most."""
    mixes: dict[str, _Mix] = {block.source: {block.source: _ONE}}
    fed_back: list[str] = []
    for each in block.recurrences:
        mix = {each.target: _ONE}
        for gain, source, delay in each.summands:
            if source not in mixes and source not in fed_back:
                fed_back.append(source)
            inner = {f"{source}'": _ONE} if source in fed_back else mixes[source]
            mix = _added(mix, _filtered((*[Fraction(0)] * delay, gain), inner))
        mixes[each.target] = mix

    def coupling(row: str, column: str) -> Polynomial:
        return _sum(_ONE * (row == column), _negated(mixes[row].get(f"{column}'", ())))

    forced = {name: _without_feedback(mix) for name, mix in mixes.items()}
    denominator: Polynomial = _ONE
    solved = {name: forced[name] for name in fed_back}
    if len(fed_back) == 1:
        denominator = coupling(fed_back[0], fed_back[0])
    elif fed_back:
        u, v = fed_back
        direct = _product(coupling(u, u), coupling(v, v))
        denominator = _sum(direct, _negated(_product(coupling(u, v), coupling(v, u))))
        for one, other in (u, v), (v, u):
            crossed = _filtered(_negated(coupling(one, other)), forced[other])
            solved[one] = _added(_filtered(coupling(other, other), forced[one]), crossed)
    numerators = {}
    for name, mix in mixes.items():
        numerators[name] = _filtered(denominator, forced[name])
        for each_name in fed_back:
            through = _filtered(mix.get(f"{each_name}'", ()), solved[each_name])
            numerators[name] = _added(numerators[name], through)
    return Transfers(denominator, numerators)


def _without_feedback(mix: _Mix) -> _Mix:
    return {name: polynomial for name, polynomial in mix.items() if not name.endswith("'")}


def _added(left: _Mix, right: _Mix) -> _Mix:
    return {name: _sum(left.get(name, ()), right.get(name, ())) for name in left | right}


def _filtered(polynomial: Polynomial, mix: _Mix) -> _Mix:
    return {name: _product(polynomial, each) for name, each in mix.items()}


def _negated(polynomial: Polynomial) -> Polynomial:
    return tuple(-each for each in polynomial)


def _sum(left: Polynomial, right: Polynomial) -> Polynomial:
    total = [
        a + b if a and b else a or b for a, b in zip_longest(left, right, fillvalue=Fraction(0))
    ]
    while total and not total[-1]:
        total.pop()
    return tuple(total)


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    total = [Fraction(0)] * (len(left) + len(right))
    for i, a in enumerate(left):
        for j, b in enumerate(right if a else ()):
            total[i + j] += a * b
    return _sum(tuple(total), ())
