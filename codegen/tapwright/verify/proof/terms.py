"""Bit-vector terms, in which both a module's logic and the solver's questions are written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from tapwright.base.interval import Interval


class Unproved(Exception):
    """The proof cannot go on. That alone says nothing against the module."""


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """One operation. Equal terms of one `Terms` are the same object.

    | `op` | Value |
    |---|---|
    | const | `number` |
    | leaf | The input or register `name` |
    | read | The word of the memory `name` at an address |
    | slice | Its argument, from bit `number` up |
    | sext, zext | Its argument, extended |
    | concat | The low part, then the high part |
    | mux | A select, the value for 0, the value for 1 |
    | any, eq, ult, slt | One bit |
    | add, sub, mul, not, and, or, xor, shl, lshr, ashr | As wide as its arguments |
    """

    op: str
    width: int
    args: tuple[Term, ...]
    number: int
    name: str
    # Greater than that of each argument.
    index: int


class Terms:
    def __init__(self) -> None:
        self._known: dict[object, Term] = {}

    def make(self, op: str, width: int, *args: Term, number: int = 0, name: str = "") -> Term:
        key = (op, width, args, number, name)
        if key not in self._known:
            self._known[key] = Term(op, width, args, number, name, len(self._known))
        return self._known[key]

    def const(self, number: int, width: int) -> Term:
        return self.make("const", width, number=number % (1 << width))

    def leaf(self, name: str, width: int) -> Term:
        return self.make("leaf", width, name=name)

    def apply(self, op: str, *args: Term) -> Term:
        return self.make(op, 1 if op in ("any", "eq", "ult", "slt") else args[-1].width, *args)

    def slice(self, term: Term, low: int, width: int) -> Term:
        if width == term.width:
            return term
        if term.op == "const":
            return self.const(term.number >> low, width)
        if term.op == "slice":
            return self.slice(term.args[0], term.number + low, width)
        if term.op in ("concat", "sext", "zext") and low + width <= term.args[0].width:
            return self.slice(term.args[0], low, width)
        if term.op == "sext" and width == 1:
            return self.slice(term.args[0], term.args[0].width - 1, 1)
        if term.op == "concat":
            below, above = term.args
            if (kept := below.width - low) <= 0:
                return self.slice(above, -kept, width)
            return self.concat(self.slice(below, low, kept), self.slice(above, 0, width - kept))
        return self.make("slice", width, term, number=low)

    def resize(self, term: Term, width: int, *, signed: bool) -> Term:
        if width <= term.width:
            return self.slice(term, 0, width)
        if term.op == "const":
            return self.const(centred(term.number, term.width) if signed else term.number, width)
        if term.op == "concat":
            low, high = term.args
            return self.concat(low, self.resize(high, width - low.width, signed=signed))
        if term.op == "zext" or (signed and term.op == "sext"):
            return self.make(term.op, width, *term.args)
        return self.make("sext" if signed else "zext", width, term)

    def concat(self, low: Term, high: Term) -> Term:
        """The low part is never a concatenation itself, so each piece is read as a number once."""
        if low.op == "concat":
            return self.concat(low.args[0], self.concat(low.args[1], high))
        if low.op == "zext":
            (narrow,) = low.args
            return self.concat(narrow, self.concat(self.const(0, low.width - narrow.width), high))
        if high.op == "const" and not high.number:
            return self.resize(low, low.width + high.width, signed=False)
        return self.make("concat", low.width + high.width, low, high)

    def truth(self, term: Term) -> Term:
        return term if term.width == 1 else self.apply("any", term)

    def differ(self, a: Term, b: Term) -> Term:
        return self.const(0, 1) if a is b else self.apply("not", self.apply("eq", a, b))

    def both(self, *bits: Term) -> Term:
        result = self.const(1, 1)
        for bit in bits:
            result = self.apply("and", result, bit)
        return result

    def either(self, *bits: Term) -> Term:
        return self.apply("not", self.both(*(self.apply("not", bit) for bit in bits)))

    def within(self, term: Term, values: Interval) -> Term:
        """Whether the bits are those of a number in `values`."""
        span = values.high - values.low
        if span + 1 >= 1 << term.width:
            return self.const(1, 1)
        above_low = self.apply("sub", term, self.const(values.low, term.width))
        return self.apply("ult", above_low, self.const(span + 1, term.width))


def cone(roots: Iterable[Term]) -> list[Term]:
    """These terms and all that they read, each after its arguments."""
    seen = set(roots)
    waiting = list(seen)
    while waiting:
        for arg in waiting.pop().args:
            if arg not in seen:
                seen.add(arg)
                waiting.append(arg)
    return sorted(seen, key=lambda term: term.index)


def centred(number: int, width: int) -> int:
    """The two's complement number that has the same low bits."""
    half = 1 << (width - 1)
    return (number + half) % (2 * half) - half
