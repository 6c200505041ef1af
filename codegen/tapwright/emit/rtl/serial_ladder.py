"""The `serial` architecture for a Laguerre ladder."""

from dataclasses import dataclass

from tapwright.base.errors import count_of
from tapwright.bounds.sums import sum_range
from tapwright.datapath.serial_ladder import LadderLane, SharedLadder, share_ladder
from tapwright.emit.rtl.multiplier import Output, result_wire
from tapwright.emit.rtl.rom import Rom, rom_for
from tapwright.emit.rtl.text import field, input_wire, sign, unread, wire_for
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLaguerre
from tapwright.model.hardware import Hardware, Wire

# These follow from the phases in the template.
_SECTION_CLOCKS = 2
_REST_CLOCKS = 2  # between samples, while the last weight's product leaves the multiplier
_PIPELINE_CLOCKS = 5  # of the latency, apart from the sections, the handovers and the output


@dataclass(frozen=True, kw_only=True)
class _LaneText:
    index: int
    plan: LadderLane
    index_bits: int
    weights: Rom
    # The state before this sample of the section being read, and after it of the one being updated.
    stored: Wire
    updated: Wire
    # The same, each kept for the section above.
    old: Wire
    state: Wire
    operand: Wire
    factor: Wire
    product: Wire
    sum: Wire
    # The product in the state's units, floored, and when to add 1 to that; None if never.
    floor: str
    rounds_up: str | None


def emit_serial_ladder(filter: Filter, fixed: FixedLaguerre) -> tuple[Hardware, int]:
    """The module, and the multipliers in it."""
    plan = share_ladder(fixed, filter.verilog.multipliers)
    lanes = [_lane_text(fixed, plan, index) for index in range(len(plan.lanes))]
    output = Output.of(lanes[-1].sum, fixed)
    sections, state_bits = fixed.ladder.sections, plan.state.bits
    cycles = _SECTION_CLOCKS * len(plan.lanes[0].sections) + _REST_CLOCKS
    latency = _SECTION_CLOCKS * sections + len(lanes) + _PIPELINE_CLOCKS + output.stages
    read_bits = max(fixed.ladder.pole_frac + state_bits, output.total.bits)
    newest = input_wire("newest", fixed.input)
    text = output.render(
        "verilog/serial_ladder.v.j2",
        filter,
        unused=tuple(bits for lane in lanes for bits in unread(lane.product, 0, read_bits)),
        ladder=fixed.ladder,
        plan=plan,
        lanes=lanes,
        newest=newest,
        guarded=field(newest, -fixed.ladder.guard_bits, state_bits),
        cycles=cycles,
        latency=latency,
    )
    hardware = Hardware(
        text=text,
        latency=latency,
        cycles_per_sample=cycles,
        summary=f"{count_of(len(lanes), 'multiplier')} shared by {count_of(sections, 'section')}, "
        "with the states in RAM",
        wires=tuple(lane.state for lane in lanes),
    )
    return hardware, len(lanes)


def _lane_text(fixed: FixedLaguerre, plan: SharedLadder, index: int) -> _LaneText:
    lane, frac = plan.lanes[index], fixed.ladder.pole_frac
    operand = wire_for(f"operand{index}", plan.operand)
    factor = wire_for(f"factor{index}", lane.factor)
    product = result_wire(f"product{index}", lane.product, operand, factor)
    side = f"!{sign(product)}" if plan.pole_whole else sign(product)
    inexact = f"(|{field(product, 0, min(frac, product.bits))})"
    return _LaneText(
        index=index,
        plan=lane,
        index_bits=max((len(lane.sections) - 1).bit_length(), 1),
        weights=rom_for(f"weights{index}", lane.weights, factor.bits),
        stored=wire_for(f"stored{index}", plan.state),
        updated=wire_for(f"updated{index}", plan.state),
        old=wire_for(f"old{index}", plan.state),
        state=wire_for(f"state{index}", plan.state),
        operand=operand,
        factor=factor,
        product=product,
        sum=wire_for(f"sum{index}", sum_range(fixed)),
        floor=field(product, frac, plan.state.bits),
        rounds_up=f"{side} && {inexact}" if frac else None,
    )
