"""The `systolic` architecture: one sample a clock, on one DSP block for each product."""

from dataclasses import dataclass

from tapwright.base.errors import InputError, count_of
from tapwright.base.interval import Interval
from tapwright.datapath.folding import Term
from tapwright.datapath.systolic import Cell, prove_chain, systolic_chain
from tapwright.emit.rtl.multiplier import Output, result_wire
from tapwright.emit.rtl.text import input_wire, wire_for
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.hardware import Hardware, Wire


@dataclass(frozen=True, kw_only=True)
class _CellText:
    term: Term
    coefficient: Wire
    # The pre-adder's register and its input; without pre-adders, a register of the history.
    operand: Wire
    samples: str
    product: Wire
    sum: Wire


def exact_fir(filter: Filter) -> FixedFir:
    """The filter's integers, if multipliers can compute them."""
    fixed, architecture = filter.fixed, filter.verilog.architecture
    if not isinstance(fixed, FixedFir):
        raise InputError(
            f'verilog.architecture: "{architecture}" is for FIR filters; got the kind '
            f'"{filter.kind}", try "shift-add" or "serial"'
        )
    if fixed.faithful:
        raise InputError(
            f'fixed.accuracy: "faithful" goes with the architecture "shift-add" only; got '
            f'"{architecture}", try accuracy = "exact"'
        )
    return fixed


def emit_systolic(filter: Filter) -> Hardware:
    fixed = exact_fir(filter)
    chain = systolic_chain(fixed)
    proof = prove_chain(chain, fixed)
    ages = range(1 + max(age for cell in chain for age in cell.ages))
    history = [input_wire(f"x{age}", fixed.input) for age in ages]
    pairs = sum(cell.term.mirror is not None for cell in chain)
    cells = [_cell_text(cell, history, folded=pairs > 0) for cell in chain]
    output = Output.of(cells[-1].sum, fixed)
    # Registers from the input to the product: the history, a pre-adder's, the multiplier's.
    depth = 3 if pairs else 2
    latency = depth + 1 + output.stages
    text = output.render(
        "verilog/systolic.v.j2",
        filter,
        history=history,
        cells=cells,
        folded=pairs > 0,
        depth=depth,
        latency=latency,
        proof=proof,
    )
    wires = (wire for cell in cells for wire in (cell.operand, cell.product, cell.sum))
    return Hardware(
        text=text,
        latency=latency,
        cycles_per_sample=1,
        summary=f"{count_of(len(cells), 'multiplier')} and {count_of(pairs, 'pre-adder')} "
        "in a systolic chain",
        wires=tuple(dict.fromkeys(wires)),
        proof=proof,
    )


def _cell_text(cell: Cell, history: list[Wire], *, folded: bool) -> _CellText:
    term = cell.term
    samples = [history[age] for age in cell.ages]
    operand = result_wire(f"pair{term.tap}", cell.operand, *samples) if folded else samples[0]
    coefficient = wire_for(f"H{term.tap}", Interval(term.code, term.code))
    product = result_wire(f"product{term.tap}", cell.product, operand, coefficient)
    return _CellText(
        term=term,
        coefficient=coefficient,
        operand=operand,
        samples=(" - " if term.sign < 0 else " + ").join(sample.name for sample in samples),
        product=product,
        sum=result_wire(f"sum{term.tap}", cell.sum, product),
    )
