"""A rate change, or reloadable taps, on a core whose only product has 32 bits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range, weighted_range
from tapwright.datapath.folding import Term
from tapwright.emit.c.body import Kernel
from tapwright.emit.c.cortex_m0 import SumWriter, has_neighbours
from tapwright.emit.c.declarations import INT32, UINT16, format_type
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import CORTEX_BLOCK_MULTIPLE, suits_halfwords
from tapwright.emit.c.partial_sums import CARRY_BITS, Digit, carried_sum, one_word_sum
from tapwright.emit.c.polyphase import (
    Branch,
    has_few_branches,
    is_short,
    period_pass,
    requantize_branch,
    table_type,
    write_branches,
)
from tapwright.emit.c.polyphase_frame import Pass, TapTable, polyphase_kernel
from tapwright.emit.c.requantize import requantize_halves, requantize_sum
from tapwright.emit.c.schedule import History, Schedule
from tapwright.emit.c.sum import FOLD_NAMES

# Two outputs further apart than this share too few of the samples that a pointer reaches.
_MAX_PAIRED_DOWN = 8
_TAPS_IN_A_LOOP = 16


def cortex_m0_polyphase(unit: Unit, schedule: Schedule) -> Kernel | None:
    """None for a filter that the plain kernel serves as well."""
    fixed = schedule.fixed
    if suits_halfwords(fixed) and (is_short(schedule) or has_few_branches(unit, schedule)):
        return _by_branches(unit, schedule)
    is_halfword = format_type(fixed.input).bits == 16
    if is_halfword and (schedule.code_range * fixed.input.codes).bits <= 32:
        return _tabled(unit, schedule)
    return None


def _by_branches(unit: Unit, schedule: Schedule) -> Kernel:
    """Each branch as the core's FIR computes its sum. A decimator gives two outputs a pass."""
    fixed, rate = schedule.fixed, schedule.rate
    offset, past = -fixed.input.min, schedule.length - 1
    history = History.roomy(UINT16, past, multiple=CORTEX_BLOCK_MULTIPLE, offset=offset)
    writers: list[SumWriter] = []
    planned: list[Digit] = []

    def write(codes: Sequence[int], label: str, outputs: int = 1) -> Branch:
        if is_carried := weighted_range(codes, fixed.input.codes).bits > 32:
            digits = carried_sum(codes, fixed.input.codes + offset, offset)
        else:
            digits = [one_word_sum(codes, offset)]
        is_folded = any(term.sign for each in digits for part in each.parts for term in part.terms)
        oldest = max(delay for delay, code in enumerate(codes) if code)
        writer = SumWriter(unit, outputs, oldest, is_folded, is_carried, label, rate.down)
        if outputs > 1:
            digits = [_chained(digit, rate.down, writer.reach) for digit in digits]
        results = writer.write(digits, fixed, lambda y, _: requantize_branch(schedule, codes, y))
        writers.append(writer)
        planned.extend(digits)
        return Branch(str(writer.body), *results)

    branches = write_branches(schedule, write)
    parts = [part for digit in planned for part in digit.parts]
    is_paired = rate.up == 1 and rate.down <= _MAX_PAIRED_DOWN
    pair = write(schedule.branches[0], "", 2) if is_paired else None
    return polyphase_kernel(
        "c/polyphase_cortex_m0.c.j2",
        unit,
        schedule,
        history,
        passes=Pass(schedule, 2) if pair else period_pass(schedule, history),
        branches=branches,
        pair=pair,
        stride=rate.down if pair else 1,
        carries=any(writer.has_carried for writer in writers),
        folds={sign: FOLD_NAMES[sign] for sign in sorted({t.sign for p in parts for t in p.terms})},
        shares_loads=is_paired and has_neighbours(parts, rate.down),
    )


def _chained(digit: Digit, stride: int, reach: int) -> Digit:
    """Put terms `stride` apart one after another, so that two outputs share the samples' loads."""

    def reordered(terms: Sequence[Term]) -> Iterator[Term]:
        while terms:
            first = terms[0].tap
            near = [term for term in terms if 0 <= term.tap - first <= reach]
            yield from sorted(near, key=lambda term: (term.tap - first) % stride)
            terms = [term for term in terms if term not in near]

    parts = (p if p.stride else replace(p, terms=tuple(reordered(p.terms))) for p in digit.parts)
    return replace(digit, parts=tuple(parts))


def _tabled(unit: Unit, schedule: Schedule) -> Kernel:
    """A long sum is one word modulo 2**32, and another that adds up the products' upper halves."""
    fixed, length = schedule.fixed, schedule.length
    history = History.roomy(format_type(fixed.input), length - 1, multiple=CORTEX_BLOCK_MULTIPLE)
    if is_carried := sum_range(fixed).bits > 32:
        low = unit.variable("low", Interval(0, length << CARRY_BITS))
        y = requantize_halves(unit.variable("total.high", INT32.range), low, CARRY_BITS, fixed)
    else:
        y = requantize_sum(unit.variable("(int32_t)total.sum", INT32.range), fixed)
    type = table_type(schedule, schedule.code_range)
    return polyphase_kernel(
        "c/polyphase_table_m0.c.j2",
        unit,
        schedule,
        history,
        table=TapTable(schedule=schedule, type=type, length=length),
        is_carried=is_carried,
        loop_taps=_TAPS_IN_A_LOOP,
        looped=length - length % _TAPS_IN_A_LOOP if length > 2 * _TAPS_IN_A_LOOP else 0,
        y=y,
    )
