"""What each term computes when its arguments are forms.

A word is known bits, or a form that has the same low bits, or None where nothing is known. No
width is assumed to be enough: a sum that can overflow keeps the floor that says so.
"""

from collections.abc import Callable
from typing import Any

from tapwright.verify.proof.forms import Algebra, Atom, Form, Value, affine, constant_of, later
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.terms import BitTerm, centred, evaluate

Contents = Value | None


class WordAlgebra:
    def __init__(self, algebra: Algebra, lemmas: Lemmas) -> None:
        self._algebra, self._lemmas = algebra, lemmas
        self._functions: dict[object, Callable[..., Contents]] = {}

    @property
    def names_registers(self) -> bool:
        """Whether what a register takes must pass through `function`, to be recognized."""
        return self._lemmas.has_wholes

    def function(self, term: BitTerm) -> Callable[..., Contents]:
        """The term's operation. It remembers its results, whatever the time of the arguments."""
        key = (term.op, term.width, term.number, *(arg.width for arg in term.args))
        if key not in self._functions:
            self._functions[key] = self._remembering(term)
        return self._functions[key]

    def _remembering(self, term: BitTerm) -> Callable[..., Contents]:
        results: dict[object, Contents] = {}
        new = tuple.__new__  # the proof's inner loop: Form(...) takes twice as long

        def apply(*args: Any) -> Contents:
            time = None
            key: list[Any] = []
            for arg in args:
                if type(arg) is Form:
                    if time is None:
                        time = arg[1]
                    key += (arg[0], arg[1] - time, arg[2], arg[3])
                else:
                    key.append(arg)
            try:
                result = results[tuple(key)]
            except KeyError:
                result = self._compute(term, *(later(arg, -(time or 0)) for arg in args))
                results[tuple(key)] = result
            if type(result) is Form:
                return new(Form, (result[0], result[1] + (time or 0), result[2], result[3]))
            return result

        return apply

    def _compute(self, term: BitTerm, *args: Value) -> Contents:
        if term.op not in ("mux", "leaf") and Form not in map(type, args):
            return evaluate(term, *map(constant_of, args))
        value = args[0] if term.op == "leaf" else self._value(term, *args)
        if type(value) is not Form:
            return None if value is None else constant_of(value) % (1 << term.width)
        return value if term.op == "slice" else self._tidied(value, term)

    def _tidied(self, value: Form, term: BitTerm) -> Value:
        """Without the functions that only change bits above the word."""
        algebra, bits = self._algebra, term.width
        tidy: Value = value._replace(constant=centred(value.constant, bits))
        if not value.shape.is_linear:
            parts = list(algebra.parts(value))
            kept = [part for part in parts if part[2] % (1 << bits) or part[0].kind is Atom.SAMPLE]
            if len(kept) < len(parts):
                tidy = algebra.join(kept, constant_of(tidy))
        tidy = self._lemmas.recognize(
            tidy, bits, is_piece=term.op in ("sext", "zext", "concat", "not")
        )
        return tidy if type(tidy) is Form else constant_of(tidy) % (1 << bits)

    def _value(self, term: BitTerm, a: Value, b: Value = 0, c: Value = 0) -> Contents:
        algebra, bits = self._algebra, term.args[0].width

        def exact(value: Value, *, signed: bool = False) -> Value:
            return algebra.wrapped(value, bits, signed=signed)

        def bit(value: Value) -> Value:
            values = algebra.range(value)
            return exact(value) if values.high - values.low <= 1 else algebra.inexact(value, 1)

        def small(value: Value) -> Value:
            return value if type(value) is Form else centred(constant_of(value), term.width)

        match term.op:
            case "slice":
                return algebra.floor(a, term.number)
            case "zext" | "sext":
                return exact(a, signed=term.op == "sext")
            case "concat":
                return algebra.sum(exact(a), affine(b, 1 << bits))
            case "add":
                return algebra.sum(a, b)
            case "sub":
                return algebra.minus(a, b)
            case "mul":
                return algebra.product(small(a), small(b))
            case "not":
                return affine(a, -1, -1)
            case "mux":
                return algebra.choose(bit(a), small(b), small(c))
            case "any":
                return algebra.inexact(a, bits)
            case "eq":
                return affine(algebra.inexact(algebra.minus(a, b), bits), -1, 1)
            case "ult" | "slt":
                left, right = (exact(each, signed=term.op == "slt") for each in (a, b))
                return algebra.negative(algebra.minus(left, right))
            case "and" if bits == 1:
                return algebra.product(bit(a), bit(b))
            case "or" if bits == 1:
                return affine(algebra.product(affine(bit(a), -1, 1), affine(bit(b), -1, 1)), -1, 1)
            case "xor" if bits == 1:
                return algebra.sum(a, b)
            case "and" | "xor" if (1 << bits) - 1 in (a, b) or 0 in (a, b):
                mask, other = (b, a) if type(a) is Form else (a, b)
                if term.op == "and":
                    return other if mask else 0
                return affine(other, -1, -1) if mask else other
            case "shl" if type(b) is not Form:
                return affine(a, 1 << min(constant_of(b), bits))
            case "lshr" | "ashr" if type(b) is not Form:
                return algebra.floor(exact(a, signed=term.op == "ashr"), min(constant_of(b), bits))
        return None
