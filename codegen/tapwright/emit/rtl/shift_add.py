"""The `shift-add` architecture: no multipliers, and one sample a clock."""

from dataclasses import replace
from itertools import groupby

from tapwright.base.errors import InputError, count_of
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range
from tapwright.datapath.accumulators import accumulators_of
from tapwright.datapath.fir import branch_chain, build_block, starting_sum
from tapwright.datapath.ladder import Feedback, LadderSection, build_ladder
from tapwright.datapath.nodes import count_adders
from tapwright.emit.rtl.cast import any_set
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.shift_add_pipeline import ShiftAddPipeline, Sum
from tapwright.emit.rtl.shift_add_rate import (
    accumulator_sums,
    add_accumulators,
    add_queue,
    output_queue,
)
from tapwright.emit.rtl.stages.input_queue import evenly_paced
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.rtl.expressions import Signal


def emit_shift_add_fir(filter: Filter, fixed: FixedFir) -> Core:
    if filter.interface.reload:
        raise InputError(
            'fixed.reloadable: "shift-add" builds its taps into its wiring; set '
            'verilog.architecture to "systolic" or "serial"'
        )
    block, rate, bias = build_block(fixed), fixed.rate, starting_sum(fixed)
    # Where every input meets the same taps, each branch is a plain chain.
    chains = [branch_chain(fixed, block, p) for p in rate.branches] if rate.period[0] == 1 else []
    accumulators = () if chains else accumulators_of(fixed)
    sums = list(map(Sum.of, chains)) or accumulator_sums(block, accumulators, bias)
    # The outputs that one input can complete.
    finished = sums[: -(-rate.up // rate.down)]
    floors = bool(bias) or fixed.rounding is Rounding.FLOOR
    queue = output_queue(finished, max(fixed.shift, 0) * floors) if len(finished) > 1 else []

    m = ShiftAddPipeline(filter, (queue or finished)[0], bias)
    titles = {
        block.stage: "the taps' products, less their signs and their powers of two",
        1: "the input",
    }
    for stage, nodes in groupby(block.nodes, lambda node: node.net.stage):
        m.heading(f"Stage {stage}: {titles.get(stage, 'multiples of x that the products share')}")
        m.add_registers(list(nodes))
    for branch, chain in zip(rate.branches, chains, strict=False):
        whose = f" of branch {branch}" * rate.changes
        m.heading(f"Stage {chain.total.stage}: the transposed chain{whose}")
        m.add_chain(chain, f"It moves only with a sample. tapN sums taps N and up{whose}.")
    if accumulators:
        add_accumulators(m, block, accumulators, sums, bias)
    if queue:
        add_queue(m, finished, queue)
    adders = count_adders(node for chain in chains for node in chain.nodes)
    rest = f"{adders} in the chain{'s' * (len(chains) > 1)}"
    shared = f"{count_of(count_adders(block.nodes), 'adder')} in the multiplier block"
    rest = rest if chains else count_of(len(accumulators), "accumulator")
    return evenly_paced(filter, m.conclude(summary=f"{shared}, {rest}"))


def emit_shift_add_ladder(filter: Filter, fixed: FixedLaguerre) -> Core:
    datapath = build_ladder(fixed)
    chain, ladder = datapath.chain, fixed.ladder
    # The states cannot all peak at once, so the sum keeps a narrower range than its adders'.
    known, own = (sum_range(fixed) + chain.bias) >> chain.low_bit, chain.total.range
    last = Sum.of(chain)
    total = Interval(max(known.low, own.low), min(known.high, own.high))
    m = ShiftAddPipeline(
        filter, replace(last, signal=replace(last.signal, range=total)), chain.bias
    )
    m.heading("Stage 1: the input")
    m.add_registers([datapath.register])
    for index, section in enumerate(datapath.sections):
        _add_section(m, index, section)
    m.heading("The weighted sum")
    m.add_chain(chain, "sumN adds section N, one stage after the section before it.")

    loops = [node for section in datapath.sections for node in section.loop_nodes]
    weights = [node for section in datapath.sections for node in section.weight_nodes]
    return m.conclude(
        f"The ladder, with the pole a = {ladder.pole_code} / 2^{ladder.pole_frac}, and trunc going "
        "toward zero:\n"
        f"    v0[n] = (x[n] << {ladder.guard_bits}) + trunc(a * v0[n-1])\n"
        "    vm[n] = v(m-1)[n-1] + trunc(a * (vm[n-1] - v(m-1)[n]))",
        summary=f"{count_of(count_adders(loops), 'adder')} in the ladder, "
        f"{count_adders([*weights, *chain.nodes])} in the weighted sum",
    )


def _add_section(m: ShiftAddPipeline, index: int, section: LadderSection) -> None:
    m.heading(f"Stage {section.update.net.stage}: section {index}")
    if section.delay:
        m.add_registers([section.delay])
    m.declare_node(section.update)
    carry = _add_feedback(m, section.feedback) if section.feedback else None
    m.load_nodes([section.update], carry)
    if section.weight_nodes:
        m.comment(
            f"The product of v{index} and its weight, less the weight's sign and power of two."
        )
        m.add_registers(section.weight_nodes)


def _add_feedback(m: ShiftAddPipeline, feedback: Feedback) -> Signal:
    """The product by the pole. Returns the carry that turns its floor toward zero."""
    m.gap()
    difference, *_ = map(m.add_wire, feedback.wires)
    if feedback.base:
        m.comment("The pole is a whole less this rest, so the rest's product goes away from zero.")
    else:
        m.comment("A negative product with a fraction goes up from its floor.")
    side = ~difference.sign if feedback.base else difference.sign
    # The constant is odd, so the product's fraction is zero just if these bits are.
    return m.wire(f"{difference.name}_up", side & any_set(difference, 0, feedback.frac))
