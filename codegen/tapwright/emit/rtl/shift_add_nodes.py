"""Shift-and-add nodes as RTL expressions, one for one."""

from tapwright.datapath.nodes import Net, Node, Operand
from tapwright.model.rtl.expressions import (
    LOW,
    Expr,
    Signal,
    concatenate,
    literal,
    signal_for,
    zero_extend,
)


def signal_of(net: Net) -> Signal:
    return signal_for(net.name, net.stored_range)


def range_note(net: Net) -> str:
    """The range of the value that the net stands for, marked ~ if it holds the complement."""
    return f"{'~' * net.inverted}{net.range}"


def expression_of(node: Node, carry: Expr | None = None) -> Expr:
    """What the node's signal takes. `carry` is a bit to add to the sum."""
    value = _sum(node, carry)
    return ~value if node.invert else value


def _sum(node: Node, carry: Expr | None) -> Expr:
    bits, left, right = node.net.bits, node.left, node.right
    if right is None:
        return _slice(left, 0, bits)
    # Low bits to which nothing is added go round the adder, which shortens its carry chain.
    can_bypass = len(node.operands) == 2 and not right.fill and carry is None
    low = right.shift if can_bypass and right.shift < bits else 0
    if node.same_sign:
        first, second = _terms_with_one_sign(node)
    else:
        first, second = _slice(left, low, bits), _slice(right, low, bits)
    total = first - second if node.subtract else first + second
    if carry is not None:
        total += zero_extend(carry, total.bits)
    return _join([total, _slice(left, 0, low)]) if low else total


def _terms_with_one_sign(node: Node) -> tuple[Expr, Expr]:
    """The terms from the right one's shift up, with their equal signs made one, a place higher."""
    bits, (left, right) = node.net.bits, node.operands
    top = max(term.shift + term.net.bits - term.drop for term in (left, right)) - 1
    blank = literal((1 << bits - top) - 1 if node.subtract else 0, bits - top, radix="b")
    return (
        _join([*_parts(left, top + 1, bits), LOW, *_parts(left, right.shift, top)]),
        _join([blank, *_parts(right, right.shift, top)]),
    )


def _slice(operand: Operand | int, start: int, end: int) -> Expr:
    """Bits `start` up to `end` of the operand."""
    if isinstance(operand, int):
        return literal(operand >> start, end - start, signed=True)
    return _join(_parts(operand, start, end))


def _parts(operand: Operand, start: int, end: int) -> list[Expr]:
    """The same bits as the parts of a concatenation: the net's own, then the fill."""
    filled = max(min(operand.shift, end) - start, 0)
    parts = []
    if (own := end - start - filled) > 0:
        field = signal_of(operand.net).field(operand.drop + max(start - operand.shift, 0), own)
        parts.append(~field if operand.invert else field)
    if filled:
        parts.append(literal((operand.fill >> start) % (1 << filled), filled, radix="b"))
    return parts


def _join(parts: list[Expr]) -> Expr:
    return parts[0] if len(parts) == 1 else concatenate(*parts, signed=True)
