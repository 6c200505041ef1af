"""The calls that a check makes to the C, and the comparison of what comes back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from itertools import cycle, pairwise

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.render import render
from tapwright.emit.c.signatures import Signatures
from tapwright.model.check import Case, first_difference
from tapwright.model.filter import Filter

STRAY_STATUS = 77  # with which the driver exits when a call wrote outside its outputs
STRAY_WRITE = "a block call wrote outside its n outputs"
_LONGEST_BLOCK = 20_000  # longer than the room in any state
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


class Style(StrEnum):
    """A way of feeding a stimulus, as a message names it."""

    STEPS = "one sample a call"
    WHOLE = "in one block"
    BLOCKS = "in blocks of many sizes"
    IN_PLACE = "in place"
    MIXED = "samples and blocks mixed"
    SPARE_BITS = "with noise above the input's bits"


# The operations and the sizes through which each style cycles.
_PATTERNS = {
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
        return 20 + self.result_count * (self.products_per_sample + 10) * _SECONDS_PER_PRODUCT

    def first_failure(self, results: Codes, source: str) -> str | None:
        for case, style in self.runs:
            for signal, expected in (("sample", case.y), ("weight", _weights(case))):
                got, results = results[: len(expected)], results[len(expected) :]
                if not np.array_equal(expected, got):
                    where = f"{source} ({style})"
                    return first_difference(case, expected, got, source=where, signal=signal)
        return None


def render_driver(filter: Filter, *, hosted: bool) -> str:
    return render(
        "c/driver.c.j2",
        name=filter.name,
        operations=[f"{operation.name} = {operation.value}" for operation in Operation],
        longest=_LONGEST_BLOCK,
        api=Signatures(filter.name, filter.interface),
        hosted=hosted,
        stray_status=STRAY_STATUS,
    )


def make_script(filter: Filter, cases: Sequence[Case]) -> Script:
    api = Signatures(filter.name, filter.interface)
    runs = tuple(_runs(api, cases))
    calls: list[tuple[int, int, int, int]] = []
    samples: list[Codes] = []
    start = 0
    for number, (case, style) in enumerate(runs):
        # Most runs start on garbage, and the rest on what the run before them left.
        calls += [(Operation.POISON, 0, 0, 0)] * (number % 3 != 2) + [(Operation.INIT, 0, 0, 0)]
        calls += _calls(case, style, start)
        words = np.column_stack([getattr(case, field) for field in api.inputs]).ravel()
        if style is Style.SPARE_BITS:
            words = words + (np.arange(len(words)) * 40503 % 65521 << api.input_type.format.bits)
        samples.append(words)
        start += len(case.x)
    parts = [np.array([len(calls)]), np.ravel(calls), *samples]
    words = np.concatenate(parts, dtype=np.int64, casting="unsafe")
    return Script(words, runs, filter.fixed.products_per_sample)


def _runs(api: Signatures, cases: Sequence[Case]) -> Iterator[tuple[Case, Style]]:
    styles = list(Style)
    if not api.works_in_place:
        styles.remove(Style.IN_PLACE)
    if not api.has_spare_bits:
        styles.remove(Style.SPARE_BITS)
    done = 0
    for case in cases:
        for style in styles if done < _SAMPLES_IN_EVERY_STYLE else styles[:2]:
            yield case, style
        done += len(case.x)


def _calls(case: Case, style: Style, start: int) -> Iterator[tuple[int, int, int, int]]:
    """Each as (operation, first sample, count, misalignment)."""
    operations, sizes = map(cycle, _PATTERNS[style])
    misalignments = cycle(range(0, 16 * 7, 7))
    switches = []
    if case.adapt is not None:
        # The filter adapts from init on, so the first switch is to off.
        switches = np.flatnonzero(np.diff(case.adapt, prepend=True)).tolist()
    for segment, (first, last) in enumerate(pairwise([0, *switches, len(case.x)])):
        if segment:
            yield Operation.ADAPT, 0, 1 - segment % 2, 0
        while first < last:
            count = min(next(sizes), last - first)
            yield next(operations), start + first, count, next(misalignments) % 16
            first += count
    if case.weights is not None:
        yield Operation.WEIGHTS, 0, len(_weights(case)), 0


def _weights(case: Case) -> Codes:
    """With the index past the last, which reads 0."""
    return np.zeros(0, dtype=np.int64) if case.weights is None else np.append(case.weights, 0)
