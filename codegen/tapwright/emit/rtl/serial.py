"""The `serial` architecture: a few multipliers, shared in time, with the history in RAM."""

from dataclasses import dataclass, replace

from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range
from tapwright.datapath.folding import fold
from tapwright.datapath.serial import Schedule, schedule
from tapwright.datapath.serial_proof import LaneWords, StepSum, prove_schedule
from tapwright.emit.rtl.multiplier import Output, result_wire
from tapwright.emit.rtl.rom import Rom, rom_for
from tapwright.emit.rtl.serial_ladder import emit_serial_ladder
from tapwright.emit.rtl.systolic import emit_systolic, exact_fir
from tapwright.emit.rtl.text import input_wire, unread, wire_for
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.hardware import Hardware, Wire


@dataclass(frozen=True, kw_only=True)
class _Lane:
    index: int
    taps: Rom
    # The ROM's output, and the same without its padding.
    word: Wire
    coefficient: Wire
    # The pre-adder's register; when not folded, the sample's.
    operand: Wire
    product: Wire


@dataclass(frozen=True)
class _TreeSum:
    """A register of the adder tree. An odd one out has a single operand."""

    wire: Wire
    operands: tuple[Wire, ...]
    lanes: range


def emit_serial(filter: Filter) -> Hardware:
    asked = filter.verilog.multipliers
    if asked < 1:
        raise InputError(f"verilog.multipliers: expected 1 or more; got {asked}")
    if isinstance(filter.fixed, FixedLaguerre):
        hardware, used = emit_serial_ladder(filter, filter.fixed)
    else:
        hardware, used = _emit_fir(filter, exact_fir(filter))
    if used < asked:
        warn(
            f"verilog.multipliers: got {asked}, but {used} would be as fast, at "
            f"{count_of(hardware.cycles_per_sample, 'clock')} a sample; using {used}"
        )
    return hardware


def _emit_fir(filter: Filter, fixed: FixedFir) -> tuple[Hardware, int]:
    """The module, and the multipliers in it."""
    folding = fold(fixed.codes)
    if filter.verilog.multipliers >= len(folding.terms):
        hardware = emit_systolic(filter)
        summary = f"{hardware.summary}, since no multiplier needs sharing"
        return replace(hardware, summary=summary), len(folding.products)
    plan = schedule(folding, filter.verilog.multipliers)
    return _emit_shared(filter, fixed, plan), plan.lanes


def _emit_shared(filter: Filter, fixed: FixedFir, plan: Schedule) -> Hardware:
    x, folded = input_wire("x", fixed.input), plan.folding.sign != 0
    lanes = [_lane(plan, index, x) for index in range(plan.lanes)]
    tree = _adder_tree(plan, lanes, x.range)
    addend = tree[-1][0].wire if tree else lanes[0].product
    output = Output.of(result_wire("sum", sum_range(fixed), addend), fixed)
    nodes = [node for level in tree for node in level]
    proof = _prove(plan, fixed, lanes, nodes, output.total)
    # Registers from a step to its addend: the RAM's, the sample, a pre-adder's, the multiplier's.
    depth = 3 + folded + len(tree)
    latency = 1 + plan.steps + depth + output.stages
    text = output.render(
        "verilog/serial.v.j2",
        filter,
        unused=tuple(bits for x in lanes for bits in unread(x.word, 0, x.coefficient.bits)),
        plan=plan,
        folded=folded,
        sample=x,
        word=fixed.input,
        step_bits=(plan.steps - 1).bit_length(),
        lanes=lanes,
        tree=tree,
        addend=addend,
        depth=depth,
        latency=latency,
        proof=proof,
    )
    wires = [wire for lane in lanes for wire in (lane.operand, lane.product)]
    wires += [node.wire for node in nodes]
    return Hardware(
        text=text,
        latency=latency,
        cycles_per_sample=plan.steps,
        summary=f"{count_of(plan.lanes, 'multiplier')} shared by "
        f"{len(plan.folding.terms)} {'folded ' if folded else ''}taps, with the history in RAM",
        wires=(*wires, output.total),
        proof=proof,
    )


def _prove(
    plan: Schedule, fixed: FixedFir, lanes: list[_Lane], nodes: list[_TreeSum], total: Wire
) -> str:
    """Prove the very tables and widths that go to the template."""
    words = [
        LaneWords(
            table=lane.taps.words,
            coefficient_bits=lane.coefficient.bits,
            operand_bits=lane.operand.bits,
        )
        for lane in lanes
    ]
    sums = [StepSum(node.lanes, node.wire.bits) for node in (*_leaves(lanes), *nodes)]
    return prove_schedule(plan, fixed, words, sums, total.bits)


def _lane(plan: Schedule, index: int, x: Wire) -> _Lane:
    codes = tuple(term.code for term in plan.terms(index))
    coefficient = wire_for(f"coefficient{index}", Interval(min(codes), max(codes)))
    taps = rom_for(f"taps{index}", codes, coefficient.bits)
    name = f"pair{index}" if plan.folding.sign else f"near{index}"
    operand = result_wire(name, plan.folding.terms[0].operand_range(x.range), x)
    values = plan.product_range([index], x.range)
    return _Lane(
        index=index,
        taps=taps,
        word=Wire(f"tap_word{index}", taps.bits, coefficient.range),
        coefficient=coefficient,
        operand=operand,
        product=result_wire(f"product{index}", values, operand, coefficient),
    )


def _leaves(lanes: list[_Lane]) -> list[_TreeSum]:
    return [_TreeSum(lane.product, (), range(lane.index, lane.index + 1)) for lane in lanes]


def _adder_tree(plan: Schedule, lanes: list[_Lane], x: Interval) -> list[list[_TreeSum]]:
    """The levels of registers that add up one step's products, the root last."""
    level = _leaves(lanes)
    tree: list[list[_TreeSum]] = []
    while len(level) > 1:
        groups = [level[start : start + 2] for start in range(0, len(level), 2)]
        level = []
        for number, group in enumerate(groups):
            span = range(group[0].lanes.start, group[-1].lanes.stop)
            operands = tuple(node.wire for node in group)
            wire = result_wire(f"tree{len(tree)}_{number}", plan.product_range(span, x), *operands)
            level.append(_TreeSum(wire, operands, span))
        tree.append(level)
    return tree
