"""Recordings in text, WAV and .npy, streamed in constant memory; and in workbooks."""

import codecs
import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError, count_of, progress
from tapwright.base.formats import Format
from tapwright.base.options import option
from tapwright.files.atomic import atomic_write, is_standard_output
from tapwright.files.delimited import TextSource, TextWriter
from tapwright.files.npy import NPY_MAGIC, NpySource, NpyWriter
from tapwright.files.streams import Block, Source, Writer
from tapwright.files.text import PathLike
from tapwright.files.wav import WAV_MAGIC, WavSource, WavWriter
from tapwright.files.workbook import open_table

_MOST_SHOWN = 4
# Names that promise a format which is not written; any other name gets text.
_UNWRITTEN = (".xlsx", ".xls", ".ods", ".mat", ".npz", ".json", ".flac", ".mp3", ".h5", ".parquet")


class Recording:
    """The chosen columns of an open file. Iterate once, for blocks with a column for each."""

    def __init__(self, source: Source, name: str, indices: Sequence[int], integers: bool) -> None:
        self._source, self._indices, self._integers = source, indices, integers
        self.file = name
        self.names = tuple(map(source.columns.name, indices))
        # In Hz; only a WAV file has one.
        self.sample_rate = source.sample_rate
        self.time_column = source.time_column()
        # What `done` will reach, in a unit that depends on the file; None for a pipe.
        self.total = source.total

    @property
    def done(self) -> int:
        return self._source.done

    def __iter__(self) -> Iterator[Block]:
        rows, first, last = 0, "", ""
        for block in self._source.blocks(self._indices, self._integers):
            rows, first, last = rows + len(block), first or _shown(block[0]), _shown(block[-1])
            yield block
        if not rows:
            raise _empty(self.file)
        line = f" from line {self._source.first_line}" if self._source.first_line else ""
        progress(
            f"read {self._source.columns.describe(self._indices)} of {self.file}: "
            f"{count_of(rows, 'row')}{line}, first {first}, last {last}"
        )

    def read(self, limit: int | None = None) -> Block:
        return joined(self, self.file, limit)


def _shown(row: Block) -> str:
    values = ", ".join(f"{value:.12g}" for value in row[:_MOST_SHOWN].tolist())
    return values if len(row) == 1 else f"({values}{', ...' * (len(row) > _MOST_SHOWN)})"


def _empty(name: str) -> InputError:
    return InputError(f"{name} holds no samples; check that it is the right file")


def joined(blocks: Iterable[Block], name: str, limit: int | None) -> Block:
    """Every row at once, refused as soon as there prove to be more than `limit`."""
    kept, rows = [], 0
    for block in blocks:
        rows += len(block)
        if limit is not None and rows > limit:
            raise InputError(f"{name} holds more than the limit of {limit} values; shorten it")
        kept.append(block)
    if not rows:
        raise _empty(name)
    return np.concatenate(kept)


def select(
    source: Source,
    name: str,
    columns: Sequence[str | None],
    labels: Sequence[str],
    integers: bool = False,
) -> Recording:
    """Choose columns. One that is not named is the only candidate that the named ones leave.

    Several with no names are all the channels of a WAV file.
    """
    if len(columns) > 1 and not any(columns):
        if not source.sample_rate or len(source.columns.titles) != len(columns):
            raise InputError(
                f"{name}: the filter has {len(columns)} channels; choose each with {labels[0]} "
                f"from {source.columns.listed()}"
            )
        return Recording(source, name, range(len(columns)), integers)
    requests = list(zip(columns, labels, strict=True))
    named = [source.columns.choose(*request) for request in requests if request[0] is not None]
    indices: list[int] = []
    for column, label in requests:
        indices.append(source.columns.choose(column, label, taken=named + indices))
    return Recording(source, name, indices, integers)


def binary_source(stream: io.BufferedReader, name: str) -> Source | None:
    """The reader that the first bytes call for, whatever the file's extension. None for text."""
    magic = stream.peek(len(NPY_MAGIC))
    if magic.startswith(NPY_MAGIC):
        return NpySource(stream, name)
    return WavSource(stream, name) if magic.startswith(WAV_MAGIC) else None


@contextmanager
def open_recording(
    path: PathLike,
    columns: Sequence[str | None],
    *,
    integers: bool = False,
    labels: Sequence[str] | None = None,
    sheet: str | None = None,
    sheet_label: str | None = None,
    codes: Format | None = None,
) -> Iterator[Recording]:
    """Open a recording; the path "-" is text on standard input.

    Each column is a title, a number from 1, or None for the only candidate; its label is the
    option or key that messages name (`column` by default). Blocks are float64, with WAV scaled
    to +-1, or with `integers` the exact int64 codes. The format of those `codes` gives
    hexadecimal and binary words their sign.
    """
    with ExitStack() as stack:
        if path == "-" or path == Path("-"):
            name = "standard input"
            source: Source = TextSource(sys.stdin.buffer, name, columns, codes)
        else:
            table = open_table(str(path), sheet, sheet_label or option("sheet"))
            stream, name = stack.enter_context(table)
            source = binary_source(stream, name) or TextSource(stream, name, columns, codes)
        yield select(source, name, columns, labels or [option("column")] * len(columns), integers)


def read_columns(
    path: PathLike,
    columns: Sequence[str | None],
    *,
    labels: Sequence[str] | None = None,
    limit: int | None = None,
    sheet: str | None = None,
    sheet_label: str | None = None,
) -> Floats:
    """A whole recording of at most `limit` rows, with a column for each of `columns`."""
    with open_recording(
        path, columns, labels=labels, sheet=sheet, sheet_label=sheet_label
    ) as recording:
        return recording.read(limit)


@contextmanager
def open_output(
    path: PathLike | None,
    names: Sequence[str],
    *,
    sample_rate: float | None = None,
    formats: Sequence[Format] = (),
    raw: bool = False,
) -> Iterator[Writer]:
    """Open a .wav, .npy, .tsv or CSV file to write; None or "-" is CSV on standard output.

    `formats` are those of the columns, and `raw` says that the blocks will be their codes. The
    file takes the place of an earlier one only when it is complete.
    """
    suffix = Path(path or "").suffix.lower()
    if suffix in _UNWRITTEN:
        raise InputError(f"{path}: cannot write {suffix} files; use .csv, .tsv, .wav or .npy")
    with ExitStack() as stack:
        writer: Writer
        if path is None or is_standard_output(path):
            writer = TextWriter(sys.stdout, names, ",")
        else:
            stream = stack.enter_context(atomic_write(path))
            if suffix == ".wav":
                writer = WavWriter(
                    stream,
                    str(path),
                    channels=len(names),
                    sample_rate=sample_rate,
                    formats=formats,
                    raw=raw,
                )
            elif suffix == ".npy":
                unsigned = any(each.codes.bits > 64 for each in formats)
                writer = NpyWriter(
                    stream, len(names), ("<u8" if unsigned else "<i8") if raw else "<f8"
                )
            else:
                text = cast(IO[str], codecs.getwriter("utf-8")(stream))
                writer = TextWriter(text, names, "\t" if suffix == ".tsv" else ",")
        yield writer
        writer.finish()
