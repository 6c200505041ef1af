"""Expressions of exact width. Nothing is extended or cut unless a node says so.

Arithmetic is modulo 2**bits, so the sign matters only where a value is extended, multiplied,
compared or shifted right. An unsigned value of one bit is a condition. An int beside an expression
becomes a literal of its shape.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import NoReturn

from tapwright.base.interval import Interval


@dataclass(frozen=True)
class Expr:
    bits: int
    signed: bool

    def __post_init__(self) -> None:
        if self.bits < 1:
            raise ValueError(f"{self} has no bits")
        # Verilog would size or sign these by the expression around them.
        if any(isinstance(operand, Product | ArithmeticShift) for operand in self.operands):
            raise ValueError("give a product or an arithmetic shift a signal of its own")

    @property
    def operands(self) -> tuple[Expr, ...]:
        return ()

    @property
    def is_bit(self) -> bool:
        return self.bits == 1 and not self.signed

    def like(self, other: Expr | int) -> Expr:
        """`other`, which must have this width."""
        if isinstance(other, int):
            return literal(other, self.bits, signed=self.signed)
        if other.bits != self.bits:
            raise ValueError(f"expected {self.bits} bits, as in {self}; got {other}")
        return other

    def as_signed(self) -> Expr:
        """The same bits, marked as signed. Synthesis draws only such operands into a DSP."""
        return SignCast(self.bits, True, self)

    def as_unsigned(self) -> Expr:
        return SignCast(self.bits, False, self) if self.signed else self

    def _binary(self, operator: str, other: Expr | int) -> Expr:
        return Binary(self.bits, self.signed, operator, self, self.like(other))

    def __add__(self, other: Expr | int) -> Expr:
        return self._binary("+", other)

    def __sub__(self, other: Expr | int) -> Expr:
        return self._binary("-", other)

    def __rsub__(self, other: int) -> Expr:
        return self.like(other) - self

    def __and__(self, other: Expr | int) -> Expr:
        return self._binary("&", other)

    def __or__(self, other: Expr | int) -> Expr:
        return self._binary("|", other)

    def __xor__(self, other: Expr | int) -> Expr:
        return self._binary("^", other)

    def __invert__(self) -> Expr:
        return self.operand if isinstance(self, Not) else Not(self.bits, self.signed, self)

    def __lshift__(self, places: Expr | int) -> Expr:
        return Shift(self.bits, self.signed, "<<", self, places)

    def __rshift__(self, places: Expr | int) -> Expr:
        if self.signed:
            return ArithmeticShift(self.bits, True, ">>>", self, places)
        return Shift(self.bits, False, ">>", self, places)

    def _compare(self, operator: str, other: Expr | int) -> Expr:
        right = self.like(other)
        if right.signed != self.signed and operator not in ("==", "!="):
            raise ValueError(f"{self} and {right} differ in sign, so they have no order")
        return Relation(1, False, operator, self, right)

    def equals(self, other: Expr | int) -> Expr:
        return self._compare("==", other)

    def differs(self, other: Expr | int) -> Expr:
        return self._compare("!=", other)

    def __lt__(self, other: Expr | int) -> Expr:
        return self._compare("<", other)

    def __le__(self, other: Expr | int) -> Expr:
        return self._compare("<=", other)

    def __gt__(self, other: Expr | int) -> Expr:
        return self._compare(">", other)

    def __ge__(self, other: Expr | int) -> Expr:
        return self._compare(">=", other)

    def any(self) -> Expr:
        """Whether any bit is set."""
        return self.as_unsigned() if self.bits == 1 else Reduction(1, False, "|", self)

    def all(self) -> Expr:
        return self.as_unsigned() if self.bits == 1 else Reduction(1, False, "&", self)

    def __bool__(self) -> NoReturn:
        raise TypeError("hardware has no truth value in Python; use &, | and ~, or `is None`")


@dataclass(frozen=True)
class Selectable(Expr):
    """A value with a name or an address. Verilog can select the bits of no other."""

    def bit(self, index: int) -> Expr:
        """One bit of the value, which above the top is its sign, or zero."""
        if index >= self.bits and not self.signed:
            return LOW
        return self if self.is_bit else BitField(1, False, self, min(index, self.bits - 1))

    @property
    def sign(self) -> Expr:
        return self.bit(self.bits - 1)

    def field(self, low: int, bits: int) -> Expr:
        """(value >> low) modulo 2**bits. A negative `low` shifts zeros in."""
        if low <= -bits or (low >= self.bits and not self.signed):
            return literal(0, bits, signed=self.signed)
        if low < 0:
            return concatenate(self.field(0, bits + low), zeros(-low), signed=self.signed)
        if low == 0 and bits == self.bits:
            return self
        return BitField(bits, self.signed, self, min(low, self.bits - 1))

    def resize(self, bits: int) -> Expr:
        """The value in `bits` bits: extended, or cut to its low bits."""
        return self.field(0, bits)


@dataclass(frozen=True)
class Signal(Selectable):
    """A port, a wire or a register. `range` is what it is proved to keep."""

    name: str
    range: Interval | None = None


@dataclass(frozen=True)
class Constant(Selectable):
    name: str
    value: int
    note: str = ""


@dataclass(frozen=True)
class Memory:
    """A RAM, or with `contents` a ROM. Every address that reaches it must be under `depth`."""

    name: str
    bits: int
    depth: int
    signed: bool = False
    contents: tuple[int, ...] = ()
    # A hint for Yosys, such as "no_rw_check" or "logic_block".
    attribute: str = ""

    def __getitem__(self, address: Expr) -> MemoryWord:
        bits = max((self.depth - 1).bit_length(), 1)
        if address.bits > bits or address.signed:
            raise ValueError(f"{self.name} takes an unsigned address of {bits} bits; got {address}")
        return MemoryWord(self.bits, self.signed, self, zero_extend(address, bits))


@dataclass(frozen=True)
class MemoryWord(Selectable):
    memory: Memory
    address: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.address,)


@dataclass(frozen=True)
class Literal(Expr):
    value: int
    # "d", "b" or "h", where the language gives a choice.
    radix: str = "d"


@dataclass(frozen=True)
class _Unary(Expr):
    operand: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.operand,)


@dataclass(frozen=True)
class BitField(_Unary):
    """The operand's bits from `low` up, extended past its top as its own sign says."""

    operand: Selectable
    low: int

    @property
    def own_bits(self) -> int:
        return min(self.bits, self.operand.bits - self.low)


class Not(_Unary):
    pass


class SignCast(_Unary):
    pass


class Repeat(_Unary):
    """One bit, `bits` times over."""


@dataclass(frozen=True)
class Reduction(Expr):
    operator: str
    operand: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.operand,)


@dataclass(frozen=True)
class _Pair(Expr):
    operator: str
    left: Expr
    right: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self.left, self.right


class Binary(_Pair):
    @property
    def continues(self) -> bool:
        """Whether the left operand is an operation that needs no brackets, as in a + b - c."""
        if not isinstance(self.left, Binary):
            return False
        operators = {self.operator, self.left.operator}
        return len(operators) == 1 or operators == {"+", "-"}


class Relation(_Pair):
    pass


class Product(_Pair):
    pass


@dataclass(frozen=True)
class Shift(Expr):
    operator: str
    operand: Expr
    places: Expr | int

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.operand,) if isinstance(self.places, int) else (self.operand, self.places)


class ArithmeticShift(Shift):
    pass


@dataclass(frozen=True)
class Concatenation(Expr):
    parts: tuple[Expr, ...]

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self.parts


@dataclass(frozen=True)
class Mux(Expr):
    condition: Expr
    if_true: Expr
    if_false: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self.condition, self.if_true, self.if_false


LOW, HIGH = Literal(1, False, 0, "b"), Literal(1, False, 1, "b")


def signal(name: str, bits: int = 1, *, signed: bool = False) -> Signal:
    return Signal(bits, signed, name)


def signal_for(name: str, values: Interval, *operands: Expr) -> Signal:
    """The narrowest signed signal that holds the range and cuts none of the operands short."""
    return Signal(max([values.bits, *(operand.bits for operand in operands)]), True, name, values)


def range_of(value: Expr) -> Interval:
    """What a signal is proved to keep, or else all that the bits can hold."""
    if isinstance(value, Signal) and value.range is not None:
        return value.range
    return Interval(0, (1 << value.bits) - 1) - (value.signed << value.bits - 1)


def literal(value: int, bits: int, *, signed: bool = False, radix: str = "d") -> Literal:
    made = Literal(bits, signed, int(value), "b" if bits == 1 and not signed else radix)
    if not Interval(value, value).within(range_of(made)):
        raise ValueError(f"{value} does not fit {bits} {'' if signed else 'un'}signed bits")
    return made


def zeros(bits: int) -> Literal:
    return literal(0, bits, radix="b")


def repeat(bit: Expr, count: int) -> Expr:
    return bit if count == 1 else Repeat(count, False, LOW.like(bit))


def concatenate(*parts: Expr | None, signed: bool = False) -> Expr:
    """The parts side by side, highest first. None is left out."""
    flat = [
        piece
        for part in parts
        if part is not None
        for piece in (part.parts if isinstance(part, Concatenation) else (part,))
    ]
    if len(flat) > 1:
        return Concatenation(sum(part.bits for part in flat), signed, tuple(flat))
    return flat[0] if flat[0].signed == signed else SignCast(flat[0].bits, signed, flat[0])


def zero_extend(value: Expr, bits: int) -> Expr:
    return concatenate(zeros(bits - value.bits) if bits != value.bits else None, value)


def mux(condition: Expr, if_true: Expr | int, if_false: Expr | int) -> Expr:
    """One of the two values must be an expression, which gives the shape."""
    shape = next(value for value in (if_true, if_false) if isinstance(value, Expr))
    choices = shape.like(if_true), shape.like(if_false)
    return Mux(shape.bits, shape.signed, LOW.like(condition), *choices)


def product(left: Expr, right: Expr, bits: int) -> Expr:
    """The low `bits` bits of left * right. It must be the whole of what a signal is given."""
    if left.signed != right.signed or bits < max(left.bits, right.bits):
        raise ValueError(f"expected factors of one sign and at most {bits} bits: {left}, {right}")
    return Product(bits, left.signed, "*", left, right)


def all_of(*conditions: Expr | None) -> Expr:
    """None is left out."""
    present = [each for each in conditions if each is not None]
    return reduce(Expr.__and__, present) if present else HIGH


def any_of(*conditions: Expr | None) -> Expr:
    present = [each for each in conditions if each is not None]
    return reduce(Expr.__or__, present) if present else LOW
