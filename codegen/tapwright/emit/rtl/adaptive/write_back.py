"""The pipeline's last two stages: shift and round, then add, limit and store."""

from tapwright.datapath.adaptive_machine import AddendSource, Round, Store
from tapwright.datapath.adaptive_program import QUOTIENT_BITS
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame, limit_name
from tapwright.model.rtl.expressions import (
    HIGH,
    Constant,
    Expr,
    Signal,
    concatenate,
    literal,
    mux,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import Body, assign, case, when


def add_shift_stage(m: ProcessorFrame) -> None:
    accumulator, word = m["accumulator"], m.widths.word
    m.heading("Stage 4: shift, round and choose the addend")
    above = accumulator.bits - word
    ones = repeat(HIGH, max(m.widths.longest_shift, above))
    mask = m.wire("mask", ~(ones << m["shift"]))
    up, addend = _rounds_up(m, mask), _addend(m)
    m.comment(
        f"A shifted sum beyond {word + 1} bits overflows whatever is added. Two top bits that "
        "differ stand for all of its own."
    )
    shifted, sign = m.wire("shifted", accumulator >> m["shift"]), accumulator.sign
    differing = accumulator.field(word, above) ^ repeat(sign, above)
    far = m.wire("far", (differing & ~mask.resize(above)).any())
    kept = concatenate(sign, sign ^ far, shifted.resize(word))
    m.clocked(
        assign(m.register("scaled", kept.bits, signed=True), kept),
        assign(m.register("up"), up),
        assign(m.register("addend", word, signed=True), addend),
        m.carry(4, "limit", "store", "target"),
    )


def add_store_stage(m: ProcessorFrame) -> None:
    m.heading("Stage 5: add, limit and store")
    bits = m["scaled"].bits + 1
    total = m["scaled"].resize(bits) + m["addend"].resize(bits) + zero_extend(m["up"], bits)
    result = m.wire("result", total)
    overflowed, limited = _saturation(m, result)
    initial_value = _initial_value(m)

    store, clearing, adapting = m["store_4"], m["clearing"], m["adapting"]
    wanted = store.equals(m.symbols[Store.ADAPTING])
    if m.is_rls:
        solving = m.register("solving")
        solved = m.register("solved", note="every weight of this solution has fitted so far")
        m.clocked(
            assign(solving, adapting & m.executes("SOLVE")),
            when(solving & overflowed, assign(solved, 0)),
            when(clearing | (adapting & m.executes(m.delivery)), assign(solved, 1)),
        )
        wanted |= store.equals(m.symbols[Store.SOLVED]) & solved
    storing = m.wire("storing", store.equals(m.symbols[Store.ALWAYS]) | (adapting & wanted))
    address = m.wire("write_address", mux(clearing, m["clear_address"], m["target_4"]))
    value = mux(clearing, initial_value, mux(overflowed, limited, result.resize(limited.bits)))
    m.clocked(when(clearing | storing, assign(m.ram[address], m.wire("write_value", value))))


def _rounds_up(m: ProcessorFrame, mask: Signal) -> Expr:
    accumulator, bits = m["accumulator"], m.widths.longest_shift
    dither = m.wire("dither", concatenate(m["random"], m["random"]))
    threshold = m.register(
        "threshold", bits, note="the bits that are shifted out round up when they exceed it"
    )
    thresholds: dict[str, Expr] = {
        Round.TO_ZERO: repeat(~accumulator.sign, bits),
        Round.NEAREST: mask.field(1, bits),
        Round.RANDOM: ~dither.resize(bits),
    }
    m.select(threshold, "rounding", thresholds, repeat(HIGH, bits))
    return (mask.resize(bits) & accumulator.resize(bits)) > (mask.resize(bits) & threshold)


def _addend(m: ProcessorFrame) -> Signal:
    fixed, bits = m.fixed, m.widths.word
    quotient = m.register("quotient", QUOTIENT_BITS, note="the reciprocal, less its leading one")
    addend = m.register("next_addend", bits, signed=True)
    d_word = m.wire("d_word", m["d_held"].field(fixed.desired_shift - fixed.signal_gain, bits))
    sources: dict[str, Expr] = {
        AddendSource.X: m["x_held"].field(-fixed.guard_bits, bits),
        AddendSource.D: d_word,
        AddendSource.MINUS_D: 0 - d_word,
        AddendSource.QUOTIENT: zero_extend(concatenate(HIGH, quotient), bits),
    }
    return m.select(addend, "source", sources, m["c"])


def _saturation(m: ProcessorFrame, result: Signal) -> tuple[Signal, Signal]:
    """Whether the result is beyond the opcode's limit, and the rail on its side."""
    negative = m.wire("negative", result.sign)
    overflowed, limited = m.register("overflowed"), m.register("limited", m.widths.word)
    rows: dict[Constant | int, Body] = {}
    for bits in m.limits:
        excess = result.field(bits - 1, result.bits - bits)
        rail = concatenate(repeat(negative, limited.bits - bits + 1), repeat(~negative, bits - 1))
        rows[m.symbols[limit_name(bits)]] = [
            assign(overflowed, excess.differs(repeat(negative, excess.bits))),
            assign(limited, rail),
        ]
    m.combinational(case(m["limit_4"], rows, [assign(overflowed, 0), assign(limited, 0)]))
    return overflowed, limited


def _initial_value(m: ProcessorFrame) -> Signal:
    m.comment("The constants are loaded as the other registers are cleared.")
    value = m.register("initial_value", m.widths.word)
    constants: dict[str, Expr] = {
        each.name: literal(each.initial, value.bits, signed=True)
        for each in m.register_file
        if each.initial
    }
    return m.select(value, "clear_address", constants, 0)
