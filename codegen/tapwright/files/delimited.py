"""Tables of text, read and written a block at a time."""

import csv
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO, TypeVar

import numpy as np

from tapwright.base.errors import InputError
from tapwright.files.layout import (
    HEAD_LINES,
    Layout,
    find_layout,
    is_filler,
    split_fields,
    without_empty_end,
)
from tapwright.files.numerals import MISSING, parse_integer, parse_real, plain_signs
from tapwright.files.streams import Block, Source, Writer, file_size
from tapwright.files.text import decode_chunks, place, quoted
from tapwright.files.time_column import TimeColumn, units_of

MAX_LINE_CHARACTERS = 1 << 20
_TIMED_LINES = 1000
_Number = TypeVar("_Number", int, float)


def parse_rows(
    lines: Iterable[tuple[int, str]],
    layout: Layout,
    indices: Sequence[int],
    parse: Callable[[str, str], _Number],
    name: str,
) -> Iterator[tuple[int, list[_Number]]]:
    """The chosen numbers of each numbered line that holds data. This defines a valid row."""
    fewest = max(layout.filled, max(indices) + 1)
    most = max(layout.fields, len(layout.columns.titles))
    for number, line in lines:
        # Loggers print a few dashes for a reading that they missed.
        if is_filler(line) and not (most == 1 and re.fullmatch(r"\s*-{3,5}\s*", line)):
            continue
        fields = split_fields(line, layout.delimiter)
        if len(layout.columns.titles) > 1 and len(fields) > 1 and not any(fields):
            continue
        if len(fields) < fewest or (len(fields) > most and len(without_empty_end(fields)) > most):
            raise InputError(
                f"{place(name, number)}: expected {fewest} field{'s' * (fewest > 1)} as in the "
                f"other rows; got {len(fields)} in {quoted(line)}; correct or remove the line"
            )
        values = []
        for index in indices:
            try:
                values.append(parse(fields[index], layout.decimal_mark))
            except InputError as error:
                column = f", column {index + 1}" if most > 1 else ""
                raise InputError(f"{place(name, number)}{column}: {error}") from None
        if layout.stamped and fields[0][:1].isalpha() and not MISSING.fullmatch(fields[0]):
            raise InputError(
                f"{place(name, number)}: {quoted(line)} starts with a word, unlike the other rows; "
                "if it is a total or a note, remove it"
            )
        yield number, values


class TextSource(Source):
    """A table of text in a file or a pipe."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._name = name
        self.total = file_size(stream)
        self._pieces = self._whole_lines(stream)
        self._head: list[str] = []
        size = 0
        for piece in self._pieces:
            self._head += piece.split("\n")
            size += len(piece)
            if len(self._head) >= HEAD_LINES or size > MAX_LINE_CHARACTERS:
                break
        self._layout = find_layout(self._head, name)
        self.columns = self._layout.columns

    def _whole_lines(self, stream: IO[bytes]) -> Iterator[str]:
        """Pieces of the text that end where a line does, without that last line feed."""
        rest = ""
        for text, bytes_read in decode_chunks(stream, self._name):
            self.done = bytes_read
            piece, line_feed, rest = (rest + plain_signs(text)).rpartition("\n")
            if len(rest) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self._name} has a line of over {MAX_LINE_CHARACTERS} characters; save the "
                    "recording with one sample a line"
                )
            if line_feed:
                yield piece
        if rest:
            yield rest

    def time_column(self) -> TimeColumn | None:
        start = self._layout.start
        for index, title in enumerate(self.columns.titles):
            if units_of(title):
                lines = enumerate(self._head[start : start + _TIMED_LINES], start + 1)
                rows = parse_rows(lines, self._layout, [index], parse_real, self._name)
                # Times of day are no numbers, and a damaged row is reported when it is read.
                with suppress(InputError):
                    return TimeColumn(title, [values[0] for _, values in rows])
        return None

    def blocks(self, indices: Sequence[int], integers: bool) -> Iterator[Block]:
        dtype = np.dtype(np.int64 if integers else np.float64)
        first_line = self._layout.start + 1
        head = "\n".join(self._head[self._layout.start :])
        self._head = []
        for piece in itertools.chain([head], self._pieces):
            block = _parse_clean(piece, self._layout, indices, dtype)
            if block is None:
                lines = enumerate(piece.split("\n"), first_line)
                parse = parse_integer if integers else parse_real
                rows = parse_rows(lines, self._layout, indices, parse, self._name)
                block = np.array([values for _, values in rows], dtype)
            first_line += piece.count("\n") + 1
            if len(block):
                yield block


def _parse_clean(
    piece: str, layout: Layout, indices: Sequence[int], dtype: np.dtype[np.generic]
) -> Block | None:
    """NumPy's much faster reading of lines with nothing odd in them; None leaves it to us."""
    if any(sign in piece for sign in "#%/") and re.search(r"(?m)^[ \t]*(?:[#%]|//)", piece):
        return None
    if layout.delimiter != "," and layout.decimal_mark != ".":
        # Where the mark is known to be a comma, a point must fail to parse.
        piece = (piece.replace(".", "?") if layout.decimal_mark else piece).replace(",", ".")
    lines = piece.split("\n")
    # With a field for every column, NumPy checks each row's length too.
    row = np.dtype([(f"f{i}", dtype if i in indices else "U1") for i in range(layout.fields)])
    try:
        with warnings.catch_warnings():
            # Before 2.3, NumPy only warns when it truncates 1.5 to an integer.
            warnings.simplefilter("error")
            table = np.loadtxt(
                lines, row, comments=None, delimiter=layout.delimiter, quotechar='"', ndmin=1
            )
        block = np.column_stack([table[f"f{index}"] for index in indices])
    except (ValueError, Warning):
        return None
    if layout.stamped and 0 not in indices and np.strings.isalpha(table["f0"]).any():
        return None
    swallowed_by_quote = '"' in piece and len(block) != len(lines) - lines.count("")
    return None if swallowed_by_quote or not np.isfinite(block).all() else block


class TextWriter(Writer):
    """A header, then rows whose numbers read back exactly."""

    def __init__(self, stream: IO[str], names: Sequence[str], delimiter: str) -> None:
        self._stream = stream
        self._delimiter = delimiter
        self._titles = [*map(_inert, names)]

    def _begin(self) -> None:
        """The header waits for the first rows, so that an input refused at once prints nothing."""
        if self._titles:
            header = csv.writer(self._stream, delimiter=self._delimiter, lineterminator="\n")
            header.writerow(self._titles)
            self._titles = []

    def _append(self, block: Block) -> None:
        self._begin()
        columns = [map(repr, column) for column in block.T.tolist()]
        rows = map(self._delimiter.join, zip(*columns, strict=True))
        self._stream.write("\n".join(columns[0] if len(columns) == 1 else rows) + "\n")

    def finish(self) -> None:
        self._begin()
        self._stream.flush()


def _inert(title: str) -> str:
    """A title on one line, which no spreadsheet will run as a formula."""
    title = "".join(each if each.isprintable() else " " for each in title).strip()
    # Where the locale splits cells at semicolons, each one starts a cell.
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", title)
