"""NumPy's .npy files, read and written a block at a time. An array of objects is never loaded."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from tapwright.base.errors import InputError
from tapwright.files.columns import Choices
from tapwright.files.streams import BLOCK_BYTES, Block, Source, Writer, checked

NPY_MAGIC = b"\x93NUMPY"
MAX_ROW_BYTES = 1 << 16


def read_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """An array's shape, whether it is stored by columns, and its type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if npy_format.read_magic(stream) == (1, 0):
                return npy_format.read_array_header_1_0(stream)
            return npy_format.read_array_header_2_0(stream)
    except Exception:  # NumPy lets the tokenizer's and the parser's errors through.
        raise InputError(f"{name} has a damaged header; write it again with numpy.save") from None


class NpySource(Source):
    """A vector, a matrix with a row for each sample, or a vector of records."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._stream, self._name = stream, name
        shape, by_columns, self._dtype = read_header(stream, name)
        fields = self._dtype.names or ()
        kinds = [self._dtype[field].kind for field in fields] or [self._dtype.kind]
        if self._dtype.hasobject or not set(kinds) & set("iuf"):
            raise InputError(
                f"{name} holds {self._dtype.name} values; save an array of real numbers"
            )
        axes = [length for length in shape if length != 1]
        self._rows = shape[0] if len(axes) == 2 else math.prod(shape)
        self._width = axes[1] if len(axes) == 2 else 1
        too_many_axes = len(axes) > 1 and (bool(fields) or len(shape) > 2)
        if too_many_axes or min(shape, default=1) < 1 or self._row_bytes > MAX_ROW_BYTES:
            raise InputError(
                f"{name} has the shape {shape}; save a vector, or a matrix with a row for each "
                "sample and a column for each signal"
            )
        self._by_columns = by_columns and self._width > 1
        self.total = self._rows
        self._kinds = kinds * self._width
        self.columns = Choices(
            where=name,
            titles=fields or ("",) * self._width,
            candidates=tuple(i for i, kind in enumerate(self._kinds) if kind in "iuf"),
            hint=", or, if the rows are the signals, transpose it" * (self._width > self._rows),
        )

    @property
    def _row_bytes(self) -> int:
        return self._width * self._dtype.itemsize

    def blocks(self, indices: Sequence[int], integers: bool) -> Iterator[Block]:
        for index in set(indices) - set(self.columns.candidates):
            raise InputError(
                f"{self._name}: column {index + 1} does not hold real numbers; choose another"
            )
        if self._by_columns and not self._stream.seekable():
            raise InputError(f"{self._name} is in Fortran order; read it from a file, not a pipe")
        origin = self._stream.tell() if self._by_columns else 0
        while self.done < self._rows:
            count = min(BLOCK_BYTES // self._row_bytes, self._rows - self.done)
            columns = self._next_columns(indices, count, origin)
            block = np.hstack(
                [checked(each[:, None], integers, self._name, self.done) for each in columns]
            )
            self.done += count
            yield block

    def _next_columns(self, indices: Sequence[int], count: int, origin: int) -> list[Block]:
        if self._by_columns:
            starts = [index * self._rows + self.done for index in indices]
            return [self._read(count, origin + each * self._dtype.itemsize) for each in starts]
        values = self._read(count * self._width)
        if self._dtype.names:
            return [values[self._dtype.names[index]] for index in indices]
        return [values[index :: self._width] for index in indices]

    def _read(self, count: int, offset: int | None = None) -> Block:
        cut_short = InputError(f"{self._name} is cut short; write it again with numpy.save")
        try:
            if offset is not None:
                self._stream.seek(offset)
        except (OSError, OverflowError, ValueError):
            raise cut_short from None
        data = self._stream.read(count * self._dtype.itemsize)
        if len(data) < count * self._dtype.itemsize:
            raise cut_short
        return np.frombuffer(data, self._dtype)


class NpyWriter(Writer):
    """A vector for one signal, and a matrix for several."""

    def __init__(self, stream: IO[bytes], columns: int, dtype: str) -> None:
        self._stream, self._columns, self._dtype = stream, columns, dtype
        self._rows = 0
        self._write_header()

    def _write_header(self) -> None:
        # NumPy pads the header so that the first axis can grow without moving the data.
        shape = (self._rows,) if self._columns == 1 else (self._rows, self._columns)
        header = {"descr": self._dtype, "fortran_order": False, "shape": shape}
        npy_format.write_array_header_1_0(self._stream, header)

    def _append(self, block: Block) -> None:
        self._rows += len(block)
        self._stream.write(block.astype(self._dtype).tobytes())

    def finish(self) -> None:
        self._stream.seek(0)
        self._write_header()
