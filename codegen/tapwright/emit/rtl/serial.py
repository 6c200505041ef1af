"""The `serial` architecture for a FIR: a few multipliers, shared in time, and a history in RAM."""

from dataclasses import dataclass, replace
from itertools import pairwise

from tapwright.base.errors import count_of
from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range
from tapwright.datapath.folding import fold
from tapwright.datapath.serial import Schedule, schedule, warn_of_idle_multipliers
from tapwright.datapath.serial_proof import LaneWords, StepSum, prove_schedule
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.emit.rtl.rom import rom
from tapwright.emit.rtl.serial_sequencer import Sequencer, sequencer
from tapwright.emit.rtl.systolic import emit_systolic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.rtl.expressions import (
    LOW,
    Expr,
    Memory,
    Signal,
    concatenate,
    mux,
    product,
    range_of,
    signal_for,
)
from tapwright.model.rtl.statements import Assignment, assign, when


@dataclass(frozen=True)
class _Ring:
    """A lane's part of one half of the history."""

    memory: Memory
    # The step's sample as it comes from the RAM, and one clock later.
    next: Signal
    sample: Signal

    def write(self, address: Signal, sample: Signal) -> Assignment:
        return assign(self.memory[address], sample.resize(self.memory.bits))


@dataclass(frozen=True)
class _Lane:
    near: _Ring
    far: _Ring | None
    product: Signal
    words: LaneWords


@dataclass(frozen=True)
class _TreeSum:
    """A register that holds one step's products of these lanes, added up."""

    total: Signal
    lanes: range


def emit_serial_fir(filter: Filter, fixed: FixedFir) -> Core:
    asked, folding = filter.verilog.multipliers, fold(fixed.codes)
    if asked >= len(folding.terms):
        hardware = emit_systolic(filter, fixed)
        warn_of_idle_multipliers(asked, len(folding.products), hardware.cycles_per_sample)
        return replace(hardware, summary=f"{hardware.summary}, since no multiplier needs sharing")
    plan = schedule(folding, asked)
    warn_of_idle_multipliers(asked, plan.lanes, plan.steps)
    return _emit_shared(filter, fixed, plan)


def _emit_shared(filter: Filter, fixed: FixedFir, plan: Schedule) -> Core:
    m, folded = Pipeline(filter), plan.folding.sign != 0
    # The RAM's register, the sample's, a pre-adder's, the multiplier's, and the adder tree's.
    depth = 3 + folded + (plan.lanes - 1).bit_length()
    control = sequencer(m, plan, depth)
    lanes: list[_Lane] = []
    for index in range(plan.lanes):
        source = lanes[-1].near.sample if lanes else control.newest
        lanes.append(_lane(m, plan, control, index, source))
    if folded:
        _feed_far_rings(m, plan, control, lanes)
    m.heading("Accumulator")
    tree = _adder_tree(m, plan, lanes)
    total, total_valid = _accumulator(m, control, tree[-1].total, sum_range(fixed))
    latency = 1 + plan.steps + depth + m.conclude(total, total_valid)
    # The proof reads the very tables and widths that are in the module.
    sums = [StepSum(node.lanes, node.total.bits) for node in tree]
    return m.finish(
        _about(plan, latency),
        latency=latency,
        cycles_per_sample=plan.steps,
        summary=f"{count_of(plan.lanes, 'multiplier')} shared by "
        f"{len(plan.folding.terms)} {'folded ' * folded}taps, with the history in RAM",
        proof=prove_schedule(plan, fixed, [lane.words for lane in lanes], sums, total.bits),
    )


def _about(plan: Schedule, latency: int) -> str:
    takes = "one sample from its part of the history"
    if sign := plan.folding.sign:
        takes = (
            'a sample from the newer half of the history ("near") and its mirror image from the '
            f'older half ("far"), and multiplies their {"sum" if sign > 0 else "difference"}'
        )
    return (
        f"Serial: one sample every {plan.steps} clocks, with a latency of {latency} clocks.\n"
        f"A lane is one multiplier. In each step it takes {takes}."
    )


def _lane(m: Pipeline, plan: Schedule, control: Sequencer, index: int, source: Signal) -> _Lane:
    """One multiplier, with its taps and its samples. `source` is the newest of those."""
    sign, x, first = plan.folding.sign, range_of(source), index * plan.steps
    mirrors = " and their mirror images" if sign else ""
    m.heading(f"Lane {index}: taps {first} to {first + plan.steps - 1}{mirrors}")
    near, far = _rings(m, plan, control, index, source)

    codes = tuple(term.code for term in plan.terms(index))
    coefficient = signal_for(f"coefficient{index}", Interval(min(codes), max(codes)))
    taps = rom(m, f"taps{index}", codes, coefficient.bits)
    m.gap()
    word = m.register(f"tap_word{index}", taps.bits, signed=True)
    m.declare(coefficient)
    operand = near.sample
    load: Expr = control.load
    loads = [assign(coefficient, word.resize(coefficient.bits))]
    if far is not None:
        operand = signal_for(f"pair{index}", plan.folding.terms[0].operand_range(x), source)
        m.declare(operand)
        newer, older = (addend(ring.sample, operand.bits) for ring in (near, far))
        loads.append(assign(operand, newer + older if sign > 0 else newer - older))
        load = m.advance & control.valid.bit(1)
    scaled = signal_for(f"product{index}", plan.product_range([index], x), operand, coefficient)
    m.declare(scaled)
    m.clocked(
        when(
            m.advance,
            assign(word, taps[control.word_step if sign else control.step]),
            assign(scaled, product(operand, coefficient, scaled.bits)),
        ),
        when(load, loads),
    )
    words = LaneWords(
        table=taps.contents, coefficient_bits=coefficient.bits, operand_bits=operand.bits
    )
    return _Lane(near, far, scaled, words)


def _rings(
    m: Pipeline, plan: Schedule, control: Sequencer, index: int, source: Signal
) -> tuple[_Ring, _Ring | None]:
    """The lane's near ring and, when folded, its far ring, which `_feed_far_rings` writes."""
    # An unsigned sample's sign bit is always 0, so the RAMs leave it out.
    fmt, halves = m.filter.fixed.input, control.read_address
    if index == 0:
        m.comment(
            "No word is used that was read in the clock that wrote it, so RAMs need no bypass "
            "logic. A lane's newest sample is not in its ring yet: it comes straight from the "
            f"input{' or the lane before' * (plan.lanes > 1)}."
        )
    rings, reads = {}, []
    for half, address in halves.items():
        memory = m.memory(
            Memory(f"{half}_ring{index}", fmt.bits, plan.steps, fmt.signed, attribute="no_rw_check")
        )
        word = m.register(f"{half}_word{index}", fmt.bits, signed=fmt.signed)
        reads.append(assign(word, memory[address]))
        value = word if fmt.signed else concatenate(LOW, word, signed=True)
        value = mux(control.written[half], value, 0)
        if half == "near":
            value = mux(control.first_word, source, value)
        sample = replace(source, name=f"{half}{index}")
        rings[half] = _Ring(memory, m.wire(f"{half}_next{index}", value), sample)
    m.declare(*(ring.sample for ring in rings.values()), note="")

    near, far = rings["near"], rings.get("far")
    loads = [assign(ring.sample, ring.next) for ring in rings.values()]
    if far is not None and plan.centre and plan.centre.lane == index:
        value = mux(control.word_step.equals(plan.centre.step), 0, far.next)
        loads[-1] = assign(far.sample, value, "the centre tap counts once")
    cleared = assign(near.sample, 0, "between samples it holds the next lane's newest")
    m.clocked(
        when(m.advance, reads),
        when(control.load & control.first_word, near.write(control.write_address, source)),
        when(control.load, loads),
        when(m.rst, cleared) if index < plan.lanes - 1 else None,
    )
    return near, far


def _feed_far_rings(m: Pipeline, plan: Schedule, control: Sequencer, lanes: list[_Lane]) -> None:
    rings = [lane.far for lane in reversed(lanes) if lane.far is not None]
    entry, turn, address = rings[0], plan.slot(plan.turn), control.write_address
    m.heading("The older half of the history")
    onward = ", and each far ring hands its oldest sample to the one before" * (plan.lanes > 1)
    m.comment(f"x[n-{plan.turn}] enters {entry.memory.name}{onward}.")
    if turn.lane < plan.lanes:
        is_due = control.load & control.word_step.equals(turn.step)
        feed = [when(is_due, entry.write(address, lanes[turn.lane].near.next))]
    else:
        bits, signed = entry.memory.bits, entry.memory.signed
        centre = m.register(
            "centre", bits, signed=signed, note="its tap is zero, so no lane reads it"
        )
        is_due, kept = control.load & control.last.bit(0), lanes[-1].near.next.resize(bits)
        feed = [
            when(is_due, entry.write(address, centre)),
            when(m.rst, assign(centre, 0)).or_when(is_due, assign(centre, kept)),
        ]
    handed = [ring.write(address, before.next) for before, ring in pairwise(rings)]
    m.clocked(feed, (when(control.load & control.first_word, write) for write in handed))


def _adder_tree(m: Pipeline, plan: Schedule, lanes: list[_Lane]) -> list[_TreeSum]:
    """The products, then the registers that add up one step's. The root is last."""
    level = [_TreeSum(lane.product, range(index, index + 1)) for index, lane in enumerate(lanes)]
    tree, x = list(level), m.filter.fixed.input.codes
    for height in range((len(lanes) - 1).bit_length()):
        groups = [level[start : start + 2] for start in range(0, len(level), 2)]
        level, loads = [], []
        for number, group in enumerate(groups):
            span = range(group[0].lanes.start, group[-1].lanes.stop)
            operands = [node.total for node in group]
            total = signal_for(f"tree{height}_{number}", plan.product_range(span, x), *operands)
            m.declare(total)
            first, *rest = (addend(operand, total.bits) for operand in operands)
            loads.append(assign(total, sum(rest, first)))
            level.append(_TreeSum(total, span))
        m.load(loads, enable=m.advance)
        tree += level
    return tree


def _accumulator(
    m: Pipeline, control: Sequencer, step_sum: Signal, values: Interval
) -> tuple[Signal, Signal]:
    """The sum, and the flag that says that it is finished."""
    m.declare(total := signal_for("sum", values, step_sum))
    total_valid = m.register("sum_valid")
    finished = m.register("finished", note="the next addend begins a new sum")
    is_valid, is_last = (flags.bit(flags.bits - 1) for flags in (control.valid, control.last))
    m.clocked(
        when(m.advance, assign(total_valid, is_last)),
        when(
            m.advance & is_valid,
            assign(total, mux(finished, 0, total) + addend(step_sum, total.bits)),
            assign(finished, is_last),
        ),
        when(m.rst, assign(total_valid, 0), assign(finished, 1)),
    )
    return total, total_valid
