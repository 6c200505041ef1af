"""What each Yosys logic cell computes, as an Amaranth expression.

An expression may have any shape: its value is cut or extended to the cell's output afterwards.
"""

import operator
from collections.abc import Callable

from amaranth.hdl import Const, Mux, Shape, Value

from tapwright_sim.netlist import Cell

# The low bits of these results depend on the operands' low bits alone.
MODULAR: dict[str, Callable[..., Value]] = {
    "$pos": operator.pos,
    "$neg": operator.neg,
    "$add": operator.add,
    "$sub": operator.sub,
    "$mul": operator.mul,
    "$and": operator.and_,
    "$or": operator.or_,
    "$xor": operator.xor,
}
_TESTS: dict[str, Callable[..., Value]] = {
    "$eq": operator.eq,
    "$eqx": operator.eq,
    "$ne": operator.ne,
    "$nex": operator.ne,
    "$lt": operator.lt,
    "$le": operator.le,
    "$gt": operator.gt,
    "$ge": operator.ge,
    "$logic_not": lambda a: a == 0,
    "$logic_and": lambda a, b: _truth(a) & _truth(b),
    "$logic_or": lambda a, b: _truth(a) | _truth(b),
    "$reduce_or": Value.any,
    "$reduce_bool": Value.any,
}
# These also take the cell, whose widths matter.
_SIZED: dict[str, Callable[..., Value]] = {
    "$not": lambda cell, a: ~resize(a, len(cell.output)),
    "$xnor": lambda cell, a, b: ~resize(a ^ b, len(cell.output)),
    "$reduce_and": lambda cell, a: _pattern(cell, a).all(),
    "$reduce_xor": lambda cell, a: _pattern(cell, a).xor(),
    "$reduce_xnor": lambda cell, a: ~_pattern(cell, a).xor(),
    "$shr": lambda cell, a, b: _extended(cell, a) >> b,
    "$sshr": lambda cell, a, b: a >> b,
}
# These mention an operand more than once, so each operand must be cheap to evaluate.
REREADING: dict[str, Callable[..., Value]] = {
    "$shl": lambda cell, a, b: _shift_left(cell, a, b),
    "$sshl": lambda cell, a, b: _shift_left(cell, a, b),
    "$shift": lambda cell, a, b: _shift_either_way(cell, _extended(cell, a), b),
    "$shiftx": lambda cell, a, b: _shift_either_way(cell, _pattern(cell, a), b),
    # Verilog divides toward zero, and Amaranth toward minus infinity.
    "$div": lambda cell, a, b: _negated(abs(a) // abs(b), (a < 0) ^ (b < 0)),
    "$mod": lambda cell, a, b: _negated(abs(a) % abs(b), a < 0),
}
MULTIPLEXERS = frozenset({"$mux", "$pmux"})
LOGIC = frozenset({*MODULAR, *_TESTS, *_SIZED, *REREADING, *MULTIPLEXERS})


def compute(cell: Cell, operands: list[Value]) -> Value:
    """The result of any cell in `LOGIC` but a multiplexer, from the values of A and B."""
    if plain := MODULAR.get(cell.type) or _TESTS.get(cell.type):
        return plain(*operands)
    return (_SIZED.get(cell.type) or REREADING[cell.type])(cell, *operands)


def resize(value: Value, width: int) -> Value:
    """The low `width` bits of a value, unsigned."""
    if len(value) > width:
        return value[:width]
    if len(value) < width:
        # Far quicker to simulate than a concatenation with copies of the sign.
        value = value | Const(0, Shape(width, value.shape().signed))
    return value.as_unsigned() if value.shape().signed else value


def _truth(value: Value) -> Value:
    return value if len(value) == 1 and not value.shape().signed else value.any()


def _pattern(cell: Cell, a: Value) -> Value:
    return resize(a, len(cell.inputs["A"]))


def _extended(cell: Cell, a: Value) -> Value:
    return resize(a, max(len(cell.inputs["A"]), len(cell.output)))


def _negated(value: Value, condition: Value) -> Value:
    return Mux(condition, -value, value)


def _shift_left(cell: Cell, a: Value, count: Value) -> Value:
    # Amaranth widens the result for the largest count, so only the counts that matter may reach it.
    bits = len(cell.output).bit_length()
    if len(count) <= bits:
        return a << count
    return Mux(count[bits:].any(), 0, a << count[:bits])


def _shift_either_way(cell: Cell, a: Value, count: Value) -> Value:
    if not count.shape().signed:
        return a >> count
    return Mux(count < 0, _shift_left(cell, a, (-count).as_unsigned()), a >> count.as_unsigned())
