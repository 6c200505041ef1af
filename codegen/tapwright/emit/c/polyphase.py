"""A FIR that changes rate or reloads its taps, in plain C."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.bounds.sums import sum_range, weighted_range
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import CType, format_type, integer_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.polyphase_frame import Pass, TapTable, polyphase_kernel
from tapwright.emit.c.requantize import requantize, requantize_sum
from tapwright.emit.c.schedule import History, Schedule
from tapwright.emit.c.sum import Window, folded, looped_sum, staged_sum
from tapwright.emit.c.terms import MAX_UNROLLED_TERMS, fold_terms
from tapwright.model.spec import CGoal

# Each branch has code of its own while there are this few, or while all their terms are written
# out. Otherwise one loop serves them all, and it multiplies by any zeros among the taps.
_FEW_BRANCHES = {CGoal.SPEED: 4, CGoal.SIZE: 2}
_MAX_BRANCHES = 32
_MAX_WRITTEN_TERMS = 2 * MAX_UNROLLED_TERMS


@dataclass(frozen=True)
class Branch:
    """The function for one branch. One whose taps are all zero has none."""

    body: str
    result: Expr
    # Of the next output, where the body computes two.
    second: Expr | None = None


def plain_polyphase(unit: Unit, schedule: Schedule) -> Kernel:
    """For any formats, on any processor."""
    fixed, is_compact = schedule.fixed, unit.options.optimize is CGoal.SIZE
    history = History.compact(schedule)
    if not is_compact:
        history = History.roomy(history.type, history.past)
    is_written_out = not is_compact and is_short(schedule)
    if not (is_written_out or has_few_branches(unit, schedule)):
        return _tabled(unit, schedule, history)
    window = Window(unit.variable("now[0]", fixed.input.codes, history.type))

    def write(codes: Sequence[int], label: str) -> Branch:
        terms = fold_terms(codes)
        if is_written_out and len(terms) <= MAX_UNROLLED_TERMS:
            (body,), total = staged_sum(terms, window, 0, len(terms))
        else:
            total = looped_sum(body := Body(unit), terms, window, 0, label)
        return Branch(str(body), requantize_branch(schedule, codes, total))

    return polyphase_kernel(
        "c/polyphase_branches.c.j2",
        unit,
        schedule,
        history,
        passes=None if is_compact else period_pass(schedule, history),
        branches=write_branches(schedule, write),
    )


def _has_own_code(schedule: Schedule) -> bool:
    return not schedule.is_reloadable and any(map(any, schedule.branches))


def has_few_branches(unit: Unit, schedule: Schedule) -> bool:
    return _has_own_code(schedule) and schedule.rate.up <= _FEW_BRANCHES[unit.options.optimize]


def is_short(schedule: Schedule) -> bool:
    if not _has_own_code(schedule) or schedule.rate.up > _MAX_BRANCHES:
        return False
    terms = sum(len(fold_terms(codes)) for codes in schedule.branches if any(codes))
    return terms <= _MAX_WRITTEN_TERMS


def write_branches(
    schedule: Schedule, write: Callable[[Sequence[int], str], Branch]
) -> dict[int, Branch]:
    """`write` takes a branch's codes, and what ends the names of its tables."""
    return {
        number: write(codes, f"_branch{number}" * (schedule.rate.up > 1))
        for number, codes in enumerate(schedule.branches)
        if any(codes)
    }


def period_pass(schedule: Schedule, history: History) -> Pass | None:
    """A pass of one period, which spares each output the choice of its branch."""
    rate = schedule.rate
    return Pass(schedule, 1) if rate.up > 1 and rate.down <= history.block else None


def requantize_branch(schedule: Schedule, codes: Sequence[int], total: Expr) -> Expr:
    """A branch whose sum fits one word keeps to that, though another's may not."""
    fixed = schedule.fixed
    if sum_range(fixed).bits <= 32 or weighted_range(codes, fixed.input.codes).bits > 32:
        return requantize_sum(total, fixed)
    sums = (weighted_range(branch, fixed.input.codes) for branch in schedule.branches)
    total = total.proved(hull(values for values in sums if values.bits <= 32))
    modes = fixed.rounding, fixed.overflow
    return requantize(total, fixed.shift, fixed.output, *modes, "requantize_short")


def table_type(schedule: Schedule, codes: Interval) -> CType:
    """A mirror image, negated, may not be a code of the format."""
    type = format_type(schedule.fixed.coefficients)
    return type if schedule.is_reloadable and codes.within(type.range) else integer_type(codes.bits)


def _tabled(unit: Unit, schedule: Schedule, history: History) -> Kernel:
    """One loop over a row of the table."""
    fixed, length, body = schedule.fixed, schedule.length, Body(unit)
    fold = fixed.mirror_sign if fixed.rate.up == 1 and length > 1 else 0
    count = (length + (fold > 0)) // 2 if fold else length
    codes = fixed.coefficients.codes if fold else schedule.code_range
    type = table_type(schedule, codes)
    table = TapTable(schedule=schedule, type=type, length=count, folded=bool(fold))

    def product(k: str, *places: str) -> Expr:
        samples = [unit.variable(f"x[{i}]", fixed.input.codes, history.type) for i in places]
        sample = folded(samples, fold * (len(places) - 1))
        return unit.variable(f"taps[{k}]", codes, type) * sample

    # Each product may be 0, so every partial sum lies within the whole.
    values = hull([sum_range(fixed), Interval(0, 0)])
    total = body.declare("sum", unit.constant(0), values, f"needs {values.bits} bits")
    # A folded row starts at the centre, and taps[k] meets the k-th sample each side of it.
    newer, first = length - count, 0
    if fold > 0 and length % 2:
        body.accumulate(total, 1, product("0", str(newer)))
        first = 1
    places = (f"{newer}u + k", f"{count - 1}u - k") if fold else ("k",)
    with body.block(f"for (size_t k = {first}u; k < {count}u; k++)"):
        body.accumulate(total, 1, product("k", *places))
    y = requantize_sum(total, fixed)
    return polyphase_kernel(
        "c/polyphase_table.c.j2", unit, schedule, history, table=table, body=str(body), y=y
    )
