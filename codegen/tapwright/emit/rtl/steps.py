"""Counts the channels and the steps of a pipeline that starts at most one transfer a clock."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from tapwright.base.errors import count_of
from tapwright.datapath.steps import steps_of
from tapwright.emit.rtl.delay_lines import counter, following
from tapwright.emit.rtl.frame import Frame
from tapwright.model.rtl.expressions import Expr, Memory, Signal, all_of, any_of, concatenate
from tapwright.model.rtl.statements import Statement, assign, case

_FEW = 4  # comparisons, beyond which a table is clearer


class Steps:
    """The counters and flags describe the transfer that is next to start.

    Make one, work out from `takes` when a transfer starts, and give that to `run`.
    """

    def __init__(self, m: Frame) -> None:
        self._m = m
        self._channels = m.filter.channels
        self.steps = steps_of(m.filter.rate)
        self._ahead: dict[int, Signal] = {}
        self._flags: list[tuple[Signal, Sequence[bool]]] = []
        self._channel: Signal | None = None
        if self._channels > 1 and (len(self.steps) > 1 or m.filter.interface.reload):
            self._channel = counter(m, "channel", self._channels, "of the next transfer")
        self.takes = self.flag("takes", [step.takes for step in self.steps], "takes an input")
        completes = [step.output is not None for step in self.steps]
        self.gives = self.flag("gives", completes, "completes an output")

    @property
    def clocks_per_input(self) -> Fraction:
        return Fraction(len(self.steps), self._m.filter.rate.period[0])

    @property
    def starts_frame(self) -> Expr:
        """Whether the next transfer is the input of channel 0."""
        return all_of(self.takes, None if self._channel is None else self._channel.equals(0))

    def describe(self) -> str:
        """Such as "one output a clock"."""
        rate = self._m.filter.rate
        unit = "output" if rate.up > rate.down else "input" if rate.changes else "sample"
        shared = f", shared by {count_of(self._channels, 'channel')}" * (self._channels > 1)
        return f"one {unit} a clock{shared}"

    def flag(self, name: str, values: Sequence[bool], meaning: str) -> Signal | None:
        """A register with one of the values for each step; None if they are all true."""
        if all(values):
            return None
        self.ahead(0)
        made = self._m.register(name, note=f"the next step {meaning}")
        self._flags.append((made, values))
        return made

    def ahead(self, transfers: int) -> tuple[Signal, int]:
        """The step of the transfer that is so many after the next: a counter, plus a constant."""
        steps, rest = divmod(transfers, self._channels)
        if rest not in self._ahead:
            name = f"step_ahead{rest}" if rest else "step"
            note = f"{count_of(rest, 'transfer')} ahead" if rest else "of the next transfer"
            self._ahead[rest] = counter(self._m, name, len(self.steps), note)
        return self._ahead[rest], steps

    def run(self, starts: Expr) -> None:
        """Move the counters and flags that have been asked for whenever a transfer starts."""
        m, channel = self._m, self._channel
        if channel is not None:
            m.load([assign(channel, following(channel, self._channels))], enable=starts, resets=[0])
        for rest, step in self._ahead.items():
            rows, resets = [assign(step, following(step, len(self.steps)))], [0]
            for flag, values in [] if rest else self._flags:
                rows.append(assign(flag, decode(m, flag.name, step, [*values[1:], values[0]])))
                resets.append(values[0])
            turns = None if channel is None else channel.equals(self._channels - 1 - rest)
            m.load(rows, enable=all_of(starts, turns), resets=resets)


def flags_by_stage(m: Frame, name: str, first: Expr, stages: int, advance: Expr) -> Signal:
    """A register whose bit s - 1 is what `first` was for the transfer that is in stage s."""
    flags = m.register(name, stages)
    moved = concatenate(flags.resize(stages - 1) if stages > 1 else None, first)
    m.load([assign(flags, moved)], enable=advance, resets=[0])
    return flags


def decode(m: Frame, name: str, step: Signal, values: Sequence[bool]) -> Expr:
    """values[step]."""
    usual = 2 * sum(values) > len(values)
    others = [index for index, value in enumerate(values) if value != usual]
    if len(others) > _FEW:
        return _table(m, name, values)[step]
    return all_of(*map(step.differs, others)) if usual else any_of(*map(step.equals, others))


def select(
    m: Frame, target: Signal, step: Signal, values: Sequence[Expr | int | None]
) -> Statement:
    """target = values[step]. None stands for any value."""
    ranked = [value for value, _ in Counter(v for v in values if v is not None).most_common()]
    places = {value: place for place, value in enumerate(ranked)}
    choices = [0 if value is None else places[value] for value in values]
    rows = [assign(target, value) for value in ranked or [0]]
    if len(rows) == 1:
        return rows[0]
    if sum(map(bool, choices)) <= len(rows) + _FEW:
        return case(step, {at: rows[place] for at, place in enumerate(choices) if place}, rows[0])
    choice = m.wire(f"{target.name}_choice", _table(m, target.name, choices)[step])
    return case(choice, dict(enumerate(rows[1:], 1)), rows[0])


def _table(m: Frame, name: str, values: Sequence[int]) -> Memory:
    bits, contents = int(max(values)).bit_length(), tuple(map(int, values))
    return m.memory(
        Memory(f"{name}_by_step", bits, len(values), contents=contents, attribute="logic_block")
    )
