"""What the shift-add FIR and ladder share: the handshake, rows of registers, and the output."""

from collections.abc import Sequence
from dataclasses import replace

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.datapath.chain import Chain
from tapwright.datapath.nodes import NetType, Node
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.frame import Core, Frame
from tapwright.emit.rtl.shift_add_nodes import expression_of, range_note, signal_of
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, concatenate
from tapwright.model.rtl.statements import assign

_NOTATION = (
    "The comment on each declaration is the range that the signal keeps. In a sum a + (b << k), "
    "the low k bits of a go round the adder."
)
_COMPLEMENTS = (
    "A name that ends in _n holds the complement of its value. Since ~(a - b) = ~a + b, that "
    "lets a carry chain subtract without a row of inverters."
)
_EQUAL_SIGNS = (
    "Where two terms must have the same sign, their sign bits are replaced by one a place higher. "
    "The sum is the same, and no adder cell has one net on both inputs, which can hang a router."
)


class ShiftAddPipeline(Frame):
    """An architecture adds its nodes stage by stage, then calls `add_chain` and `conclude`.

    `total` is the range of the chain's last register, which may be tighter than its adders'.
    """

    def __init__(self, filter: Filter, chain: Chain, total: Interval) -> None:
        super().__init__(filter)
        fixed = filter.fixed
        rounding = Rounding.FLOOR if chain.bias else fixed.rounding
        self._cast = Cast(
            total, fixed.shift - chain.low_bit, fixed.output, rounding, fixed.overflow
        )
        self._chain = chain
        self._nodes: list[Node] = []
        # Rounding and saturation each take a stage only if they take logic.
        self._latency = latency = chain.total.stage + self._cast.adds + self._cast.saturates

        self.comment(
            "valid[s - 1] marks a sample in stage s. Every stage waits while an output is held up."
        )
        self._valid = valid = self.register("valid", latency)
        self._advance = self.wire("advance", ~valid.bit(latency - 1) | self.out_ready)
        self.gap()
        self.drive(self.in_ready, self._advance & ~self.rst)
        self.drive(self.out_valid, valid.bit(latency - 1) & ~self.rst)
        moved = concatenate(valid.resize(latency - 1), self.in_valid)
        self.load([assign(valid, moved)], enable=self._advance, resets=[0])

    def add_wire(self, node: Node) -> Signal:
        self._nodes.append(node)
        note = (f"{node.note}, in " if node.note else "") + range_note(node.net)
        return self.drive(signal_of(node.net), expression_of(node), note)

    def add_registers(self, nodes: Sequence[Node]) -> None:
        self.declare_nodes(nodes)
        self.load_nodes(nodes)

    def declare_nodes(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            self.declare(signal_of(node.net), note=range_note(node.net))

    def load_nodes(self, nodes: Sequence[Node], carry: Expr | None = None) -> None:
        """Clock pipeline registers, or states of one stage. `carry` goes into the first's adder."""
        self._nodes += nodes
        rows = [
            assign(signal_of(node.net), expression_of(node, None if i else carry), node.note)
            for i, node in enumerate(nodes)
        ]
        net = nodes[0].net
        if net.net_type is NetType.STATE:
            # A state of stage s takes the sample that is in stage s - 1.
            enable = self._advance & self._valid.bit(net.stage - 2)
            self.load(rows, enable=enable, resets=[node.reset for node in nodes])
        else:
            self.load(rows, enable=self._advance)

    def add_chain(self, remark: str, *, faithful: bool = False) -> None:
        chain = self._chain
        if chain.bias and faithful:
            remark += f"\nIt starts from {chain.bias}, which offsets the bits that products drop."
        elif chain.bias:
            remark += f"\nIt starts from {chain.bias}, so that flooring the sum rounds it."
        self.comment(remark)
        for node, low_bit in zip(chain.nodes, chain.low_bits, strict=True):
            scale = f" * 2^{low_bit}" if low_bit else ""
            self.declare(signal_of(node.net), note=range_note(node.net) + scale)
        self.load_nodes(chain.nodes)

    def conclude(self, *remarks: str, summary: str, proof: str) -> Core:
        """Round and fit the chain's sum. `remarks` are paragraphs for the opening comment."""
        self._add_output()
        notation = [_NOTATION]
        if any(node.net.inverted for node in self._nodes):
            notation.append(_COMPLEMENTS)
        if any(node.same_sign for node in self._nodes):
            notation.append(_EQUAL_SIGNS)
        pace = (
            f"Shift-add architecture: one sample a clock, and {self._latency} clocks from input "
            "to output."
        )
        return self.finish(
            "\n\n".join([pace, *remarks, "\n".join(notation)]),
            latency=self._latency,
            cycles_per_sample=1,
            summary=summary,
            proof=proof,
        )

    def _add_output(self) -> None:
        cast, last = self._cast, self._chain.total
        self.heading(f"Stage {last.stage + 1}: round" if cast.adds else "Output")
        rounded, value = cast.round(self, replace(signal_of(last), range=cast.total), "rounded")
        self._add_step(rounded, value, registered=cast.adds)
        if cast.saturates:
            self.heading(f"Stage {self._latency}: saturate")
        y = cast.code("y")
        self._add_step(y, cast.fit(self, rounded, "y"), registered=cast.saturates)
        self.deliver(y)

    def _add_step(self, target: Signal, value: Expr, *, registered: bool) -> None:
        if registered:
            self.declare(target)
            self.load([assign(target, value)], enable=self._advance)
        else:
            self.drive(target, value)
