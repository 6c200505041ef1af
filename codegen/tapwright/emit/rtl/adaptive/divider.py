"""The divider, which gives an energy's reciprocal as a quotient and two shifts."""

from tapwright.datapath.adaptive_machine import AddendSource
from tapwright.datapath.adaptive_program import QUOTIENT_BITS_PER_CLOCK
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.emit.rtl.adaptive.widths import SHIFT_BITS, longest_update_shift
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
    _divide(m, normalized, starting)
    _set_shifts(m, leading_zeros, starting)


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
    forgotten = m.wire("forgotten", loss)
    updated = m.wire("new_energy", energy + squares - mux(m.executes("ENERGY"), forgotten, 0))
    clearing = m["clearing"]
    writing = m.wire("writing_energy", clearing | (m.executes("ENERGY") & m["adapting"]))
    m.clocked(
        assign(energy, energies[m["target_1"].resize(row_bits)]),
        when(
            writing,
            assign(energies[m["write_address"].resize(row_bits)], mux(clearing, 0, updated)),
        ),
    )
    return updated


def _normalize(m: ProcessorFrame, divisor: Signal) -> tuple[Expr, Expr]:
    """The divisor's bits from its leading one down, and the count of zeros above them."""
    most_zeros = divisor.bits - m.fixed.energy_floor.bit_length()
    m.comment("Shift the divisor's leading one to the top.")
    moved, moves = divisor, []
    for power in reversed(range(most_zeros.bit_length())):
        step = 1 << power
        moves.append(m.wire(f"move_{step}", moved.field(moved.bits - step, step).equals(0)))
        moved = m.wire(f"moved_{step}", mux(moves[-1], moved << step, moved))
    bits = m.fixed.RECIPROCAL_BITS
    return moved.field(moved.bits - bits, bits), concatenate(*moves)


def _divide(m: ProcessorFrame, normalized: Expr, starting: Signal) -> None:
    bits, per_clock, quotient = normalized.bits, QUOTIENT_BITS_PER_CLOCK, m["quotient"]
    m.gap()
    m.comment(
        f"quotient = 2^{2 * bits - 1} / (leading + 1), by restoring division at {per_clock} bits "
        "a clock."
    )
    leading, remainder = m.register("leading", bits), m.register("remainder", bits)
    dividing = m.register("dividing", bits // per_clock)
    rest, fits = remainder, []
    for k in range(per_clock):
        trial = m.wire(f"trial_{k}", concatenate(rest, LOW) + concatenate(HIGH, ~leading))
        fits.append(m.wire(f"fits_{k}", ~trial.sign))
        rest = m.wire(f"remainder_{k}", mux(fits[-1], trial.resize(bits), rest.field(-1, bits)))
    start = [
        assign(leading, normalized),
        assign(remainder, 1 << bits - 1),
        assign(dividing, repeat(HIGH, dividing.bits)),
    ]
    step = [
        assign(remainder, rest),
        assign(quotient, concatenate(quotient.resize(bits - per_clock), *fits)),
        assign(dividing, dividing >> 1),
    ]
    m.clocked(when(starting, start).or_when(dividing.bit(0), step))


def _set_shifts(m: ProcessorFrame, leading_zeros: Expr, starting: Signal) -> None:
    fixed, bits = m.fixed, m.widths.energy
    m.comment(
        "The divisor's exponent becomes two shifts: one for the gain, and one for its products."
    )
    zeros = m.register("zeros", SHIFT_BITS)
    longest: Expr = literal(bits + fixed.weight_bias, SHIFT_BITS)
    if m.is_rls:
        longest = mux(m.executes("INVERT"), bits + fixed.coupling_bias, longest)
    total = m.wire("total_shift", longest - zeros)
    share = mux(total > fixed.gain_shift, fixed.gain_shift, total)
    if longest_update_shift(fixed) > fixed.LONGEST_SHIFT:
        is_long = total > fixed.LONGEST_SHIFT + fixed.gain_shift
        share = mux(is_long, total - fixed.LONGEST_SHIFT, share)
    first = m.wire("first_shift", share)
    m.clocked(
        when(starting, assign(zeros, zero_extend(leading_zeros, SHIFT_BITS))),
        when(
            m["source"].equals(m.symbols[AddendSource.QUOTIENT]),
            assign(m["gain_shift"], first),
            assign(m["update_shift"], total - first),
        ),
    )
