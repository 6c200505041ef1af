"""A Laguerre filter in C."""

from tapwright.base.interval import hull
from tapwright.datapath.folding import Term
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import Field
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.ladder import LadderStep, define_ladder, is_unrolled
from tapwright.emit.c.requantize import read_input, requantize_sum
from tapwright.emit.c.sum import Addend, add_up, declare_sum, define_table
from tapwright.model.fixed import FixedLaguerre


def laguerre(unit: Unit, fixed: FixedLaguerre) -> Kernel:
    code = read_input(unit, "x", fixed.input)
    ladder = define_ladder(unit, fixed.ladder, fixed.input.codes)
    body = Body(unit)
    y = requantize_sum(_weighted_sum(body, fixed, ladder), fixed)
    type, sections = unit.type_for(ladder.widest), fixed.ladder.sections
    context = {
        "sections": sections,
        "zero": unit.constant(0).to(type),
        "advance": f"{ladder.symbol}(s->v, {code.narrowed()})",
        "body": str(body),
        "y": y,
    }
    state = Field(unit.type_for(ladder.widest), "v", (sections,), "the ladder's states")
    return Kernel([state], "c/laguerre.c.j2", context)


def _weighted_sum(body: Body, fixed: FixedLaguerre, ladder: LadderStep) -> Expr:
    unit, weights = body.unit, list(zip(fixed.codes, ladder.states, strict=True))
    products = [state * code for code, state in weights]
    drop = fixed.dropped_bits
    total = declare_sum(body, [Term(code, 0, drop=drop).range(state) for code, state in weights])
    if drop or (is_unrolled(unit, len(weights), ladder.widest) and hull(products).bits <= 64):
        addends = [
            Addend(
                code,
                (unit.variable(f"s->v[{m}]", ladder.widest).proved(state).narrowed(),),
                drop=drop,
            )
            for m, (code, state) in enumerate(weights)
            if code
        ]
        add_up(body, total, addends)
        return total
    weight = define_table(unit, "weights", fixed.codes, "The weight of each state.")
    with body.block(f"for (size_t k = 0u; k < {len(weights)}u; k++)"):
        body.accumulate(total, 1, weight * unit.variable("s->v[k]", ladder.widest))
    return total
