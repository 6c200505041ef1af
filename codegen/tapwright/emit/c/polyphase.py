"""A FIR that changes rate or reloads its taps: the choice of kernel, and those in plain C."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.bounds.sums import sum_range, weighted_range
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.cortex_m0 import SumWriter
from tapwright.emit.c.declarations import UINT16, format_type, integer_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.fir import CORTEX_BLOCK_MULTIPLE, suits_halfwords
from tapwright.emit.c.partial_sums import carried_sum, one_word_sum
from tapwright.emit.c.polyphase_frame import Pass, TapTable, polyphase_kernel
from tapwright.emit.c.requantize import requantize, requantize_sum
from tapwright.emit.c.schedule import History, Schedule
from tapwright.emit.c.sum import FOLD_NAMES, Window, folded, looped_sum, staged_sum
from tapwright.emit.c.terms import MAX_UNROLLED_TERMS, fold_terms
from tapwright.model.spec import CGoal

# Each branch has code of its own while there are this few, or while all their terms are written
# out. Otherwise one loop serves them all, and it multiplies by any zeros among the taps.
_FEW_BRANCHES = {CGoal.SPEED: 4, CGoal.SIZE: 2}
_MAX_BRANCHES = 32
_MAX_WRITTEN_TERMS = 2 * MAX_UNROLLED_TERMS


@dataclass(frozen=True)
class _Branch:
    """The function for one branch. One whose taps are all zero has none."""

    body: str
    result: Expr


def plain_polyphase(unit: Unit, schedule: Schedule) -> Kernel:
    """For any formats, on any processor."""
    fixed, is_compact = schedule.fixed, unit.options.optimize is CGoal.SIZE
    history = History.compact(schedule)
    if not is_compact:
        history = History.roomy(history.type, history.past)
    is_written_out = not is_compact and _is_short(schedule)
    if not (is_written_out or _has_few_branches(unit, schedule)):
        return _tabled(unit, schedule, history)
    window = Window(unit.variable("now[0]", fixed.input.codes, history.type))

    def write(codes: Sequence[int], label: str) -> _Branch:
        terms = fold_terms(codes)
        if is_written_out and len(terms) <= MAX_UNROLLED_TERMS:
            (body,), total = staged_sum(terms, window, 0, len(terms))
        else:
            total = looped_sum(body := Body(unit), terms, window, 0, label)
        return _Branch(str(body), _requantize(schedule, codes, total))

    return _by_branches("c/polyphase_branches.c.j2", unit, schedule, history, write)


def cortex_m0_polyphase(unit: Unit, schedule: Schedule) -> Kernel | None:
    """Each branch as the Cortex-M0's FIR computes its sum. None where that does not suit."""
    fixed = schedule.fixed
    if not (suits_halfwords(fixed) and (_is_short(schedule) or _has_few_branches(unit, schedule))):
        return None
    offset, past = -fixed.input.min, schedule.length - 1
    history = History.roomy(UINT16, past, multiple=CORTEX_BLOCK_MULTIPLE, offset=offset)
    writers: list[SumWriter] = []
    folds: set[int] = set()

    def write(codes: Sequence[int], label: str) -> _Branch:
        if is_carried := weighted_range(codes, fixed.input.codes).bits > 32:
            digits = carried_sum(codes, fixed.input.codes + offset, offset)
        else:
            digits = [one_word_sum(codes, offset)]
        signs = {term.sign for digit in digits for part in digit.parts for term in part.terms}
        oldest = max(delay for delay, code in enumerate(codes) if code)
        writer = SumWriter(unit, 1, oldest, any(signs), is_carried, label)
        (result,) = writer.write(
            digits, fixed, lambda total, _: _requantize(schedule, codes, total)
        )
        writers.append(writer)
        folds.update(signs)
        return _Branch(str(writer.body), result)

    def primitives() -> dict[str, object]:
        return {
            "carries": any(writer.has_carried for writer in writers),
            "folds": {fold: FOLD_NAMES[fold] for fold in sorted(folds)},
            "shares_loads": False,
        }

    return _by_branches("c/polyphase_cortex_m0.c.j2", unit, schedule, history, write, primitives)


def _has_own_code(schedule: Schedule) -> bool:
    return not schedule.is_reloadable and any(map(any, schedule.branches))


def _has_few_branches(unit: Unit, schedule: Schedule) -> bool:
    return _has_own_code(schedule) and schedule.rate.up <= _FEW_BRANCHES[unit.options.optimize]


def _is_short(schedule: Schedule) -> bool:
    if not _has_own_code(schedule) or schedule.rate.up > _MAX_BRANCHES:
        return False
    terms = sum(len(fold_terms(codes)) for codes in schedule.branches if any(codes))
    return terms <= _MAX_WRITTEN_TERMS


def _by_branches(
    template: str,
    unit: Unit,
    schedule: Schedule,
    history: History,
    write: Callable[[Sequence[int], str], _Branch],
    more: Callable[[], dict[str, object]] = dict,
) -> Kernel:
    """`write` takes a branch's codes, and what ends the names of its tables."""
    rate = schedule.rate
    branches = {
        number: write(codes, f"_branch{number}" * (rate.up > 1))
        for number, codes in enumerate(schedule.branches)
        if any(codes)
    }
    # A pass spares each output the choice of its branch.
    has_pass = rate.up > 1 and rate.down <= history.block and unit.options.optimize is CGoal.SPEED
    passes = Pass(schedule, 1) if has_pass else None
    return polyphase_kernel(
        template, unit, schedule, history, passes=passes, branches=branches, **more()
    )


def _requantize(schedule: Schedule, codes: Sequence[int], total: Expr) -> Expr:
    """A branch whose sum fits one word keeps to that, though another's may not."""
    fixed = schedule.fixed
    if sum_range(fixed).bits <= 32 or weighted_range(codes, fixed.input.codes).bits > 32:
        return requantize_sum(total, fixed)
    sums = (weighted_range(branch, fixed.input.codes) for branch in schedule.branches)
    total = total.proved(hull(values for values in sums if values.bits <= 32))
    modes = fixed.rounding, fixed.overflow
    return requantize(total, fixed.shift, fixed.output, *modes, "requantize_short")


def _tabled(unit: Unit, schedule: Schedule, history: History) -> Kernel:
    """One loop over a row of the table."""
    fixed, length, body = schedule.fixed, schedule.length, Body(unit)
    fold = fixed.mirror_sign if fixed.rate.up == 1 and length > 1 else 0
    count = (length + (fold > 0)) // 2 if fold else length
    codes = fixed.coefficients.codes if fold else schedule.code_range
    # A mirror image, negated, may not be a code of the format.
    type = format_type(fixed.coefficients)
    if not (schedule.is_reloadable and codes.within(type.range)):
        type = integer_type(codes.bits)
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
