"""An IIR filter on one multiplier: a fixed program, with its variables in a RAM."""

from collections.abc import Mapping
from dataclasses import dataclass

from tapwright.base.errors import warn
from tapwright.base.interval import Interval, hull
from tapwright.bounds.cascade import cascade_ranges
from tapwright.emit.rtl.delay_lines import counter, following
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.iir import SECTION_FORM, conclude_iir, linear_blocks
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.model.cascade import INPUT, ScaledProduct
from tapwright.model.filter import Filter
from tapwright.model.iir import FixedIir
from tapwright.model.rtl import expressions as rtl
from tapwright.model.rtl.expressions import Constant, Expr, Memory, Signal, concatenate, mux
from tapwright.model.rtl.statements import Assignment, assign, case, when

# Clocks from an instruction's step until its sum is in the accumulator, or can be read back.
_DEPTH = 6


@dataclass(frozen=True)
class _Instruction:
    product: ScaledProduct
    target: str
    first: bool
    store: bool


def _program(fixed: FixedIir) -> dict[int, _Instruction]:
    """The instruction of each step that has one. Step 0 is idle."""
    program: dict[int, _Instruction] = {}
    ready: dict[str, int] = {}
    step = 0
    for each in (each for block in linear_blocks(fixed) for each in block.recurrences):
        products = fixed.cascade.products(each)
        earliest = {p: 0 if p.delay else ready.get(p.source, 0) for p in products}
        for index, product in enumerate(sorted(products, key=earliest.__getitem__)):
            step = max(step + 1, earliest[product])
            program[step] = _Instruction(
                product, each.target, not index, index == len(products) - 1
            )
        ready[each.target] = step + _DEPTH
    return program


def emit_serial_iir(filter: Filter, fixed: FixedIir) -> Core:
    program = _program(fixed)
    steps, result = max(program) + _DEPTH, program[max(program)].target
    if filter.verilog.multipliers > 1:
        warn(
            f"verilog.multipliers: got {filter.verilog.multipliers}, but each product of an IIR "
            'filter waits for the one before; using 1. "shift-add" takes a sample on every clock'
        )
    ranges = cascade_ranges(fixed.cascade, fixed.input.codes)
    m = Pipeline(filter)
    sequence = _Sequence.build(m, steps)
    fields = _fetch(m, program, sequence.step)
    accumulator = _execute(m, program, ranges, fields, sequence)
    total = rtl.signal_for("sum", ranges[result])
    m.drive(total, accumulator.resize(total.bits))
    latency = steps + conclude_iir(m, fixed, total, sequence.is_last)
    return m.finish(
        f"Serial: one multiplier runs a fixed program, in {steps} clocks a sample, with a latency "
        f"of {latency} clocks. {SECTION_FORM}",
        latency=latency,
        cycles_per_sample=steps,
        summary=f"1 multiplier shared by {len(program)} products, with the states in RAM",
    )


@dataclass(frozen=True)
class _Sequence:
    step: Signal
    is_last: Signal
    newest: Signal
    channel: Signal | None
    bank: Signal
    has_past: Signal

    @classmethod
    def build(cls, m: Pipeline, steps: int) -> "_Sequence":
        m.heading("Sequencer")
        (x,), channels = m.inputs, m.filter.channels
        step = counter(m, "step", steps + 1, "0 while idle")
        newest = m.register("newest", rtl.range_of(x))
        channel = counter(m, "channel", channels) if channels > 1 else None
        bank = m.register("bank", note="of the two words of each variable, the one for this sample")
        has_past = m.register("has_past", note="until then, words from before the reset count as 0")
        is_last = m.wire("last_step", step.equals(steps))
        is_free = m.wire("free", is_last | step.equals(0))
        m.drive(m.in_ready, m.advance & is_free & ~m.rst)
        ends_frame = rtl.HIGH if channel is None else channel.equals(channels - 1)
        turn = [assign(bank, ~bank), assign(has_past, 1)]
        m.clocked(
            when(m.accept, assign(newest, x)),
            when(
                m.advance,
                assign(step, mux(is_free, rtl.zero_extend(m.in_valid, step.bits), step + 1)),
            ),
            when(
                m.advance & is_last,
                turn
                if channel is None
                else [assign(channel, following(channel, channels)), when(ends_frame, turn)],
            ),
            when(
                m.rst,
                (assign(each, 0) for each in (step, channel, bank, has_past) if each is not None),
            ),
        )
        return cls(step, is_last, newest, channel, bank, has_past)


def _fetch(m: Pipeline, program: Mapping[int, _Instruction], step: Signal) -> dict[str, Signal]:
    """The fields of the instruction of the step before."""
    m.heading("Program")
    names = ["zero", INPUT, *dict.fromkeys(each.target for each in program.values())]
    bits = (len(names) - 1).bit_length()
    variables = {name: Constant(bits, False, name.upper(), n) for n, name in enumerate(names)}
    m.constants(variables.values())
    products = [each.product for each in program.values()]
    widths = {
        "code": max(each.code for each in products).bit_length(),
        "source": bits,
        "past": 1,
        "shift": max(max(each.shift for each in products).bit_length(), 1),
        "target": bits,
    } | dict.fromkeys(("subtract", "first", "store"), 1)
    m.comment(
        f"{{{', '.join(widths)}}} adds or subtracts (code * source) >> shift. `past` reads the "
        "sample before, `first` opens a sum, and `store` puts it in the target."
    )
    instruction = m.register("instruction", sum(widths.values()))

    def word(each: _Instruction) -> Expr:
        p = each.product
        values: tuple[int | Expr, ...] = (
            p.code,
            variables[p.source],
            p.delay,
            p.shift,
            variables[each.target],
        )
        flags = (p.sign < 0, each.first, each.store)
        pairs = zip(widths.values(), (*values, *flags), strict=True)
        return concatenate(*(rtl.literal(v, n) if isinstance(v, int) else v for n, v in pairs))

    rows: dict[Constant | int, Assignment] = {
        n: assign(instruction, word(each)) for n, each in program.items()
    }
    idle = assign(instruction, 0)
    m.clocked(when(m.rst, idle).or_when(m.advance, case(step, rows, idle)))
    fields, low = {}, instruction.bits
    for name, count in widths.items():
        low -= count
        fields[name] = m.wire(name, instruction.field(low, count))
    return fields


def _delayed(m: Pipeline, field: Signal, clocks: int) -> Signal:
    """An instruction's field, carried along beside its data."""
    line = [field, *(rtl.signal(f"{field.name}_{n + 1}", field.bits) for n in range(clocks))]
    m.declare(*line[1:])
    m.load(list(map(assign, line[1:], line)), enable=m.advance, resets=[0] * clocks)
    return line[-1]


def _execute(
    m: Pipeline,
    program: Mapping[int, _Instruction],
    ranges: Mapping[str, Interval],
    fields: Mapping[str, Signal],
    sequence: _Sequence,
) -> Signal:
    """Read, select, multiply, shift and accumulate, a clock each. Gives the accumulator."""
    m.heading("Each field, delayed to the stage that needs it")
    stages = {"source": 1, "past": 1, "code": 2, "shift": 3, "subtract": 4, "first": 4}
    stages |= {"target": 5, "store": 5}
    late = {name: _delayed(m, fields[name], clocks) for name, clocks in stages.items()}

    m.heading("Datapath")
    widest = hull(ranges[name] for name in (INPUT, *(each.target for each in program.values())))
    depth = m.filter.channels << fields["source"].bits + 1
    m.comment("The program never uses a word that it reads in the clock that writes it.")
    words = m.memory(Memory("variables", widest.bits, depth, True, attribute="no_rw_check"))
    word = m.register("word", widest.bits, signed=True)
    operand = m.register("operand", widest)
    factor = m.wire("factor", concatenate(rtl.LOW, late["code"], signed=True))
    reach = hull(ranges[each.product.source] * each.product.code for each in program.values())
    m.declare(scaled := rtl.signal_for("product", reach, operand, factor))
    shifted = m.wire("shifted", scaled >> late["shift"])
    term = m.register("term", widest.bits, signed=True, note="sums are right modulo this width")
    accumulator = m.register("accumulator", widest.bits, signed=True)
    so_far = m.wire("so_far", mux(late["first"], 0, accumulator))

    is_zero = late["source"].equals(0) | (late["past"] & ~sequence.has_past)
    selected = mux(late["source"].equals(1), addend(sequence.newest, widest.bits), word)
    read = concatenate(sequence.channel, fields["source"], sequence.bank ^ fields["past"])
    write = concatenate(sequence.channel, late["target"], sequence.bank)
    m.clocked(
        when(
            m.advance,
            assign(word, words[read]),
            assign(operand, mux(is_zero, 0, selected)),
            assign(scaled, rtl.product(operand, factor, scaled.bits)),
            assign(term, shifted.resize(widest.bits)),
            assign(accumulator, mux(late["subtract"], so_far - term, so_far + term)),
        ),
        when(m.advance & late["store"], assign(words[write], accumulator)),
    )
    return accumulator
