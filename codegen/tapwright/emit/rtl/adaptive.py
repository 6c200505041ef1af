"""An adaptive filter in Verilog: a processor with one multiplier, and its program."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tapwright.base.formats import Overflow
from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import energy_range, sum_range
from tapwright.datapath.adaptive_machine import (
    IDLE,
    LATENCY,
    MORE,
    ZERO,
    Register,
    Statement,
    schedule,
)
from tapwright.datapath.adaptive_program import QUOTIENT_BITS_PER_CLOCK, Program, adaptive_program
from tapwright.emit.rtl import text
from tapwright.emit.rtl.requantize import Cast, requantize
from tapwright.emit.rtl.text import Net, field, input_wire, render_module, unread, wire_for
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.hardware import Hardware, Wire
from tapwright.model.spec import Algorithm

_SHIFT_BITS = 7
# Clocks from the edge that accepts a sample to the edge that stores the first instruction's result.
_FIRST_STORE = LATENCY + 1


@dataclass(frozen=True)
class _Widths:
    word: int
    a: int
    b: int
    accumulator: int
    address: int
    counter: int
    energy: int
    row: int

    @property
    def result(self) -> int:
        return self.accumulator + 1


def emit_adaptive_verilog(filter: Filter) -> Hardware:
    fixed = filter.fixed
    assert isinstance(fixed, FixedAdaptive)
    program = adaptive_program(fixed)
    instructions = schedule(program.statements)
    registers = _register_file(program)
    cycles = len(instructions) + _FIRST_STORE
    widths = _widths(fixed, program, registers, cycles)
    output, output_unused = _output(fixed)
    inputs, inputs_unused = _inputs(fixed, widths)
    estimate = next(n for n, each in enumerate(instructions) if each.finish.name == "ESTIMATE")
    module = render_module(
        "verilog/adaptive.v.j2",
        filter,
        unused=[*output_unused, *inputs_unused],
        fixed=fixed,
        is_rls=fixed.algorithm is Algorithm.RLS,
        bits=widths,
        shift_bits=_SHIFT_BITS,
        cycles=cycles,
        registers=registers,
        text=text,
        inputs=inputs,
        output=output,
        divider=_divider(fixed, widths),
        **_tables(instructions, widths),
    )
    return Hardware(
        text=module,
        # The estimate is stored, the error follows it, and the next edge can take both.
        latency=estimate + _FIRST_STORE + 2,
        cycles_per_sample=cycles,
        summary=f"one {widths.a} x {widths.b} multiplier, {len(registers)} words of "
        f"{widths.word} bits, and {len(instructions)} instructions a sample",
        wires=(wire_for("sum", sum_range(fixed)),),
    )


def _register_file(program: Program) -> list[Register]:
    """The weights, so that weight_index is an address; then ZERO, and the others by name."""
    used = {register for statement in program.statements for register in statement.registers}

    def order(register: Register) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(5), register.name)

    return list(dict.fromkeys([*program.weights, ZERO, *sorted(used, key=order)]))


def _widths(
    fixed: FixedAdaptive, program: Program, registers: Sequence[Register], cycles: int
) -> _Widths:
    products = [each.ordered for statement in program.statements for each in statement.products]
    a, b = max(p.a.range.bits for p in products), max(p.b.range.bits for p in products)
    word = max(register.range.bits for register in registers)
    energy = energy_range(fixed).high.bit_length()
    reach = max(statement.reach for statement in program.statements)
    # Random rounding reads as many low bits as an update can lose.
    longest_shift = min(_longest_total_shift(fixed) - fixed.gain_shift, fixed.LONGEST_SHIFT)
    return _Widths(
        word=word,
        a=a,
        b=b,
        accumulator=max(Interval(-reach, reach).bits, a + b, word + 1, longest_shift),
        address=(len(registers) - 1).bit_length(),
        counter=cycles.bit_length(),
        energy=energy,
        row=max((fixed.weight_count - 1).bit_length(), 1),
    )


def _longest_total_shift(fixed: FixedAdaptive) -> int:
    biases = [fixed.weight_bias, *[fixed.coupling_bias] * (fixed.algorithm is Algorithm.RLS)]
    return energy_range(fixed).high.bit_length() + max(biases)


def _tables(instructions: Sequence[Statement], widths: _Widths) -> dict[str, object]:
    """The program and the decoder as rows of aligned names, and the values of each control."""
    finishes = list(dict.fromkeys([IDLE, MORE, *(each.finish for each in instructions)]))

    def instruction_row(instruction: Statement) -> list[str]:
        (product,), target = instruction.products, instruction.target
        return [
            "SUB" if product.is_subtracted else "ADD",
            product.a.name,
            product.b.name,
            instruction.finish.name,
            instruction.addend.name,
            target.name if isinstance(target, Register) else f"{widths.address}'d{target}",
        ]

    def limit_name(limit: int | None) -> str:
        return "PROVED" if limit is None else f"BITS_{limit}"

    decoder = [
        [
            f"{_SHIFT_BITS}'d{each.shift}" if isinstance(each.shift, int) else each.shift,
            each.rounding,
            each.addend,
            limit_name(each.limit),
            each.store,
        ]
        for each in finishes
    ]
    limits = sorted({each.limit for each in finishes if each.limit})
    return {
        "program": _aligned(map(instruction_row, instructions)),
        "decoder": list(zip((each.name for each in finishes), _aligned(decoder), strict=True)),
        "finishes": finishes,
        "limits": limits,
        "choices": {
            "finish": [each.name for each in finishes],
            "rounding": list(dict.fromkeys(each.rounding for each in finishes)),
            "source": list(dict.fromkeys(each.addend for each in finishes)),
            "limit": [limit_name(limit) for limit in (None, *limits)],
            "store": list(dict.fromkeys(each.store for each in finishes)),
        },
    }


def _aligned(rows: Iterable[list[str]]) -> list[str]:
    table = list(rows)
    columns = [max(map(len, column)) + 1 for column in zip(*table, strict=True)]
    return [
        " ".join(
            [*(f"{cell},".ljust(n) for cell, n in zip(row[:-1], columns, strict=False)), row[-1]]
        )
        for row in table
    ]


def _inputs(fixed: FixedAdaptive, widths: _Widths) -> tuple[dict[str, object], list[str]]:
    """The held x and d, and each as a word of the register file."""
    x, d = input_wire("x_held", fixed.input), input_wire("d_held", fixed.input)
    words = {
        "x": x,
        "d": d,
        "x_word": field(x, -fixed.guard_bits, widths.word),
        "d_word": field(d, fixed.desired_shift - fixed.signal_gain, widths.word),
    }
    return words, unread(x, -fixed.guard_bits, widths.word)


def _output(fixed: FixedAdaptive) -> tuple[dict[str, object], list[str]]:
    """The casts to y and to e = d - y."""
    total = wire_for("sum", sum_range(fixed))
    estimate = requantize(total, fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
    shift = max(fixed.input.frac - fixed.output.frac, 0)
    gained = max(fixed.output.frac - fixed.input.frac, 0)
    d, y = input_wire("d_held", fixed.input), input_wire("y_value", fixed.output)
    exact = wire_for("difference", (d.range << gained) - (y.range << shift))
    error = requantize(exact, shift, fixed.output, fixed.rounding, Overflow.SATURATE, "e")
    nets = (
        Net(y, "y" if fixed.output.signed else "{1'b0, y}"),
        Net(exact, f"{field(d, -gained, exact.bits)} - {field(y, -shift, exact.bits)}"),
    )
    error = Cast((*(net.assignment for net in nets), *error.lines), error.value, error.unused)
    return {"sum": total, "y": estimate, "e": error}, [*estimate.unused, *error.unused]


def _divider(fixed: FixedAdaptive, widths: _Widths) -> dict[str, object]:
    most_zeros = widths.energy - fixed.energy_floor.bit_length()
    accumulator = Wire("accumulator", widths.accumulator, Interval(0, 0))
    return {
        "steps": [1 << k for k in reversed(range(most_zeros.bit_length()))],
        "bits_per_clock": QUOTIENT_BITS_PER_CLOCK,
        "squares": field(accumulator, fixed.energy_shift, widths.energy),
        "limits_shift": _longest_total_shift(fixed) - fixed.gain_shift > fixed.LONGEST_SHIFT,
    }
