"""The sums of a shift-add FIR that changes rate."""

from collections.abc import Sequence
from dataclasses import replace

from tapwright.base.digits import trailing_zeros
from tapwright.base.errors import count_of
from tapwright.base.interval import hull
from tapwright.datapath.accumulators import Accumulator
from tapwright.datapath.fir import MultiplierBlock
from tapwright.emit.rtl.shift_add_nodes import signal_of
from tapwright.emit.rtl.shift_add_pipeline import ShiftAddPipeline, Sum
from tapwright.emit.rtl.steps import decode, select
from tapwright.model.rtl.expressions import Expr, Signal, mux, range_of, signal_for, zero_extend
from tapwright.model.rtl.statements import assign, when


def accumulator_sums(
    block: MultiplierBlock, accumulators: Sequence[Accumulator], bias: int
) -> list[Sum]:
    return [
        Sum(signal_for(f"sum{index}", each.range + bias), block.stage + 2)
        for index, each in enumerate(accumulators)
    ]


def add_accumulators(
    m: ShiftAddPipeline,
    block: MultiplierBlock,
    accumulators: Sequence[Accumulator],
    registers: Sequence[Sum],
    bias: int,
) -> None:
    """Two stages: each accumulator chooses its product, and adds it."""
    rate, steps = m.filter.rate, m.steps.steps
    m.heading(f"Stage {block.stage + 1}: the product that each accumulator takes in this step")
    next_step, _ = m.steps.ahead(0)
    line = [replace(next_step, name=f"step_s{stage + 1}") for stage in range(block.stage)]
    m.declare(*line)
    m.load(list(map(assign, line, [next_step, *line])), enable=m.advance, resets=[0] * len(line))
    step, fewest = line[-1], rate.up // rate.down
    completed = [rate.outputs(each.newest) - rate.outputs(each.newest - 1) for each in steps]
    moves_on = m.register(
        "moves_on", note=f"{count_of(fewest + 1, 'output')} just left, not {fewest}"
    )
    further = decode(m, moves_on.name, step, [count > fewest for count in completed])
    m.load([assign(moves_on, further)], enable=m.advance)
    m.comment("A negative tap's product is inverted here, and gains its 1 in the adder.")
    terms = []
    for index, accumulator in enumerate(accumulators):
        codes = [accumulator.codes[each.newest] if each.takes else None for each in steps]
        terms.append(_choose(m, block, index, step, codes))

    m.heading(f"Stage {block.stage + 2}: an accumulator for each output that is under way")
    start = f" Each starts from {bias}, so that flooring the sum rounds it." * bool(bias)
    m.comment(f"sum0 is the next output. The sums move toward it as outputs leave.{start}")
    sums = [each.signal for each in registers]
    for total in sums:
        m.declare(total)
    enable = m.takes_sample(block.stage + 2)

    def before(index: int, like: Signal) -> Expr:
        if index >= len(sums):
            return like.like(bias)
        return m.lines.recall(sums[index], enable, bias).resize(like.bits)

    rows = []
    for index, (total, (term, carry)) in enumerate(zip(sums, terms, strict=True)):
        value = before(index + fewest, total)
        if index + fewest < len(sums):
            value = mux(moves_on, before(index + fewest + 1, total), value)
        if term is not None:
            value += term.resize(total.bits)
        if carry is not None:
            value += zero_extend(carry, total.bits)
        rows.append(assign(total, value))
    m.load(rows, enable=enable, resets=[bias] * len(rows))


def _choose(
    m: ShiftAddPipeline,
    block: MultiplierBlock,
    index: int,
    step: Signal,
    codes: Sequence[int | None],
) -> tuple[Signal | None, Signal | None]:
    """The chosen product, and the carry that completes its negation."""
    used = [code for code in codes if code is not None]
    if not any(used):
        return None, None
    term = signal_for(f"term{index}", hull(block.port.range * code - (code < 0) for code in used))
    m.declare(term)

    def scaled(code: int) -> Expr:
        value = signal_of(block.product(code)).field(-trailing_zeros(code), term.bits)
        return ~value if code < 0 else value

    rows = [select(m, term, step, [code and scaled(code) for code in codes])]
    carry = m.register(f"negative{index}") if min(used) < 0 else None
    if carry is not None:
        rows.append(assign(carry, decode(m, carry.name, step, [(c or 0) < 0 for c in codes])))
    m.clocked(when(m.advance, rows))
    return term, carry


def output_queue(sums: Sequence[Sum], low_bit: int) -> list[Sum]:
    """Registers for the sums that one input completes, to wait in from `low_bit` up."""
    ranges = [range_of(each.signal) << each.low_bit >> low_bit for each in sums]
    return [
        Sum(signal_for(f"out{index}", hull(ranges[index:])), each.stage + 1, low_bit)
        for index, each in enumerate(sums)
    ]


def add_queue(m: ShiftAddPipeline, sums: Sequence[Sum], queue: Sequence[Sum]) -> None:
    stage, low_bit = queue[0].stage, queue[0].low_bit
    m.heading(f"Stage {stage}: the outputs of one input leave in turn")
    places = [each.signal for each in queue]
    for place in places:
        m.declare(place, note=f"{place.range}" + f" * 2^{low_bit}" * bool(low_bit))
    enable, rows = m.gives_output(stage), []
    for index, (place, total) in enumerate(zip(places, sums, strict=True)):
        value = total.signal.field(low_bit - total.low_bit, place.bits)
        if index + 1 < len(places):
            waiting = m.lines.recall(places[index + 1], enable).resize(place.bits)
            value = mux(m.has_sample(stage - 1), value, waiting)
        rows.append(assign(place, value))
    m.load(rows, enable=enable, resets=[0] * len(rows))
