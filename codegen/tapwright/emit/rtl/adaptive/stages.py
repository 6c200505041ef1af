"""The pipeline's first two stages: read the operands, then multiply, accumulate and decode."""

from tapwright.datapath.adaptive_machine import IDLE, MORE, ZERO, Opcode
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame, limit_name
from tapwright.emit.rtl.adaptive.widths import SHIFT_BITS
from tapwright.model.rtl.expressions import (
    Signal,
    concatenate,
    literal,
    mux,
    product,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import Assignment, assign, case


def add_read_stage(m: ProcessorFrame, instruction: Signal) -> None:
    address, idle = m.widths.address, m.symbols[IDLE.name]
    m.heading("Stage 1: read the operands")
    m.comment("The program never reads a word in the clock that writes it.")
    registers = m.memory(m.ram)
    fields = {
        "sign_0": 1,
        "a_address": address,
        "b_address": address,
        "opcode_0": idle.bits,
        "c_address_0": address,
        "target_0": address,
    }
    sign, a_address, b_address, opcode, c_address, target = m.split(instruction, fields)
    m.gap()
    a, b = m.register("a", m.widths.a, signed=True), m.register("b", m.widths.b, signed=True)
    m.clocked(
        assign(a, registers[a_address].resize(a.bits)),
        assign(b, registers[b_address].resize(b.bits)),
        assign(m.register("subtracting"), sign.equals(m.symbols["SUB"])),
        assign(m.register("opcode_1", idle.bits), mux(m.rst | m["clearing"], idle, opcode)),
        assign(m.register("c_address_1", address), c_address),
        assign(m.register("target_1", address), target),
    )


def add_multiply_stage(m: ProcessorFrame) -> None:
    bits, address, zero = m.widths.accumulator, m.widths.address, m.symbols[ZERO.name]
    m.heading("Stage 2: multiply, accumulate and decode")
    accumulator, c = m.register("accumulator", bits, signed=True), m.register("c", m.widths.word)
    opcode, target = m.register("opcode_2", m["opcode_1"].bits), m.register("target_2", address)
    m.gap()
    term = m.wire("product", product(m["a"], m["b"], bits))
    so_far = m.wire("so_far", mux(m.executes(MORE.name), accumulator, 0))
    asked = m.wire("asked", zero_extend(m["weight_index"], address))
    shown = mux(asked < zero, asked, zero)
    c_address = m.wire("c_address", mux(~m["idle"], m["c_address_1"], shown))
    negate = m["subtracting"]
    m.clocked(
        assign(accumulator, so_far + (term ^ repeat(negate, bits)) + zero_extend(negate, bits)),
        assign(c, m.ram[c_address]),
        assign(opcode, mux(m.rst, m.symbols[IDLE.name], m["opcode_1"])),
        assign(target, m["target_1"]),
    )
    _add_decoder(m)


def _add_decoder(m: ProcessorFrame) -> None:
    """Each opcode's control word, whose fields steer the last stage."""
    fields = {
        "shift": SHIFT_BITS,
        "rounding": m.enumeration(each.rounding for each in m.opcodes),
        "source": m.enumeration(each.addend for each in m.opcodes),
        "limit": m.enumeration(map(limit_name, [None, *m.limits])),
        "store": m.enumeration(each.store for each in m.opcodes),
    }
    m.gap()
    for name in ("gain_shift", "update_shift"):
        m.register(name, SHIFT_BITS, note="set by the divider")
    control = m.register("control", sum(fields.values()))
    m.split(control, fields)

    def decode(opcode: Opcode) -> Assignment:
        shift = opcode.shift
        names = opcode.rounding, opcode.addend, limit_name(opcode.limit), opcode.store
        places = literal(shift, SHIFT_BITS) if isinstance(shift, int) else m[shift]
        return assign(control, concatenate(places, *(m.symbols[name] for name in names)))

    rows = {m.symbols[each.name]: decode(each) for each in m.opcodes if each != IDLE}
    m.clocked(case(m["opcode_1"], dict(rows.items()), decode(IDLE)))
