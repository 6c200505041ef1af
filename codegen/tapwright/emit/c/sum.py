"""Sums of products in plain C, written out or as loops over tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval
from tapwright.base.render import render
from tapwright.datapath.folding import Term
from tapwright.emit.c.body import Body
from tapwright.emit.c.declarations import CType, integer_type, literal, table_rows
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.terms import Loop, plan_loops, runs_within


@dataclass(frozen=True)
class Addend:
    """sign * value"""

    sign: int
    value: Expr

    @classmethod
    def of(cls, code: int, factor: Expr) -> "Addend":
        return cls(1 if code >= 0 else -1, abs(code) * factor)

    @property
    def range(self) -> Interval:
        return self.value.range * self.sign

    def add_to(self, body: Body, total: Expr) -> None:
        """`total` is a variable that was declared for every partial sum."""
        body.accumulate(total, self.sign, self.value)


def add_up(body: Body, total: Expr, addends: Sequence[Addend]) -> None:
    """Add to the variable `total`, in narrower parts where that saves wide additions."""
    narrower = 64 if total.type.is_wide else 32
    runs = runs_within(addends, lambda addend: addend.range, narrower, Interval(0, 0))
    if total.type.bits == narrower:
        runs = [[addend] for addend in addends]
    for number, run in enumerate(runs):
        if len(run) == 1:
            run[0].add_to(body, total)
            continue
        values = sum((addend.range for addend in run), Interval(0, 0))
        part = body.declare(f"part{number}", body.unit.constant(0), values)
        for addend in run:
            addend.add_to(body, part)
        body.accumulate(total, 1, part)


def declare_sum(body: Body, ranges: Sequence[Interval], bias: int = 0) -> Expr:
    """Declare `sum` for terms of these ranges. Each holds 0, so every partial sum fits too."""
    values = sum(ranges, Interval(bias, bias))
    return body.declare("sum", body.unit.constant(bias), values, f"needs {values.bits} bits")


def define_table(
    unit: Unit, suffix: str, values: Sequence[int], comment: str, type: CType | None = None
) -> Expr:
    """Define a constant array by default in the narrowest type, and give its element [k]."""
    span, symbol = Interval(min(values), max(values)), f"{unit.name}_{suffix}"
    type = type or integer_type(span.bits)
    unit.helpers[symbol] = render(
        "c/table.c.j2",
        symbol=symbol,
        type=type,
        size=len(values),
        rows=table_rows([literal(value) for value in values]),
        comment=comment,
    )
    return unit.variable(f"{symbol}[k]", span, type)


def staged_sum(
    terms: Sequence[Term], sample: Expr, bias: int, size: int
) -> tuple[list[Body], Expr]:
    """The sum with a line for each term, in stages of `size` terms. `sample` is now[0], the newest.

    Each stage after the first takes up the sum from partial[i].
    """

    def addend(term: Term) -> Addend:
        factor = _folded(sample, term.sign, str(-term.tap), str(-term.oldest))
        product = Addend.of(term.code, factor)
        return Addend(product.sign, product.value >> term.drop << term.drop)

    addends, starts = [addend(term) for term in terms], range(0, len(terms), size)
    stages = [Body(sample.unit) for _ in starts]
    total = declare_sum(stages[0], [addend.range for addend in addends], bias)
    for stage, start in zip(stages, starts, strict=True):
        if start:
            stage.declare("sum", sample.unit.variable("partial[i]", total.range), total.range)
        add_up(stage, total, addends[start : start + size])
    return stages, total


def looped_sum(body: Body, terms: Sequence[Term], sample: Expr, bias: int) -> Expr:
    """The sum in code whose size does not grow with the number of terms."""
    total = declare_sum(body, [term.range(sample.range) for term in terms], bias)
    loops = plan_loops(terms)
    tables = [loop for loop in loops if len(loop.terms) > 1]
    for loop in loops:
        first = loop.terms[0]
        # Only a shortened product needs its sign kept apart.
        sign = -1 if first.drop and first.code < 0 else 1
        if loop not in tables:
            factor = _folded(sample, first.sign, str(-first.tap), str(-first.oldest))
            body.accumulate(total, sign, sign * first.code * factor >> first.drop << first.drop)
            continue
        number = str(tables.index(loop)) if len(tables) > 1 else ""
        codes = [sign * term.code for term in loop.terms]
        what = "The taps, negated" if sign < 0 else "The taps"
        code = define_table(body.unit, f"taps{number}", codes, f"{what}, {_describe(loop)}.")
        factor = _folded(sample, first.sign, *_indices(body.unit, loop, number))
        with body.block(f"for (int k = 0; k < {len(codes)}; k++)"):
            body.accumulate(total, sign, code * factor >> first.drop << first.drop)
    return total


def _folded(sample: Expr, fold: int, index: str, mirror: str) -> Expr:
    near, far = (
        sample.unit.variable(f"now[{i}]", sample.range, sample.type) for i in (index, mirror)
    )
    return near + far if fold > 0 else near - far if fold < 0 else near


def _indices(unit: Unit, loop: Loop, number: str) -> tuple[str, str]:
    """Where term k finds its sample, and that sample's mirror image."""
    first = loop.terms[0]
    if loop.stride is None:
        delays = [term.tap for term in loop.terms]
        delay = define_table(unit, f"delays{number}", delays, "The delay of each of those taps.")
        return f"-{delay}", f"{delay} - {first.tap + first.oldest}"
    step = "k" if loop.stride == 1 else f"{loop.stride} * k"
    return f"-{first.tap} - {step}" if first.tap else f"-{step}", f"{step} - {first.oldest}"


def _describe(loop: Loop) -> str:
    first, last = loop.terms[0], loop.terms[-1]
    steps = f" in steps of {loop.stride}" if loop.stride not in (None, 1) else ""
    mirrored = "; each serves its mirror image too" if first.sign else ""
    return f"for delays {first.tap} to {last.tap}{steps}{mirrored}"
