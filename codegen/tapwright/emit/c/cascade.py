"""Recursive sections in C: an IIR filter, and the stages ahead of an adaptive one's ladders."""

from collections.abc import Mapping

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval, hull
from tapwright.base.render import render
from tapwright.bounds.cascade import cascade_ranges
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import Field, state_bytes
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.requantize import read_input, requantize_sum, rounded
from tapwright.model.cascade import Block, Cascade, Recurrence, ScaledProduct
from tapwright.model.iir import FixedIir
from tapwright.model.spec import CGoal

# A block works on a copy of a state up to this size, which the compiler can keep in registers.
_LARGEST_COPY = 32


def iir(unit: Unit, fixed: FixedIir) -> Kernel:
    cascade = fixed.cascade
    ranges = cascade_ranges(cascade, fixed.input.codes)
    fields: list[Field] = []
    sample = Body(unit)
    signal = read_input(unit, "x", fixed.input).narrowed()
    for index, block in enumerate(cascade.blocks):
        if index >= len(fixed.sections):
            signal = add_block(sample, fields, cascade, block, signal, ranges)
            continue
        body, source = Body(unit), unit.variable("in", signal.range)
        result = add_block(body, fields, cascade, block, source, ranges)
        body.add(f"return {result};")
        b0, b1, b2, _, a1, a2 = (f"{each:.10g}" for each in fixed.rows()[index])
        comment = (
            f"Section {index}, in state-variable form:\n  b = {b0}, {b1}, {b2}\n  a = 1, {a1}, {a2}"
        )
        parameters = [f"{unit.name}_state *s", f"{source.type} in"]
        symbol = body.define(f"section{index}", comment, parameters, result.type)
        signal = sample.let(block.output, unit.variable(f"{symbol}(s, {signal})", result.range))
    fields.sort(key=lambda field: -field.type.bits)
    is_quick = unit.options.optimize is CGoal.SPEED and state_bytes(fields) <= _LARGEST_COPY
    context = {
        "fields": fields,
        "body": str(sample),
        "y": requantize_sum(signal, fixed),
        "copies_state": is_quick,
    }
    return Kernel(fields, "c/iir.c.j2", context, in_blocks=is_quick)


def add_block(
    body: Body,
    fields: list[Field],
    cascade: Cascade,
    block: Block,
    source: Expr,
    ranges: Mapping[str, Interval],
) -> Expr:
    """One step of a block, and its output. What it remembers joins `fields`, of the state `s`."""
    unit = body.unit
    now = {block.source: source}
    depths: dict[str, int] = {}
    for summand in (summand for each in block.recurrences for summand in each.summands):
        depths[summand.source] = max(depths.get(summand.source, 0), summand.delay)

    def member(name: str) -> str:
        return f"{block.output}_in" if name == block.source else name

    def value(name: str, delay: int) -> Expr:
        if not delay:
            return now[name]
        index = f"[{delay - 1}]" if depths[name] > 1 else ""
        values = source.range if name == block.source else ranges[name]
        return unit.variable(f"s->{member(name)}{index}", values)

    for each in block.recurrences:
        products = [
            (product.sign, _scaled(value(product.source, product.delay), product, each))
            for product in cascade.products(each)
        ]
        note = f"{cascade.frac_of[each.target]} fraction bits" * (each.target in ranges)
        now[each.target] = _add_up(body, each.target, products, ranges.get(each.target), note)
    for name, depth in depths.items():
        if depth:
            shape, note = ((depth,), "newest first") if depth > 1 else ((), "")
            fields.append(Field(value(name, 1).type, member(name), shape, note))
        for delay in range(depth, 0, -1):
            body.assign(value(name, delay), value(name, delay - 1))
    return now[block.output]


def _add_up(
    body: Body, name: str, products: list[tuple[int, Expr]], values: Interval | None, note: str
) -> Expr:
    """Declare their sum, which is known to lie in `values`, if they are given."""
    products = sorted(products, key=lambda pair: -pair[0])
    sign, total = products[0]
    total = total if sign > 0 else -total
    if len(products) <= 3 and all(len(term.text) < 32 for _, term in products):
        for sign, term in products[1:]:
            total = total + term if sign > 0 else total - term
        return body.let(name, total.proved(values or total.range), note)
    partials = [total.range]
    for sign, term in products[1:]:
        partials.append(partials[-1] + term.range * sign)
    values = values or partials[-1]
    is_wider = body.unit.type_for(hull(partials)) != body.unit.type_for(values)
    total = body.declare(f"{name}_sum" if is_wider else name, total, hull(partials), note)
    for sign, term in products[1:]:
        body.accumulate(total, sign, term)
    return body.let(name, total.proved(values)) if is_wider else total.proved(values)


def _scaled(value: Expr, product: ScaledProduct, recurrence: Recurrence) -> Expr:
    """(code * value) >> shift, by the quickest multiplications that the core has."""
    unit, code, shift = value.unit, product.code, product.shift
    whole = value.range * code
    if recurrence.toward_zero:
        return rounded(code * value, shift, Rounding.TOWARD_ZERO, (whole >> shift).bits).narrowed()
    if not shift or whole.bits <= 32 or value.type.is_wide:
        return (code * value >> shift).narrowed()
    if whole.bits <= unit.core.product_bits:
        if value.type.bits == 32 and shift < 32 and code < 1 << shift - 1:
            # With 32 fraction bits, the result is the high word of one long multiplication.
            code, shift = code << 32 - shift, 32
        return (code * value >> shift).narrowed()
    # The high and the low bits of the value by themselves have shorter products.
    split = min(shift, value.type.bits // 2)
    if value.type.bits == 32 and code < 1 << 15 and (whole >> split).bits <= 32:
        symbol = f"{unit.name}_scale"
        unit.helpers.setdefault(symbol, render("c/scale.c.j2", symbol=symbol))
        high = unit.variable(f"{symbol}({value}, {code}, {split})", whole >> split)
    else:
        high = code * (value >> split).narrowed() + (code * value.low_bits(split) >> split)
    return (high >> shift - split).proved(whole >> shift).narrowed()
