"""The pipeline's last stage: shift, round, add, limit and store."""

from tapwright.datapath.adaptive_machine import AddendSource, Round, Store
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


def add_write_back(m: ProcessorFrame) -> None:
    m.heading("Stage 3: shift, round, add, limit and store")
    up, addend = _rounds_up(m), _addend(m)
    bits = m.widths.accumulator + 1
    shifted = m.wire("shifted", m["accumulator"] >> m["shift"])
    result = m.wire("result", shifted.resize(bits) + addend.resize(bits) + zero_extend(up, bits))
    overflowed, limited = _saturation(m, result)
    initial_value = _initial_value(m)

    store, clearing = m["store"], m["clearing"]
    wanted = store.equals(m.symbols[Store.ADAPTING])
    if m.is_rls:
        solved = m.register("solved", note="every weight of this solution has fitted so far")
        m.clocked(
            when(m["adapting"] & m.executes("SOLVE") & overflowed, assign(solved, 0)),
            when(clearing | (m["adapting"] & m.executes(m.delivery)), assign(solved, 1)),
        )
        wanted |= store.equals(m.symbols[Store.SOLVED]) & solved
    storing = m.wire("storing", store.equals(m.symbols[Store.ALWAYS]) | (m["adapting"] & wanted))
    address = m.wire("write_address", mux(clearing, m["clear_address"], m["target_2"]))
    value = mux(clearing, initial_value, mux(overflowed, limited, result.resize(limited.bits)))
    m.clocked(when(clearing | storing, assign(m.ram[address], m.wire("write_value", value))))


def _select(
    m: ProcessorFrame, target: Signal, by: str, values: dict[str, Expr], default: Expr | int
) -> Signal:
    """A multiplexer on the signal `by`, with a value for each name that the program uses."""
    rows: dict[Constant | int, Body] = {
        m.symbols[name]: assign(target, value)
        for name, value in values.items()
        if name in m.symbols
    }
    m.combinational(case(m[by], rows, assign(target, default)))
    return target


def _rounds_up(m: ProcessorFrame) -> Signal:
    accumulator, random, bits = m["accumulator"], m["random"], m.widths.accumulator
    ones = repeat(HIGH, bits)
    mask = m.wire("mask", ~(ones << m["shift"]))
    dither = m.wire("dither", concatenate(random.resize(bits - random.bits), random))
    threshold = m.register(
        "threshold", bits, note="the bits that are shifted out round up when they exceed it"
    )
    up = m.wire("up", (mask & accumulator) > (mask & threshold))
    thresholds: dict[str, Expr] = {
        Round.TO_ZERO: repeat(~accumulator.sign, bits),
        Round.NEAREST: mask >> 1,
        Round.RANDOM: ~dither,
    }
    _select(m, threshold, "rounding", thresholds, ones)
    return up


def _addend(m: ProcessorFrame) -> Signal:
    fixed, bits = m.fixed, m.widths.word
    quotient = m.register("quotient", fixed.RECIPROCAL_BITS, note="set by the divider")
    addend = m.register("addend", bits, signed=True)
    d_word = m.wire("d_word", m["d_held"].field(fixed.desired_shift - fixed.signal_gain, bits))
    sources: dict[str, Expr] = {
        AddendSource.X: m["x_held"].field(-fixed.guard_bits, bits),
        AddendSource.D: d_word,
        AddendSource.MINUS_D: 0 - d_word,
        AddendSource.QUOTIENT: quotient.resize(bits),
    }
    return _select(m, addend, "source", sources, m["c"])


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
    m.combinational(case(m["limit"], rows, [assign(overflowed, 0), assign(limited, 0)]))
    return overflowed, limited


def _initial_value(m: ProcessorFrame) -> Signal:
    m.comment("The constants are loaded as the other registers are cleared.")
    value = m.register("initial_value", m.widths.word)
    constants: dict[str, Expr] = {
        each.name: literal(each.initial, value.bits, signed=True)
        for each in m.register_file
        if each.initial
    }
    return _select(m, value, "clear_address", constants, 0)
