"""The algebra against Python's integers: a form must have the value of what it was made from."""

import itertools
import random

import pytest

from tapwright.base.interval import Interval
from tapwright.verify.proof.forms import Algebra, Atom, affine, constant_of, later
from tapwright.verify.proof.work import WorkLimit

RANGES = {"a": Interval(-8, 7), "b": Interval(0, 5), "c": Interval(-1, 0)}
POINTS = [
    dict(zip(RANGES, point, strict=True))
    for point in itertools.product((-8, -5, -1, 0, 1, 4, 7), (0, 3, 5), (-1, 0))
]


def value_at(algebra, form, point):
    total = constant_of(form)
    for symbol, time, weight in algebra.parts(form):
        args = [value_at(algebra, later(each, time), point) for each in symbol.operands]
        match symbol.kind:
            case Atom.SAMPLE:
                total += weight * point[symbol.name]
            case Atom.FLOOR:
                total += weight * (args[0] >> symbol.bits)
            case Atom.NEGATIVE:
                total += weight * (args[0] < 0)
            case Atom.INEXACT:
                total += weight * (args[0] % (1 << symbol.bits) != 0)
            case Atom.PRODUCT:
                total += weight * args[0] * args[1]
    return total


def operations(algebra, rng):
    """Pairs of functions of two operands: on forms, and on integers."""
    k, scale, offset = rng.randint(1, 5), rng.randint(-12, 12), rng.randint(-20, 20)
    half = 1 << (k - 1)
    return [
        (algebra.sum, lambda a, b: a + b),
        (algebra.minus, lambda a, b: a - b),
        (algebra.product, lambda a, b: a * b),
        (lambda a, _: affine(a, scale, offset), lambda a, _: a * scale + offset),
        (lambda a, _: algebra.floor(a, k), lambda a, _: a >> k),
        (
            lambda a, _: algebra.floor(algebra.sum(algebra.floor(a, k), affine(a, scale)), 2),
            lambda a, _: (a >> k) + a * scale >> 2,
        ),
        (lambda a, _: algebra.negative(a), lambda a, _: int(a < 0)),
        (
            lambda a, _: algebra.product(
                affine(algebra.negative(affine(a, 1, offset % 3 - 1)), *((1, 0), (-1, 1))[k % 2]),
                algebra.inexact(affine(a, 1, scale), k),
            ),
            lambda a, _: ((a + offset % 3 - 1 < 0) != k % 2) * ((a + scale) % (1 << k) != 0),
        ),
        (lambda a, _: algebra.inexact(a, k), lambda a, _: int(a % (1 << k) != 0)),
        (
            lambda a, _: algebra.wrapped(a, k, signed=True),
            lambda a, _: (a + half) % (2 * half) - half,
        ),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_forms_keep_their_values_and_ranges(seed):
    rng = random.Random(seed)
    for _ in range(60):
        algebra = Algebra(WorkLimit(10**9))
        made = [
            (algebra.sample(name, time, values), [point[name] for point in POINTS])
            for time, (name, values) in enumerate(RANGES.items())
        ]
        for _ in range(7):
            on_forms, on_integers = rng.choice(operations(algebra, rng))
            (a, a_values), (b, b_values) = rng.choice(made[-3:]), rng.choice(made)
            form, values = on_forms(a, b), list(map(on_integers, a_values, b_values))
            assert [value_at(algebra, form, point) for point in POINTS] == values
            assert Interval(min(values), max(values)).within(algebra.range(form))
            made.append((form, values))
