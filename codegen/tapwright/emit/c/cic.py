"""A CIC filter, in unsigned words: C defines how those wrap."""

from tapwright.bounds.sums import sum_range
from tapwright.emit.c.body import Kernel
from tapwright.emit.c.declarations import UINT32, Field, integer_type
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.requantize import read_input, requantize_sum
from tapwright.model.cic import FixedCic
from tapwright.model.spec import CGoal


def cic(unit: Unit, fixed: FixedCic) -> Kernel:
    rate, stages, values = fixed.rate, fixed.stages, sum_range(fixed)
    y = requantize_sum(unit.variable("sum", values), fixed)
    signed = unit.type_for(values)
    word = signed if signed.is_wide else integer_type(signed.bits, signed=False)
    # Out of the state, the integrators can stay in the processor's registers.
    in_locals = unit.options.optimize is CGoal.SPEED and not word.is_wide

    def update(target: str, sign: str, value: str) -> str:
        if not word.is_wide:
            return f"{target} {sign}= {value};"
        return f"{unit.name}_{'add' if sign == '+' else 'subtract'}(&{target}, &{value});"

    delays = (fixed.differential_delay,) if fixed.differential_delay > 1 else ()
    state = [
        Field(word, "integrator", (stages,), "they wrap, and the combs undo that"),
        Field(word, "comb", (stages, *delays), "each comb's past input" + "s" * len(delays)),
        *[Field(UINT32, "due", comment="inputs up to the next output")] * (rate.down > 1),
    ]
    context = {
        "fixed": fixed,
        "word": word,
        "signed": signed,
        "values": values,
        "zero": f"{word}_from(0)" if word.is_wide else word.literal(0),
        "x": read_input(unit, "x[i]", fixed.input).to(word),
        "y": y,
        "update": update,
        "in_locals": in_locals,
        "integrators": [
            f"integrator{k}" if in_locals else f"s->integrator[{k}]" for k in range(stages)
        ],
    }
    return Kernel(state, "c/cic.c.j2", context, in_blocks=True)
