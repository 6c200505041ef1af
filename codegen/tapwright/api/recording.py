"""A recording on disk, filtered block by block in constant memory."""

import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from tqdm import tqdm

from tapwright.api.alignment import Alignment
from tapwright.api.monitors import Monitor, monitors_for
from tapwright.api.stages import FilterSource, open_source
from tapwright.api.stream import Stream, warn_of_clipped_steps
from tapwright.base.codes import ClippingWarning, warn_of_clipping
from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.formats import Format
from tapwright.base.options import option
from tapwright.files.atomic import is_standard_output
from tapwright.files.recordings import Recording, open_output, open_recording
from tapwright.files.streams import Block
from tapwright.files.text import PathLike
from tapwright.model.filter import Filter
from tapwright.spec.values import column_name
from tapwright.store.folder import check_output

_BAR_DELAY = 0.5  # seconds; a short run shows no bar


def filter_recording(
    source: FilterSource,
    recording: PathLike,
    output: PathLike | None = None,
    *,
    column: str | int | Sequence[str | int] | None = None,
    desired: str | int | None = None,
    engine: str = "python",
    raw: bool = False,
    align: bool = False,
    sheet: str | int | None = None,
) -> None:
    """Filter a recording into the column `y`; also `e` if adaptive, or `y1`, `y2`... for channels.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        recording: Delimited text, a serial log, WAV, .npy or a workbook; "-" is standard input.
        output: A .csv, .tsv, .wav or .npy file. Without it, CSV goes to standard output.
        column: The input's title, or its number from 1; or a list with one for each channel.
            A WAV file's channels are the default.
        desired: An adaptive filter's desired signal, likewise.
        engine: "python", "c", "hdl" or "float", as for `Stream`.
        raw: Integer codes in and out, in place of real values and physical units.
        align: Remove the filter's delay, holding the first and the last sample beyond the ends.
        sheet: A workbook's sheet, by name or by number from 1, if several hold numbers.
    """
    source, inputs = open_source(source)
    check_output(output, recording, *inputs)
    with Stream(source, engine) as stream:
        filter = stream.filter
        columns, labels = signal_columns(filter, column, desired, filter.channels)
        names = list(filter.interface.output.fields)
        if filter.channels > 1:
            names = [f"y{channel + 1}" for channel in range(filter.channels)]
        alignment = Alignment(filter) if align else None
        with (
            open_recording(
                recording,
                columns,
                integers=raw,
                labels=labels,
                sheet=column_name(sheet),
                codes=filter.fixed.input if raw else None,
            ) as reader,
            open_output(
                output,
                names,
                sample_rate=_output_rate(filter, reader),
                formats=[filter.fixed.output] * len(names),
                raw=raw,
            ) as writer,
        ):
            monitors = monitors_for(filter, reader.file, is_quantized=engine != "float")
            blocks = _with_progress(reader, is_standard_output(output))
            if raw:
                blocks = _checked_codes(blocks, filter.fixed.input, reader.file)
            blocks = alignment.held(blocks) if alignment else blocks
            results: Iterator[Block] = (_filtered(stream, x, raw, monitors) for x in blocks)
            for block in alignment.trimmed(results) if alignment else results:
                writer.write(block)
    for monitor in monitors:
        monitor.report()
    if stream.clipped:
        warn_of_clipping(stream.clipped, filter.fixed.input)
    if stream.clipped_steps:
        warn_of_clipped_steps(stream.clipped_steps, filter)


def signal_columns(
    filter: Filter,
    column: str | int | Sequence[str | int] | None,
    desired: str | int | None,
    channels: int = 1,
) -> tuple[list[str | None], list[str]]:
    """The columns that this filter reads, and the option that names each."""
    if column is None:
        columns: list[str | None] = [None] * channels
    else:
        columns = [str(each) for each in np.atleast_1d(np.array(column, dtype=object))]
    labels = [option("column")] * channels
    if channels == 1 and len(columns) > 1:
        warn(f"{labels[0]}: the filter has one channel, so only the last, {columns[-1]!r}, is read")
        columns = columns[-1:]
    if len(columns) != channels:
        raise InputError(
            f"{labels[0]}: expected one for each of the filter's {count_of(channels, 'channel')}; "
            f"got {len(columns)}"
        )
    label, is_needed = option("desired"), "d" in filter.interface.input.fields
    if desired is not None and not is_needed:
        raise InputError(f"{label}: only an adaptive filter takes it; leave it out")
    if desired is None and is_needed:
        raise InputError(f"{label}: an adaptive filter needs the column that it is to estimate")
    if is_needed:
        return [*columns, column_name(desired)], [*labels, label]
    return columns, labels


def _output_rate(filter: Filter, reader: Recording) -> float | None:
    designed, recorded, times = filter.sample_rate, reader.sample_rate, reader.time_column
    found = None
    if designed and recorded and not math.isclose(designed, recorded, rel_tol=1e-3):
        found = f"the recording is at {recorded:g} Hz"
    elif designed and times and (shown := times.other_rate(designed)):
        found = f"the recording's column {times.title!r} shows {shown:.4g} Hz"
    if found:
        warn(
            f"sample_rate: the filter is for {designed:g} Hz and {found}, so its bands and any "
            "scale are off; rebuild at the recording's rate"
        )
    rate = recorded or designed
    return rate and rate * filter.rate.up / filter.rate.down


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


def _filtered(stream: Stream, block: Block, raw: bool, monitors: Iterable[Monitor]) -> Block:
    filter = stream.filter
    signals = [block] if filter.channels > 1 else block.T
    with warnings.catch_warnings(action="ignore", category=ClippingWarning):
        y = stream.process_codes(*signals) if raw else stream.process(*signals)
    codes = block.astype(np.float64), y.reshape(len(y), filter.channels).astype(np.float64)
    if not raw:
        x_mean, y_mean = filter.means
        codes = (
            (codes[0] - x_mean) / filter.fixed.input.lsb,
            np.rint((codes[1] - y_mean) / filter.output_lsb),
        )
    for monitor in monitors:
        monitor.watch(*codes)
    return y if stream.error is None else np.column_stack([y, stream.error])
