"""Runs a module on forms, from the reset through every pattern of gaps, until nothing is new.

Two states with the same control are merged, and a word in which they differ becomes unknown.
States a whole number of periods apart count as the same, once their forms are moved in time. That
is the step of the induction, and so the search ends. Every output on the way is checked.
"""

import heapq
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, repeat

from tapwright.model.filter import Filter
from tapwright.verify.proof.expected import Expected
from tapwright.verify.proof.forms import Algebra, Form, Value, constant_of, later
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.retimed import Retimed, State
from tapwright.verify.proof.terms import Unproved
from tapwright.verify.proof.words import Contents
from tapwright.verify.proof.work import WorkLimit

# So many clocks into a sample, runs that differ only in the gap before it are merged.
_MERGE_CLOCK = 16

# The level of s_axis_tvalid, and of m_axis_tready unless that is always high.
Choice = tuple[int, ...]


class Mismatch(Unproved):
    """The module may be wrong. Or it may be right in a way that the proof cannot follow."""


class UnknownOutput(Mismatch):
    pass


@dataclass(frozen=True)
class Arithmetic:
    algebra: Algebra
    lemmas: Lemmas
    expected: Expected
    # The outputs that are known to be right.
    agreed: set[Hashable] = field(default_factory=set)


@dataclass(slots=True)
class _Run:
    state: State
    # Transfers so far.
    taken: int = 0
    given: int = 0
    # Clocks since the last input.
    waited: int = 0
    # Whether an output was offered and not taken.
    is_held: bool = False


class Induction:
    """Without `arithmetic`, only the handshake is proved. `patience` is in clocks."""

    def __init__(
        self,
        filter: Filter,
        machine: Retimed,
        arithmetic: Arithmetic | None,
        budget: WorkLimit,
        patience: int,
    ) -> None:
        self._machine, self._arithmetic, self._budget = machine, arithmetic, budget
        self._rate, self._stride = filter.rate, filter.interface.interleaved
        self._bits, self._patience = filter.fixed.output.padded_bits, patience
        self._no_data = (None,) * (filter.interface.input.lanes if arithmetic else 0)
        self._levels = machine.levels(0)
        self._is_moved = arithmetic.expected.is_moved if arithmetic else lambda *_: False
        self._period = self._stride * self._rate.period[0]
        # The first inputs and outputs are unlike the rest, since they reach back to the reset.
        frames = arithmetic.expected.memory if arithmetic else 0
        self._start = self._period * (1 + frames * self._stride // self._period)
        self._settled = self._due(self._start) + 1 if arithmetic else 0
        self._runs: dict[Hashable, _Run] = {}
        self._idle: dict[Hashable, Hashable] = {}
        self._queue: list[tuple[int, int, int, Hashable]] = []
        self._queued: set[Hashable] = set()
        self._order = count()
        self._choices: Sequence[Choice] = ()
        self._pace: Callable[[int], None] = lambda _: None
        # The different numbers of inputs that the search has been at.
        self.reached: set[int] = set()
        self._guess: _Run | None = None
        # Whether one period of outputs from a full history is proved.
        self.has_sum = False

    def prove(
        self, choices: Sequence[Choice], *, guess: bool, pace: Callable[[int], None] | None = None
    ) -> None:
        """The first of `choices` is a stream with no pauses, and the last has no input if any has.

        With `guess`, find the state of a full history first, so that the reset is a case of it.
        That spares a filter of n taps the n different states through which it fills. `pace` is told
        how far the search has come. Each call starts afresh, but for the guess.
        """
        self._choices, self._pace = choices, pace or (lambda _: None)
        for known in (self._runs, self._idle, self._queue, self._queued, self.reached):
            known.clear()
        start = self._reset()
        if guess:
            self._guess = self._guess or self._filled(start.state)
            self._enter(replace(self._guess, state=self._guess.state.copy()))
            self._close()
        self._enter(start)
        self._close()
        self._check_draining()

    def _due(self, taken: int) -> int:
        """The outputs that so many inputs call for, however the channels are ordered in time."""
        frames, channels = divmod(taken, self._stride)
        done, coming = self._rate.outputs(frames), self._rate.outputs(frames + 1)
        return done * self._stride + channels * (coming > done)

    @property
    def _unknown(self) -> tuple[Contents, ...]:
        return (None,) * len(self._choices[0]) + self._no_data

    def _reset(self) -> _Run:
        machine = self._machine
        state = machine.power_up()
        for clock in range(-1 - machine.depth, 0):
            self._budget.spend(machine.cost // 8)
            ready, valid, *_ = machine.step(state, self._unknown, machine.levels(clock))
            if clock == -1 and ready != 0:
                raise Mismatch("s_axis_tready can be high during the reset")
            if clock + machine.lead >= -1 and valid != 0:
                raise Mismatch("m_axis_tvalid can be high after a reset, with no input")
        return _Run(state)

    def _filled(self, reset: State) -> _Run:
        """A state that the reset leads to, whatever data it left. Its next outputs are checked."""
        run = _Run(reset.holding(repeat(None)), self._start, self._due(self._start))
        while run.given < self._due(2 * (self._start + self._period)) + 1:
            self._advance(run, self._choices[0], check=False)
        checked, end = replace(run, state=run.state.copy()), self._due(run.taken + self._period)
        while checked.given < end:
            self._advance(checked, self._choices[0])
        self.has_sum = True
        return run

    def _advance(self, run: _Run, choice: Choice, *, check: bool = True) -> None:
        """One clock, and then all those in which the module has no choice."""
        machine, state = self._machine, run.state
        step, is_busy, unknown = machine.step, machine.is_busy, self._unknown
        inputs: tuple[Contents, ...] = unknown
        if not is_busy(state):
            inputs = (*choice, *self._no_data)
            if choice[0] and self._arithmetic:
                inputs = (*choice, *self._codes(run.taken, is_guess=not check))
        for clocks in range(1, self._patience):
            ready, valid, *codes = step(state, inputs, self._levels)
            if ready not in (0, 1) or valid not in (0, 1):
                port = "m_axis_tvalid" if ready in (0, 1) else "s_axis_tready"
                raise Mismatch(f"{port} depends on the data, or on what was there before the reset")
            run.waited += 1
            if ready and inputs[0]:
                run.taken, run.waited = run.taken + 1, 0
            if valid:
                self._check_output(run, codes if check else None)
            elif run.is_held:
                raise Mismatch("m_axis_tvalid falls before its output is taken")
            run.is_held = bool(valid) and choice[1:] == (0,)
            run.given += bool(valid) and not run.is_held
            if run.waited == _MERGE_CLOCK or not is_busy(state):
                self._budget.spend(clocks * machine.cost // (1 if check else 2))
                if self._due(run.taken) - run.given > self._patience * self._rate.period[1]:
                    raise Mismatch("m_axis_tvalid leaves out outputs")
                return
            inputs = unknown
        raise Mismatch("s_axis_tready stays low")

    def _codes(self, taken: int, *, is_guess: bool) -> Sequence[Contents]:
        assert self._arithmetic
        frame = (taken - self._start) // self._stride if is_guess else None
        if frame == 1:
            # No sum is worked out until this has left the history, and those would all differ.
            return self._no_data
        # A guess starts late, and the module must still see the true first samples.
        return self._arithmetic.expected.arrive(taken - self._start * (frame == 0))

    def _check_output(self, run: _Run, codes: list[Contents] | None) -> None:
        if run.given >= self._due(run.taken):
            raise Mismatch("m_axis_tvalid is high for an output that no input calls for")
        if not self._arithmetic or not codes:
            return
        if None in codes:
            raise UnknownOutput("m_axis_tdata depends on more than the samples")
        # Beyond the start, the reference's outputs repeat with the period.
        outputs = self._stride * self._rate.period[1]
        periods = max(run.given - self._settled, 0) // outputs
        known = [code for code in codes if code is not None]
        moved = (later(code, -periods * self._period) for code in known)
        if (key := (run.given - periods * outputs, *moved)) not in self._arithmetic.agreed:
            wanted = self._arithmetic.expected.output(run.given)
            for code, (right, total) in zip(known, wanted, strict=True):
                if not self._arithmetic.lemmas.agree(code, right, self._bits, total):
                    raise Mismatch("m_axis_tdata is not shown to be the reference's output")
            self._arithmetic.agreed.add(key)

    def _close(self) -> None:
        while self._queue:
            key = heapq.heappop(self._queue)[-1]
            self._queued.remove(key)
            known = self._runs[key]
            self.reached.add(known.taken)
            self._pace(len(self.reached))
            is_busy = self._machine.is_busy(known.state)
            for choice in self._choices[-1:] if is_busy else self._choices:
                run = replace(known, state=known.state.copy())
                self._advance(run, choice)
                reached = self._enter(run)
                if choice == self._choices[-1]:
                    self._idle[key] = reached

    def _enter(self, run: _Run) -> Hashable:
        """Merge a state into those that are known, and queue it if that told anything new."""
        owed = self._due(run.taken) - run.given
        key: Hashable = (owed, run.is_held, run.state.control, run.taken % self._period, "settled")
        words = run.state.words()
        self._budget.spend(300 + 4 * len(words))
        if run.given < self._settled:
            if key in self._runs and self._is_case_of(run, self._runs[key]):
                return key
            key = (owed, run.is_held, run.state.control, run.taken, "early")
        if known := self._runs.get(key):
            before, time = known.state.words(), known.taken - run.taken
            merged = [
                a if a is not None and b is not None and self._is_moved(a, b, time) else None
                for a, b in zip(before, words, strict=True)
            ]
            if merged == before:
                return key
            known.state = known.state.holding(merged)
        else:
            self._runs[key] = known = run
        if key not in self._queued:
            self._queued.add(key)
            heapq.heappush(self._queue, (known.taken, known.waited, next(self._order), key))
        return key

    def _is_case_of(self, run: _Run, general: _Run) -> bool:
        """Whether `run` is `general`, with the past that the reset stands for."""
        assert self._arithmetic
        algebra, expected = self._arithmetic.algebra, self._arithmetic.expected
        if not expected.forgets or run.taken < expected.past_known:
            return False
        words = zip(general.state.words(), run.state.words(), self._machine.widths, strict=True)
        for form, word, bits in words:
            if form is None:
                continue
            if word is None:
                return False
            case = algebra.substitute(later(form, run.taken - general.taken), expected.resolve)
            difference: Value = algebra.minus(case, word)
            if type(difference) is Form or constant_of(difference) % (1 << bits):
                return False
        return True

    def _check_draining(self) -> None:
        """With no more input, every run must come to rest with no output owed."""
        if self._choices[-1][0]:
            return
        drained: set[Hashable] = set()
        for key in self._idle:
            path = set()
            while key not in drained and key not in path:
                path.add(key)
                key = self._idle[key]
            run = self._runs[key]
            if key in path and run.given < self._due(run.taken):
                raise Mismatch("m_axis_tvalid waits for a later input")
            drained |= path
