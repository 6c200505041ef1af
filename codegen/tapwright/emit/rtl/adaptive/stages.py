"""The pipeline's first three stages: read the operands, multiply, then accumulate and decode."""

from functools import reduce

from tapwright.datapath.adaptive_machine import IDLE, MORE, NEXT_DIGIT, ZERO, Opcode
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame, limit_name
from tapwright.model.rtl.expressions import (
    LOW,
    Expr,
    Signal,
    concatenate,
    literal,
    mux,
    product,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import Assignment, assign, case

_DSP_BITS = 16  # of the narrowest DSP, the iCE40's


def add_read_stage(m: ProcessorFrame, instruction: Signal) -> None:
    address, idle = m.widths.address, m.symbols[IDLE.name]
    m.heading("Stage 1: read the operands")
    m.comment("The program never reads a word in the clock that writes it.")
    registers = m.memory(m.ram)
    fields = {
        "sign_0": 1,
        "a_address": address,
        "b_address": address,
        **({"digit_0": m.symbols["DIGIT_0"].bits} if m.plan.digit_bits else {}),
        "opcode_0": idle.bits,
        "c_address_0": address,
        "target_0": address,
    }
    m.split(instruction, fields)
    m.gap()
    a, b = m.register("a", m.widths.a, signed=True), m.register("b", m.widths.b, signed=True)
    m.clocked(
        assign(a, registers[m["a_address"]].resize(a.bits)),
        assign(b, registers[m["b_address"]].resize(b.bits)),
        assign(m.register("subtracting_1"), m["sign_0"].equals(m.symbols["SUB"])),
        assign(m.register("opcode_1", idle.bits), mux(m.rst | m["clearing"], idle, m["opcode_0"])),
        m.carry(1, "c_address", "target", *["digit"] * bool(m.plan.digit_bits)),
    )


def add_multiply_stage(m: ProcessorFrame) -> list[tuple[Signal, int]]:
    """Registers with the parts of the product, and the places by which each stands higher."""
    m.heading("Stage 2: multiply")
    m.clocked(_next_opcode(m, 2), m.carry(2, "c_address", "target"))
    if m.plan.digit_bits:
        digit = _digit(m, m.plan.digit_bits)
        part = m.register("part", m.widths.a + m.plan.digit_bits + 1, signed=True)
        m.clocked(assign(part, product(m["a"], digit, part.bits)))
        return [(part, 0)]
    m.comment(f"In pieces of {_DSP_BITS} bits, so that each product is one DSP and its register.")
    parts, rows = [], []
    pieces_of_a, pieces_of_b = _pieces(m, m["a"]), _pieces(m, m["b"])
    for i, a in enumerate(pieces_of_a):
        for j, b in enumerate(pieces_of_b):
            part = m.register(f"part_{i}_{j}", a.bits + b.bits, signed=a.signed or b.signed)
            factors = [
                each if each.signed == part.signed else concatenate(LOW, each, signed=True)
                for each in (a, b)
            ]
            rows.append(assign(part, product(factors[0], factors[1], part.bits)))
            parts.append((part, (i + j) * _DSP_BITS))
    m.clocked(rows, m.carry(2, "subtracting"))
    return parts


def _pieces(m: ProcessorFrame, value: Signal) -> list[Signal]:
    """Lowest first. Only the last has a sign, and it takes a single bit that would be left over."""
    *lows, top = range(0, value.bits - 1, _DSP_BITS)
    fields = [value.field(low, _DSP_BITS).as_unsigned() for low in lows]
    fields.append(value.field(top, value.bits - top))
    return [m.wire(f"{value.name}_{index}", field) for index, field in enumerate(fields)]


def _digit(m: ProcessorFrame, bits: int) -> Signal:
    m.comment(
        f"A Booth digit is {bits} bits of b, signed, plus the bit below them. To invert both is to "
        "negate it."
    )
    windows = {f"DIGIT_{n}": m["b"].field(n * bits - 1, bits + 1) for n in range(m.digits)}
    lowest = windows.pop("DIGIT_0")
    window = m.select(m.register("window", bits + 1, signed=True), "digit_1", windows, lowest)
    turned = m.wire("turned", window ^ repeat(m["subtracting_1"], window.bits))
    return m.wire("digit", turned.field(1, bits + 1) + zero_extend(turned.bit(0), bits + 1))


def _next_opcode(m: ProcessorFrame, stage: int) -> Assignment:
    before = m[f"opcode_{stage - 1}"]
    opcode = m.register(f"opcode_{stage}", before.bits)
    return assign(opcode, mux(m.rst, m.symbols[IDLE.name], before))


def add_accumulate_stage(m: ProcessorFrame, parts: list[tuple[Signal, int]]) -> None:
    bits, zero = m.widths.accumulator, m.symbols[ZERO.name]
    m.heading("Stage 3: accumulate and decode")
    accumulator, c = m.register("accumulator", bits, signed=True), m.register("c", m.widths.word)
    continuing = m.register("continuing")
    rows = [assign(continuing, m["opcode_2"].equals(m.symbols[MORE.name]))]
    terms = (part.field(-places, bits) for part, places in parts)
    term = m.wire("product", reduce(Expr.__add__, terms))
    if digit_bits := m.plan.digit_bits:
        moving = m.register("moving_up")
        rows.append(assign(moving, m["opcode_2"].equals(m.symbols[NEXT_DIGIT.name])))
        moved = mux(moving, accumulator << digit_bits, 0)
        total = m.wire("so_far", mux(continuing, accumulator, moved)) + term
    else:
        so_far, negate = m.wire("so_far", mux(continuing, accumulator, 0)), m["subtracting_2"]
        total = so_far + (term ^ repeat(negate, bits)) + zero_extend(negate, bits)
    asked = m.wire("asked", zero_extend(m["weight_index"], m.widths.address))
    shown = mux(asked < zero, asked, zero)
    c_address = m.wire("c_address", mux(~m["idle"], m["c_address_2"], shown))
    m.clocked(
        assign(accumulator, total),
        assign(c, m.ram[c_address]),
        rows,
        _next_opcode(m, 3),
        m.carry(3, "target"),
    )
    _add_decoder(m)


def _add_decoder(m: ProcessorFrame) -> None:
    """Each opcode's control word, whose fields steer the last two stages."""
    fields = {
        "shift": m.widths.shift,
        "rounding": m.enumeration(each.rounding for each in m.opcodes),
        "source": m.enumeration(each.addend for each in m.opcodes),
        "limit_3": m.enumeration(map(limit_name, [None, *m.limits])),
        "store_3": m.enumeration(each.store for each in m.opcodes),
    }
    m.gap()
    for name in ("gain_shift", "update_shift"):
        m.register(name, m.widths.shift, note="set by the divider")
    control = m.register("control", sum(fields.values()))
    m.split(control, fields)

    def decode(opcode: Opcode) -> Assignment:
        shift = opcode.shift
        names = opcode.rounding, opcode.addend, limit_name(opcode.limit), opcode.store
        places = literal(shift, m.widths.shift) if isinstance(shift, int) else m[shift]
        return assign(control, concatenate(places, *(m.symbols[name] for name in names)))

    rows = {m.symbols[each.name]: decode(each) for each in m.opcodes if each != IDLE}
    m.clocked(case(m["opcode_2"], dict(rows.items()), decode(IDLE)))
