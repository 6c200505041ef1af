"""What the shift-add FIR and ladder share: the handshake, rows of registers, and the output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tapwright.base.formats import Rounding
from tapwright.datapath.chain import Chain
from tapwright.datapath.nodes import Net, NetType, Node, Operand
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.delay_lines import DelayLines
from tapwright.emit.rtl.frame import Core, Frame
from tapwright.emit.rtl.shift_add_nodes import expression_of, range_note, signal_of
from tapwright.emit.rtl.steps import Steps, flags_by_stage
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, all_of, range_of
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


_CHANNELS = (
    "The channels take turns, so each state is followed by a delay line. NAME_dK is NAME as it was "
    "K transfers ago, and the line's end is its last value for the channel that comes next."
)


@dataclass(frozen=True)
class Sum:
    """A register of this stage that holds a finished sum from `low_bit` up."""

    signal: Signal
    stage: int
    low_bit: int = 0

    @classmethod
    def of(cls, chain: Chain) -> "Sum":
        return cls(signal_of(chain.total), chain.total.stage, chain.low_bit)


class ShiftAddPipeline(Frame):
    """An architecture adds its nodes stage by stage, up to `total`, and then calls `conclude`.

    The range of `total` may be tighter than its adders'. With `bias`, flooring rounds it.
    """

    def __init__(self, filter: Filter, total: Sum, bias: int) -> None:
        super().__init__(filter)
        fixed = filter.fixed
        rounding = Rounding.FLOOR if bias else fixed.rounding
        shift = fixed.shift - total.low_bit
        self._cast = Cast(range_of(total.signal), shift, fixed.output, rounding, fixed.overflow)
        self._total = total
        self._nodes: list[Node] = []
        # What each state holds after a reset.
        self._resets: dict[Net, int] = {}
        # Rounding and saturation each take a stage only if they take logic.
        self._latency = latency = total.stage + self._cast.adds + self._cast.saturates
        self.lines = DelayLines(self)

        self.comment("Every stage waits while an output is held up.")
        self.advance = self.register("advance")
        self.steps = steps = Steps(self)
        self.drive(self.in_ready, all_of(self.advance, steps.takes, ~self.rst))
        offered = self.in_valid if steps.takes is None else self.in_valid | ~steps.takes
        steps.run(self.advance & offered)
        self.comment("valid[s - 1] marks a sample in stage s.")
        is_sample = all_of(self.in_valid, steps.takes)
        stages = latency if len(steps.steps) == 1 else total.stage - 1
        self._valid = self._gives = flags_by_stage(self, "valid", is_sample, stages, self.advance)
        if len(steps.steps) > 1:
            self.comment("The same for a step that completes an output.")
            gives = all_of(offered, steps.gives)
            self._gives = flags_by_stage(self, "finished", gives, latency, self.advance)
        self.drive(self.advance, ~self._gives.sign | self.out_ready)
        self.drive(self.out_valid, self._gives.sign & ~self.rst)

    def has_sample(self, stage: int) -> Expr:
        return self._valid.bit(stage - 1)

    def takes_sample(self, stage: int) -> Expr:
        """Whether a sample enters this stage at the next edge."""
        return self.advance & self.has_sample(stage - 1)

    def gives_output(self, stage: int) -> Expr:
        """The same for a step that completes an output."""
        return self.advance & self._gives.bit(stage - 2)

    def add_wire(self, node: Node) -> Signal:
        self._nodes.append(node)
        note = (f"{node.note}, in " if node.note else "") + range_note(node.net)
        return self.drive(signal_of(node.net), self._expression(node), note)

    def add_registers(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            self.declare_node(node)
        self.load_nodes(nodes)

    def declare_node(self, node: Node, remark: str = "") -> None:
        self._resets[node.net] = node.reset
        self.declare(signal_of(node.net), note=range_note(node.net) + remark)

    def load_nodes(self, nodes: Sequence[Node], carry: Expr | None = None) -> None:
        """Clock pipeline registers, or states of one stage. `carry` goes into the first's adder."""
        self._nodes += nodes
        rows = [
            assign(signal_of(node.net), self._expression(node, None if i else carry), node.note)
            for i, node in enumerate(nodes)
        ]
        net = nodes[0].net
        if net.net_type is NetType.STATE:
            self.load(rows, enable=self.takes_sample(net.stage), resets=[n.reset for n in nodes])
        else:
            self.load(rows, enable=self.advance)

    def _expression(self, node: Node, carry: Expr | None = None) -> Expr:
        """A state that is read as it is about to load must be that of the same channel."""
        loading = node.net.stage + (node.net.net_type is NetType.WIRE)

        def recalled(operand: Operand) -> Operand:
            net = operand.net
            if net.net_type is not NetType.STATE or net.stage != loading:
                return operand
            end = self.lines.recall(signal_of(net), self.takes_sample(loading), self._resets[net])
            return replace(operand, net=replace(net, name=end.name))

        return expression_of(node.with_operands(recalled), carry)

    def add_chain(self, chain: Chain, remark: str) -> None:
        if chain.bias and self.filter.fixed.is_faithful:
            remark += f"\nIt starts from {chain.bias}, which offsets the bits that products drop."
        elif chain.bias:
            remark += f"\nIt starts from {chain.bias}, so that flooring the sum rounds it."
        self.comment(remark)
        for node, low_bit in zip(chain.nodes, chain.low_bits, strict=True):
            self.declare_node(node, f" * 2^{low_bit}" if low_bit else "")
        self.load_nodes(chain.nodes)

    def conclude(self, *remarks: str, summary: str) -> Core:
        """Round and fit the chain's sum. `remarks` are paragraphs for the opening comment."""
        self._add_output()
        notation = [_NOTATION]
        if any(node.net.inverted for node in self._nodes):
            notation.append(_COMPLEMENTS)
        if any(node.same_sign for node in self._nodes):
            notation.append(_EQUAL_SIGNS)
        if self.filter.channels > 1:
            notation.append(_CHANNELS)
        pace = (
            f"Shift-add architecture: {self.steps.describe()}, and {self._latency} clocks from "
            "input to output."
        )
        return self.finish(
            "\n\n".join([pace, *remarks, "\n".join(notation)]),
            latency=self._latency,
            cycles_per_sample=self.steps.clocks_per_input,
            summary=summary,
        )

    def _add_output(self) -> None:
        cast, last = self._cast, self._total
        self.heading(f"Stage {last.stage + 1}: round" if cast.adds else "Output")
        rounded, value = cast.round(self, last.signal, "rounded")
        self._add_step(rounded, value, registered=cast.adds)
        if cast.saturates:
            self.heading(f"Stage {self._latency}: saturate")
        y = cast.code("y")
        self._add_step(y, cast.fit(self, rounded, "y"), registered=cast.saturates)
        self.deliver(y)

    def _add_step(self, target: Signal, value: Expr, *, registered: bool) -> None:
        if registered:
            self.declare(target)
            self.load([assign(target, value)], enable=self.advance)
        else:
            self.drive(target, value)
