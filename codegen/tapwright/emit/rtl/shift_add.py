"""The `shift-add` architecture: no multipliers, and one sample a clock."""

from itertools import groupby

from tapwright.base.errors import count_of
from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range
from tapwright.datapath.fir import build_fir
from tapwright.datapath.ladder import Feedback, LadderSection, build_ladder
from tapwright.datapath.nodes import count_adders
from tapwright.datapath.proof import prove_fir, prove_ladder
from tapwright.emit.rtl.cast import any_set
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.shift_add_pipeline import ShiftAddPipeline
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.rtl.expressions import Signal


def emit_shift_add_fir(filter: Filter, fixed: FixedFir) -> Core:
    datapath = build_fir(fixed)
    proof = prove_fir(datapath, fixed)
    chain = datapath.chain
    m = ShiftAddPipeline(filter, chain, chain.total.range)
    titles = {
        chain.total.stage - 1: "the taps' products, less their signs and their powers of two",
        1: "the input",
    }
    for stage, nodes in groupby(datapath.block, lambda node: node.net.stage):
        m.heading(f"Stage {stage}: {titles.get(stage, 'multiples of x that the products share')}")
        m.add_registers(list(nodes))
    m.heading(f"Stage {chain.total.stage}: the transposed chain")
    m.add_chain(
        "It moves only with a sample. tapN sums taps N and up.", faithful=fixed.faithful is not None
    )
    return m.conclude(
        summary=f"{count_of(count_adders(datapath.block), 'adder')} in the multiplier block, "
        f"{count_adders(chain.nodes)} in the chain",
        proof=proof,
    )


def emit_shift_add_ladder(filter: Filter, fixed: FixedLaguerre) -> Core:
    datapath = build_ladder(fixed)
    proof = prove_ladder(datapath, fixed)
    chain, ladder = datapath.chain, fixed.ladder
    # The states cannot all peak at once, so the sum keeps a narrower range than its adders'.
    known, own = (sum_range(fixed) + chain.bias) >> chain.low_bit, chain.total.range
    total = Interval(max(known.low, own.low), min(known.high, own.high))
    m = ShiftAddPipeline(filter, chain, total)
    m.heading("Stage 1: the input")
    m.add_registers([datapath.register])
    for index, section in enumerate(datapath.sections):
        _add_section(m, index, section)
    m.heading("The weighted sum")
    m.add_chain("sumN adds section N, one stage after the section before it.")

    loops = [node for section in datapath.sections for node in section.loop_nodes]
    weights = [node for section in datapath.sections for node in section.weight_nodes]
    return m.conclude(
        f"The ladder, with the pole a = {ladder.pole_code} / 2^{ladder.pole_frac}, and trunc going "
        "toward zero:\n"
        f"    v0[n] = (x[n] << {ladder.guard_bits}) + trunc(a * v0[n-1])\n"
        "    vm[n] = v(m-1)[n-1] + trunc(a * (vm[n-1] - v(m-1)[n]))",
        summary=f"{count_of(count_adders(loops), 'adder')} in the ladder, "
        f"{count_adders([*weights, *chain.nodes])} in the weighted sum",
        proof=proof,
    )


def _add_section(m: ShiftAddPipeline, index: int, section: LadderSection) -> None:
    m.heading(f"Stage {section.update.net.stage}: section {index}")
    m.declare_nodes(section.state_nodes)
    carry = _add_feedback(m, section.feedback) if section.feedback else None
    m.load_nodes(section.state_nodes, carry)
    if section.weight_nodes:
        m.comment(
            f"The product of v{index} and its weight, less the weight's sign and power of two."
        )
        m.add_registers(section.weight_nodes)


def _add_feedback(m: ShiftAddPipeline, feedback: Feedback) -> Signal:
    """The product by the pole. Returns the carry that turns its floor toward zero."""
    m.gap()
    difference = m.add_wire(feedback.difference)
    for node in feedback.nodes:
        m.add_wire(node)
    m.comment("A negative product with a fraction goes up from its floor.")
    # The pole's constant is odd, so the product's fraction is zero just if these bits are.
    return m.wire(f"{difference.name}_up", difference.sign & any_set(difference, 0, feedback.frac))
