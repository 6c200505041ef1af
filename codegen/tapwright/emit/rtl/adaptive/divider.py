"""The divider, which gives an energy's reciprocal as a quotient and two shifts."""

from collections.abc import Sequence

from tapwright.datapath.adaptive_machine import AddendSource
from tapwright.datapath.adaptive_program import QUOTIENT_BITS
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.emit.rtl.adaptive.widths import longest_update_shift
from tapwright.model.rtl.expressions import (
    HIGH,
    LOW,
    Expr,
    Memory,
    Signal,
    concatenate,
    literal,
    mux,
    product,
    repeat,
    zero_extend,
)
from tapwright.model.rtl.statements import assign, when

_EXPONENT_BITS = 7
_FINE_MOVES = (4, 2, 1)  # the steps of the normalizer's second clock


def add_divider(m: ProcessorFrame) -> None:
    fixed, bits = m.fixed, m.widths.energy
    m.heading("Divider")
    m.comment(
        "Its divisor is an energy plus a floor, which keeps the gain from winding up in silence."
    )
    divisor, starting = m.register("divisor", bits), m.register("starting")
    energy = m.wire("squares", m["accumulator"].field(fixed.energy_shift, bits).as_unsigned())
    start = m.executes("NORM")
    if m.is_rls:
        energy = _row_energy(m, energy)
        start |= m.executes("ENERGY")
    m.clocked(assign(divisor, energy + fixed.energy_floor), assign(starting, start))
    normalized, leading_zeros = _normalize(m, divisor)
    loading = m.register("loading")
    m.clocked(assign(loading, starting))
    _divide(m, normalized, loading)
    _set_shifts(m, leading_zeros, loading)


def _row_energy(m: ProcessorFrame, squares: Signal) -> Signal:
    """The energy of the row that the instruction's target names, with this sample's in it."""
    fixed, bits, row_bits = m.fixed, squares.bits, m["weight_index"].bits
    m.gap()
    m.comment(
        f"ENERGY lets a row's energy decay by {1 - fixed.rate:.9g} and adds the sum to it. "
        "NORM only reads it."
    )
    energies = m.memory(Memory("energies", bits, 2**row_bits, attribute="no_rw_check"))
    energy = m.register("energy", bits)
    loss = energy.field(fixed.rate_frac, bits)
    if fixed.rate_code > 1:
        loss = product(loss, energy.like(fixed.rate_code), bits)
    forgotten, decayed = m.wire("forgotten", loss), m.register("decayed", bits)
    decays = m["opcode_2"].equals(m.symbols["ENERGY"])
    updated = m.wire("new_energy", decayed + squares)
    clearing = m["clearing"]
    writing = m.wire("writing_energy", clearing | (m.executes("ENERGY") & m["adapting"]))
    row = mux(clearing, m["clear_address"].resize(row_bits), m["target_3"].resize(row_bits))
    m.clocked(
        assign(energy, energies[m["target_1"].resize(row_bits)]),
        assign(decayed, energy - mux(decays, forgotten, 0)),
        when(writing, assign(energies[m.wire("energy_row", row)], mux(clearing, 0, updated))),
    )
    return updated


def _normalize(m: ProcessorFrame, divisor: Signal) -> tuple[Expr, Expr]:
    """A clock later, the divisor's bits from its leading one down, and the zeros above them."""
    most_zeros, bits = divisor.bits - m.fixed.energy_floor.bit_length(), m.fixed.RECIPROCAL_BITS
    m.comment("Shift the divisor's leading one to the top: by bytes in one clock, then by bits.")
    steps = [step for step in (32, 16, 8) if step <= max(most_zeros, 8)]
    moved, bytes_moved = _move_up(m, divisor, steps)
    coarse = m.register("coarse", bits + sum(_FINE_MOVES))
    zero_bytes = m.register("zero_bytes", bytes_moved.bits)
    m.clocked(
        assign(coarse, moved.field(moved.bits - coarse.bits, coarse.bits)),
        assign(zero_bytes, bytes_moved),
    )
    moved, bits_moved = _move_up(m, coarse, _FINE_MOVES)
    return moved.field(moved.bits - bits, bits), concatenate(zero_bytes, bits_moved)


def _move_up(m: ProcessorFrame, moved: Signal, steps: Sequence[int]) -> tuple[Signal, Expr]:
    """The value after each step that loses only zeros, and a bit for each step that was taken."""
    moves = []
    for step in steps:
        moves.append(m.wire(f"move_{step}", moved.field(moved.bits - step, step).equals(0)))
        moved = m.wire(f"moved_{step}", mux(moves[-1], moved << step, moved))
    return moved, concatenate(*moves)


def _divide(m: ProcessorFrame, normalized: Expr, loading: Signal) -> None:
    bits, per_clock, quotient = normalized.bits, m.plan.quotient_bits_per_clock, m["quotient"]
    m.gap()
    m.comment(
        f"The reciprocal is 2^{2 * bits - 1} / (leading + 1), by restoring division in "
        f"{QUOTIENT_BITS // per_clock} clocks. Its first bit is always 1, and leaves ~leading."
    )
    inverse, remainder = m.register("not_leading", bits), m.register("remainder", bits)
    dividing = m.register("dividing", QUOTIENT_BITS // per_clock)
    rest, fits = remainder, []
    for k in range(per_clock):
        trial = m.wire(f"trial_{k}", concatenate(rest, LOW) + concatenate(HIGH, inverse))
        fits.append(m.wire(f"fits_{k}", ~trial.sign))
        rest = m.wire(f"remainder_{k}", mux(fits[-1], trial.resize(bits), rest.field(-1, bits)))
    start = [
        assign(inverse, ~normalized),
        assign(remainder, ~normalized),
        assign(dividing, repeat(HIGH, dividing.bits)),
    ]
    step = [
        assign(remainder, rest),
        assign(quotient, concatenate(quotient.resize(quotient.bits - per_clock), *fits)),
        assign(dividing, dividing >> 1),
    ]
    m.clocked(when(loading, start).or_when(dividing.bit(0), step))


def _set_shifts(m: ProcessorFrame, leading_zeros: Expr, loading: Signal) -> None:
    fixed, bits = m.fixed, m.widths.energy
    m.comment(
        "The divisor's exponent becomes two shifts: one for the gain, and one for its products."
    )
    zeros = m.register("zeros", _EXPONENT_BITS)
    longest: Expr = literal(bits + fixed.weight_bias, _EXPONENT_BITS)
    if m.is_rls:
        longest = mux(m.executes("INVERT"), bits + fixed.coupling_bias, longest)
    total = m.wire("total_shift", longest - zeros)
    share = mux(total > fixed.gain_shift, fixed.gain_shift, total)
    if longest_update_shift(fixed) > fixed.LONGEST_SHIFT:
        is_long = total > fixed.LONGEST_SHIFT + fixed.gain_shift
        share = mux(is_long, total - fixed.LONGEST_SHIFT, share)
    first, width = m.wire("first_shift", share), m.widths.shift
    m.clocked(
        when(loading, assign(zeros, zero_extend(leading_zeros, _EXPONENT_BITS))),
        when(
            m["source"].equals(m.symbols[AddendSource.QUOTIENT]),
            assign(m["gain_shift"], first.resize(width)),
            assign(m["update_shift"], total.resize(width) - first.resize(width)),
        ),
    )
