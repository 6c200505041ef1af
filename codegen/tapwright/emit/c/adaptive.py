"""An adaptive filter in C. Its regressors are built here; its update is in the templates."""

from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import energy_range, front_ranges, sum_range
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.cascade import add_block
from tapwright.emit.c.declarations import INT32, INT64, UINT8, UINT32, Field
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.ladder import define_ladder
from tapwright.emit.c.requantize import read_input, requantize
from tapwright.model.fixed import FixedAdaptive, Stage, stage_cascade
from tapwright.model.spec import Algorithm

# More regressors than this go in the state, to keep a step's stack short.
_MAX_REGRESSORS_ON_STACK = 16


def adaptive(unit: Unit, fixed: FixedAdaptive) -> Kernel:
    memories = _define_regressors(unit, fixed)
    total = unit.variable("sum", sum_range(fixed), INT64)
    desired = _shift(read_input(unit, "d", fixed.input), fixed.signal_gain - fixed.desired_shift)
    longest = energy_range(fixed).high.bit_length() + max(fixed.weight_bias, fixed.coupling_bias)
    context = {
        "fixed": fixed,
        "count": fixed.weight_count,
        "is_rls": fixed.algorithm is Algorithm.RLS,
        "limits_shift": longest - fixed.gain_shift > fixed.LONGEST_SHIFT,
        "desired": desired.to(INT32),
        "output": requantize(total, fixed.shift, fixed.output, fixed.rounding, fixed.overflow),
        "memories": memories,
        "has_regressors": fixed.weight_count > _MAX_REGRESSORS_ON_STACK,
    }
    state = sorted([*_adaptation_state(fixed), *memories], key=lambda field: -field.type.bits)
    return Kernel(state, "c/adaptive.c.j2", context)


def _adaptation_state(fixed: FixedAdaptive) -> list[Field]:
    """The members of the state that serve adaptation."""
    count = fixed.weight_count
    fields = [Field(INT32, "weight", (count,), str(fixed.accumulator))]
    if fixed.algorithm is Algorithm.RLS:
        triangle = count * (count + 1) // 2
        fields += [
            Field(INT64, "energy", (count,), "of each row's pivot"),
            Field(INT32, "coupling", (triangle,), f"{fixed.COUPLING}, a triangle by rows"),
        ]
    if count > _MAX_REGRESSORS_ON_STACK:
        fields.append(Field(INT32, "regressors", (count,), "working space for one step"))
    fields += [Field(UINT32, "random", comment="for unbiased rounding"), Field(UINT8, "adapting")]
    if fixed.residual_output:
        fields.append(Field(UINT8, "solved", comment="the weights are those of least squares"))
    return fields


def _shift(value: Expr, bits: int) -> Expr:
    return value << bits if bits >= 0 else value >> -bits


def _define_regressors(unit: Unit, fixed: FixedAdaptive) -> list[Field]:
    """Define NAME_regressors(s, x, u), and give the members of the state that it uses."""
    front, body = front_ranges(fixed), Body(unit)
    fields: list[Field] = []
    signal = body.let("input", _shift(read_input(unit, "x", fixed.input), fixed.guard_bits))
    for k, (stage, values) in enumerate(zip(fixed.prefilter, front.chain[1:], strict=True)):
        body.add()
        signal = _add_stage(body, fields, f"stage{k}", stage, signal, values)
    first = 0
    for k, (ladder, scale) in enumerate(zip(fixed.ladders, fixed.scales, strict=True)):
        body.add()
        body.add(comment="The factor sqrt(1 - a^2) makes this ladder's states orthonormal.")
        entry = _add_stage(body, fields, f"entry{k}", scale, signal, front.entries[k])
        step = define_ladder(unit, ladder, entry.range, f"ladder{k}")
        state = unit.variable(f"s->ladder{k}[m]", step.widest)
        fields.append(Field(state.type, f"ladder{k}", (ladder.sections,)))
        body.add(f"{step.symbol}(s->ladder{k}, {entry});")
        with body.block(f"for (size_t m = 0u; m < {ladder.sections}u; m++)"):
            index = f"{first}u + m" if first else "m"
            body.add(f"u[{index}] = {(state >> fixed.state_shift).to(INT32)};")
        first += ladder.sections
    comment = f"Advance the ladders by x, and give their outputs u as {fixed.signal}."
    parameters = [f"{unit.name}_state *s", f"{unit.name}_input_t x", "int32_t *u"]
    body.define("regressors", comment, parameters)
    return fields


def _add_stage(
    body: Body, fields: list[Field], name: str, stage: Stage, x: Expr, values: Interval
) -> Expr:
    """One direct-form step, whose result is in `values`. Its memories join `fields`."""
    cascade = stage_cascade({name: stage})
    (block,) = cascade.blocks
    return add_block(body, fields, cascade, block, x, {block.output: values})
