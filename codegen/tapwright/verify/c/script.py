"""The calls that a check makes to the C, and the comparison of what comes back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.render import render
from tapwright.emit.c.signatures import Signatures
from tapwright.model.check import Case, first_difference
from tapwright.model.filter import Filter
from tapwright.model.interface import Interface

_LONGEST_BLOCK = 20_000  # samples in or out; longer than the room in any state
_SIZES = (67, 0, 1, 8, 1, 24, 2, 131, 3, 16, 5, 64, 7, 30, 9, 257, 12)
# Every stimulus goes through the first two styles; the first so many samples go through all.
_SAMPLES_IN_EVERY_STYLE = 6000
# Several times what the widest product takes on an emulated M0.
_SECONDS_PER_PRODUCT = 2e-5


class Operation(IntEnum):
    POISON = 0  # fill the state with garbage
    INIT = 1
    STEP = 2
    PROCESS = 3
    IN_PLACE = 4
    ADAPT = 5
    WEIGHTS = 6
    LOAD = 7


class Fault(IntEnum):
    """What the driver finds by itself. It exits with this status, or returns it negated."""

    STRAY_WRITE = 77
    WRONG_COUNT = 78

    @property
    def message(self) -> str:
        return {
            Fault.STRAY_WRITE: "a block call wrote outside its outputs",
            Fault.WRONG_COUNT: "a block call returned the wrong count, or more than MAX_OUTPUTS",
        }[self]


class _Call(NamedTuple):
    """As the driver reads it."""

    operation: Operation
    # Where its samples or codes begin, in words after the calls.
    start: int = 0
    # Frames in, and the frames that must come out.
    frames: int = 0
    outputs: int = 0
    misalignment: int = 0


class Style(StrEnum):
    """A way of feeding a stimulus, as a message names it."""

    STEPS = "one sample a call"
    WHOLE = "in one block"
    BLOCKS = "in blocks of many sizes"
    IN_PLACE = "in place"
    MIXED = "samples and blocks mixed"
    SPARE_BITS = "with noise above the input's bits"


# The operations and the sizes through which each style cycles.
_PATTERNS: dict[Style, tuple[tuple[Operation, ...], tuple[int, ...]]] = {
    Style.STEPS: ((Operation.STEP,), (_LONGEST_BLOCK,)),
    Style.WHOLE: ((Operation.PROCESS,), (_LONGEST_BLOCK,)),
    Style.BLOCKS: ((Operation.PROCESS,), _SIZES),
    Style.IN_PLACE: ((Operation.IN_PLACE,), _SIZES),
    Style.MIXED: ((Operation.STEP, Operation.PROCESS), _SIZES),
    Style.SPARE_BITS: ((Operation.PROCESS, Operation.STEP), _SIZES),
}


@dataclass(frozen=True, eq=False)
class Script:
    """`words` is what the driver reads, and `runs` what its results answer, in order."""

    words: Codes
    runs: tuple[tuple[Case, Style], ...]
    products_per_sample: int

    @property
    def result_count(self) -> int:
        return sum(len(case.y) + len(_weights(case)) for case, _ in self.runs)

    @property
    def seconds(self) -> float:
        """A time limit, which only has to end a loop that never would."""
        samples = max(self.result_count, sum(len(case.x) for case, _ in self.runs))
        return 20 + samples * (self.products_per_sample + 10) * _SECONDS_PER_PRODUCT

    def first_failure(self, results: Codes, source: str) -> str | None:
        for case, style in self.runs:
            for signal, expected in (("sample", case.y), ("weight", _weights(case))):
                got, results = results[: len(expected)], results[len(expected) :]
                if not np.array_equal(expected, got):
                    where = f"{source} ({style})"
                    return first_difference(case, expected, got, source=where, signal=signal)
        return None


def render_driver(filter: Filter, *, hosted: bool) -> str:
    longest, rate = _longest_block(filter.interface), filter.interface.rate
    return render(
        "c/driver.c.j2",
        name=filter.name,
        operations=[f"{operation.name} = {operation.value}" for operation in Operation],
        faults=[f"{fault.name} = {fault.value}" for fault in Fault],
        # In place, the outputs' array holds the inputs too.
        longest=filter.channels * max(longest, rate.outputs(longest) + 1),
        api=Signatures(filter.name, filter.interface),
        hosted=hosted,
    )


def _longest_block(interface: Interface) -> int:
    """In frames."""
    growth = -(-interface.rate.up // interface.rate.down)
    return max(_LONGEST_BLOCK // (interface.channels * growth), 3)


def make_script(filter: Filter, cases: Sequence[Case]) -> Script:
    api = Signatures(filter.name, filter.interface)
    runs = tuple(_runs(api, cases))
    calls: list[_Call] = []
    data: list[Codes] = []
    start = 0
    for number, (case, style) in enumerate(runs):
        # Most runs start on garbage, and the rest on what the run before them left.
        calls += [_Call(Operation.POISON)] * (number % 3 != 2) + [_Call(Operation.INIT)]
        calls += _calls(api.interface, case, style, start)
        parts = [(np.column_stack(case.columns(api.inputs)).ravel(), api.input_type)]
        if type := api.coefficient_type:
            parts += [(np.array(codes), type) for codes in case.reloads.values()]
        for words, type in parts:
            noise = np.arange(len(words)) * 40503 % 65521 * (style is Style.SPARE_BITS)
            data.append(words + (noise << type.format.bits))
            start += len(words)
    whole = [np.array([len(calls)]), np.ravel(calls), *data]
    words = np.concatenate(whole, dtype=np.int64, casting="unsafe")
    return Script(words, runs, filter.fixed.products_per_sample)


def _runs(api: Signatures, cases: Sequence[Case]) -> Iterator[tuple[Case, Style]]:
    styles = list(Style)
    if not api.interface.has_step:
        styles.remove(Style.MIXED)
    if not api.works_in_place:
        styles.remove(Style.IN_PLACE)
    if not (api.has_spare_bits or api.coefficient_type):
        styles.remove(Style.SPARE_BITS)
    done = 0
    for case in cases:
        for style in styles if done < _SAMPLES_IN_EVERY_STYLE or case.reloads else styles[:2]:
            yield case, style
        done += len(case.x) // api.interface.channels


def _calls(interface: Interface, case: Case, style: Style, start: int) -> Iterator[_Call]:
    """The calls for a case whose samples, and then its reloads, lie from `start` on."""
    operations, sizes = cycle(_PATTERNS[style][0]), cycle(_PATTERNS[style][1])
    misalignments = cycle(range(0, 16 * 7, 7))
    frames, outputs = len(case.x) // interface.channels, interface.rate.outputs
    frame_words, longest = (
        interface.channels * len(interface.input.fields),
        _longest_block(interface),
    )
    controls = dict(_controls(case, start + frames * frame_words))
    for first, last in pairwise(sorted({0, *controls, frames})):
        if first in controls:
            yield controls[first]
        while first < last:
            count = min(next(sizes), last - first, longest)
            given = outputs(first + count) - outputs(first)
            place = start + first * frame_words
            yield _Call(next(operations), place, count, given, next(misalignments) % 16)
            first += count
    if case.weights is not None:
        yield _Call(Operation.WEIGHTS, frames=len(_weights(case)))


def _controls(case: Case, start: int) -> Iterator[tuple[int, _Call]]:
    """The calls that come between two frames, each with the index of the later."""
    if case.adapt is not None:
        # The filter adapts from init on, so the first switch is to off.
        for n in np.flatnonzero(np.diff(case.adapt, prepend=True)).tolist():
            yield n, _Call(Operation.ADAPT, frames=int(case.adapt[n]))
    for number, (n, codes) in enumerate(case.reloads.items()):
        yield n, _Call(Operation.LOAD, start + number * len(codes))


def _weights(case: Case) -> Codes:
    """With the index past the last, which reads 0."""
    return np.zeros(0, dtype=np.int64) if case.weights is None else np.append(case.weights, 0)
