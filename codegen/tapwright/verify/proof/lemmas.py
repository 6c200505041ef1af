"""What the algebra leaves to the solver: that two ways to round or limit one sum agree."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tapwright.base.digits import odd_part
from tapwright.base.interval import Interval
from tapwright.verify.proof.forms import (
    Algebra,
    Atom,
    Form,
    Pattern,
    Symbol,
    Value,
    affine,
    constant_of,
    later,
)
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.terms import BitTerm, Terms, centred

# With more unknowns than this, a question is no longer about one sum, and is not asked.
_MOST_UNKNOWNS = 4


@dataclass(frozen=True)
class _Definition:
    sample: Form
    value: Value
    subject: Form
    is_whole: bool


class _TooMany(Exception):
    pass


class Lemmas:
    """Where a sum's sign is known, its rounding is a plain floor, which a piece of some other word
    can hold by chance. `is_strict` names such a rounding only once its whole variable is formed.
    """

    def __init__(
        self, algebra: Algebra, terms: Terms, solver: SmtSolver, *, is_strict: bool = False
    ) -> None:
        self._algebra, self._terms, self._solver = algebra, terms, solver
        self._is_strict = is_strict
        self._definitions: dict[Pattern, list[_Definition]] = defaultdict(list)
        self._wholes: dict[Symbol, Value] = {}

    def agree(self, a: Value, b: Value, bits: int, subject: Value) -> bool:
        """Whether the low bits of `a` and `b` are proved equal, for every value of `subject`."""
        algebra = self._algebra
        difference = algebra.minus(a, b)
        kept = (part for part in algebra.parts(difference) if part[2] % (1 << bits))
        difference = algebra.join(kept, constant_of(difference))
        if type(difference) is not Form:
            return constant_of(difference) % (1 << bits) == 0
        subject = self._unrounded(subject)
        # A common odd factor is a multiplier for the solver. It seldom matters that it is there.
        factors = {odd_part(abs(subject.scale)), 1} if type(subject) is Form else {1}
        for factor in sorted(factors, reverse=True):
            question = _Question(algebra, self._terms, subject, factor)
            try:
                wrong = self._terms.truth(question.word(difference, bits))
            except _TooMany:
                continue
            if not self._solver.is_possible(self._terms.both(wrong, *question.ranges)):
                return True
        return False

    def define(self, sample: Form, value: Form, subject: Form | None = None) -> None:
        """Say that `sample` stands for `value`, a part of which rounds or limits `subject`.

        That part is then named wherever it occurs. With no subject, only all of `value` is.
        """
        ((symbol, time, _),) = self._algebra.parts(sample)
        if is_whole := subject is None:
            self._wholes.setdefault(symbol, later(value, -time))
        shape, time = subject[:2] if subject else self._landmark(value)
        moved = sample._replace(time=sample.time - time)
        unit = subject._replace(time=0) if subject else Form(shape, 0, 1, 0)
        definition = _Definition(moved, later(value, -time), unit, is_whole)
        if definition not in self._definitions[shape]:
            self._definitions[shape].append(definition)

    @property
    def has_wholes(self) -> bool:
        return bool(self._wholes)

    def recognize(self, value: Value, bits: int, *, is_piece: bool = False) -> Value:
        """A linear form with the low bits of `value`, through a definition; or else `value`.

        A piece of a word can equal a variable by chance, and must keep its form to be rejoined.
        """
        if type(value) is not Form or not self._definitions:
            return value
        if value.shape.is_linear and len(value.shape.atoms) == 1:
            return value
        places = [*self._sums_in(value), *self._sums_in(self._expanded(value, 0))]
        for shape, time in dict.fromkeys(places):
            for definition in self._definitions.get(shape, ()):
                if is_piece and definition.is_whole:
                    continue
                match = self._match_whole if definition.is_whole else self._match
                if (found := match(value, bits, definition, time)) is not None:
                    return found
        return value

    def _unrounded(self, value: Value) -> Value:
        """What a value is a rounding of, if it is no more than that."""
        parts = list(self._algebra.parts(value))
        floors = [(symbol, time) for symbol, time, _ in parts if symbol.kind is Atom.FLOOR]
        if len(floors) != 1 or any(symbol.kind is Atom.SAMPLE for symbol, _, _ in parts):
            return value
        return later(floors[0][0].operands[0], floors[0][1])

    def _landmark(self, value: Form) -> tuple[Pattern, int]:
        """A sum by which to find the value: the operand of one of its floors, or else itself."""
        for symbol, time, _ in reversed(list(self._algebra.parts(value))):
            for operand in symbol.operands:
                return operand.shape, operand.time + time
        return value.shape, value.time

    def _expanded(self, value: Value, kept: Value) -> Value:
        """With definitions in place of the samples that `kept` does not have."""
        algebra = self._algebra
        spared = {part[:2] for part in algebra.parts(kept)}
        changes = [
            affine(algebra.minus(later(whole, time), algebra.join([(symbol, time, 1)])), weight)
            for symbol, time, weight in algebra.parts(value)
            if (whole := self._wholes.get(symbol)) and (symbol, time) not in spared
        ]
        return algebra.sum(value, *changes)

    def _match_whole(
        self, value: Form, bits: int, definition: _Definition, time: int
    ) -> Value | None:
        """A part of a sum may have taken another sample's name, so that is undone if need be."""
        algebra, wanted = self._algebra, later(definition.value, time)
        for found in dict.fromkeys([value, self._expanded(value, wanted)]):
            for sign in (1, -1):
                rest = self._reduced(algebra.minus(found, affine(wanted, sign)))
                if not any(weight % (1 << bits) for _, _, weight in algebra.parts(rest)):
                    return affine(later(definition.sample, time), sign, constant_of(rest))
        return None

    def _sums_in(
        self, value: Value, time: int = 0, depth: int = 4
    ) -> Iterator[tuple[Pattern, int]]:
        if type(value) is not Form:
            return
        yield value.shape, value.time + time
        if depth and not value.shape.is_linear:
            for symbol, when, _ in self._algebra.parts(value):
                for operand in symbol.operands:
                    yield from self._sums_in(operand, time + when, depth - 1)

    def _match(self, value: Form, bits: int, definition: _Definition, time: int) -> Value | None:
        algebra = self._algebra
        subject = later(definition.subject, time)
        must_be_whole = self._is_strict and _has_one_sign(algebra.range(subject))
        for sign in (1, -1):
            rest = self._reduced(algebra.minus(value, affine(later(definition.value, time), sign)))
            parts = [part for part in algebra.parts(rest) if part[2] % (1 << bits)]
            if any(symbol.kind is Atom.FLOOR for symbol, _, _ in parts):
                continue
            linear = algebra.join(part for part in parts if part[0].kind is Atom.SAMPLE)
            if must_be_whole and type(linear) is Form:
                continue
            offset = centred(constant_of(algebra.substitute(rest, lambda *_: 0)), bits)
            sample = affine(later(definition.sample, time), sign, offset)
            found = algebra.sum(sample, linear)
            # A few low bits of a sample are no use as a name.
            fits = any(_span(algebra.range(each)) < 1 << bits for each in (sample, found))
            if fits and self.agree(algebra.minus(rest, linear), offset, bits, subject):
                return found
        return None

    def _reduced(self, value: Value) -> Value:
        """The value with the least factor in each floor, so that like floors cancel.

        The solver then meets no multiplier: floor(5 a / 4) is a + floor(a / 4).
        """
        algebra = self._algebra
        parts: list[Value] = [constant_of(value)]
        for symbol, time, weight in algebra.parts(value):
            part = algebra.join([(symbol, time, 1)])
            if symbol.kind is Atom.FLOOR:
                (operand,), bits = symbol.operands, symbol.bits
                unit = Form(operand.shape, operand.time + time, 1, 0)
                scale, constant = centred(operand.scale, bits), operand.constant
                whole = affine(unit, (operand.scale - scale) >> bits)
                sign = 1 if scale > 0 else -1
                if sign < 0:
                    constant = (1 << bits) - 1 - constant
                multiple = affine(unit, abs(scale))
                if constant == (1 << bits) - 1:
                    floor = algebra.floor(multiple, bits)
                    floor = algebra.sum(floor, algebra.inexact(multiple, bits))
                else:
                    floor = algebra.floor(affine(multiple, 1, constant), bits)
                part = algebra.sum(whole, affine(floor, sign))
            parts.append(affine(part, weight))
        total = algebra.sum(*parts)
        # A half has no least factor, since 1 is -1 modulo 2. But 2 floor(a / 2) is a - (a odd).
        for symbol, time, weight in algebra.parts(total):
            if symbol.kind is Atom.FLOOR and symbol.bits == 1 and not weight % 2:
                a = later(symbol.operands[0], time)
                even = affine(algebra.minus(a, algebra.inexact(a, 1)), weight // 2)
                total = algebra.sum(total, even, algebra.join([(symbol, time, -weight)]))
        return total


def _has_one_sign(values: Interval) -> bool:
    return values.low >= 0 or values.high <= 0


def _span(values: Interval) -> int:
    return values.high - values.low


class _Question:
    """Forms as terms, in which the shape of `subject`, times `factor`, is one unknown."""

    def __init__(self, algebra: Algebra, terms: Terms, subject: Value, factor: int) -> None:
        self._algebra, self._terms, self._factor = algebra, terms, factor
        self._atoms: dict[tuple[Symbol, int], BitTerm] = {}
        self.ranges: list[BitTerm] = []
        self._subject = None
        if type(subject) is Form and (len(subject.shape.atoms) > 1 or factor > 1):
            unit = subject._replace(scale=factor, constant=0)
            *_, last = algebra.parts(unit)
            self._subject = unit, last, self._unknown(algebra.range(unit))

    def word(self, value: Value, bits: int) -> BitTerm:
        algebra, terms = self._algebra, self._terms
        addends = []
        if self._subject:
            unit, (symbol, time, weight), unknown = self._subject
            found = sum(w for s, t, w in algebra.parts(value) if s is symbol and t == time)
            if found // weight:
                addends.append((unknown, found // weight))
                value = algebra.minus(value, affine(unit, found // weight))
        addends += [(self._atom(s, time), weight) for s, time, weight in algebra.parts(value)]
        total = terms.const(constant_of(value), bits)
        for term, weight in addends:
            addend = terms.resize(term, bits, signed=True)
            if abs(weight) != 1:
                addend = terms.apply("mul", addend, terms.const(abs(weight), bits))
            total = terms.apply("add" if weight > 0 else "sub", total, addend)
        return total

    def _unknown(self, values: Interval) -> BitTerm:
        if len(self.ranges) == _MOST_UNKNOWNS:
            raise _TooMany
        unknown = self._terms.leaf(f"unknown {len(self.ranges)}", values.bits)
        self.ranges.append(self._terms.within(unknown, values))
        return unknown

    def _atom(self, symbol: Symbol, time: int) -> BitTerm:
        if (symbol, time) not in self._atoms:
            self._atoms[symbol, time] = self._translate(symbol, time)
        return self._atoms[symbol, time]

    def _translate(self, symbol: Symbol, time: int) -> BitTerm:
        """The atom as a signed word."""
        terms, bits = self._terms, symbol.range.bits
        if symbol.kind is Atom.SAMPLE:
            return self._unknown(self._algebra.range(self._algebra.join([(symbol, time, 1)])))
        a, *others = (later(operand, time) for operand in symbol.operands)
        if symbol.kind is Atom.FLOOR:
            return terms.slice(self.word(a, symbol.bits + bits), symbol.bits, bits)
        if symbol.kind is Atom.PRODUCT:
            other = self.word(others[0], bits)
            if self._algebra.range(a).within(Interval(0, 1)):
                return terms.apply("mux", self.word(a, 1), terms.const(0, bits), other)
            return terms.apply("mul", self.word(a, bits), other)
        if self._subject and type(a) is Form and a[:2] == self._subject[0][:2]:
            a = affine(a, self._factor)
        if symbol.kind is Atom.INEXACT:
            bit = terms.truth(self.word(a, symbol.bits))
        else:
            width = self._algebra.range(a).bits
            bit = terms.slice(self.word(a, width), width - 1, 1)
        return terms.resize(bit, 2, signed=False)
