"""Exact integers as affine forms: weighted sums of samples, and of a few functions of such sums.

Equal forms are equal values. The converse holds often enough for the pieces of a word that was
cut up and put together again to cancel. Moving a form in time, scaling it and taking its range
cost nothing, so that a long filter's work is in its additions alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from tapwright.base.digits import trailing_zeros
from tapwright.base.interval import Interval
from tapwright.verify.proof.work import WorkLimit

# An atom is a symbol at a time, packed as time << _TIME | the symbol's number.
_TIME = 24
_BIT = Interval(0, 1)


class Atom(Enum):
    SAMPLE = auto()  # of a named stream
    FLOOR = auto()  # floor(a / 2**bits)
    NEGATIVE = auto()  # 1 if a < 0
    INEXACT = auto()  # 1 if a is no multiple of 2**bits
    PRODUCT = auto()  # a * b


@dataclass(frozen=True, eq=False, slots=True)
class Symbol:
    """A value at time 0. At another time, its operands move with it."""

    kind: Atom
    operands: tuple[Form, ...]
    bits: int
    name: str
    range: Interval
    number: int


@dataclass(eq=False, slots=True)
class Pattern:
    """A sum with no common factor, whose last atom is at time 0 and has a positive weight."""

    atoms: tuple[int, ...]
    weights: tuple[int, ...]
    is_linear: bool
    range: Interval | None = None


class Form(NamedTuple):
    """scale * (shape at `time`) + constant."""

    shape: Pattern
    time: int
    scale: int
    constant: int


Value = int | Form
# A symbol, its time and its weight.
Part = tuple[Symbol, int, int]


def later(value: Value, time: int) -> Value:
    if type(value) is Form:
        return Form(value.shape, value.time + time, value.scale, value.constant)
    return value


def affine(value: Value, scale: int, constant: int = 0) -> Value:
    if type(value) is not Form:
        return value * scale + constant  # type: ignore[operator]
    if not scale:
        return constant
    return Form(value.shape, value.time, value.scale * scale, value.constant * scale + constant)


def constant_of(value: Value) -> int:
    return value.constant if isinstance(value, Form) else value


class Algebra:
    def __init__(self, budget: WorkLimit) -> None:
        self._budget = budget
        self._symbols: list[Symbol] = []
        self._atoms: dict[object, Pattern] = {}
        self._shapes: dict[object, Pattern] = {}

    def sample(self, name: str, time: int, values: Interval) -> Form:
        return Form(self._atom(Atom.SAMPLE, (), 0, name, values), time, 1, 0)

    def parts(self, value: Value) -> Iterator[Part]:
        if type(value) is Form:
            for atom, weight in zip(value.shape.atoms, value.shape.weights, strict=True):
                symbol = self._symbols[atom % (1 << _TIME)]
                yield symbol, (atom >> _TIME) + value.time, weight * value.scale

    def join(self, parts: Iterable[Part], constant: int = 0) -> Value:
        """The inverse of `parts`."""
        return self._form({time << _TIME | s.number: weight for s, time, weight in parts}, constant)

    def sum(self, *values: Value) -> Value:
        constant = sum(map(constant_of, values))
        forms = [value for value in values if type(value) is Form]
        if len(forms) < 2:
            return forms[0]._replace(constant=constant) if forms else constant
        weights: dict[int, int] = {}
        for shape, time, scale, _ in forms:
            time <<= _TIME
            for atom, weight in zip(shape.atoms, shape.weights, strict=True):
                weights[atom + time] = weights.get(atom + time, 0) + weight * scale
        return self._form(weights, constant)

    def minus(self, a: Value, b: Value) -> Value:
        return self.sum(a, affine(b, -1))

    def range(self, value: Value) -> Interval:
        if type(value) is not Form:
            return Interval(constant_of(value), constant_of(value))
        shape = value.shape
        if shape.range is None:
            parts = list(self.parts(Form(shape, 0, 1, 0)))
            low = sum(w * (s.range.low if w > 0 else s.range.high) for s, _, w in parts)
            high = sum(w * (s.range.high if w > 0 else s.range.low) for s, _, w in parts)
            shape.range = Interval(low, high)
        return shape.range * value.scale + value.constant

    def assume(self, value: Value, values: Interval) -> None:
        """Take it that `value` stays in this range, at every time."""
        if type(value) is Form:
            before = self.range(Form(value.shape, 0, 1, 0))
            scaled, step = (values - value.constant) * (1 if value.scale > 0 else -1), value.scale
            low, high = -(-scaled.low // abs(step)), scaled.high // abs(step)
            value.shape.range = Interval(max(low, before.low), min(high, before.high))

    def floor(self, value: Value, bits: int) -> Value:
        """floor(value / 2**bits)."""
        if type(value) is not Form or not bits:
            return constant_of(value) >> bits if bits else value
        if (twos := min(trailing_zeros(value.scale), bits)) > 0:
            halved = value._replace(scale=value.scale >> twos, constant=value.constant >> twos)
            return self.floor(halved, bits - twos)
        if inner := self._unfloored(value):
            return self.floor(inner[0], inner[1] + bits)
        values = self.range(value) >> bits
        if values.high - values.low <= 1:
            return affine(self.negative(affine(value, 1, -(values.high << bits))), -1, values.high)
        if value.scale < 0:
            return affine(self.floor(affine(value, -1, -1), bits), -1, -1)
        whole = value.constant >> bits
        rest = value._replace(constant=value.constant - (whole << bits))
        return affine(self._function(Atom.FLOOR, (rest,), bits, values - whole), 1, whole)

    def negative(self, value: Value) -> Value:
        values = self.range(value)
        if type(value) is not Form or values.low >= 0 or values.high < 0:
            return int(values.high < 0)
        if value.scale < 0:
            return affine(self.negative(affine(value, -1, -1)), -1, 1)
        value = value._replace(scale=1, constant=value.constant // value.scale)
        if (values := self.range(value)).high - values.low == 1:
            return affine(value, -1)
        if inner := self._unfloored(value):
            return self.negative(inner[0])
        return self._function(Atom.NEGATIVE, (value,), 0, _BIT)

    def inexact(self, value: Value, bits: int) -> Value:
        """1 if any of the low bits is set."""
        if type(value) is not Form or value.scale % (1 << bits) == 0:
            return int(constant_of(value) % (1 << bits) != 0)
        twos = trailing_zeros(value.scale)
        if value.constant % (1 << twos):
            return 1
        modulus = 1 << (bits - twos)
        constant = (value.constant >> twos) * pow(value.scale >> twos, -1, modulus) % modulus
        operand = value._replace(scale=1, constant=constant)
        return self._function(Atom.INEXACT, (operand,), bits - twos, _BIT)

    def product(self, a: Value, b: Value) -> Value:
        if type(a) is not Form:
            return affine(b, constant_of(a))
        if type(b) is not Form:
            return affine(a, constant_of(b))
        for test, other in ((a, b), (b, a)):
            if (known := self._where_set(test, other)) is not None:
                return affine(test, known)
        return self._function(Atom.PRODUCT, (a, b), 0, self.range(a) * self.range(b))

    def choose(self, bit: Value, if_zero: Value, if_one: Value) -> Value:
        return self.sum(if_zero, self.product(bit, self.minus(if_one, if_zero)))

    def wrapped(self, value: Value, bits: int, *, signed: bool) -> Value:
        """The number that the low bits of `value` stand for."""
        turns = self.floor(affine(value, 1, signed << (bits - 1)), bits)
        return self.sum(value, affine(turns, -1 << bits))

    def substitute(self, value: Value, sample: Callable[[Symbol, int], Value]) -> Value:
        """The value with each sample replaced."""
        parts = [affine(self._rebuilt(s, time, sample), w) for s, time, w in self.parts(value)]
        self._budget.spend(len(parts))
        return self.sum(constant_of(value), *parts)

    def _rebuilt(self, symbol: Symbol, time: int, sample: Callable[[Symbol, int], Value]) -> Value:
        if symbol.kind is Atom.SAMPLE:
            return sample(symbol, time)
        a, *others = (self.substitute(later(each, time), sample) for each in symbol.operands)
        if symbol.kind is Atom.PRODUCT:
            return self.product(a, *others)
        if symbol.kind is Atom.NEGATIVE:
            return self.negative(a)
        return (self.floor if symbol.kind is Atom.FLOOR else self.inexact)(a, symbol.bits)

    def _where_set(self, test: Form, other: Form) -> int | None:
        """The value of `other`, if `test` is a bit that is set only at one end of a sum's range."""
        if len(test.shape.atoms) > 1 or len(other.shape.atoms) > 1:
            return None
        ((sign, time, _),), ((low_bits, when, _),) = self.parts(test), self.parts(other)
        if (sign.kind, low_bits.kind, time) != (Atom.NEGATIVE, Atom.INEXACT, when):
            return None
        (tested,), (read,) = sign.operands, low_bits.operands
        values = self.range(tested)
        ends = {(1, 0): values.low == -1, (-1, 1): values.high == 0}
        if tested.shape is not read.shape or not ends.get((test.scale, test.constant)):
            return None
        end = (values.low if test.scale > 0 else values.high) - tested.constant
        return other.scale * ((end + read.constant) % (1 << low_bits.bits) != 0) + other.constant

    def _unfloored(self, value: Form) -> tuple[Value, int] | None:
        """(a, bits) such that value is floor(a / 2**bits): the top of a multiple of one sum."""
        if value.shape.is_linear:
            return None
        size = len(value.shape.atoms)
        for symbol, time, weight in self.parts(value):
            if abs(weight) != 1 or symbol.kind not in (Atom.FLOOR, Atom.NEGATIVE):
                continue
            (operand,) = symbol.operands
            is_floor = symbol.kind is Atom.FLOOR
            if size != 1 + len(operand.shape.atoms) and not (is_floor and size == 1):
                continue
            rest = self.minus(value, self.join([(symbol, time, weight)]))
            if type(rest) is Form and rest[:2] != (operand.shape, operand.time + time):
                continue
            bits = symbol.bits if is_floor else self.range(operand).bits - 1
            inner = later(operand, time)
            if (weight > 0) != is_floor:
                inner = affine(inner, -1, (1 << bits) - 1)
            return self.sum(inner, affine(rest, 1 << bits)), bits
        return None

    def _function(self, kind: Atom, of: tuple[Form, ...], bits: int, values: Interval) -> Form:
        time = of[0].time
        operands = tuple(each._replace(time=each.time - time) for each in of)
        return Form(self._atom(kind, operands, bits, "", values), time, 1, 0)

    def _atom(
        self, kind: Atom, operands: tuple[Form, ...], bits: int, name: str, values: Interval
    ) -> Pattern:
        key = (kind, operands, bits, name)
        if key not in self._atoms:
            self._symbols.append(Symbol(kind, operands, bits, name, values, len(self._symbols)))
            self._atoms[key] = self._shape((len(self._symbols) - 1,), (1,))
        return self._atoms[key]

    def _form(self, weights: dict[int, int], constant: int) -> Value:
        self._budget.spend(20 + 5 * len(weights))
        atoms = sorted(atom for atom, weight in weights.items() if weight)
        if not atoms:
            return constant
        scale = math.gcd(*weights.values()) * (1 if weights[atoms[-1]] > 0 else -1)
        time = atoms[-1] >> _TIME
        start = time << _TIME
        shape = self._shape(
            tuple([atom - start for atom in atoms]),
            tuple([weights[atom] // scale for atom in atoms]),
        )
        return Form(shape, time, scale, constant)

    def _shape(self, atoms: tuple[int, ...], weights: tuple[int, ...]) -> Pattern:
        shape = self._shapes.get((atoms, weights))
        if shape is None:
            numbers = {atom % (1 << _TIME) for atom in atoms}
            is_linear = all(self._symbols[number].kind is Atom.SAMPLE for number in numbers)
            shape = self._shapes[atoms, weights] = Pattern(atoms, weights, is_linear)
        return shape
