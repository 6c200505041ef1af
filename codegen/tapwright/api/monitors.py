"""Watching a run for what makes right bits a wrong answer. Each monitor warns once, at the end."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tapwright.api.engines import FloatChannel
from tapwright.base.arrays import Codes, Floats
from tapwright.base.errors import count_of, warn
from tapwright.base.formats import Format, Overflow
from tapwright.base.limits import MAX_OUTPUT_BITS
from tapwright.base.options import option
from tapwright.bounds.sums import output_range
from tapwright.bounds.worst_case import settling_samples
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import Start
from tapwright.reference.engine import interleaved_reference

_ROWS_WEIGHED = 1 << 18  # for the rounding's share of the output
_SWAMPING_SHARE = 0.1
# A wrap has this many steps on either side, each this many times smaller than its jump.
_CALM_STEPS, _CALM_RATIO = 3, 16


class Monitor(ABC):
    def __init__(self, filter: Filter, file: str) -> None:
        self._filter, self._fixed, self._file = filter, filter.fixed, file

    @abstractmethod
    def watch(self, x: Floats, y: Floats) -> None:
        """A block of inputs and its outputs, with a column for each signal, in codes.

        The inputs are not yet rounded or clipped.
        """

    @abstractmethod
    def report(self) -> None: ...

    def _codes(self, x: Floats) -> Codes:
        fmt = self._fixed.input
        x = self._fixed.input_stage.on_one_turn(x * fmt.lsb, fmt) / fmt.lsb
        return np.clip(np.rint(x), fmt.min, fmt.max).astype(np.int64)


def monitors_for(filter: Filter, file: str, *, is_quantized: bool) -> list[Monitor]:
    fixed = filter.fixed
    kinds: list[type[Monitor]] = []
    if fixed.realized and filter.design.order and not fixed.input_stage.modulus:
        kinds.append(_Wrapping)
    if is_quantized:
        kinds += [_Faintness, _Saturation if fixed.overflow is Overflow.SATURATE else _Wraparound]
        kinds += [_Swamping] if fixed.realized else []
    return [kind(filter, file) for kind in kinds]


class _Faintness(Monitor):
    """The opposite of clipping, as when a WAV file's +-1 meets a format of whole numbers."""

    _peak = 0.0

    def watch(self, x: Floats, y: Floats) -> None:
        self._peak = max(self._peak, float(np.abs(x).max()))

    def report(self) -> None:
        if 0 < self._peak < 1:
            fmt = self._fixed.input
            warn(
                f"{self._file}: its largest sample, {self._peak * fmt.lsb:.3g}, is under one step "
                f"of {fmt.describe()}, so the signal is lost; give fixed.input more fraction bits, "
                f"or use {option('raw')} for codes"
            )


class _Saturation(Monitor):
    """Counts the outputs that stand at a limit which the sum can pass."""

    def __init__(self, filter: Filter, file: str) -> None:
        super().__init__(filter, file)
        # An unsigned output's lower limit is left out, since silence gives it too.
        self._limits = [code for code in (filter.fixed.output.min, filter.fixed.output.max) if code]
        if filter.fixed.realized:
            reach = output_range(filter.fixed)
            self._limits = [code for code in self._limits if reach.low < code < reach.high]
        self._count = 0

    def watch(self, x: Floats, y: Floats) -> None:
        self._count += int(np.isin(y, np.array(self._limits, dtype=np.float64)).sum())

    def report(self) -> None:
        if self._count:
            warn(
                f"fixed.output: {count_of(self._count, 'output sample')} reached the limits of "
                f"{self._fixed.output.describe()}, where it saturates; give it more integer bits"
            )


class _Wraparound(Monitor):
    """A wrapped output looks like any other, so a twin that saturates runs beside the filter."""

    def __init__(self, filter: Filter, file: str) -> None:
        super().__init__(filter, file)
        fixed, fmt = filter.fixed, filter.fixed.output
        wider = Format(True, min(fmt.bits + 2, MAX_OUTPUT_BITS), fmt.frac)
        twin = replace(fixed, output=wider, overflow=Overflow.SATURATE)
        fits = fixed.realized and output_range(fixed).within(fmt.codes)
        self._twin = None if fits else interleaved_reference(twin, filter.channels)
        self._count = 0

    def watch(self, x: Floats, y: Floats) -> None:
        if self._twin:
            fields, fmt = len(self._filter.interface.input.fields), self._fixed.output
            whole = self._twin.process(*self._codes(x).reshape(-1, fields).T)
            self._count += int(np.count_nonzero((whole < fmt.min) | (whole > fmt.max)))

    def report(self) -> None:
        if self._count:
            warn(
                f"fixed.output: {count_of(self._count, 'output sample')} went beyond "
                f"{self._fixed.output.describe()} and wrapped; give it more integer bits"
            )


class _Swamping(Monitor):
    """Holds the first outputs, past the start-up, against the same filter with no rounding."""

    def __init__(self, filter: Filter, file: str) -> None:
        super().__init__(filter, file)
        self._blocks: list[tuple[Floats, Floats]] = []
        self._rows = 0

    def watch(self, x: Floats, y: Floats) -> None:
        if self._rows * self._filter.channels < _ROWS_WEIGHED:
            self._blocks.append((x, y))
            self._rows += len(x)

    def report(self) -> None:
        filter, fixed = self._filter, cast(FixedLinear, self._fixed)
        settling = 0 if fixed.input_stage.start is Start.FIRST_SAMPLE else settling_samples(fixed)
        inputs, outputs = (np.concatenate(part) for part in zip(*self._blocks, strict=True))
        worst = 0.0
        for x, y in zip(self._codes(inputs).T, outputs.T, strict=True):
            if len(x) <= settling or not np.ptp(x):
                continue
            exact = FloatChannel(fixed.realized, fixed).process(x * fixed.input.lsb)
            settled = slice(filter.rate.outputs(settling), None)
            signal = (exact / fixed.output.lsb)[settled]
            # Overflow has a warning of its own.
            error = np.clip(y[settled] - signal, -1, 1)
            if np.abs(signal).max(initial=0) > 1e-6:
                worst = max(worst, math.sqrt((error @ error) / (signal @ signal)))
        if worst > _SWAMPING_SHARE:
            limit = ", or set input.max_step" * bool(not fixed.sum_gain and filter.design.order)
            warn(
                f"fixed.output: one step of {fixed.output} is {abs(filter.output_lsb):.6g} "
                f"{filter.output_unit}, and rounding to it is {worst:.0%} of the output for "
                f"{self._file} (RMS); give fixed.output more bits{limit}"
            )


class _Wrapping(Monitor):
    """Looks for a lone jump across the whole range, against the way that the input is moving."""

    def __init__(self, filter: Filter, file: str) -> None:
        super().__init__(filter, file)
        self._tail = np.zeros((0, filter.channels))
        self._jump: tuple[float, float] | None = None

    def watch(self, x: Floats, y: Floats) -> None:
        rows = np.concatenate([self._tail, x])
        self._tail = rows[-2 * _CALM_STEPS - 1 :]
        for samples in rows.T if len(rows) > 2 * _CALM_STEPS + 1 else ():
            self._jump = self._jump or self._find(samples)

    def _find(self, samples: Floats) -> tuple[float, float] | None:
        windows = sliding_window_view(np.diff(samples), 2 * _CALM_STEPS + 1)
        (rows,) = np.nonzero(np.abs(windows[:, _CALM_STEPS]) > 0.9 * np.ptp(samples))
        jumps = windows[rows, _CALM_STEPS]
        # Positive where the input moves against the jump, as a counter does.
        around = np.delete(windows[rows], _CALM_STEPS, axis=1) * -np.sign(jumps)[:, None]
        is_calm = np.abs(around).max(axis=1) * _CALM_RATIO < np.abs(jumps)
        is_full = np.abs(jumps) > (1 - 1 / 64) * 2**self._fixed.input.bits
        is_wrap = is_calm & ((around > 0).all(axis=1) | (is_full & (around >= 0).all(axis=1)))
        if not is_wrap.any():
            return None
        at = rows[is_wrap][0] + _CALM_STEPS
        return samples[at], samples[at + 1]

    def report(self) -> None:
        if self._jump:
            before, after = (code * self._fixed.input.lsb for code in self._jump)
            warn(
                f"{self._file}: the input jumps from {before:.10g} to {after:.10g}, as a counter "
                "or an angle does when it wraps, and the output has a false spike there; set "
                "input.wraps to true, or to the codes in one turn"
            )
