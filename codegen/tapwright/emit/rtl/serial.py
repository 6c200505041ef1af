"""The `serial` architecture for a FIR: a few multipliers, shared in time, and a history in RAM."""

import math
from dataclasses import dataclass, replace

from tapwright.base.errors import count_of
from tapwright.bounds.sums import sum_range
from tapwright.datapath.serial import FirSchedule, schedule, warn_of_idle_multipliers
from tapwright.datapath.serial_history import plan_history
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.multiplier import multiply_in_logic
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.emit.rtl.serial_history import emit_history
from tapwright.emit.rtl.serial_sequencer import FirSequencer
from tapwright.emit.rtl.serial_taps import TapTables
from tapwright.emit.rtl.systolic import emit_systolic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.rtl.expressions import (
    Signal,
    concatenate,
    mux,
    product,
    range_of,
    signal,
    signal_for,
)
from tapwright.model.rtl.statements import assign, when

# The longest history that a systolic chain should keep, for each of its multipliers.
_REGISTERS_PER_LANE = 16


@dataclass(frozen=True)
class _TreeSum:
    """A register that holds one step's products of these lanes, added up."""

    total: Signal
    lanes: range


def emit_serial_fir(filter: Filter, fixed: FixedFir) -> Core:
    options = filter.verilog
    plan = schedule(fixed, filter.channels, options)
    asked = 1 if options.clocks_per_sample else options.multipliers
    warn_of_idle_multipliers(asked, plan.multipliers, math.ceil(plan.cycles_per_sample))
    if options.dsp and _shares_nothing(plan):
        core = emit_systolic(filter, fixed)
        return replace(core, summary=f"{core.summary}, since no multiplier needs sharing")
    return _emit_shared(filter, plan)


def _shares_nothing(plan: FirSchedule) -> bool:
    """A filter that is mostly zeros still gains by keeping its history in RAM."""
    if plan.fixed.rate.changes or plan.steps != (1,):
        return False
    return max(term.oldest for term in plan.terms) < _REGISTERS_PER_LANE * len(plan.lanes)


def _emit_shared(filter: Filter, plan: FirSchedule) -> Core:
    history = plan_history(plan)
    m, plan = Pipeline(filter), history.plan
    control = FirSequencer(m, plan)
    taps = TapTables(control)
    samples = emit_history(control, history)
    lanes = [_lane(control, taps, samples, lane) for lane in range(len(plan.lanes))]
    m.heading("Accumulator")
    clocks = max(own for _, own in lanes)
    products = [_delayed(control, scaled, clocks - own) for scaled, own in lanes]
    # The RAM's register, the sample's, a pre-adder's, the multiplier's, and the adder tree's.
    depth = 2 + abs(plan.sign) + clocks + (len(products) - 1).bit_length()
    total, total_valid = _accumulator(control, _adder_tree(m, plan, products), depth)
    latency = 1 + plan.steps[0] + depth + m.conclude(total, total_valid)
    core = m.finish(
        _about(plan, latency),
        latency=latency,
        cycles_per_sample=plan.cycles_per_sample,
        summary=f"{count_of(plan.multipliers, 'multiplier')} shared by "
        f"{len(plan.terms)} {'folded ' * abs(plan.sign)}taps, with the history in RAM",
    )
    return replace(core, backlog=plan.waiting_outputs)


def _about(plan: FirSchedule, latency: int) -> str:
    takes = "one sample from its part of the history"
    if sign := plan.sign:
        takes = (
            'a sample from the newer half of the history ("near") and its mirror image from the '
            f'older half ("far"), and multiplies their {"sum" if sign > 0 else "difference"}'
        )
    pace = f"one sample every {count_of(plan.steps[0], 'clock')}"
    if plan.fixed.rate.changes:
        inputs, outputs = plan.fixed.rate.period
        pace = (
            f"{count_of(sum(plan.steps), 'step')} turn {count_of(inputs, 'input')} into "
            f"{count_of(outputs, 'output')}"
        )
    turns = " The channels take each output's steps in turn." * (plan.channels > 1)
    return (
        f"Serial: {pace}, with a latency of {latency} clocks.{turns}\n"
        f"A lane is one multiplier. In each step it takes {takes}. x[n] is the newest input in "
        "the output."
    )


def _lane(
    control: FirSequencer, taps: TapTables, samples: dict[str, Signal], lane: int
) -> tuple[Signal, int]:
    """The product of the lane's tap and its samples, and the clocks that multiplying takes."""
    m, plan = control.m, control.plan
    operand, far = samples[f"near{lane}"], samples.get(f"far{lane}")
    shifted = plan.shifted if lane == plan.multipliers else None
    m.heading(f"Lane {lane}{': a power of two needs no multiplier' * bool(shifted)}")
    coefficient = None if shifted else taps.coefficient(lane)
    if plan.sign:
        x = range_of(operand)
        pair = signal_for(f"pair{lane}", x if far is None else x + x * plan.sign, operand)
        value = addend(operand, pair.bits)
        if far is not None:
            older = addend(far, pair.bits)
            value = value + older if plan.sign > 0 else value - older
        operand = control.stage(pair, value)
    name, values = f"product{lane}", plan.product_range([lane])
    if coefficient is None:
        assert shifted
        scaled = signal_for(name, values, operand)
        value = operand.field(1 - abs(shifted).bit_length(), scaled.bits)
        control.stage(scaled, value if shifted > 0 else 0 - value)
    elif m.filter.verilog.dsp:
        scaled = signal_for(name, values, operand, coefficient)
        control.stage(scaled, product(operand, coefficient, scaled.bits))
    else:
        control.flush()
        whole, clocks = multiply_in_logic(m, name, operand, coefficient, m.advance)
        return m.drive(signal_for(name, values), whole.resize(values.bits)), clocks
    control.flush()
    return scaled, 1


def _delayed(control: FirSequencer, value: Signal, clocks: int) -> Signal:
    late = value
    for clock in range(clocks):
        late = control.stage(replace(value, name=f"{value.name}_late{clock}"), late)
    control.flush()
    return late


def _adder_tree(m: Pipeline, plan: FirSchedule, products: list[Signal]) -> Signal:
    """The sum of one step's products."""
    level = [_TreeSum(each, range(lane, lane + 1)) for lane, each in enumerate(products)]
    for height in range((len(products) - 1).bit_length()):
        groups = [level[start : start + 2] for start in range(0, len(level), 2)]
        level, loads = [], []
        for number, group in enumerate(groups):
            span = range(group[0].lanes.start, group[-1].lanes.stop)
            operands = [node.total for node in group]
            total = signal_for(f"tree{height}_{number}", plan.product_range(span), *operands)
            m.declare(total)
            first, *rest = (addend(operand, total.bits) for operand in operands)
            loads.append(assign(total, sum(rest, first)))
            level.append(_TreeSum(total, span))
        m.load(loads, enable=m.advance)
    return level[0].total


def _accumulator(control: FirSequencer, step_sum: Signal, depth: int) -> tuple[Signal, Signal]:
    """The sum, and the flag that says that it is finished. `step_sum` is at stage `depth`."""
    m = control.m
    m.comment("Each step's flags travel beside its data. Bit 0 is beside the RAMs' words.")
    m.declare(valid := signal("valid", depth), ends := signal("ends", depth))
    m.declare(total := signal_for("sum", sum_range(control.plan.fixed), step_sum))
    total_valid = m.register("sum_valid")
    finished = m.register("finished", note="the next addend begins a new sum")
    is_valid, is_last = valid.bit(depth - 1), ends.bit(depth - 1)
    m.clocked(
        when(
            m.advance,
            assign(valid, concatenate(valid.resize(depth - 1), control.busy)),
            assign(ends, concatenate(ends.resize(depth - 1), control.last)),
            assign(total_valid, is_valid & is_last),
        ),
        when(
            m.advance & is_valid,
            assign(total, mux(finished, 0, total) + addend(step_sum, total.bits)),
            assign(finished, is_last),
        ),
        when(m.rst, assign(valid, 0), assign(total_valid, 0), assign(finished, 1)),
    )
    return total, total_valid
