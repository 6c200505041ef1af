"""The bits of the processor's words, from the proved ranges of its program."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import energy_range
from tapwright.datapath.adaptive_machine import FileRegister
from tapwright.datapath.adaptive_program import Program
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.spec import Algorithm


@dataclass(frozen=True)
class ProcessorWidths:
    word: int
    a: int
    b: int
    accumulator: int
    address: int
    energy: int
    # The most places by which any instruction shifts its sum.
    longest_shift: int

    @property
    def shift(self) -> int:
        return self.longest_shift.bit_length()


def widths_for(
    fixed: FixedAdaptive, program: Program, registers: Sequence[FileRegister]
) -> ProcessorWidths:
    products = [each.ordered for equation in program.equations for each in equation.products]
    a, b = max(p.a.range.bits for p in products), max(p.b.range.bits for p in products)
    word = max(register.range.bits for register in registers)
    bound = max(equation.bound for equation in program.equations)
    # What an update's shift has beyond its limit goes to the gain's.
    update = min(longest_update_shift(fixed), fixed.LONGEST_SHIFT)
    gain = fixed.gain_shift + longest_update_shift(fixed) - update
    shifts = [equation.opcode.shift for equation in program.equations]
    return ProcessorWidths(
        word=word,
        a=a,
        b=b,
        accumulator=max(Interval(-bound, bound).bits, a + b, word + 1),
        address=(len(registers) - 1).bit_length(),
        energy=energy_range(fixed).high.bit_length(),
        longest_shift=max(update, gain, *(each for each in shifts if isinstance(each, int))),
    )


def longest_update_shift(fixed: FixedAdaptive) -> int:
    """What the greatest energy asks for, before the limit `LONGEST_SHIFT`."""
    biases = [fixed.weight_bias, *[fixed.coupling_bias] * (fixed.algorithm is Algorithm.RLS)]
    return energy_range(fixed).high.bit_length() + max(biases) - fixed.gain_shift
