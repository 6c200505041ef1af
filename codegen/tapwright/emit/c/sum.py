"""Sums of products in plain C, written out or as loops over tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from tapwright.base.interval import Interval, hull
from tapwright.base.render import render
from tapwright.datapath.folding import Term
from tapwright.emit.c.body import Body
from tapwright.emit.c.declarations import INT64, CType, integer_type, literal, table_rows
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.terms import Loop, plan_loops, runs_within

# Without optimization, a 32-bit core takes some 50 bytes of stack for each 64-bit product that a
# function spells out. So more than these are calls.
_MAX_LONG_PRODUCTS = 3
FOLD_NAMES = {0: "single", 1: "plus", -1: "minus"}


@dataclass(frozen=True)
class Addend:
    """code * (samples[0] + fold * samples[1]), less the low `drop` bits of its magnitude."""

    code: int
    samples: tuple[Expr, ...]
    fold: int = 0
    drop: int = 0

    @property
    def sign(self) -> int:
        return 1 if self.code >= 0 else -1

    @property
    def value(self) -> Expr:
        """The addend, but for its `sign`."""
        return abs(self.code) * folded(self.samples, self.fold) >> self.drop << self.drop

    @property
    def range(self) -> Interval:
        return self.value.range * self.sign


def folded(samples: Sequence[Expr], fold: int) -> Expr:
    near, far = samples[0], samples[-1]
    return near + far if fold > 0 else near - far if fold < 0 else near


def add_up(body: Body, total: Expr, addends: Sequence[Addend]) -> None:
    """Add to the variable `total`, in narrower parts where that saves wide additions."""
    narrower = 64 if total.type.is_wide else 32
    runs = runs_within(addends, lambda addend: addend.range, narrower, Interval(0, 0))
    if total.type.bits <= narrower:
        runs = [[addend] for addend in addends]
    calls, part = _define_long_products(body.unit, addends), None

    def add(variable: Expr, addend: Addend) -> None:
        if addend in calls:
            samples = ", ".join(map(str, addend.samples))
            body.add(f"{calls[addend]}(&{variable}, {literal(addend.code)}, {samples});")
        else:
            body.accumulate(variable, addend.sign, addend.value)

    for run in runs:
        if len(run) == 1 and not (total.type.is_wide and run[0] in calls):
            add(total, run[0])
            continue
        # One variable serves every run, since without optimization each would take stack.
        if part is None:
            part = body.declare("part", body.unit.constant(0), integer_type(narrower).range)
        else:
            body.assign(part, body.unit.constant(0))
        for addend in run:
            add(part, addend)
        values = sum((addend.range for addend in run), Interval(0, 0))
        body.accumulate(total, 1, part.proved(values))


def _define_long_products(unit: Unit, addends: Sequence[Addend]) -> dict[Addend, str]:
    """The function that adds each 64-bit product to an int64_t, where there are many."""
    long = [addend for addend in addends if 32 < addend.range.bits <= 64 and not addend.drop]
    if len(long) <= _MAX_LONG_PRODUCTS:
        return {}
    shapes: dict[tuple[int, CType, bool], list[Addend]] = {}
    for addend in long:
        # Such a core multiplies by a 16-bit tap in half the time.
        is_short = unit.core.product_bits == 32 and abs(addend.code) < 1 << 15
        shapes.setdefault((addend.fold, addend.samples[0].type, is_short), []).append(addend)
    calls: dict[Addend, str] = {}
    for (fold, type, _), alike in shapes.items():
        values = hull(sample.range for addend in alike for sample in addend.samples)
        tap = unit.variable("tap", hull(Interval(addend.code, addend.code) for addend in alike))
        samples = [unit.variable(name, values, type) for name in "ab"[: 1 + abs(fold)]]
        product = tap * folded(samples, fold)
        if product.type.is_wide:  # the greatest tap does not meet the greatest sample
            product = unit.variable(f"(int64_t)tap * ({folded(samples, fold)})", INT64.range)
        body = Body(unit)
        body.accumulate(unit.variable("*sum", INT64.range), 1, product)
        names = (f"mac_{FOLD_NAMES[fold]}{number or ''}" for number in count())
        suffix = next(name for name in names if f"{unit.name}_{name}" not in unit.helpers)
        parameters = ["int64_t *sum", *(f"{each.type} {each}" for each in (tap, *samples))]
        symbol = body.define(suffix, "Add one product to a long sum.", parameters)
        calls |= dict.fromkeys(alike, symbol)
    return calls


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


@dataclass(frozen=True)
class Window:
    """Where a sum finds its samples. In this one, now[-k] is the sample from k steps ago."""

    # It gives their range and their type.
    newest: Expr

    def element(self, delay: int, sign: int, step: str) -> str:
        """The sample whose delay is `delay` + sign * step, where `step` is C."""
        if sign < 0:
            return f"now[{step} - {delay}]"
        return f"now[{f'-{delay} - {step}' if sign and delay else f'-{step}' if sign else -delay}]"

    def variable(self, text: str) -> Expr:
        return self.newest.unit.variable(text, self.newest.range, self.newest.type)

    def samples(self, term: Term) -> tuple[Expr, ...]:
        delays = (term.tap, term.oldest)[: 1 + abs(term.sign)]
        return tuple(self.variable(self.element(delay, 0, "")) for delay in delays)

    @contextmanager
    def loop(self, body: Body, loop: Loop, number: str) -> Iterator[tuple[Expr, ...]]:
        """Open a loop over k, and give the samples of term k."""
        first = loop.terms[0]
        if loop.stride is None:
            delays, comment = [term.tap for term in loop.terms], "The delay of each of those taps."
            step = str(define_table(body.unit, f"delays{number}", delays, comment))
            ends = (0, first.tap + first.oldest)
        else:
            step = "k" if loop.stride == 1 else f"({loop.stride} * k)"
            ends = (first.tap, first.oldest)
        elements = (self.element(ends[0], 1, step), self.element(ends[1], -1, step))
        with body.block(f"for (int k = 0; k < {len(loop.terms)}; k++)"):
            yield tuple(map(self.variable, elements[: 1 + abs(first.sign)]))


def staged_sum(
    terms: Sequence[Term], window: Window, bias: int, size: int
) -> tuple[list[Body], Expr]:
    """The sum with a line for each term, in stages of `size` terms.

    Each stage after the first takes up the sum from the variable `before`.
    """
    addends = [Addend(term.code, window.samples(term), term.sign, term.drop) for term in terms]
    unit, starts = window.newest.unit, range(0, len(terms), size)
    stages = [Body(unit) for _ in starts]
    total = declare_sum(stages[0], [addend.range for addend in addends], bias)
    for stage, start in zip(stages, starts, strict=True):
        if start:
            stage.declare("sum", unit.variable("before", total.range), total.range)
        add_up(stage, total, addends[start : start + size])
    return stages, total


def looped_sum(
    body: Body, terms: Sequence[Term], window: Window, bias: int, label: str = ""
) -> Expr:
    """The sum in code whose size does not grow with the number of terms.

    `label` ends the names of its tables, where a unit has several such sums.
    """
    total = declare_sum(body, [term.range(window.newest.range) for term in terms], bias)
    loops = plan_loops(terms)
    tables = [loop for loop in loops if len(loop.terms) > 1]
    for loop in loops:
        first = loop.terms[0]
        # Only a shortened product needs its sign kept apart.
        sign = -1 if first.drop and first.code < 0 else 1
        if loop not in tables:
            factor = folded(window.samples(first), first.sign)
            body.accumulate(total, sign, sign * first.code * factor >> first.drop << first.drop)
            continue
        number = (str(tables.index(loop)) if len(tables) > 1 else "") + label
        codes = [sign * term.code for term in loop.terms]
        what = "The taps, negated" if sign < 0 else "The taps"
        code = define_table(body.unit, f"taps{number}", codes, f"{what}, {_describe(loop)}.")
        with window.loop(body, loop, number) as samples:
            product = code * folded(samples, first.sign)
            body.accumulate(total, sign, product >> first.drop << first.drop)
    return total


def _describe(loop: Loop) -> str:
    first, last = loop.terms[0], loop.terms[-1]
    steps = f" in steps of {loop.stride}" if loop.stride not in (None, 1) else ""
    mirrored = "; each serves its mirror image too" if first.sign else ""
    return f"for delays {first.tap} to {last.tap}{steps}{mirrored}"
