"""The analysis in depth: word-length sweeps, and the user's own recording."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tapwright.api.recording import signal_columns
from tapwright.api.stages import FilterSource, as_filter
from tapwright.api.stream import warn_of_clipped_steps
from tapwright.base.arrays import Floats, as_signal
from tapwright.base.codes import quantize_signal, warn_of_clipping
from tapwright.base.errors import InputError
from tapwright.base.options import option
from tapwright.files.recordings import open_recording
from tapwright.files.text import PathLike
from tapwright.model.filter import Filter
from tapwright.reference.input_stage import CoreInput
from tapwright.report.report import Report, make_report
from tapwright.report.sections import UserSignal
from tapwright.spec.values import column_name

_MOST_ANALYSED = 65_536  # rows; clipping is counted over all of them
# A large change of rate moves that, to give this many outputs if it can.
_FEWEST_OUTPUTS, _MOST_OUTPUTS = 16, 1 << 20


def analyze(
    source: FilterSource,
    signal: PathLike | ArrayLike | None = None,
    *,
    column: str | None = None,
    desired: str | ArrayLike | None = None,
    sheet: str | int | None = None,
) -> Report:
    """What quantization costs this filter, and what other word lengths would.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        signal: A recording's path, or an array of real values, to measure on as well.
        column: The recording's input column, by title or by number from 1.
        desired: For an adaptive filter, the desired signal: a column, or a second array.
        sheet: A workbook's sheet, by name or by number from 1, if several hold numbers.

    Returns:
        The report. A missed limit is not an error: see its `met`.
    """
    filter = as_filter(source)
    if signal is None:
        if column is not None or desired is not None or sheet is not None:
            raise InputError(
                f"{option('signal')}: missing; {option('column')} and {option('desired')} name its "
                "columns"
            )
        return make_report(filter, sweeps=True)
    if isinstance(signal, str | os.PathLike):
        columns, labels = signal_columns(filter, column, None if desired is None else str(desired))
        with open_recording(signal, columns, labels=labels, sheet=column_name(sheet)) as reader:
            user_signal = _collect(filter, Path(signal).name, reader)
    else:
        user_signal = _collect(filter, "the signal", [_from_arrays(filter, signal, desired)])
    return make_report(filter, signal=user_signal, sweeps=True)


def _from_arrays(filter: Filter, x: ArrayLike, desired: ArrayLike | None) -> Floats:
    columns = [as_signal(x, "signal")] + (
        [] if desired is None else [as_signal(desired, "desired")]
    )
    if len(columns) != len(filter.interface.input.fields):
        raise InputError("desired: give it for an adaptive filter, and for no other")
    if not 0 < len(columns[0]) == len(columns[-1]):
        raise InputError("signal: expected one or more samples, and as many in desired")
    return np.column_stack(columns)


def _collect(filter: Filter, name: str, blocks: Iterable[Floats]) -> UserSignal:
    kept, samples, clipped = [], 0, 0
    stage, fmt = filter.fixed.input_stage, filter.fixed.input
    steps = CoreInput(stage, fmt)
    up, down = filter.rate.up, filter.rate.down
    most = min(max(_MOST_ANALYSED, _FEWEST_OUTPUTS * down // up), _MOST_OUTPUTS * down // up)
    for block in blocks:
        centred = stage.on_one_turn(block - filter.means[0], fmt)
        if samples < most:
            kept.append(centred[: most - samples])
        samples += len(block)
        codes, beyond = quantize_signal(centred.ravel(), fmt)
        clipped += 0 if stage.modulus else beyond
        steps.process(codes)
    if clipped:
        warn_of_clipping(clipped, fmt)
    if steps.clipped:
        warn_of_clipped_steps(steps.clipped, filter)
    x, *desired = np.concatenate(kept).T
    return UserSignal(
        name=name, x=x, desired=desired[0] if desired else None, samples=samples, clipped=clipped
    )
