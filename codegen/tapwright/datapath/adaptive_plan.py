"""The size of an adaptive filter's multiplier and divider, and the schedule that follows."""

from dataclasses import dataclass

from tapwright.datapath.adaptive_machine import LATENCY, Equation, schedule
from tapwright.datapath.adaptive_program import QUOTIENT_BITS, Program, adaptive_program
from tapwright.model.fixed import FixedAdaptive

# The bits of b that are multiplied in a clock, or None for all, and the quotient's bits in a clock.
# Smallest first. Every program has a b of 17 bits, so there are always two digits or more.
_SIZES = ((2, 1), (4, 1), (7, 3), (14, 3), (None, 3))


@dataclass(frozen=True)
class ProcessorPlan:
    digit_bits: int | None
    quotient_bits_per_clock: int
    program: Program
    instructions: list[Equation]

    @property
    def cycles(self) -> int:
        """The last instruction is fetched and stored before the next sample is taken."""
        return len(self.instructions) + 1 + LATENCY


def plan_processor(fixed: FixedAdaptive, budget: int | None) -> ProcessorPlan:
    """The smallest that takes at most `budget` clocks a sample; failing that, the fastest."""
    for digit_bits, per_clock in _SIZES if budget else _SIZES[-1:]:
        program = adaptive_program(fixed, QUOTIENT_BITS // per_clock)
        instructions = schedule(program.equations, digit_bits)
        plan = ProcessorPlan(digit_bits, per_clock, program, instructions)
        if budget and plan.cycles <= budget:
            break
    return plan
