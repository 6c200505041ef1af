"""A proof, for every input, that a serial FIR's schedule and widths compute the convolution.

Each ring is taken as a delay line: that its addresses make it one is left to simulation. From the
way the rings feed each other follows the age of the sample in each slot, and so each step's
products as linear forms of past samples. The terms that the schedule was made from are not read.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from tapwright.base.errors import CheckError
from tapwright.base.interval import Interval
from tapwright.datapath.serial import Schedule, Slot
from tapwright.model.fixed import FixedFir

# The weight of each past sample, by its age.
_Form = Counter[int]


@dataclass(frozen=True, kw_only=True)
class LaneWords:
    """A lane as it is emitted: the table of taps, and the widths of the multiplier's inputs."""

    table: Sequence[int]
    coefficient_bits: int
    operand_bits: int


@dataclass(frozen=True)
class StepSum:
    """A register that holds one step's products of these lanes, added up."""

    lanes: range
    bits: int


def prove_schedule(
    plan: Schedule,
    fixed: FixedFir,
    lanes: Sequence[LaneWords],
    sums: Sequence[StepSum],
    total_bits: int,
) -> str:
    """Say what is proved, or raise `CheckError`."""
    x = fixed.input.codes
    # One sample past the last lane's is kept in a register of its own.
    if plan.folding.sign and not 0 <= plan.turn <= plan.lanes * plan.steps:
        _fail(f"no lane has x[n-{plan.turn}] to pass to the older half")
    total = _Form()
    for step in range(plan.steps):
        products = []
        for index, lane in enumerate(lanes):
            operand, code = _operand(plan, Slot(index, step)), lane.table[step]
            if _bits([operand], x) > lane.operand_bits:
                _fail(f"the samples of lane {index} overflow in step {step}")
            if Interval(code, code).bits > lane.coefficient_bits:
                _fail(f"the tap of lane {index} is cut short in step {step}")
            products.append(_Form({age: sign * code for age, sign in operand.items()}))
            total.update(products[-1])
        for each in sums:
            if _bits((products[index] for index in each.lanes), x) > each.bits:
                _fail(f"the products from lane {each.lanes[0]} on overflow in step {step}")
    # The accumulator adds modulo its width, so only the finished sum has to fit.
    if _bits([total], x) > total_bits:
        _fail("the finished sum overflows")
    total.subtract(dict(enumerate(fixed.codes)))
    if wrong := sorted(age for age, excess in total.items() if excess):
        _fail(f"x[n-{wrong[0]}] gets the wrong weight")
    return "with each ring as a delay line, the sum equals the convolution and fits its registers"


def _operand(plan: Schedule, slot: Slot) -> _Form:
    """What the pre-adder makes of the two rings' samples."""
    form = _Form({slot.lane * plan.steps + slot.step: 1})
    if plan.folding.sign and slot != plan.centre:
        # The last lane's far ring is fed x[n - turn], and each feeds the one before. Each is read
        # from its oldest word on.
        oldest = plan.turn + (plan.lanes - slot.lane) * plan.steps
        form[oldest - slot.step] += plan.folding.sign
    return form


def _bits(forms: Iterable[_Form], x: Interval) -> int:
    """A width that holds the sum of the forms."""
    return sum((x * weight for form in forms for weight in form.values()), Interval(0, 0)).bits


def _fail(finding: str) -> NoReturn:
    raise CheckError(
        f"the serial schedule is not the filter: {finding}; this is a bug in Tapwright, so please "
        "report it, and meanwhile use another architecture"
    )
