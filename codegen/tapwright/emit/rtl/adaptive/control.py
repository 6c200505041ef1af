"""The sequencer, which clears the registers and counts a sample's clocks, and the program's ROM."""

from dataclasses import replace
from functools import reduce

from tapwright.datapath.adaptive_machine import IDLE, LATENCY, ZERO, Equation
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.emit.rtl.rom import rom
from tapwright.model.rtl.expressions import (
    HIGH,
    Constant,
    Literal,
    Signal,
    concatenate,
    literal,
    mux,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import Body, assign, case, when

_ROM_BLOCK_BITS = 16
# A simulator searches a case row by row on every clock, so a longer program is a table of numbers.
_LONGEST_BY_NAME = 600


def add_sequencer(m: ProcessorFrame) -> None:
    m.heading("Sequence")
    clearing, clear_address = m.register("clearing"), m.register("clear_address", m.widths.address)
    # A case needs one count more, for its entry that is never reached.
    counter_bits = (m.cycles - (len(m.instructions) > _LONGEST_BY_NAME)).bit_length()
    counter = m.register("counter", counter_bits, note="0 while idle")
    held = [replace(each, name=f"{each.name}_held") for each in m.inputs]
    m.declare(*held)
    adapting = m.register("adapting")
    random = m.register("random", 32, note="xorshift32, for unbiased rounding")
    offered = m.register("offered")
    m.gap()
    idle = m.wire("idle", ~clearing & counter.equals(0))
    accept = m.wire("accept", m.in_valid & m.in_ready)
    first, second, third = m.fixed.DITHER_SHIFTS
    once = m.wire("xorshift_1", random ^ (random << first))
    twice = m.wire("xorshift_2", once ^ (once >> second))
    m.gap()
    m.drive(m.in_ready, idle & ~offered & ~m.rst)

    reset = [
        assign(clearing, 1),
        assign(clear_address, 0),
        assign(counter, 0),
        assign(random, literal(m.fixed.DITHER_SEED, random.bits, radix="h")),
    ]
    clear = [
        assign(clearing, clear_address.differs(m.symbols[m.register_file[-1].name])),
        assign(clear_address, clear_address + 1),
    ]
    run: Body = [
        assign(counter, mux(counter.equals(m.cycles - 1), 0, counter + 1)),
        when(accept & m["adapt"], assign(random, twice ^ (twice << third))),
    ]
    m.clocked(
        when(m.rst, reset).or_when(clearing, clear).or_when(accept | ~idle, run),
        when(accept, map(assign, held, m.inputs), assign(adapting, m["adapt"])),
    )


def add_program(m: ProcessorFrame) -> Signal:
    """The register that holds the instruction which the counter has fetched."""
    m.heading("Program")
    digit = m.plan.digit_bits
    m.comment(
        f"{{sign, a, b, {'digit, ' if digit else ''}opcode, c, target}} adds or subtracts a * "
        f"{'a digit of ' if digit else ''}b. The opcode that ends a sum stores\n"
        "    target = limit(c + round(sum / 2^shift))\n"
        f"as the decoder says for it. A target can be read {LATENCY} instructions later."
    )
    wait = Equation(ZERO, IDLE)
    bits = sum(field.bits for field in _fields(m, wait))
    # The counter rests at 0, so the program starts at 1.
    if len(m.instructions) > _LONGEST_BY_NAME:
        listing = [wait, *m.instructions, *[wait] * LATENCY]
        program = rom(m, "program_words", tuple(_code(m, each) for each in listing), bits + 1)
        instruction = m.register("instruction", program.bits, signed=True)
        m.clocked(assign(instruction, program[m["counter"]]))
        return m.wire("fetched", instruction.resize(bits).as_unsigned())
    m.comment(
        "Yosys 0.71 corrupts an iCE40 ROM that leaves part of a block's word undefined. So the "
        f"width is a multiple of {_ROM_BLOCK_BITS}, and an entry that is never reached keeps any "
        "bit from being constant."
    )
    instruction = m.register("instruction", bits + -bits % _ROM_BLOCK_BITS)

    def fetch(each: Equation) -> Body:
        return assign(instruction, zero_extend(concatenate(*_fields(m, each)), instruction.bits))

    rows = {clock: fetch(each) for clock, each in enumerate(m.instructions, 1)}
    rows[m.cycles] = assign(instruction, repeat(HIGH, instruction.bits))
    m.clocked(case(m["counter"], dict(rows.items()), fetch(wait)))
    return instruction


def _fields(m: ProcessorFrame, instruction: Equation) -> list[Constant | Literal]:
    (term,), target = instruction.products, instruction.target
    names = ["SUB" if term.is_subtracted else "ADD", term.a.name, term.b.name]
    names += [f"DIGIT_{term.digit}"] if m.plan.digit_bits else []
    names += [instruction.opcode.name, instruction.addend.name]
    row = literal(target, m.widths.address) if isinstance(target, int) else m.symbols[target.name]
    return [*(m.symbols[name] for name in names), row]


def _code(m: ProcessorFrame, instruction: Equation) -> int:
    return reduce(lambda code, field: code << field.bits | field.value, _fields(m, instruction), 0)
