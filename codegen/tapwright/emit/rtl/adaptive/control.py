"""The sequencer, which clears the registers and counts a sample's clocks, and the program's ROM."""

from dataclasses import replace

from tapwright.datapath.adaptive_machine import IDLE, ZERO, Equation
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.model.rtl.expressions import (
    HIGH,
    Expr,
    Signal,
    concatenate,
    literal,
    mux,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import Body, assign, case, when

_ROM_BLOCK_BITS = 16


def add_sequencer(m: ProcessorFrame) -> None:
    m.heading("Sequence")
    clearing, clear_address = m.register("clearing"), m.register("clear_address", m.widths.address)
    counter = m.register("counter", m.cycles.bit_length(), note="0 while idle")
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
    m.comment(
        "{sign, a, b, opcode, c, target} adds or subtracts a * b. Unless the opcode is MORE, it "
        "stores\n"
        "    target = limit(c + round(sum / 2^shift))\n"
        "as the decoder says for that opcode. A target can be read three instructions later.\n\n"
        "Yosys 0.71 corrupts an iCE40 ROM that leaves part of a block's word undefined. So the "
        f"width is a multiple of {_ROM_BLOCK_BITS}, and an entry that is never reached keeps any "
        "bit from being constant."
    )
    wait = _encode(m, Equation(ZERO, IDLE))
    instruction = m.register("instruction", wait.bits)
    # The counter rests at 0, so the program starts at 1.
    words = {clock: _encode(m, each) for clock, each in enumerate(m.instructions, 1)}
    words[m.cycles] = repeat(HIGH, wait.bits)
    rows = {clock: assign(instruction, word) for clock, word in words.items()}
    m.clocked(case(m["counter"], dict(rows.items()), assign(instruction, wait)))
    return instruction


def _encode(m: ProcessorFrame, instruction: Equation) -> Expr:
    (term,), target = instruction.products, instruction.target
    fields = term.a, term.b, instruction.opcode, instruction.addend
    word = concatenate(
        m.symbols["SUB" if term.is_subtracted else "ADD"],
        *(m.symbols[field.name] for field in fields),
        literal(target, m.widths.address) if isinstance(target, int) else m.symbols[target.name],
    )
    return zero_extend(word, word.bits + -word.bits % _ROM_BLOCK_BITS)
