"""An IIR filter at one sample a clock, on shifts and adds; and the ending that `serial` shares."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce

from tapwright.base.digits import odd_part, trailing_zeros
from tapwright.base.errors import count_of
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.cascade import cascade_ranges
from tapwright.datapath.adder_graph import CellModel
from tapwright.datapath.adder_search import find_graph
from tapwright.datapath.multiplier import build_multiplier
from tapwright.datapath.nodes import Net, NetType, count_adders
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.delay_lines import DelayLines
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline
from tapwright.emit.rtl.shift_add_nodes import expression_of, range_note, signal_of
from tapwright.model.cascade import Block, Recurrence
from tapwright.model.filter import Filter
from tapwright.model.iir import FixedIir
from tapwright.model.rtl.expressions import Expr, Signal, concatenate, range_of, signal_for
from tapwright.model.rtl.statements import assign

SECTION_FORM = (
    "Each section is in state-variable form: high = in - low - damping * band, then band += "
    "tuning * high, and low += band. Its output mixes the three. Every product is floored to the "
    "fraction bits of the variable that it joins."
)
_SEARCH_EFFORT = 0.2


def linear_blocks(fixed: FixedIir) -> tuple[Block, ...]:
    """The blocks that `conclude_iir` leaves to an architecture."""
    return fixed.blocks[:-1] if fixed.has_dead_zone else fixed.blocks


def conclude_iir(m: Pipeline, fixed: FixedIir, total: Signal, valid: Signal) -> int:
    """Any dead zone, then the output. Returns the clocks that they take."""
    if not fixed.has_dead_zone:
        return m.conclude(total, valid)
    m.heading("Dead zone: what is left of the states in silence must not reach the output")
    shift = fixed.fracs[-2] - fixed.fracs[-1]
    cast = Cast(range_of(total), shift, fixed.output, Rounding.TOWARD_ZERO, fixed.overflow)
    settled, value = cast.round(m, total, "settled")
    m.declare(settled)
    settled_valid = m.register("settled_valid")
    m.load([assign(settled, value)], enable=m.advance)
    m.load([assign(settled_valid, valid)], enable=m.advance, resets=[0])
    return 1 + m.conclude(settled, settled_valid)


def emit_shift_add_iir(filter: Filter, fixed: FixedIir) -> Core:
    blocks = linear_blocks(fixed)
    # The input's register, then two for a section: its states', and its output's.
    stages = 1 + sum(1 + (len(block.recurrences) > 1) for block in blocks)
    m = _Sections(filter, fixed, stages)
    (x,) = m.inputs
    m.declare(signal := replace(x, name="x_s1"))
    m.load([assign(signal, x)], enable=m.advance)
    for index, block in enumerate(blocks):
        m.heading(f"Section {index}" if index < len(fixed.sections) else "Gain")
        signal = m.add_block(block, signal)
    latency = stages + conclude_iir(m, fixed, signal, m.wire("sum_valid", m.valid.sign))
    return m.finish(
        f"Shift-add architecture: one sample a clock, and {latency} clocks from input to output. "
        f"{SECTION_FORM}",
        latency=latency,
        cycles_per_sample=1,
        summary=f"{count_of(m.adders, 'adder')} in {count_of(len(fixed.sections), 'section')}",
    )


class _Sections(Pipeline):
    def __init__(self, filter: Filter, fixed: FixedIir, stages: int) -> None:
        super().__init__(filter)
        self._cascade = fixed.cascade
        self._ranges: Mapping[str, Interval] = cascade_ranges(fixed.cascade, fixed.input.codes)
        self._lines, self._stage, self.adders = DelayLines(self), 0, 0
        self._multiples: dict[tuple[Signal, int], tuple[Signal, bool]] = {}
        self.drive(self.in_ready, self.advance & ~self.rst)
        self.comment("valid[s - 1] marks a sample in stage s.")
        self.valid = self.register("valid", stages)
        moved = concatenate(self.valid.resize(stages - 1), self.in_valid)
        self.load([assign(self.valid, moved)], enable=self.advance, resets=[0])

    def add_block(self, block: Block, source: Signal) -> Signal:
        *inner, last = block.recurrences
        operands = self._add_loop(inner, last, {(block.source, 0): source}) if inner else None
        value = self._sum(last, lambda *key: source if operands is None else operands[key])
        output = self._register(last.target)
        self.load([assign(output, value)], enable=self.advance)
        self._stage += 1
        return output

    def _add_loop(
        self, inner: list[Recurrence], last: Recurrence, values: dict[tuple[str, int], Signal]
    ) -> dict[tuple[str, int], Signal]:
        """The feedback, which closes in one clock. Gives registers with what `last` reads."""
        enable = self.advance & self.valid.bit(self._stage)
        states = [self._register(x.target) for x in inner if self._cascade.depths[x.target]]
        values |= {(state.name, 1): self._lines.recall(state, enable) for state in states}
        for each in inner:
            name = each.target + "_next" * bool(self._cascade.depths[each.target])
            value = self._sum(each, lambda *key: values[key])
            values[each.target, 0] = self.drive(signal_for(name, self._ranges[each.target]), value)
        rows = [assign(state, values[state.name, 0]) for state in states]
        self.load(rows, enable=enable, resets=[0] * len(rows))
        self._stage += 1

        held, copies = {(state.name, 0): state for state in states}, []
        for key in dict.fromkeys((each.source, each.delay) for each in last.summands):
            if key not in held:
                held[key] = replace(values[key], name=f"{key[0]}_{'before' if key[1] else 'held'}")
                self.declare(held[key])
                copies.append(assign(held[key], values[key]))
        self.load(copies, enable=self.advance)
        return held

    def _register(self, name: str) -> Signal:
        note = f"{self._ranges[name]} * 2^{-self._cascade.frac_of[name]}"
        return self.register(name, self._ranges[name], note=note)

    def _sum(self, each: Recurrence, operand: Callable[[str, int], Signal]) -> Expr:
        """Modulo the variable's width, which is proved to hold the whole sum."""
        bits, terms = self._ranges[each.target].bits, []
        for product in self._cascade.products(each):
            source = operand(product.source, product.delay)
            multiple, inverted = self._multiple(source, odd_part(product.code))
            low = product.shift - trailing_zeros(product.code)
            if inverted and low < 0:  # the zeros that come in must not be inverted
                multiple = self.drive(
                    replace(multiple, name=f"{multiple.name}_n", range=None), ~multiple
                )
            term = multiple.field(low, bits)
            terms.append((product.sign, ~term if inverted and low >= 0 else term))
        self.adders += len(terms) - 1
        terms.sort(key=lambda pair: -pair[0])
        first = terms[0][1] if terms[0][0] > 0 else 0 - terms[0][1]
        return reduce(lambda a, b: a + b[1] if b[0] > 0 else a - b[1], terms[1:], first)

    def _multiple(self, source: Signal, odd: int) -> tuple[Signal, bool]:
        """odd * source, and whether the signal holds its complement."""
        if odd > 1 and (source, odd) not in self._multiples:
            net = Net(source.name, range_of(source), 0, NetType.WIRE)
            graph = find_graph(
                [odd], CellModel(source.bits, pipelined=False), effort=_SEARCH_EFFORT
            )
            stem = source.name + "_also" * sum(known == source for known, _ in self._multiples)
            multiplier = build_multiplier(graph, net, stem, NetType.WIRE)
            for node in multiplier.nodes:
                self.drive(signal_of(node.net), expression_of(node), range_note(node.net))
            self.adders += count_adders(multiplier.nodes)
            result = multiplier.products[odd]
            self._multiples[source, odd] = signal_of(result), result.inverted
        return self._multiples.get((source, odd), (source, False))
