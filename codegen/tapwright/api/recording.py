"""A recording on disk, filtered block by block in constant memory."""

import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from tqdm import tqdm

from tapwright.api.stages import FilterSource, open_source
from tapwright.api.stream import Stream
from tapwright.base.codes import ClippingWarning, warn_of_clipping
from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.formats import Format, Overflow
from tapwright.base.options import option
from tapwright.bounds.sums import output_range
from tapwright.files.atomic import is_standard_output
from tapwright.files.recordings import Recording, open_output, open_recording
from tapwright.files.streams import Block
from tapwright.files.text import PathLike
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.spec.values import column_name
from tapwright.store.folder import check_output

_BAR_DELAY = 0.5  # seconds; a short run shows no bar


def filter_recording(
    source: FilterSource,
    recording: PathLike,
    output: PathLike | None = None,
    *,
    column: str | int | None = None,
    desired: str | int | None = None,
    engine: str = "python",
    raw: bool = False,
    align: bool = False,
) -> None:
    """Write a row for each row of the recording: `y`, and `e` for an adaptive filter.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        recording: Delimited text, WAV or .npy; "-" is standard input.
        output: A .csv, .tsv, .wav or .npy file. Without it, CSV goes to standard output.
        column: The input's title, or its number from 1.
        desired: An adaptive filter's desired signal, likewise.
        engine: "python", "c", "hdl" or "float", as for `Stream`.
        raw: Integer codes in and out, in place of real values and physical units.
        align: Remove the filter's delay, holding the last sample to finish the last rows.
    """
    source, inputs = open_source(source)
    check_output(output, recording, *inputs)
    with Stream(source, engine) as stream:
        filter = stream.filter
        columns = signal_columns(filter, column, desired)
        names = filter.interface.output.fields
        delay = _whole_delay(filter) if align else 0
        with (
            open_recording(
                recording, [*columns.values()], integers=raw, labels=[*columns]
            ) as reader,
            open_output(
                output,
                names,
                sample_rate=_sample_rate(filter, reader),
                formats=[filter.fixed.output] * len(names),
                raw=raw,
            ) as writer,
        ):
            blocks = _with_progress(reader, is_standard_output(output))
            if raw:
                blocks = _checked_codes(blocks, filter.fixed.input, reader.file)
            elif engine != "float":
                blocks = _noting_faintness(blocks, filter, reader.file)
            blocks = _padded(blocks, delay)
            results = _skipping((_filtered(stream, block, raw) for block in blocks), delay)
            if engine != "float":
                results = _noting_saturation(results, filter, raw)
            for block in results:
                writer.write(block)
    if stream.clipped:
        warn_of_clipping(stream.clipped, filter.fixed.input)


def signal_columns(
    filter: Filter, column: str | int | None, desired: str | int | None
) -> dict[str, str | None]:
    """The columns that this filter reads, by the option that names each."""
    columns = {option("column"): column_name(column)}
    label, is_needed = option("desired"), "d" in filter.interface.input.fields
    if desired is not None and not is_needed:
        raise InputError(f"{label}: only an adaptive filter takes it; leave it out")
    if desired is None and is_needed:
        raise InputError(f"{label}: an adaptive filter needs the column that it is to estimate")
    return columns | ({label: column_name(desired)} if is_needed else {})


def _whole_delay(filter: Filter) -> int:
    if filter.delay is None or filter.delay < 0:
        raise InputError(
            f"{option('align')}: this filter has no constant delay to remove; leave it out"
        )
    whole = math.floor(filter.delay)
    if whole != filter.delay:
        remedy = "a whole filter.delay" if filter.fixed.is_recursive else "an odd number of taps"
        warn(
            f"{option('align')}: the delay is {filter.delay:g} samples, so "
            f"{filter.delay - whole:g} of a sample remains; {remedy} would leave none"
        )
    return whole


def _sample_rate(filter: Filter, reader: Recording) -> float | None:
    designed, recorded = filter.sample_rate, reader.sample_rate
    if designed and recorded and not math.isclose(designed, recorded, rel_tol=1e-3):
        warn(
            f"sample_rate: the filter is for {designed:g} Hz and the recording is at {recorded:g} "
            "Hz, so its bands and any scale are off; rebuild at the recording's rate"
        )
    return recorded or designed


def _with_progress(reader: Recording, printing: bool) -> Iterator[Block]:
    # The bar would garble rows that are being printed on the same terminal.
    if not sys.stderr.isatty() or (printing and sys.stdout.isatty()):
        yield from reader
        return
    # tqdm draws nothing on a terminal that reports no size, as serial consoles and containers may.
    width = _terminal_width() or 80
    with tqdm(
        total=reader.total,
        delay=_BAR_DELAY,
        leave=False,
        ncols=width - 1,
        nrows=24,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if reader.total else None,
    ) as bar:
        for block in reader:
            yield block
            bar.update(reader.done - bar.n)


def _terminal_width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except OSError:
        return 0


def _checked_codes(blocks: Iterable[Block], fmt: Format, file: str) -> Iterator[Block]:
    rows = 0
    for block in blocks:
        for row, column in np.argwhere((block < fmt.min) | (block > fmt.max))[:1]:
            raise InputError(
                f"{file}, sample {rows + row + 1}: expected codes of {fmt}, from {fmt.min} to "
                f"{fmt.max}; got {block[row, column]}. Set fixed.input to the recording's format"
            )
        rows += len(block)
        yield block


def _noting_faintness(blocks: Iterable[Block], filter: Filter, file: str) -> Iterator[Block]:
    """The opposite of clipping, as when a WAV file's +-1 meets a format of whole numbers."""
    peak, fmt = 0.0, filter.fixed.input
    for block in blocks:
        peak = max(peak, float(np.abs(block - filter.means[0]).max()))
        yield block
    if 0 < peak < fmt.lsb:
        warn(
            f"{file}: its largest sample, {peak:.3g}, is under one step of {fmt.describe()}, "
            "so the signal is lost; give fixed.input more fraction bits, or use "
            f"{option('raw')} for codes"
        )


def _noting_saturation(blocks: Iterable[Block], filter: Filter, raw: bool) -> Iterator[Block]:
    """Count the outputs that stand at a limit which the sum can pass."""
    fixed, fmt, count = filter.fixed, filter.fixed.output, 0
    # An unsigned output's lower limit is left out, since silence gives it too.
    codes = [code for code in (fmt.min, fmt.max) if code and fixed.overflow is Overflow.SATURATE]
    if not isinstance(fixed, FixedAdaptive):
        reach = output_range(fixed)
        codes = [code for code in codes if reach.low < code < reach.high]
    limits = codes if raw else np.array(codes) * fmt.lsb * filter.output_scale + filter.means[1]
    for block in blocks:
        count += int(np.isin(block if block.ndim == 1 else block[:, 0], limits).sum())
        yield block
    if count:
        warn(
            f"fixed.output: {count_of(count, 'output sample')} reached the limits of "
            f"{fmt.describe()}, where it saturates; give it more integer bits"
        )


def _padded(blocks: Iterable[Block], count: int) -> Iterator[Block]:
    """The blocks, then their last row `count` more times."""
    last = None
    for block in blocks:
        last = block[-1:]
        yield block
    if last is not None and count:
        yield np.repeat(last, count, axis=0)


def _skipping(blocks: Iterable[Block], count: int) -> Iterator[Block]:
    for block in blocks:
        yield block[count:]
        count = max(count - len(block), 0)


def _filtered(stream: Stream, block: Block, raw: bool) -> Block:
    with warnings.catch_warnings(action="ignore", category=ClippingWarning):
        y = stream.process_codes(*block.T) if raw else stream.process(*block.T)
    return y if stream.error is None else np.column_stack([y, stream.error])
