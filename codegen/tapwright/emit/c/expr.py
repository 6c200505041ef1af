"""C expressions that know their range, and so their type.

Arithmetic on an `Expr` is exact. Each operation is done in the first of int32_t, int64_t and a
struct of limbs that holds its result, with the casts that make this so whether `int` has 16 bits
or 32. So generated code cannot overflow unless a range that was given to it is wrong.

    unit = Unit("lp")
    x = unit.variable("x", Interval(-32768, 32767))
    (523 * x + 16384) >> 15        # ((523 * x) + 16384) >> 15, in int32_t
    (x << 20) * x                  # (int64_t)x * 1048576 * x
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

from tapwright.base.interval import Interval
from tapwright.base.render import render
from tapwright.emit.c.cores import CORES, Core
from tapwright.emit.c.declarations import INT, INT32, INT64, CType, literal
from tapwright.model.spec import COptions


class Binding(IntEnum):
    """How tightly an expression holds together. LOOSE ones are bracketed in any other."""

    LOOSE = 0
    SUM = 1
    PRODUCT = 2
    ATOM = 3


@dataclass(eq=False)
class Unit:
    """A translation unit: the prefix of its symbols, and the static helpers that it needs."""

    name: str
    options: COptions = field(default_factory=COptions)
    # Whether its input words come from an input stage, and so hold nothing but codes.
    trusts_input: bool = False
    # INT, where 16-bit sums matter more than the lanes of vector code.
    narrowest: CType = INT32
    # Definitions by symbol, each after those that it calls.
    helpers: dict[str, str] = field(default_factory=dict)
    # The size of the wide type. It grows with the widest value so far, so ask for the type of a
    # wide member of the state last.
    limbs: int = 0

    @property
    def core(self) -> Core:
        return CORES[self.options.target]

    def type_for(self, values: Interval) -> CType:
        """The type in which to compute these values."""
        if values.bits <= self.narrowest.bits:
            return self.narrowest
        if values.bits <= 64:
            return INT32 if values.bits <= 32 else INT64
        self.limbs = max(self.limbs, -(-values.bits // 32))
        return CType(f"{self.name}_wide", 32 * self.limbs)

    def variable(self, text: str, values: Interval, type: CType | None = None) -> Expr:
        """A name, member, element or call. Give `type` unless it is `type_for(values)`."""
        return Expr(self, text, values, type or self.type_for(values))

    def constant(self, value: int) -> Expr:
        values = Interval(value, value)
        if values.bits > 64:
            high, low = self.constant(value >> 32), value & 0xFFFFFFFF
            return (high << 32) + low
        return Expr(self, literal(value), values, self.type_for(values), is_literal=True)


@dataclass(frozen=True)
class Expr:
    unit: Unit
    text: str
    range: Interval
    type: CType
    binding: Binding = Binding.ATOM
    # A literal may be a mere int, so it never sets the type of an operation.
    is_literal: bool = False
    # Of a right shift, its operand and its count: some instructions shift for nothing.
    shifted: tuple[Expr, int] | None = None

    def __str__(self) -> str:
        return self.text

    def proved(self, values: Interval) -> Expr:
        """The same expression, where more is known of its range than its operands tell."""
        return replace(self, range=values)

    def to(self, type: CType) -> Expr:
        """Convert. A value outside `type` keeps its low bits."""
        if type.name == self.type.name or (self.is_literal and not type.is_wide):
            return self
        if type.is_wide:
            return self._call("from", self.range, type, self)
        if self.type.is_wide:
            return self._call("low", self.range, INT64, self).to(type)
        return Expr(self.unit, f"({type}){self._bound(Binding.ATOM)}", self.range, type)

    def narrowed(self) -> Expr:
        """Convert to the type that the range calls for."""
        return self.to(self.unit.type_for(self.range))

    def __add__(self, other: Expr | int) -> Expr:
        if isinstance(other, int) and other <= 0:
            return self - -other
        other = self._lift(other)
        return self._combine("+", other, self.range + other.range)

    def __sub__(self, other: Expr | int) -> Expr:
        if isinstance(other, int) and other <= 0:
            return self + -other if other else self
        other = self._lift(other)
        return self._combine("-", other, self.range - other.range)

    def plus_within(self, other: Expr, values: Interval) -> Expr:
        """A sum that is proved to lie in `values`, so that it needs no wider type than those."""
        return self._combine("+", other, values)

    def minus_within(self, other: Expr, values: Interval) -> Expr:
        return self._combine("-", other, values)

    def __neg__(self) -> Expr:
        type = self._result_type(-self.range)
        if type.is_wide:
            return self.unit.constant(0) - self
        text = self.to(type)._bound(Binding.ATOM)
        return Expr(self.unit, f"-({text})" if text[0] == "-" else f"-{text}", -self.range, type)

    def __mul__(self, other: Expr | int) -> Expr:
        if other == 1:
            return self
        other = self._lift(other)
        values = self.range * other.range
        if self.unit.core.product_bits == 32 and values.bits > 32:
            short, long = sorted((self, other), key=lambda factor: factor.range.bits)
            is_shift = any(f.is_literal and f.range.high.bit_count() == 1 for f in (short, long))
            if long.range.bits <= 32 and not is_shift:
                return short._by_halves(long, values)
        return self._combine("*", other, values)

    def __rmul__(self, other: int) -> Expr:
        return self if other == 1 else self.unit.constant(other) * self

    def __lshift__(self, count: int) -> Expr:
        """As a product, since C leaves the left shift of a negative value undefined."""
        values = self.range << count
        type = self._result_type(values, self.unit.type_for(Interval(0, 1 << count)))
        if type.is_wide and count:
            return self._call("shift_left", values, type, self.to(type), count)
        return self * (1 << count)

    def __rshift__(self, count: int) -> Expr:
        """Divide by a power of two, toward minus infinity."""
        if count == 0:
            return self
        type, values = self._result_type(self.range), self.range >> count
        if type.is_wide:
            return self._call("shift_right", values, type, self, count)
        operand, count = self.to(type), min(count, type.bits - 1)
        text = f"{operand._bound(Binding.ATOM)} >> {count}"
        return Expr(self.unit, text, values, type, Binding.LOOSE, shifted=(operand, count))

    def low_bits(self, count: int) -> Expr:
        """The remainder that `>> count` leaves."""
        values = Interval(0, (1 << count) - 1)
        if count > 63:
            return (self - (self >> count << count)).proved(values)
        type = self.unit.type_for(values)
        text = f"{self.to(type)._bound(Binding.ATOM)} & {values.high:#x}"
        if values.high > 0x7FFF:
            # A hexadecimal constant of 16 bits is unsigned where int has 16 bits.
            text = f"{self.to(type)._bound(Binding.ATOM)} & INT{type.bits}_C({values.high:#x})"
        return Expr(self.unit, text, values, type, Binding.LOOSE)

    def sign_mask(self) -> Expr:
        """-1 where negative, else 0."""
        return (self >> self._result_type(self.range).bits - 1).narrowed()

    def less_than(self, other: Expr | int) -> str:
        """A condition."""
        other = self._lift(other)
        if self.type.is_wide or other.type.is_wide:
            return f"{(self - other).sign_mask()} != 0"
        return f"{self._bound(Binding.SUM)} < {other._bound(Binding.SUM)}"

    def greater_than(self, other: Expr | int) -> str:
        """A condition."""
        other = self._lift(other)
        if self.type.is_wide or other.type.is_wide:
            return other.less_than(self)
        return f"{self._bound(Binding.SUM)} > {other._bound(Binding.SUM)}"

    def _lift(self, value: Expr | int) -> Expr:
        return value if isinstance(value, Expr) else self.unit.constant(value)

    def _bound(self, least: Binding) -> str:
        return self.text if self.binding >= least else f"({self.text})"

    def _result_type(self, values: Interval, *others: CType) -> CType:
        types = [self.unit.type_for(values), self.unit.type_for(self.range), self.type, *others]
        return max((type for type in types if type.signed), key=lambda type: type.bits)

    def _call(self, operation: str, values: Interval, type: CType, *arguments: object) -> Expr:
        text = f"{self.unit.name}_wide_{operation}({', '.join(map(str, arguments))})"
        return Expr(self.unit, text, values, type)

    def _by_halves(self, other: Expr, values: Interval) -> Expr:
        """A 64-bit product where the library's would take four times as long."""
        bits = 16 if self.range.bits <= 16 else 32
        symbol = f"{self.unit.name}_multiply_{bits}x32"
        self.unit.helpers.setdefault(symbol, render("c/halves.c.j2", symbol=symbol, bits=bits))
        return Expr(self.unit, f"{symbol}({self.narrowed()}, {other.narrowed()})", values, INT64)

    def _combine(self, operator: str, other: Expr, values: Interval) -> Expr:
        type = self._result_type(values, other._result_type(values))
        if type.is_wide:
            operation = {"+": "add", "-": "subtract", "*": "multiply"}[operator]
            return self._call(operation, values, type, self.to(type), other.to(type))
        # An unsigned operand as wide as the operation would make it unsigned, and MISRA C asks for
        # the cast on a narrower one too.
        left, right = (
            e if e.type.signed and e.type.bits < type.bits else e.to(type) for e in (self, other)
        )
        if not any(e.type == type and not e.is_literal for e in (left, right)):
            if left.is_literal and not right.is_literal:
                right = right.to(type)
            else:
                left = replace(left, is_literal=False, type=INT).to(type)
        binding = Binding.PRODUCT if operator == "*" else Binding.SUM
        # Only a chain of like operators goes without brackets.
        first = left.text if left.binding is binding else left._bound(Binding.ATOM)
        text = f"{first} {operator} {right._bound(Binding.ATOM)}"
        return Expr(self.unit, text, values, type, binding)
