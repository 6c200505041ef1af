"""The `systolic` architecture: one transfer a clock, on a chain of DSP blocks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from tapwright.base.errors import count_of
from tapwright.datapath.systolic import Cell, Product, systolic_chain
from tapwright.emit.rtl.delay_lines import DelayLines
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.emit.rtl.rom import rom
from tapwright.emit.rtl.stages.input_queue import evenly_paced
from tapwright.emit.rtl.steps import Steps, flags_by_stage, select
from tapwright.emit.rtl.systolic_reload import Reloader
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.rtl.expressions import (
    Expr,
    Signal,
    all_of,
    any_of,
    mux,
    product,
    signal,
    signal_for,
)
from tapwright.model.rtl.statements import Statement, assign, when


def emit_systolic(filter: Filter, fixed: FixedFir) -> Core:
    return evenly_paced(filter, _Systolic(filter, fixed).build())


class _Systolic(Pipeline):
    def __init__(self, filter: Filter, fixed: FixedFir) -> None:
        super().__init__(filter)
        self._fixed = fixed
        self._chain = systolic_chain(fixed, filter.channels)
        self._lines = DelayLines(self)
        self._steps = Steps(self)
        self._selects = len(self._steps.steps) > 1
        self.gap()
        self._reloader = Reloader(self, fixed, self._steps) if filter.interface.reload else None

    def build(self) -> Core:
        chain, steps, reloader = self._chain, self._steps, self._reloader
        free = None if reloader is None else ~reloader.holds_input
        self.drive(self.in_ready, all_of(self.advance, steps.takes, free, ~self.rst))
        offered, starts = self.in_valid, self.accept
        # Transfers that start with no input.
        own = [~steps.takes] if steps.takes is not None else []
        if own := own + ([reloader.replaying] if reloader else []):
            self.comment("A transfer starts with each input, and some start by themselves.")
            starts = self.wire("starts", self.accept | (self.advance & any_of(*own)))
            offered = starts
        ends = [step.output is not None for step in steps.steps]
        opens = steps.flag("opens", [ends[-1], *ends[:-1]], "is the first of an output")
        # A cell reads the history just after a transfer has started, so that is one behind.
        counters = [steps.ahead(cell.distance - 1) for cell in chain.cells if self._selects]
        steps.run(starts)

        stages = ["x0", *["the choices"] * self._selects, *["the pairs"] * bool(chain.sign)]
        stages += ["the products", *["the sums"] * (opens is not None)]
        self.gap()
        self.comment(f"Which of these hold a new sample, from bit 0: {', '.join(stages)}.")
        finished = valid = flags_by_stage(self, "valid", offered, len(stages), self.advance)
        if steps.gives is not None or reloader:
            self.comment("The same for those that complete an output.")
            gives = all_of(offered, steps.gives, None if reloader is None else ~reloader.replaying)
            finished = flags_by_stage(self, "finished", gives, len(stages), self.advance)
        sum_valid = flags_by_stage(self, "sum_valid", finished.sign, 1, self.advance)
        add = self.wire("add", self.advance & valid.bit(stages.index("the products")))

        history = self._history(starts)
        total = None
        for index, cell in enumerate(chain.cells):
            total = self._cell(cell, history, counters[index] if counters else None, total, add)
        assert total is not None
        if opens is not None:
            total = self._accumulate(total, valid, opens)
        if reloader:
            reloader.finish(valid)
        latency = len(stages) + 1 + self.conclude(total, sum_valid)
        pairs = sum(cell.is_folded for cell in chain.cells)
        return self.finish(
            self._about(latency),
            latency=latency,
            cycles_per_sample=steps.clocks_per_input,
            summary=f"{count_of(len(chain.cells), 'multiplier')} and "
            f"{count_of(pairs, 'pre-adder')} in a systolic chain",
        )

    def _about(self, latency: int) -> str:
        text = (
            f"Systolic: {self._steps.describe()}, with a latency of {latency} clocks. Each cell "
            "has the registers of a DSP block. Partial sums move one cell toward the output with "
            "each sample, so a cell that is d places from the output reads its samples d places "
            "early."
        )
        if self._selects:
            text += (
                f"\n\nThe schedule repeats after {len(self._steps.steps)} steps, each of one clock "
                "for each channel. Each step sends one sum down the chain, and each cell chooses "
                "its tap and its samples by the step."
            )
        return text

    def _history(self, starts: Expr) -> dict[int, Signal]:
        """The registers that something reads, by age. Long runs between them are in RAM."""
        (x,) = self.inputs
        channels, takes, reloader = self.filter.channels, self._steps.takes, self._reloader
        repeats = takes is not None and channels > 1
        products = (each for cell in self._chain.cells for each in cell.products if each)
        read = {0, *(age for each in products for age in each.ages)}
        read |= {reloader.oldest if reloader else 0, (channels - 1) * repeats}
        gaps = {age: older - age for age, older in pairwise(sorted(read))}
        in_ram = {age: gap for age, gap in gaps.items() if self._lines.fits_ram(gap)}
        shifted = [a + k + 1 for a, gap in gaps.items() if a not in in_ram for k in range(gap)]
        history = {age: replace(x, name=f"x{age}") for age in [0, *shifted]}

        meaning = "is x[n-k]" if channels == 1 else "entered k transfers ago"
        self.heading(f"History: xk {meaning}, in {x.range}")
        self.declare(*history.values(), note="")
        enable = starts if takes is None or repeats else self.wire("moves", starts & takes)
        for age, gap in in_ram.items():
            name = f"x{age + gap}"
            history[age + gap] = self._lines.delay(history[age], gap, enable, name.format)
        newest: Expr = x
        if reloader:
            newest = mux(reloader.replaying, history[reloader.oldest], newest)
        if takes is not None and repeats:
            self.comment("A step that takes no input repeats the frame before.")
            newest = mux(takes, newest, history[channels - 1])
        rows = [assign(history[0], newest), *(assign(history[a], history[a - 1]) for a in shifted)]
        self.load(rows, enable=enable, resets=[0] * len(rows))
        return history

    def _cell(
        self,
        cell: Cell,
        history: dict[int, Signal],
        counter: tuple[Signal, int] | None,
        before: Signal | None,
        add: Expr,
    ) -> Signal:
        """One DSP block, which adds its product to the sum `before`."""
        loads: list[Statement] = []
        if counter is None:
            (only,) = filter(None, cell.products)
            label = only.taps[0]
            self.heading(f"Tap{'s' * cell.is_folded} {' and '.join(map(str, only.taps))}")
            samples = [history[age] for age in only.ages]
            coefficient = self._coefficient(label, cell.coefficient.bits)
        else:
            label, (step, lead) = cell.distance, counter
            self.heading(f"Cell {label}: {_listed(each.taps[0] for each in cell.products if each)}")
            count = len(cell.products)
            products = [cell.products[(index + lead) % count] for index in range(count)]
            samples = self._choose_samples(cell, history, step, products, loads)
            coefficient = self._choose_coefficient(cell, step, products, loads)
        operand, *mirror = samples
        if self._chain.sign:
            pair = signal_for(f"pair{label}", cell.operand, operand)
            value = addend(operand, pair.bits)
            for other in (addend(sample, pair.bits) for sample in mirror):
                value = value - other if self._chain.sign < 0 else value + other
            self.declare(operand := pair)
            loads.append(assign(pair, value))
        scaled = signal_for(f"product{label}", cell.product, operand, coefficient)
        total = signal_for(f"sum{label}", cell.sum, scaled)
        self.declare(scaled)
        self.declare(total)
        loads.append(assign(scaled, product(operand, coefficient, scaled.bits)))
        value = addend(scaled, total.bits)
        if before is not None:
            value = addend(before, total.bits) + value
        self.clocked(
            when(self.advance, loads),
            when(self.rst, assign(total, 0)).or_when(add, assign(total, value)),
        )
        return total

    def _coefficient(self, tap: int, bits: int) -> Expr:
        if self._reloader:
            return self._reloader.tap(tap, bits)
        return self.constant(f"H{tap}", self._code(tap), bits, signed=True)

    def _code(self, tap: int) -> int:
        return self._fixed.codes[tap] if tap < len(self._fixed.codes) else 0

    def _choose_samples(
        self,
        cell: Cell,
        history: dict[int, Signal],
        step: Signal,
        products: Sequence[Product | None],
        loads: list[Statement],
    ) -> list[Signal]:
        chosen = []
        for side, name in enumerate(["sample", "mirror"][: 1 + cell.is_folded]):
            self.declare(target := replace(history[0], name=f"{name}{cell.distance}"), note="")
            values = [
                None if not each else history[each.ages[side]] if side < len(each.ages) else 0
                for each in products
            ]
            loads.append(select(self, target, step, values))
            chosen.append(target)
        return chosen

    def _choose_coefficient(
        self, cell: Cell, step: Signal, products: Sequence[Product | None], loads: list[Statement]
    ) -> Signal:
        label, bits = cell.distance, cell.coefficient.bits
        self.declare(chosen := signal(f"tap{label}", bits, signed=True))
        if reloader := self._reloader:
            taps = [reloader.tap(each.taps[0], bits) if each else 0 for each in products]
            loads.append(select(self, chosen, step, taps))
        else:
            codes = tuple(self._code(each.taps[0]) if each else 0 for each in products)
            loads.append(assign(chosen, rom(self, f"taps{label}", codes, bits)[step].resize(bits)))
        if self._chain.sign:
            self.declare(late := replace(chosen, name=f"tap{label}_late"), note="with the pair")
            loads.append(assign(late, chosen))
            return late
        return chosen

    def _accumulate(self, part: Signal, valid: Signal, opens: Signal) -> Signal:
        self.heading("The sums of an output's steps, added up")
        opening = flags_by_stage(self, "opening", opens, valid.bits, self.advance)
        enable = self.wire("accumulate", self.advance & valid.sign)
        self.declare(total := signal_for("total", self._chain.total, part))
        so_far = mux(opening.sign, 0, self._lines.recall(total, enable))
        self.load([assign(total, so_far + addend(part, total.bits))], enable=enable, resets=[0])
        return total


def _listed(taps: Iterable[int]) -> str:
    first, *others = sorted(taps)
    return f"{1 + len(others)} taps, from {first} to {others[-1]}" if others else f"tap {first}"
