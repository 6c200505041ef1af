"""The `systolic` architecture: one sample a clock, on one DSP block for each product."""

from dataclasses import replace

from tapwright.base.errors import count_of
from tapwright.base.interval import Interval
from tapwright.datapath.systolic import Cell, prove_chain, systolic_chain
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.rtl.expressions import Expr, Signal, concatenate, product, signal_for
from tapwright.model.rtl.statements import assign, when


def emit_systolic(filter: Filter, fixed: FixedFir) -> Core:
    chain = systolic_chain(fixed)
    proof = prove_chain(chain, fixed)
    pairs = sum(cell.term.mirror is not None for cell in chain)
    m = Pipeline(filter)
    m.drive(m.in_ready, m.advance & ~m.rst)

    # Registers from the input to the product: the history, a pre-adder's, the multiplier's.
    depth = 3 if pairs else 2
    m.gap()
    m.comment(
        f"Which of these hold a new sample, from bit 0: x0, {'the pairs, ' * bool(pairs)}"
        "the products."
    )
    valid, sum_valid = m.register("valid", depth), m.register("sum_valid")
    add = m.wire("add", m.advance & valid.bit(depth - 1))
    moves = [
        assign(valid, concatenate(valid.resize(depth - 1), m.in_valid)),
        assign(sum_valid, valid.bit(depth - 1)),
    ]
    m.load(moves, enable=m.advance, resets=[0, 0])

    history = _history(m, 1 + max(age for cell in chain for age in cell.ages))
    total = None
    for cell in chain:
        total = _cell(m, cell, history, total, add, folded=pairs > 0)
    assert total is not None
    latency = depth + 1 + m.conclude(total, sum_valid)
    return m.finish(
        f"Systolic: one sample a clock, with a latency of {latency} clocks. Each cell has the "
        "registers of a DSP block. Partial sums move one cell toward the output with each sample, "
        "so a cell that is d places from the output reads its samples d places early.",
        latency=latency,
        cycles_per_sample=1,
        summary=f"{count_of(len(chain), 'multiplier')} and {count_of(pairs, 'pre-adder')} "
        "in a systolic chain",
        proof=proof,
    )


def _history(m: Pipeline, length: int) -> list[Signal]:
    (x,) = m.inputs
    history = [replace(x, name=f"x{age}") for age in range(length)]
    m.heading(f"History: xk is x[n-k], in {x.range}")
    m.declare(*history, note="")
    m.load(list(map(assign, history, [x, *history])), enable=m.accept, resets=[0] * length)
    return history


def _cell(
    m: Pipeline,
    cell: Cell,
    history: list[Signal],
    before: Signal | None,
    add: Expr,
    *,
    folded: bool,
) -> Signal:
    """One DSP block, which adds its product to the sum `before`."""
    term = cell.term
    m.heading(f"Tap {term.tap}" if term.mirror is None else f"Taps {term.tap} and {term.mirror}")
    bits = Interval(term.code, term.code).bits
    coefficient = m.constant(f"H{term.tap}", term.code, bits, signed=True)
    operand, *mirror = (history[age] for age in cell.ages)
    loads = []
    if folded:
        pair = signal_for(f"pair{term.tap}", cell.operand, operand)
        value = addend(operand, pair.bits)
        for other in (addend(sample, pair.bits) for sample in mirror):
            value = value - other if term.sign < 0 else value + other
        m.declare(operand := pair)
        loads.append(assign(pair, value))
    scaled = signal_for(f"product{term.tap}", cell.product, operand, coefficient)
    total = signal_for(f"sum{term.tap}", cell.sum, scaled)
    m.declare(scaled)
    m.declare(total)
    loads.append(assign(scaled, product(operand, coefficient, scaled.bits)))
    value = addend(scaled, total.bits)
    if before is not None:
        value = addend(before, total.bits) + value
    m.clocked(
        (when(m.advance, load) for load in loads),
        when(m.rst, assign(total, 0)).or_when(add, assign(total, value)),
    )
    return total
