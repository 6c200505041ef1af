"""What the algebra leaves to the solver: that two ways to round or limit one sum agree."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tapwright.base.digits import odd_part
from tapwright.base.interval import Interval
from tapwright.verify.proof.forms import (
    Algebra,
    Form,
    Kind,
    Shape,
    Symbol,
    Value,
    affine,
    constant_of,
    later,
)
from tapwright.verify.proof.solver import Solver
from tapwright.verify.proof.terms import Term, Terms, centred

# With more unknowns than this, a question is no longer about one sum, and is not asked.
_MOST_UNKNOWNS = 4


@dataclass(frozen=True)
class _Definition:
    sample: Form
    value: Value
    subject: Form


class _TooMany(Exception):
    pass


class Lemmas:
    def __init__(self, algebra: Algebra, terms: Terms, solver: Solver) -> None:
        self._algebra, self._terms, self._solver = algebra, terms, solver
        self._definitions: dict[Shape, list[_Definition]] = defaultdict(list)

    def agree(self, a: Value, b: Value, bits: int, subject: Value) -> bool:
        """Whether the low bits of `a` and `b` are proved equal, for every value of `subject`."""
        algebra = self._algebra
        difference = algebra.minus(a, b)
        kept = (part for part in algebra.parts(difference) if part[2] % (1 << bits))
        difference = algebra.join(kept, constant_of(difference))
        if type(difference) is not Form:
            return constant_of(difference) % (1 << bits) == 0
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

    def define(self, sample: Form, value: Value, subject: Form) -> None:
        """Say that `sample` stands for `value`, which rounds or limits `subject`."""
        time = -subject.time
        known = self._definitions[subject.shape]
        definition = _Definition(
            sample._replace(time=sample.time + time), later(value, time), subject._replace(time=0)
        )
        if definition not in known:
            known.append(definition)

    def recognize(self, value: Value, bits: int) -> Value:
        """A linear form with the low bits of `value`, through a definition; or else `value`."""
        if type(value) is not Form or not self._definitions:
            return value
        for shape, time in dict.fromkeys(self._sums_in(value)):
            for definition in self._definitions.get(shape, ()):
                if (found := self._match(value, bits, definition, time)) is not None:
                    return found
        return value

    def _sums_in(self, value: Form, time: int = 0, depth: int = 4) -> Iterator[tuple[Shape, int]]:
        yield value.shape, value.time + time
        if depth and not value.shape.is_linear:
            for symbol, when, _ in self._algebra.parts(value):
                for operand in symbol.operands:
                    yield from self._sums_in(operand, time + when, depth - 1)

    def _match(self, value: Form, bits: int, definition: _Definition, time: int) -> Value | None:
        algebra = self._algebra
        subject = later(definition.subject, time)
        for sign in (1, -1):
            rest = self._reduced(algebra.minus(value, affine(later(definition.value, time), sign)))
            parts = [part for part in algebra.parts(rest) if part[2] % (1 << bits)]
            if any(symbol.kind is Kind.FLOOR for symbol, _, _ in parts):
                continue
            linear = algebra.join(part for part in parts if part[0].kind is Kind.SAMPLE)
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
            if symbol.kind is Kind.FLOOR:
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
        return algebra.sum(*parts)


def _span(values: Interval) -> int:
    return values.high - values.low


class _Question:
    """Forms as terms, in which the shape of `subject`, times `factor`, is one unknown."""

    def __init__(self, algebra: Algebra, terms: Terms, subject: Value, factor: int) -> None:
        self._algebra, self._terms, self._factor = algebra, terms, factor
        self._atoms: dict[tuple[Symbol, int], Term] = {}
        self.ranges: list[Term] = []
        self._subject = None
        if type(subject) is Form and (len(subject.shape.atoms) > 1 or factor > 1):
            unit = subject._replace(scale=factor, constant=0)
            *_, last = algebra.parts(unit)
            self._subject = unit, last, self._unknown(algebra.range(unit))

    def word(self, value: Value, bits: int) -> Term:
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

    def _unknown(self, values: Interval) -> Term:
        if len(self.ranges) == _MOST_UNKNOWNS:
            raise _TooMany
        unknown = self._terms.leaf(f"unknown {len(self.ranges)}", values.bits)
        self.ranges.append(self._terms.within(unknown, values))
        return unknown

    def _atom(self, symbol: Symbol, time: int) -> Term:
        if (symbol, time) not in self._atoms:
            self._atoms[symbol, time] = self._translate(symbol, time)
        return self._atoms[symbol, time]

    def _translate(self, symbol: Symbol, time: int) -> Term:
        """The atom as a signed word."""
        terms, bits = self._terms, symbol.range.bits
        if symbol.kind is Kind.SAMPLE:
            return self._unknown(symbol.range)
        a, *others = (later(operand, time) for operand in symbol.operands)
        if symbol.kind is Kind.FLOOR:
            return terms.slice(self.word(a, symbol.bits + bits), symbol.bits, bits)
        if symbol.kind is Kind.PRODUCT:
            other = self.word(others[0], bits)
            if self._algebra.range(a).within(Interval(0, 1)):
                return terms.apply("mux", self.word(a, 1), terms.const(0, bits), other)
            return terms.apply("mul", self.word(a, bits), other)
        if self._subject and type(a) is Form and a[:2] == self._subject[0][:2]:
            a = affine(a, self._factor)
        if symbol.kind is Kind.INEXACT:
            bit = terms.truth(self.word(a, symbol.bits))
        else:
            width = self._algebra.range(a).bits
            bit = terms.slice(self.word(a, width), width - 1, 1)
        return terms.resize(bit, 2, signed=False)
