"""Shift-and-add nodes as Verilog statements, one for one."""

from collections.abc import Iterable
from dataclasses import dataclass

from tapwright.datapath.nodes import Node, Operand, Signal, Storage
from tapwright.emit.rtl.text import (
    bit_span,
    concatenate,
    declare,
    field_parts,
    literal,
    wire_for,
)
from tapwright.model.hardware import Wire


@dataclass(frozen=True)
class Statement:
    name: str
    declaration: str
    range: str
    # The expression, cut where a line may break.
    pieces: list[str]
    reset: str
    note: str


def wire_of(signal: Signal) -> Wire:
    return wire_for(signal.name, signal.stored_range)


class Transcriber:
    """Writes statements, and keeps track of which bits they read."""

    def __init__(self) -> None:
        self._unread: dict[Wire, int] = {}

    def statements(self, nodes: Iterable[Node]) -> list[Statement]:
        return [self.statement(node) for node in nodes]

    def statement(self, node: Node, carry: str | None = None) -> Statement:
        """`carry` names a bit to add to the sum."""
        signal = node.signal
        wire = self.watch(signal)
        return Statement(
            name=signal.name,
            declaration=declare("wire" if signal.storage is Storage.WIRE else "reg", wire),
            range=f"{'~' * signal.inverted}{signal.range}",
            pieces=self._expression(node, carry),
            reset=literal(node.reset, signal.bits),
            note=node.note,
        )

    def watch(self, signal: Signal) -> Wire:
        wire = wire_of(signal)
        self._unread.setdefault(wire, (1 << wire.bits) - 1)
        return wire

    def mark_read(self, signal: Signal, low: int, bits: int) -> None:
        first = min(low, signal.bits - 1)
        self._unread[self.watch(signal)] &= ~(((1 << bits) - 1) << first)

    def unused(self) -> list[str]:
        """The runs of bits that nothing has read."""
        spans = []
        for wire, mask in self._unread.items():
            while mask:
                low = (mask & -mask).bit_length() - 1
                rest = mask & (mask + (1 << low))
                spans.append(bit_span(wire.name, low, (mask ^ rest).bit_count()))
                mask = rest
        return spans

    def _expression(self, node: Node, carry: str | None) -> list[str]:
        bits, left, right = node.signal.bits, node.left, node.right
        if right is None:
            if isinstance(left, int):
                return [literal(~left if node.invert else left, bits)]
            text = self._operand(left, 0, bits)
            return [_complement(text) if node.invert else text]
        # Low bits to which nothing is added go round the adder, which shortens its carry chain.
        plain = isinstance(left, Operand) and not right.fill and not carry
        low = right.shift if plain and right.shift < bits else 0
        if isinstance(left, int):
            terms = literal(left, bits), self._operand(right, 0, bits)
        elif node.same_sign:
            terms = self._terms_with_one_sign(left, right, node.subtract, bits)
        else:
            terms = self._operand(left, low, bits), self._operand(right, low, bits)
        pieces = [terms[0], f"{'-' if node.subtract else '+'} {terms[1]}"]
        if carry:
            pieces.append("+ " + concatenate([f"{bits - 1}'b0" if bits > 1 else "", carry]))
        if low and isinstance(left, Operand):
            pieces[-1] += ","
            pieces.append(self._operand(left, 0, low))
            return _enclosed("~{" if node.invert else "{", pieces, "}")
        return _enclosed("~(", pieces, ")") if node.invert else pieces

    def _terms_with_one_sign(
        self, left: Operand, right: Operand, subtract: bool, bits: int
    ) -> tuple[str, str]:
        """Two terms from `right.shift` up, with their equal signs made one, a place higher."""
        low = right.shift
        top = max(term.shift + term.signal.bits - term.drop for term in (left, right)) - 1
        signs = self._operand(left, top + 1, bits) if bits > top + 1 else ""
        blank = f"{bits - top}'b{'1' * (bits - top) if subtract else '0'}"
        return (
            concatenate([signs, "1'b0", *self._parts(left, low, top)]),
            concatenate([blank, *self._parts(right, low, top)]),
        )

    def _operand(self, operand: Operand, start: int, end: int) -> str:
        return concatenate(self._parts(operand, start, end))

    def _parts(self, operand: Operand, start: int, end: int) -> list[str]:
        """Bits `start` up to `end` of the operand."""
        filled = max(min(operand.shift, end) - start, 0)
        parts = []
        if own := end - start - filled:
            low = operand.drop + max(start - operand.shift, 0)
            self.mark_read(operand.signal, low, own)
            parts = field_parts(wire_of(operand.signal), low, own)
            if operand.invert:
                parts = ["~" + concatenate(parts)]
        if filled:
            fill = (operand.fill >> start) % (1 << filled)
            parts.append(f"{filled}'b{fill:b}")
        return parts


def _enclosed(opening: str, pieces: list[str], closing: str) -> list[str]:
    return [opening + pieces[0], *pieces[1:-1], pieces[-1] + closing]


def _complement(text: str) -> str:
    """Of an operand, in which a leading ~ covers the whole."""
    return text[1:] if text.startswith("~") else "~" + text
