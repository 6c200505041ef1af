"""What the readers and writers of every kind of recording have in common."""

import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tapwright.base.errors import InputError
from tapwright.base.options import option
from tapwright.files.columns import Choices
from tapwright.files.time_column import TimeColumn

# A row for each sample and a column for each signal: float64 values, or integer codes.
Block = NDArray[Any]
BLOCK_BYTES = 1 << 18


class Source(ABC):
    """An open recording. `done` counts bytes, or rows, up to `total`, which a pipe lacks."""

    columns: Choices
    sample_rate: float | None = None
    # In text, the line of the first row.
    first_line: int = 0
    done: int = 0
    total: int | None = None

    def time_column(self) -> TimeColumn | None:
        """Ask before the blocks are read."""
        return None

    @abstractmethod
    def blocks(self, indices: Sequence[int], integers: bool) -> Iterator[Block]:
        """These columns, as finite float64 or as int64, in blocks of bounded size."""


class Writer(ABC):
    """An open output."""

    def write(self, block: Block) -> None:
        """Append rows. One column may be given as a 1-D array."""
        if len(block):
            self._append(block.reshape(len(block), -1))

    @abstractmethod
    def _append(self, block: Block) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """Complete the file, once every row is written."""


def file_size(stream: IO[bytes]) -> int | None:
    """The length in bytes, if the stream is an ordinary file."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def checked(block: Block, integers: bool, name: str, rows_before: int) -> Block:
    """Numbers from a binary file as float64 or int64, refusing those that are neither."""
    with np.errstate(invalid="ignore", over="ignore"):
        result = block.astype(np.int64 if integers else np.float64)
        bad = result != block if integers else ~np.isfinite(result)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = block[row, column]
        if integers and np.isfinite(value):
            problem = f"is not an integer code; for real values, leave out {option('raw')}"
        else:
            problem = "is a gap where a number belongs; fill it in or remove the sample"
        raise InputError(f"{name}, sample {rows_before + row + 1}: {value} {problem}")
    return result
