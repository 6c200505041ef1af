"""Runs stimuli through a simulated module, and judges what comes out and when."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise
from typing import Any

from tapwright.base.errors import CheckError
from tapwright.model.check import Case, first_difference
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.verify.hdl import ports as hdl_ports
from tapwright.verify.hdl.driver import Driver, Pauses, Transfers
from tapwright_sim.simulation import Simulation

# A few samples after each of many resets, so that these catch the module in many states.
_RESET_TRIALS = 8
_TRIAL_SAMPLES = 4
_FEWEST_SAMPLES = 2
# Clocks for each sample, over `cycles_per_sample`, with gaps and back-pressure.
_PAUSE_FACTOR = 1.6


@dataclass(frozen=True)
class Run:
    """A stimulus, from reset, and the pauses that it meets."""

    case: Case
    pauses: Pauses


@dataclass(frozen=True, kw_only=True)
class Bench:
    """A filter, with the timing that is stated for its module."""

    filter: Filter
    cycles_per_sample: int
    latency: int

    @property
    def _round_trip(self) -> int:
        return self.latency + self.cycles_per_sample

    def full_runs(self, cases: Sequence[Case]) -> list[Run]:
        """Every case, with the kinds of pause in turn; then the reset trials, with no pauses."""
        longest = {"short": 2 * self.cycles_per_sample, "long": 2 * self._round_trip}
        kinds = [
            Pauses(gaps, stalls, **longest) for stalls in (True, False) for gaps in (True, False)
        ]
        trial = Run(_beginning(cases[0], _TRIAL_SAMPLES), Pauses())
        return [*map(Run, cases, cycle(kinds)), *[trial] * _RESET_TRIALS]

    def first_runs(self, runs: Sequence[Run], clocks: int) -> list[Run]:
        """As much of the start of `runs` as fits in about this many clocks, but never nothing."""
        chosen: list[Run] = []
        for run in runs:
            room = clocks - self.clocks([*chosen, replace(run, case=_beginning(run.case, 0))])
            samples = int(room / (_PAUSE_FACTOR * self.cycles_per_sample))
            if chosen and samples < _FEWEST_SAMPLES:
                break
            chosen.append(replace(run, case=_beginning(run.case, max(samples, _FEWEST_SAMPLES))))
        return chosen

    def clocks(self, runs: Sequence[Run]) -> int:
        """An estimate, which includes clearing RAM, draining and flooding around each run."""
        around = 3 * self._round_trip
        if self.cycles_per_sample > 1:
            around += hdl_ports.memory_words(self.filter.fixed)
        streaming = _PAUSE_FACTOR * self.cycles_per_sample * count_samples(runs)
        return round(streaming) + around * len(runs)

    def play(self, simulation: Simulation, runs: Sequence[Run]) -> None:
        """Raises `CheckError` at the first fault. The simulation must be freshly powered up."""
        fixed = self.filter.fixed
        patience = hdl_ports.patience(
            fixed, cycles_per_sample=self.cycles_per_sample, latency=self.latency
        )
        driver = Driver(simulation, fixed, patience)
        unhindered = []
        for index, run in enumerate(runs):
            if index:
                driver.flood(2 * self._round_trip)
            done = self._play_one(driver, run)
            if not (run.pauses.gaps or run.pauses.stalls):
                unhindered.append(done)
        self._check_timing(unhindered)

    def _play_one(self, driver: Driver, run: Run) -> Transfers:
        case, done, weights, fault = run.case, Transfers(), [], None
        words = hdl_ports.input_word(self.filter.fixed).pack(case.x, case.d)
        try:
            driver.reset()
            driver.stream(words, hdl_ports.adapt_flags(case), run.pauses, done)
            driver.idle(self._round_trip)
            if case.weights is not None:
                weights = driver.read_weights()
        except CheckError as error:
            fault = f'{self.filter.name}.v, on stimulus "{case.name}": {error}'
        # A wrong value came before the fault that ended the run, if there was one.
        if reason := self._difference(case, done.words, weights) or fault:
            raise CheckError(reason)
        return done

    def _difference(self, case: Case, words: list[int], weights: list[int]) -> str | None:
        word, source = hdl_ports.output_word(self.filter.fixed), f"{self.filter.name}.v"
        for signal, expected, got in (
            ("sample", case.y, word.unpack(words, 0)),
            ("error", case.e, word.unpack(words, 1)),
            ("weight", case.weights, weights),
        ):
            if expected is not None:
                so_far = expected[: len(got)]
                if found := first_difference(case, so_far, got, source=source, signal=signal):
                    return found
        return None

    def _check_timing(self, runs: Sequence[Transfers]) -> None:
        delays = [b - a for run in runs for a, b in zip(run.accepted, run.delivered, strict=True)]
        spacings = [b - a for run in runs for a, b in pairwise(run.accepted)]
        # An adaptive module may finish early on some data.
        is_bound = isinstance(self.filter.fixed, FixedAdaptive)
        for name, stated, measured in (
            ("latency", self.latency, delays),
            ("cycles_per_sample", self.cycles_per_sample, spacings),
        ):
            worst = max(measured, default=stated)
            if worst > stated or (worst < stated and not is_bound):
                raise CheckError(
                    f"{self.filter.name}.v: {name} is stated as {stated}, and measures {worst}"
                )


def count_samples(runs: Sequence[Run]) -> int:
    return sum(len(run.case.x) for run in runs)


def _beginning(case: Case, samples: int) -> Case:
    if samples >= len(case.x):
        return case
    columns = {"x": case.x, "y": case.y, "d": case.d, "adapt": case.adapt, "e": case.e}
    cut: dict[str, Any] = {key: each[:samples] for key, each in columns.items() if each is not None}
    return Case(name=case.name, **cut)
