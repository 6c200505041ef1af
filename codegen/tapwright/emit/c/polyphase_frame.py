"""What the kernels for a rate change or for reloadable taps share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from tapwright.emit.c.body import Kernel
from tapwright.emit.c.declarations import UINT32, CType, Field, literal, table_rows
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.fir import BLOCK
from tapwright.emit.c.requantize import read_input
from tapwright.emit.c.schedule import History, Schedule


@dataclass(frozen=True)
class Pass:
    """Whole periods of the schedule, which NAME_passes computes in one go."""

    schedule: Schedule
    periods: int
    # Whether its first sample must lie in the same half of a word each time, and may fail to.
    checks_parity: bool = False

    @property
    def inputs(self) -> int:
        return self.periods * self.schedule.rate.down

    @property
    def outputs(self) -> int:
        return self.periods * self.schedule.rate.up

    @property
    def span(self) -> int:
        """From the newest sample of its first output to that of its last."""
        source = self.schedule.rate.source
        return source(self.outputs - 1)[0] - source(0)[0]


@dataclass(frozen=True, kw_only=True)
class TapTable:
    """Every branch's taps as rows of one array, each with that for the oldest sample first.

    It is constant, or in the state where the taps are reloadable.
    """

    schedule: Schedule
    type: CType
    # The taps in a row. They are the last of a branch that is `folded`, and mirror the others.
    length: int
    folded: bool = False
    # Zeros before and after the taps of each row, and after the last row.
    lead: int = 0
    trail: int = 0
    tail: int = 0

    @property
    def width(self) -> int:
        return self.lead + self.length + self.trail

    @property
    def size(self) -> int:
        return self.schedule.rate.up * self.width + self.tail

    @property
    def rows(self) -> list[list[str]]:
        """The lines of each branch's initializer."""
        rows = [
            [*[0] * (self.lead + self.length - len(codes)), *reversed(codes), *[0] * self.trail]
            for codes in self.schedule.branches
        ]
        rows[-1] += [0] * self.tail
        return [table_rows([literal(code) for code in row]) for row in rows]


def polyphase_kernel(
    template: str,
    unit: Unit,
    schedule: Schedule,
    history: History,
    *,
    passes: Pass | None = None,
    table: TapTable | None = None,
    **context: object,
) -> Kernel:
    """The kernel of a template that extends `polyphase.c.j2`."""
    fixed = schedule.fixed
    stored = partial(_stored, unit, schedule, history)
    arrays = [Field(history.type, "history", (history.length,), _holds(history))]
    if table and schedule.is_reloadable:
        arrays.append(Field(table.type, "taps", (table.size,), "in the order of their use"))
    state = [
        Field(UINT32, "filled", comment="how many samples the history holds"),
        Field(UINT32, "newest", comment="where the next output's newest sample is, or will be"),
        *[Field(UINT32, "branch", comment="of the next output")] * (schedule.rate.up > 1),
        *sorted(arrays, key=lambda field: -field.type.bits),
    ]
    shared = {
        "fixed": fixed,
        "schedule": schedule,
        "rate": schedule.rate,
        "history": history,
        "passes": passes,
        "table": table,
        "stored": stored,
        "copies_words": False,
        "designed": _designed(fixed.codes) if schedule.is_reloadable else None,
        "code": partial(_loaded, unit, schedule),
    }
    block = max(BLOCK, passes.inputs if passes else 0)
    return Kernel(state, template, shared | context, in_blocks=True, stored=stored, block=block)


def _stored(unit: Unit, schedule: Schedule, history: History, word: str) -> Expr:
    return (read_input(unit, word, schedule.fixed.input) + history.offset).to(history.type)


def _loaded(unit: Unit, schedule: Schedule, word: str) -> Expr:
    return read_input(unit, word, schedule.fixed.coefficients, "tap")


def _holds(history: History) -> str:
    return f"input codes {history.offset:+d}" if history.offset else "input codes"


def _designed(codes: Sequence[int]) -> list[str]:
    return table_rows([literal(code) for code in codes])
