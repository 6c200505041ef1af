"""Tables of text, read and written a block at a time."""

import csv
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

import numpy as np

from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.files.fields import TIME_STAMP
from tapwright.files.layout import HEAD_LINES, Layout, find_layout
from tapwright.files.numerals import plain_signs
from tapwright.files.pairs import PairReader, find_pairs
from tapwright.files.rows import Notes, RowReader
from tapwright.files.streams import Block, Source, Writer, file_size
from tapwright.files.text import decode_chunks
from tapwright.files.time_column import TimeColumn, units_of

MAX_LINE_CHARACTERS = 1 << 20
_COLOUR = re.compile(r"\x1b\[[0-9;?]{0,20}[A-Za-z]")


class TextSource(Source):
    """A table or a serial log, in a file or a pipe.

    The `wanted` columns may settle a doubt about the layout, and the format of the `codes` gives
    hexadecimal and binary words their sign.
    """

    def __init__(
        self,
        stream: IO[bytes],
        name: str,
        wanted: Sequence[str | None] = (),
        codes: Format | None = None,
    ) -> None:
        self._name, self._codes, self._notes = name, codes, Notes(name)
        self.total = file_size(stream)
        # The number of the last line, once it proves to have no line feed.
        self._unfinished = 0
        self._pieces = self._whole_lines(stream)
        self._head: list[str] = []
        size = 0
        for piece in self._pieces:
            self._head += piece.split("\n")
            size += len(piece)
            if len(self._head) >= HEAD_LINES or size > MAX_LINE_CHARACTERS:
                break
        self._pairs = find_pairs(self._head, name)
        self._layout = None if self._pairs else find_layout(self._head, name, wanted)
        found = self._pairs or self._layout
        assert found
        self.columns, self.first_line = found.columns, found.start + 1

    def _whole_lines(self, stream: IO[bytes]) -> Iterator[str]:
        """Pieces of the text that end where a line does, without that last line feed."""
        rest, lines = "", 0
        for text, bytes_read in decode_chunks(stream, self._name, is_log=True):
            self.done = bytes_read
            if "\0" in text:
                line = lines + text.count("\n", 0, text.index("\0")) + 1
                self._notes.add(line, "ignoring NUL bytes", "samples may be lost there")
                text = text.replace("\0", "")
            lines += text.count("\n")
            piece, line_feed, rest = (rest + plain_signs(text)).rpartition("\n")
            if len(rest) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self._name} has a line of over {MAX_LINE_CHARACTERS} characters; save the "
                    "recording with one sample a line"
                )
            if line_feed:
                yield _COLOUR.sub("", piece) if "\x1b" in piece else piece
        if rest:
            self._unfinished = lines + 1
            yield _COLOUR.sub("", rest)

    def _reader(
        self, indices: Sequence[int], integers: bool, notes: Notes
    ) -> PairReader | RowReader:
        if self._pairs:
            return PairReader(self._pairs, indices, notes, integers)
        assert self._layout
        return RowReader(self._layout, indices, self._name, notes, integers, self._codes)

    def time_column(self) -> TimeColumn | None:
        lines = self._head[self.first_line - 1 :][:HEAD_LINES]
        for index, title in enumerate(self.columns.titles):
            if units_of(title):
                reader = self._reader([index], False, Notes(self._name))
                rows = reader.read(enumerate(lines, self.first_line), self._unfinished)
                # Times of day are no numbers, and a damaged row is reported when it is read.
                with suppress(InputError):
                    return TimeColumn(title, [values[0] for _, values in rows])
        return None

    def blocks(self, indices: Sequence[int], integers: bool) -> Iterator[Block]:
        dtype = np.dtype(np.int64 if integers else np.float64)
        reader, line = self._reader(indices, integers, self._notes), self.first_line
        rows = self._head[line - 1 :]
        # An unfinished line goes by itself, so that it never takes the fast way.
        cut = len(rows) - bool(self._unfinished)
        head, self._head = ["\n".join(part) for part in (rows[:cut], rows[cut:]) if part], []
        for piece in itertools.chain(head, self._pieces):
            block = None
            if self._layout and line != self._unfinished:
                block = _parse_clean(piece, self._layout, indices, dtype)
            if block is None:
                parsed = reader.read(enumerate(piece.split("\n"), line), self._unfinished)
                block = np.array([values for _, values in parsed], dtype)
            line += piece.count("\n") + 1
            if len(block):
                yield block
        self._notes.report()


def _parse_clean(
    piece: str, layout: Layout, indices: Sequence[int], dtype: np.dtype[np.generic]
) -> Block | None:
    """NumPy's much faster reading of lines with nothing odd in them; None leaves it to us."""
    if layout.radixes.keys() & set(indices) or max(indices) >= layout.fields:
        return None
    if layout.has_stamps:
        piece = TIME_STAMP.sub("", piece)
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
    if (
        layout.typical.starts_with_digit
        and 0 not in indices
        and np.strings.isalpha(table["f0"]).any()
    ):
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
