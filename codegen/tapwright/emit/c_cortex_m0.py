"""A FIR for the Cortex-M0 and M0+: folded, in 32-bit products, within eight registers."""

from collections.abc import Sequence

from tapwright.datapath.c_terms import Term, used_codes
from tapwright.datapath.c_words import TERMS_IN_A_LOOP, Part, carried_parts, one_word_parts
from tapwright.emit.c_body import Body
from tapwright.emit.c_expr import Expr, Unit
from tapwright.emit.c_fir import CORTEX_GRAIN, Ring, render_ring
from tapwright.emit.c_requantize import requantize_sum
from tapwright.emit.c_sum import define_table
from tapwright.emit.c_text import INT32, INT64, UINT16, Field
from tapwright.fixed.bounds import sum_range
from tapwright.fixed.model import FixedFir

_REACH = 32  # samples that the immediate offset of LDRH can tell apart
_FOLD_NAMES = {0: "single", 1: "plus", -1: "minus"}


def cortex_m0_fir(unit: Unit, fixed: FixedFir) -> tuple[list[Field], str]:
    """The state's members and the functions, for an exact FIR on data of at most 16 bits."""
    codes = used_codes(fixed)
    # Unsigned samples, since only the unsigned load takes an immediate offset.
    ring = Ring(type=UINT16, past=len(codes) - 1, offset=-fixed.input.min, grain=CORTEX_GRAIN)
    bias = -ring.offset * sum(codes)
    if sum_range(fixed).bits <= 32:
        parts, write = one_word_parts(codes), _Kernel.in_one_word
    else:
        parts, write = carried_parts(codes, fixed.input.codes + ring.offset), _Kernel.carried
    step, block = (_Kernel(unit, outputs, ring.past, parts) for outputs in (1, 2))
    results = [[requantize_sum(total, fixed) for total in write(k, bias)] for k in (step, block)]
    folds = sorted({term.fold for part in parts for term in part.terms})
    return ring.fields, render_ring(
        "c/fir_cortex_m0.c.j2",
        unit,
        fixed,
        ring,
        folds={fold: _FOLD_NAMES[fold] for fold in folds},
        shares_loads=_has_neighbours(parts),
        step=str(step.body),
        step_result=results[0][0],
        block=str(block.body),
        block_results=results[1],
        copies_words=False,
    )


def _has_neighbours(parts: Sequence[Part]) -> bool:
    """Whether most taps follow another. Two outputs then share samples, and registers are short."""
    delays = {term.delay for part in parts for term in part.terms}
    return 2 * sum(delay - 1 in delays for delay in delays) > len(delays)


class _Kernel:
    """Writes the sums for the output at now[0] and, with two `outputs`, the one at now[1]."""

    def __init__(self, unit: Unit, outputs: int, past: int, parts: Sequence[Part]) -> None:
        self.body = Body(unit)
        self._unit, self._parts, self._past, self._lanes = unit, parts, past, range(outputs)
        self._reach = _REACH - outputs
        # The index from `now` at which each pointer now stands.
        self._places: dict[str, int] = {}
        # One pointer is enough where it reaches the whole history.
        is_folded = any(term.fold for part in parts for term in part.terms)
        self._older = "older" if is_folded and past > self._reach else "newer"
        self.body.add(f"const uint16_t *newer{', *older' if self._older == 'older' else ''};")

    def in_one_word(self, bias: int) -> list[Expr]:
        self._declare("uint32_t sum", _word(bias))
        for number, part in enumerate(self._parts):
            self._add(part, number, is_carried=False)
        return [self._sum(j) for j in self._lanes]

    def carried(self, bias: int) -> list[Expr]:
        self._declare("int64_t total", str(bias - sum(p.start << p.shift for p in self._parts)))
        self.body.add(f"uint32_t sum[{len(self._lanes)}];")
        for number, part in enumerate(self._parts):
            if number and part.shift != self._parts[number - 1].shift:
                # Or the compiler would keep the samples of one digit for the next.
                self._places.clear()
            self._add(part, number, is_carried=True)
        # 16-bit samples, 32-bit codes and 2**13 taps keep every partial total inside 63 bits.
        return [self._unit.variable(f"total[{j}]", INT64.range) for j in self._lanes]

    def _declare(self, array: str, start: str) -> None:
        values = ", ".join(start for _ in self._lanes)
        comment = "" if start == "0" else "cancels the offsets"
        self.body.add(f"{array}[{len(self._lanes)}] = {{{values}}};", comment)

    def _sum(self, lane: int) -> Expr:
        return self._unit.variable(f"(int32_t)sum[{lane}]", INT32.range)

    def _add(self, part: Part, number: int, *, is_carried: bool) -> None:
        if not part.stride:
            self._add_terms(part, [str(term.code) for term in part.terms], is_carried)
            return
        codes, first, name = [term.code for term in part.terms], part.terms[0], self._unit.name
        comment = f"Taps from delay {first.delay} on, in steps of {part.stride}."
        define_table(self._unit, f"taps{number}", codes, comment, INT32)
        table, advance = f"{name}_taps{number}", TERMS_IN_A_LOOP * part.stride
        self._move("newer", -part.terms[TERMS_IN_A_LOOP - 1].delay)
        if first.fold:
            self._move("older", -first.mirror)
        with self.body.block(f"for (const int32_t *tap = {table};; tap += {TERMS_IN_A_LOOP})"):
            self._add_terms(part, [f"tap[{k}]" for k in range(TERMS_IN_A_LOOP)], is_carried)
            with self.body.block(f"if (tap == &{table}[{len(codes) - TERMS_IN_A_LOOP}])"):
                self.body.add("break;", "before a pointer leaves the history")
            self.body.add(f"newer = {name}_at(newer - {advance});")
            if first.fold:
                self.body.add(f"older = {name}_at(older + {advance});")
        self._places.clear()

    def _add_terms(self, part: Part, taps: Sequence[str], is_carried: bool) -> None:
        if is_carried:
            self.body.add("".join(f"sum[{j}] = " for j in self._lanes) + f"{_word(part.start)};")
        for term, tap in zip(part.terms, taps, strict=False):
            if not part.stride:
                self._bring_in_reach(term)
            places = [("newer", -term.delay)] + [(self._older, -term.mirror)] * abs(term.fold)
            samples = ", ".join(f"&{name}[{index - self._places[name]}]" for name, index in places)
            function = f"{self._unit.name}_add_{_FOLD_NAMES[term.fold]}"
            self.body.add(f"{function}(sum, {len(self._lanes)}, {tap}, {samples});")
        if is_carried:
            for j in self._lanes:
                self.body.add(f"total[{j}] += {self._sum(j) << part.shift};")

    def _bring_in_reach(self, term: Term) -> None:
        """The pointers close in on the middle, each stopping where it reaches the most."""
        if not self._reaches("newer", -term.delay):
            self._move("newer", max(-term.delay - self._reach, -self._past))
        if term.fold and not self._reaches(self._older, -term.mirror):
            self._move(self._older, -term.mirror)

    def _reaches(self, pointer: str, index: int) -> bool:
        return pointer in self._places and 0 <= index - self._places[pointer] <= self._reach

    def _move(self, pointer: str, place: int) -> None:
        before = self._places.get(pointer)
        origin, step = ("now", place) if before is None else (pointer, place - before)
        moved = f"{origin} {'-' if step < 0 else '+'} {abs(step)}" if step else origin
        self.body.add(
            f"{pointer} = {self._unit.name}_at({moved});", "" if before is None else f"now[{place}]"
        )
        self._places[pointer] = place


def _word(value: int) -> str:
    return f"{value % 2**32:#x}" if value else "0"
