"""A rate change, or reloadable taps, on the dual 16-bit multiply-accumulate of the DSP extension.

A pass gives each branch several outputs at once, a period apart. They meet the same pair of taps
with pairs of samples that lie a fixed stride apart. So the taps are taken in chains at that stride,
along which each word of samples is loaded once and slides past every output.

Samples are read in aligned words. Where a period has an odd number of inputs, the even and the odd
outputs therefore have pairs of taps of their own, and share the samples.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tapwright.bounds.sums import sum_range
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import INT16
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import CORTEX_BLOCK_MULTIPLE, is_dense
from tapwright.emit.c.polyphase_frame import Pass, TapTable, polyphase_kernel
from tapwright.emit.c.requantize import requantize_sum
from tapwright.emit.c.schedule import History, Schedule

# A pass is written out, at some 7 bytes for each dual multiply. A longer one is left out.
_MAX_PASS_MULTIPLIES = 1200
# Nor is there one that would need more inputs than this to have come.
_MAX_PASS_INPUTS = 128
# A single output takes this many words of samples at a time, and loops above so many.
_BATCH = 4
_MAX_UNROLLED_WORDS = 32
_WORDS_IN_A_LOOP = 16


@dataclass(frozen=True)
class _Shape:
    """How a pass uses the 14 registers: its sums, a word of samples for each lane, and the taps."""

    # 2 where even and odd outputs are told apart, else 1.
    parities: int
    lanes: int
    # A load takes half the time of building a constant, but its pointer takes a register.
    reads_table: bool
    # An interpolator's branches all read the same samples, so one loop can serve them.
    loops: bool = False

    @property
    def periods(self) -> int:
        return self.parities * self.lanes


def cortex_m4_polyphase(unit: Unit, schedule: Schedule) -> Kernel | None:
    """None unless samples and taps fit int16_t, and enough of the taps are not zero."""
    fixed, rate = schedule.fixed, schedule.rate
    if not all(codes.within(INT16.range) for codes in (fixed.input.codes, schedule.code_range)):
        return None
    has_taps = (
        any(schedule.branches) if schedule.is_reloadable else any(map(any, schedule.branches))
    )
    if not (has_taps and (schedule.is_reloadable or is_dense(fixed))):
        return None
    total = unit.variable("sum", sum_range(fixed))
    words = -(-schedule.length // 2)
    shape = _shape(schedule, total.type.bits, words)
    passes = Pass(schedule, shape.periods, checks_parity=rate.down % 2 == 1)
    written = shape.periods if shape.loops else passes.outputs
    is_short = written * words <= _MAX_PASS_MULTIPLIES and passes.inputs <= _MAX_PASS_INPUTS
    table = _table(schedule, is_padded=is_short and shape.reads_table)
    history = History.roomy(
        INT16, schedule.length + 1, multiple=CORTEX_BLOCK_MULTIPLE, least=passes.inputs * is_short
    )

    def output(text: str) -> str:
        return str(requantize_sum(unit.variable(text, total.range), fixed))

    writer = _PassWriter(unit, table, shape, output)
    words = -(-(table.length + table.trail) // 2)
    return polyphase_kernel(
        "c/polyphase_cortex_m4.c.j2",
        unit,
        schedule,
        history,
        passes=passes if is_short else None,
        table=table,
        copies_words=fixed.input.bits == INT16.bits,
        shape=shape,
        pass_body=writer.write() if is_short else "",
        has_twos=writer.has_twos,
        pass_start=writer.start,
        sum_type=total.type,
        y=output("sum"),
        words=words,
        batch=_BATCH,
        loop_words=_WORDS_IN_A_LOOP,
        looped=words - words % _WORDS_IN_A_LOOP if words > _MAX_UNROLLED_WORDS else 0,
    )


def _shape(schedule: Schedule, sum_bits: int, words: int) -> _Shape:
    rate = schedule.rate
    if sum_bits == 32 and rate.down % 2 == 0:
        return _Shape(1, 4, reads_table=True)
    widest = _Shape(2, 4, reads_table=False)
    is_long = rate.up * widest.periods * words > _MAX_PASS_MULTIPLIES
    if sum_bits == 32 and rate.down == 1 and not (schedule.is_reloadable or is_long):
        return widest
    return _Shape(2, 2, reads_table=True, loops=rate.down == 1 and rate.up > 1 and is_long)


def _table(schedule: Schedule, *, is_padded: bool) -> TapTable:
    """Rows of whole words. A pass reads one tap beyond either end of a row, so it needs zeros."""
    rate, length = schedule.rate, schedule.length
    # A decimator's newest sample is always in the same half of a word: line the taps up with that.
    trail = int(rate.up == 1 and rate.down % 2 == 0 and rate.phase % 2 == 0)
    lead = is_padded + (is_padded + length + trail) % 2
    return TapTable(
        schedule=schedule, type=INT16, length=length, lead=lead, trail=trail, tail=2 * is_padded
    )


class _PassWriter:
    """Places count samples from the even index at or before the first output's newest sample."""

    def __init__(
        self, unit: Unit, table: TapTable, shape: _Shape, output: Callable[[str], str]
    ) -> None:
        self._name, self._table, self._shape, self._output = unit.name, table, shape, output
        self._body, self._rate = Body(unit), table.schedule.rate
        self.has_twos = False
        first = self._rate.source(0)[0]
        self._origin = first - first % 2
        # The oldest word that is read. `x` points to it, since a load reaches further forward.
        self._oldest = (first % 2 - table.length + 1) // 2
        # That word, from the first output's newest sample.
        self.start = 2 * self._oldest - first % 2

    def write(self) -> str:
        if self._shape.loops:
            with self._body.block(f"for (size_t branch = 0u; branch < {self._rate.up}u; branch++)"):
                self._write_branch(0)
                self._body.add(f"taps = &taps[{self._table.width}];")
        else:
            for first in range(self._rate.up):
                self._write_branch(first)
        return str(self._body)

    def _write_branch(self, first: int) -> None:
        """The outputs that share the branch of output `first`."""
        body, name, shape, rate = self._body, self._name, self._shape, self._rate
        pairs = [dict(self._pairs(first + rate.up * parity)) for parity in range(shape.parities)]
        stride = shape.parities * rate.down // 2
        if rate.up > 1 and not shape.loops:
            body.add(comment=f"Branch {rate.source(first)[1]}.")
        body.add(f"{name}_clear(&p);")
        words = sorted({word for each in pairs for word in each}, key=lambda w: (w % stride, w))
        held: list[int] = []
        while words:
            word = words.pop(0)
            needed = [word + lane * stride for lane in range(shape.lanes)]
            fresh = [self._word(each) for each in needed if each not in held]
            # The first step is single, so that every pass has a use for NAME_apply.
            is_double = bool(held) and shape.parities == 1 and words[:1] == [word + stride]
            taps, held = [each.get(word, "0u") for each in pairs], needed
            for place in fresh:
                body.add(f"{name}_slide(&p, {place});")
            if is_double:
                held = [each + stride for each in needed]
                following = f"{self._word(held[-1])}, {pairs[0][words.pop(0)]}"
                body.add(f"{name}_apply_two(&p, {taps[0]}, {following});")
                self.has_twos = True
            else:
                body.add(f"{name}_apply(&p, {', '.join(taps)});")
        for period in range(shape.periods):
            index = f"branch + {rate.up * period}u" if shape.loops else first + rate.up * period
            body.add(f"{name}_put(&y[{index}], {self._output(f'p.sum[{period}]')});")

    def _word(self, word: int) -> str:
        return f"&x[{2 * (word - self._oldest)}]"

    def _pairs(self, output: int) -> Iterator[tuple[int, str]]:
        """Each word of samples in this output, and the pair of taps that it meets."""
        table, schedule = self._table, self._table.schedule
        newest, branch = self._rate.source(output)
        newest -= self._origin
        codes = dict(enumerate(schedule.branches[branch]))
        for word in range((newest - len(codes) + 1) // 2, newest // 2 + 1):
            delay = newest - 2 * word
            pair = codes.get(delay, 0), codes.get(delay - 1, 0)
            if not (any(pair) or ((schedule.is_reloadable or self._shape.loops) and codes)):
                continue
            index = branch * table.width + table.lead + table.length - 1 - delay
            reads = f"{self._name}_read_any(&taps[{index}])"
            yield word, reads if self._shape.reads_table else f"{self._name}_PAIR{pair}"
