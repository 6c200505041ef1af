"""Bit-vector terms, in which both a module's logic and the solver's questions are written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from tapwright.base.interval import Interval

# Each operation on known bits a and b, in Python. `half` is the weight of the sign of a.
_ON_BITS = {
    "slice": "{a} >> {number} & {mask}",
    "zext": "{a}",
    "sext": "({a} ^ {half}) - {half} & {mask}",
    "concat": "{a} | {b} << {bits}",
    "add": "{a} + {b} & {mask}",
    "sub": "{a} - {b} & {mask}",
    "mul": "{a} * {b} & {mask}",
    "not": "{a} ^ {mask}",
    "and": "{a} & {b}",
    "or": "{a} | {b}",
    "xor": "{a} ^ {b}",
    "shl": "{a} << min({b}, {bits}) & {mask}",
    "lshr": "{a} >> {b}",
    "ashr": "({a} ^ {half}) - {half} >> {b} & {mask}",
    "any": "1 if {a} else 0",
    "eq": "1 if {a} == {b} else 0",
    "ult": "1 if {a} < {b} else 0",
    "slt": "1 if {a} ^ {half} < {b} ^ {half} else 0",
}


class Unproved(Exception):
    """The proof cannot go on. That alone says nothing against the module."""


@dataclass(frozen=True, eq=False, slots=True)
class BitTerm:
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
    args: tuple[BitTerm, ...]
    number: int
    name: str
    # Greater than that of each argument.
    index: int


class Terms:
    def __init__(self) -> None:
        self._known: dict[object, BitTerm] = {}

    def make(self, op: str, width: int, *args: BitTerm, number: int = 0, name: str = "") -> BitTerm:
        key = (op, width, args, number, name)
        if key not in self._known:
            self._known[key] = BitTerm(op, width, args, number, name, len(self._known))
        return self._known[key]

    def const(self, number: int, width: int) -> BitTerm:
        return self.make("const", width, number=number % (1 << width))

    def leaf(self, name: str, width: int) -> BitTerm:
        return self.make("leaf", width, name=name)

    def apply(self, op: str, *args: BitTerm) -> BitTerm:
        return self.make(op, 1 if op in ("any", "eq", "ult", "slt") else args[-1].width, *args)

    def slice(self, term: BitTerm, low: int, width: int) -> BitTerm:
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

    def resize(self, term: BitTerm, width: int, *, signed: bool) -> BitTerm:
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

    def concat(self, low: BitTerm, high: BitTerm) -> BitTerm:
        """The low part is never a concatenation itself, so each piece is read as a number once."""
        if low.op == "concat":
            return self.concat(low.args[0], self.concat(low.args[1], high))
        if low.op == "zext":
            (narrow,) = low.args
            return self.concat(narrow, self.concat(self.const(0, low.width - narrow.width), high))
        if high.op == "const" and not high.number:
            return self.resize(low, low.width + high.width, signed=False)
        return self.make("concat", low.width + high.width, low, high)

    def truth(self, term: BitTerm) -> BitTerm:
        return term if term.width == 1 else self.apply("any", term)

    def differ(self, a: BitTerm, b: BitTerm) -> BitTerm:
        return self.const(0, 1) if a is b else self.apply("not", self.apply("eq", a, b))

    def both(self, *bits: BitTerm) -> BitTerm:
        result = self.const(1, 1)
        for bit in bits:
            result = self.apply("and", result, bit)
        return result

    def either(self, *bits: BitTerm) -> BitTerm:
        return self.apply("not", self.both(*(self.apply("not", bit) for bit in bits)))

    def rewrite(
        self, roots: Iterable[BitTerm], given: Mapping[BitTerm, BitTerm]
    ) -> dict[BitTerm, BitTerm]:
        """What each term under `roots` becomes, with the `given` ones put in, and folded."""
        result: dict[BitTerm, BitTerm] = {}
        for term in cone(roots):
            args = tuple(result[arg] for arg in term.args)
            result[term] = given.get(term) or (
                term if args == term.args else self._fold(term, args)
            )
        return result

    def _fold(self, term: BitTerm, args: tuple[BitTerm, ...]) -> BitTerm:
        known = [arg.number if arg.op == "const" else None for arg in args]
        if term.op == "mux":
            if known[0] is not None or args[1] is args[2]:
                return args[1 + (known[0] or 0)]
        elif None not in known and term.op != "read":
            return self.const(evaluate(term, *(arg.number for arg in args)), term.width)
        elif term.op in ("and", "or"):
            ones = (1 << term.width) - 1
            decisive, neutral = (0, ones) if term.op == "and" else (ones, 0)
            if decisive in known:
                return self.const(decisive, term.width)
            if neutral in known:
                return args[1 - known.index(neutral)]
        return self.make(term.op, term.width, *args, number=term.number, name=term.name)

    def within(self, term: BitTerm, values: Interval) -> BitTerm:
        """Whether the bits are those of a number in `values`."""
        span = values.high - values.low
        if span + 1 >= 1 << term.width:
            return self.const(1, 1)
        above_low = self.apply("sub", term, self.const(values.low, term.width))
        return self.apply("ult", above_low, self.const(span + 1, term.width))


def on_bits(term: BitTerm, a: str, b: str = "") -> str:
    bits, mask = term.args[0].width, (1 << term.width) - 1
    fields = {"number": term.number, "mask": mask, "bits": bits, "half": 1 << (bits - 1)}
    return _ON_BITS[term.op].format(a=a, b=b, **fields)


@cache
def _compiled(expression: str) -> Callable[..., int]:
    function: Callable[..., int] = eval(f"lambda a, b=0: {expression}")
    return function


def evaluate(term: BitTerm, *args: int) -> int:
    """The operation of any term with arguments, but a mux or a read, on known bits."""
    return _compiled(on_bits(term, "a", "b"))(*args)


def cone(roots: Iterable[BitTerm]) -> list[BitTerm]:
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
