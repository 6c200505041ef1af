"""A FIR for the Cortex-M0 and M0+: folded, in 32-bit products, within eight registers."""

from collections.abc import Callable, Sequence

from tapwright.bounds.sums import sum_range
from tapwright.datapath.folding import Term
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import INT32, INT64, UINT16
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.fir import CORTEX_BLOCK_MULTIPLE, Ring, is_dense, ring_kernel, suits_halfwords
from tapwright.emit.c.partial_sums import (
    CARRY_BITS,
    TERMS_IN_A_LOOP,
    Digit,
    PartialSum,
    carried_sum,
    one_word_sum,
)
from tapwright.emit.c.requantize import requantize_halves, requantize_sum
from tapwright.emit.c.sum import FOLD_NAMES, define_table
from tapwright.emit.c.terms import MAX_UNROLLED_TERMS, fir_terms, used_codes
from tapwright.model.fixed import FixedFir

_REACH = 32  # samples that the immediate offset of LDRH can tell apart


def cortex_m0_fir(unit: Unit, fixed: FixedFir) -> Kernel | None:
    """None for a filter that the portable kernel serves better."""
    is_unrolled = len(fir_terms(fixed)) <= MAX_UNROLLED_TERMS
    if not (suits_halfwords(fixed) and (is_unrolled or is_dense(fixed))):
        return None
    codes = used_codes(fixed)
    # Unsigned samples, since only the unsigned load takes an immediate offset.
    ring = Ring(
        type=UINT16,
        past=len(codes) - 1,
        offset=-fixed.input.min,
        block_multiple=CORTEX_BLOCK_MULTIPLE,
    )
    if is_carried := sum_range(fixed).bits > 32:
        digits = carried_sum(codes, fixed.input.codes + ring.offset, ring.offset)
    else:
        digits = [one_word_sum(codes, ring.offset)]
    parts = [part for digit in digits for part in digit.parts]
    folds = sorted({term.sign for part in parts for term in part.terms})
    # With more than two outputs a pass, compilers run out of registers and the code is slower.
    step, block = (
        SumWriter(unit, outputs, ring.past, any(folds), is_carried) for outputs in (1, 2)
    )
    results = [writer.write(digits, fixed) for writer in (step, block)]
    return ring_kernel(
        "c/fir_cortex_m0.c.j2",
        unit,
        fixed,
        ring,
        carries=step.has_carried,
        folds={fold: FOLD_NAMES[fold] for fold in folds},
        shares_loads=has_neighbours(parts),
        step=str(step.body),
        step_result=results[0][0],
        block=str(block.body),
        block_results=results[1],
        copies_words=False,
    )


def has_neighbours(parts: Sequence[PartialSum], stride: int = 1) -> bool:
    """Whether most taps follow another. Two outputs then share samples, and registers are short."""
    delays = {term.tap for part in parts for term in part.terms}
    return 2 * sum(delay - stride in delays for delay in delays) > len(delays)


class SumWriter:
    """Writes the sums for so many `outputs`, for the samples now[0], now[stride] and so on."""

    def __init__(
        self,
        unit: Unit,
        outputs: int,
        past: int,
        is_folded: bool,
        is_carried: bool,
        label: str = "",
        stride: int = 1,
    ) -> None:
        self.body = Body(unit)
        self._unit, self._past, self._lanes = unit, past, range(outputs)
        self.reach, self._is_carried = _REACH - 1 - stride * (outputs - 1), is_carried
        self.has_carried = False
        # Ends the names of its tables.
        self._label = label
        # The index from `now` at which each pointer now stands.
        self._places: dict[str, int] = {}
        # One pointer is enough where it reaches the whole history.
        self._older = "older" if is_folded and past > self.reach else "newer"
        for pointer in dict.fromkeys(("newer", self._older)):
            self.body.add(f"const uint16_t *{pointer};")
        self.body.add(f"uint32_t sum[{outputs}];")
        if is_carried:
            self.body.add(f"int32_t high[{outputs}];", f"carries, in units of 2^{CARRY_BITS}")

    def write(
        self,
        digits: Sequence[Digit],
        fixed: FixedFir,
        finish: Callable[[Expr, FixedFir], Expr] = requantize_sum,
    ) -> list[Expr]:
        """Write the statements, and give each output. `finish` takes a sum of one word."""
        if len(digits) == 1 and not digits[0].shift:
            self._add_digit(digits[0])
            if self._is_carried:
                return [requantize_halves(*self._halves(j), CARRY_BITS, fixed) for j in self._lanes]
            return [finish(self._halves(j)[1], fixed) for j in self._lanes]
        self.body.add(
            f"int64_t total[{len(self._lanes)}] = {{{', '.join('0' for _ in self._lanes)}}};"
        )
        # 16-bit samples, 32-bit codes and 2**13 taps keep every partial total inside 63 bits.
        totals = [self._unit.variable(f"total[{j}]", INT64.range) for j in self._lanes]
        join = _define_join(self._unit)
        for digit in digits:
            self.body.add(comment=f"The taps' digits of weight 2^{digit.shift}.")
            # Or the compiler would keep the samples of one digit for the next.
            self._places.clear()
            self._add_digit(digit)
            for j, total in enumerate(totals):
                high, low = self._halves(j)
                value = self._unit.variable(
                    f"{join}({high}, {low})", INT64.range >> digit.shift, INT64
                )
                self.body.accumulate(total, 1, value << digit.shift)
        return [requantize_sum(total, fixed) for total in totals]

    def _halves(self, lane: int) -> tuple[Expr, Expr]:
        high, low = f"high[{lane}]", f"(int32_t)sum[{lane}]"
        return self._unit.variable(high, INT32.range), self._unit.variable(low, INT32.range)

    def _add_digit(self, digit: Digit) -> None:
        high, low = divmod(digit.bias, 1 << CARRY_BITS) if self._is_carried else (0, digit.bias)
        if self._is_carried:
            self._set("high", str(high))
        start = _word(low + digit.parts[0].start)
        self._set("sum", start, "" if start == "0u" else "cancels the offsets")
        for number, part in enumerate(digit.parts):
            if number and not part.stride:
                self._carry(part.start)
            self._add(part, f"taps{number}" + f"_{digit.shift}" * bool(digit.shift) + self._label)

    def _set(self, array: str, value: str, comment: str = "") -> None:
        for j in self._lanes:
            self.body.add(f"{array}[{j}] = {value};", "" if j else comment)

    def _carry(self, start: int) -> None:
        if self._is_carried:
            self.has_carried = True
            for j in self._lanes:
                self.body.add(f"{self._unit.name}_carry(&high[{j}], &sum[{j}], {_word(start)});")

    def _add(self, part: PartialSum, suffix: str) -> None:
        if not part.stride:
            self._add_terms(part, [str(term.code) for term in part.terms])
            return
        codes, first, name = [term.code for term in part.terms], part.terms[0], self._unit.name
        comment = f"Taps from delay {first.tap} on, in steps of {part.stride}."
        define_table(self._unit, suffix, codes, comment, INT32)
        table, advance = f"{name}_{suffix}", TERMS_IN_A_LOOP * part.stride
        self._move("newer", -part.terms[TERMS_IN_A_LOOP - 1].tap)
        if first.sign:
            self._move("older", -first.oldest)
        with self.body.block(f"for (const int32_t *tap = {table};; tap = &tap[{TERMS_IN_A_LOOP}])"):
            self._carry(0)
            self._add_terms(part, [f"tap[{k}]" for k in range(TERMS_IN_A_LOOP)])
            with self.body.block(f"if (tap == &{table}[{len(codes) - TERMS_IN_A_LOOP}])"):
                self.body.add("break;", "before a pointer leaves the history")
            self.body.add(f"newer = {name}_at(&newer[-{advance}]);")
            if first.sign:
                self.body.add(f"older = {name}_at(&older[{advance}]);")
        self._places.clear()

    def _add_terms(self, part: PartialSum, taps: Sequence[str]) -> None:
        for term, tap in zip(part.terms, taps, strict=False):
            if not part.stride:
                self._bring_in_reach(term)
            places = [("newer", -term.tap)] + [(self._older, -term.oldest)] * abs(term.sign)
            samples = ", ".join(f"&{name}[{index - self._places[name]}]" for name, index in places)
            function = f"{self._unit.name}_add_{FOLD_NAMES[term.sign]}"
            self.body.add(f"{function}(sum, {len(self._lanes)}, {tap}, {samples});")

    def _bring_in_reach(self, term: Term) -> None:
        """The pointers close in on the middle, each stopping where it reaches the most."""
        if not self._reaches("newer", -term.tap):
            self._move("newer", max(-term.tap - self.reach, -self._past))
        if term.sign and not self._reaches(self._older, -term.oldest):
            self._move(self._older, -term.oldest)

    def _reaches(self, pointer: str, index: int) -> bool:
        return pointer in self._places and 0 <= index - self._places[pointer] <= self.reach

    def _move(self, pointer: str, place: int) -> None:
        before = self._places.get(pointer)
        origin, step = ("now", place) if before is None else (pointer, place - before)
        moved = f"&{origin}[{step}]" if step else origin
        self.body.add(
            f"{pointer} = {self._unit.name}_at({moved});", "" if before is None else f"now[{place}]"
        )
        self._places[pointer] = place


def _define_join(unit: Unit) -> str:
    body = Body(unit)
    high, low = (unit.variable(name, INT32.range) for name in ("high", "low"))
    body.add(f"return {(high << CARRY_BITS) + low};")
    return body.define("join", "A sum with its carries.", ["int32_t high", "int32_t low"], INT64)


def _word(value: int) -> str:
    return f"{value % 2**32:#x}u" if value else "0u"
