"""The control of a serial FIR: its counters, what they look up, and the samples that wait."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from tapwright.base.errors import count_of
from tapwright.base.interval import Interval
from tapwright.datapath.serial import FirSchedule
from tapwright.emit.rtl.delay_lines import following
from tapwright.emit.rtl.pipeline import Pipeline
from tapwright.model.rtl.expressions import (
    HIGH,
    Expr,
    Literal,
    Memory,
    Selectable,
    Signal,
    literal,
    mux,
    signal,
    zero_extend,
)
from tapwright.model.rtl.module import Module
from tapwright.model.rtl.statements import Assignment, Body, assign, when

# A number for each step of each output, or for each value of a counter. None is "any".
Values = Sequence[int | None]
_MOST_COMPARISONS = 2


def counter(m: Module, name: str, count: int, note: str = "") -> Signal | None:
    """A register for 0 to count - 1, unless there is nothing to count."""
    return m.register(name, (count - 1).bit_length(), note=note) if count > 1 else None


def either(condition: Expr | None, if_true: Expr, if_false: Expr) -> Expr:
    """A multiplexer where one is needed. A condition of None always holds."""
    if condition is None or if_true == if_false:
        return if_true
    if if_true.is_bit and isinstance(if_true, Literal):
        holds = condition if if_true.value else ~condition
        if isinstance(if_false, Literal):
            return holds
        return condition | if_false if if_true.value else holds & if_false
    return mux(condition, if_true, if_false)


class FirSequencer:
    """Stage 0 is the step whose samples are being read from RAM, which it does on `issue`."""

    def __init__(self, m: Pipeline, plan: FirSchedule) -> None:
        self.m, self.plan = m, plan
        self._held: list[Assignment] = []
        self._delayed: list[Assignment] = []
        m.heading("Sequencer")
        self.busy = signal("busy")
        m.declare(self.busy, note="the newest sample of the present output has arrived")
        self.issue = m.wire("issue", m.advance & self.busy)
        m.comment(
            "The counters run one step ahead, so that what they look up is in a register when the "
            "step is issued. They fetch the first step in the clock after reset."
        )
        was_reset = m.register("was_reset")
        self.fetch = m.wire("fetch", self.issue | was_reset)
        m.clocked(assign(was_reset, m.rst))
        self._count()
        self.last = self.hold("last", HIGH if self._last_step is None else self._last_step)
        # The step's address in a table of taps.
        self.word = None if self.next_word is None else self.hold("word", self.next_word)
        self.backlog = self._queue()
        self.flush()

    def _count(self) -> None:
        m, steps, channels = self.m, self.plan.steps, self.plan.channels
        self._step = step = counter(m, "next_step", max(steps))
        channel = counter(m, "next_channel", channels)
        self._output = output = counter(m, "next_phase", len(steps), "the output, in its period")
        self._last_step = self._last_channel = None
        moves: Body = None if output is None else assign(output, following(output, len(steps)))
        word = None
        if step is not None and output is not None:
            word = counter(m, "next_word", sum(steps), "the step, in its period")
        self.next_word = next((each for each in (word, output, step) if each is not None), None)
        if channel is not None:
            self._last_channel = m.wire("last_channel", channel.equals(channels - 1))
            moves = [assign(channel, following(channel, channels)), when(self._last_channel, moves)]
        if step is not None:
            top = self._table("top_step", output, [count - 1 for count in steps], step)
            self._last_step = last = m.wire("last_step", step.equals(top))
            moves = [assign(step, mux(last, 0, step + 1)), when(last, moves)]
            if word is not None:
                onward = following(word, sum(steps))
                if self._last_channel is not None:
                    again = word - zero_extend(step, word.bits)
                    onward = mux(last & ~self._last_channel, again, onward)
                moves = [assign(word, onward), moves]
        counters = [each for each in (step, channel, output, word) if each is not None]
        m.clocked(when(self.fetch, moves), when(m.rst, (assign(each, 0) for each in counters)))

    def _queue(self) -> Signal | None:
        m, plan = self.m, self.plan
        if not plan.fixed.rate.changes:
            m.drive(m.in_ready, m.advance & (~self.busy | self.last) & ~m.rst)
            m.clocked(
                when(m.in_ready, assign(self.busy, m.in_valid)), when(m.rst, assign(self.busy, 0))
            )
            return None
        m.comment(
            f"The rings have room for {count_of(plan.queue, 'sample')} from the present output's "
            "newest on, so inputs go on arriving while it is worked out."
        )
        start, strides = -1 - plan.newest[0] * plan.channels, [*plan.strides, 1]
        reach = Interval(min(start, -max(strides)), plan.queue - 1 - min(*strides, 0))
        bits = max(reach.bits, Interval(min(strides), max(strides)).bits)
        backlog = m.register(
            "backlog", bits, signed=True, note="samples that have arrived after that one"
        )
        stride = self.hold("stride", self.between("stride", plan.strides, [1], backlog))
        m.drive(self.busy, ~backlog.sign)
        m.drive(m.in_ready, (backlog < plan.queue - 1) & ~m.rst)
        left = backlog - mux(self.issue & self.last, stride, 0)
        m.clocked(
            assign(backlog, left + zero_extend(m.accept, bits)), when(m.rst, assign(backlog, start))
        )
        return backlog

    def hold(self, name: str, value: Expr, note: str = "") -> Selectable:
        """What the counters have looked up, at stage 0."""
        if isinstance(value, Literal):
            return self.m.wire(name, value, note)
        held = self.m.register(name, value.bits, signed=value.signed, note=note)
        self._held.append(assign(held, value))
        return held

    def delay(self, name: str, value: Expr, note: str = "") -> Signal:
        """The value one stage later."""
        return self.stage(signal(name, value.bits, signed=value.signed), value, note)

    def stage(self, register: Signal, value: Expr, note: str | None = None) -> Signal:
        self.m.declare(register, note=note)
        self._delayed.append(assign(register, value))
        return register

    def flush(self, *others: Body) -> None:
        """One process for the registers that have been declared since the last."""
        self.m.clocked(when(self.fetch, self._held), when(self.m.advance, self._delayed), others)
        self._held, self._delayed = [], []

    def flag(self, name: str, words: Sequence[bool | None]) -> Expr | None:
        """Whether stage 0 is in one of these words. None if it always is."""
        return None if False not in words else self.hold(name, self.by_word(name, words, HIGH))

    def by_word(self, name: str, values: Values, shape: Expr) -> Expr:
        """The value for the counters' step, from the smallest counter that tells it."""
        rows = [values[words.start : words.stop] for words in self.plan.words]
        columns = [
            [row[step] for row in rows if step < len(row)] for step in range(max(self.plan.steps))
        ]
        for index, groups in ((self._step, columns), (self._output, rows)):
            if merged := _merged(groups):
                return self._table(name, index, merged, shape)
        return self._table(name, self.next_word, values, shape)

    def between(self, name: str, outputs: Values, channels: Values, shape: Expr) -> Expr:
        """A value for each output: one if another output is next, one if another channel is."""
        onward = self._table(f"{name}_onward", self._output, outputs, shape)
        if self._last_channel is None:
            return onward
        again = self._table(f"{name}_again", self._output, channels, shape)
        return either(self._last_channel, onward, again)

    def at_end(self, name: str, value: Expr, before: Values) -> Expr:
        """`value` in an output's last step, and one of `before` in the others."""
        if self._last_step is None:
            return value
        return either(self._last_step, value, self.by_word(name, before, value))

    def _table(self, name: str, index: Signal | None, values: Values, shape: Expr) -> Expr:
        """A constant, a comparison or two, or a ROM."""

        def number(value: int) -> Expr:
            return literal(value, shape.bits, signed=shape.signed)

        known = [(at, value) for at, value in enumerate(values) if value is not None]
        usual = Counter(value for _, value in known).most_common(1)[0][0] if known else 0
        result = number(usual)
        if index is None:
            return result
        unusual = [(at, value) for at, value in known if value != usual]
        changes = [(at, old) for (_, old), (at, new) in pairwise(known) if new != old]
        if len(unusual) <= _MOST_COMPARISONS:
            for at, value in unusual:
                is_off = shape.is_bit and not value and isinstance(result, Literal)
                result = (
                    index.differs(at) if is_off else either(index.equals(at), number(value), result)
                )
        elif len(changes) <= _MOST_COMPARISONS:
            result = number(known[-1][1])
            for at, value in reversed(changes):
                result = either(index < at, number(value), result)
        else:
            words = tuple(usual if value is None else int(value) for value in _shortened(values))
            table = Memory(
                f"{name}_table", shape.bits, len(words), shape.signed, words, "logic_block"
            )
            result = self.m.memory(table)[index.resize((len(words) - 1).bit_length())]
        return result


def _merged(groups: Sequence[Values]) -> Values | None:
    """One value for each group, if none has two."""
    distinct = [set(group) - {None} for group in groups]
    return None if max(map(len, distinct)) > 1 else [next(iter(each), None) for each in distinct]


def _shortened(values: Values) -> Values:
    """The shortest table that gives these values from the low bits of their index."""
    for bits in range(1, (len(values) - 1).bit_length()):
        if merged := _merged([values[low :: 1 << bits] for low in range(1 << bits)]):
            return merged
    return values
