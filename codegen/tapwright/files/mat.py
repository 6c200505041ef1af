"""Numeric vectors in MAT-files of versions 4 to 7.

SciPy's `loadmat` is not used, because one damaged byte can make it crash the interpreter.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import IO

import numpy as np

from tapwright.files.listing import Listing, Request, Variable
from tapwright.files.streams import Block
from tapwright.files.text import quoted

# The numbers are those of MathWorks' "MAT-File Format".
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
# Enough for a variable's flags, shape and name.
_HEADER_BYTES = 1024


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    is_complex: bool
    dtype: str
    # Where its element starts in the file, and where the values start in that once inflated.
    position: int
    offset: int = 0
    compressed: bool = False


def read_mat(stream: IO[bytes], request: Request) -> list[Variable]:
    """The numeric arrays. None is loaded unless it is wanted, nor before its size is known."""
    header = stream.read(128)
    order = {b"IM": "<", b"MI": ">"}.get(header[126:])
    if order and header[124:126] == struct.pack(f"{order}H", 0x200):
        raise request.error(0, "MAT-files of version 7.3 cannot be read; save it again with -v7")
    with _refusing_damage(request):
        found = list(_variables(stream, order) if order else _version_4_variables(stream))
    variables = [
        Variable(each.name, prod(each.shape), partial(_load, stream, each, request))
        for each in found
        if prod(each.shape) > 0
    ]
    if not variables:
        raise request.error(0, "holds no numeric array; save the taps themselves, as Hd.Numerator")
    return variables


@contextmanager
def _refusing_damage(request: Request) -> Iterator[None]:
    try:
        yield
    except (struct.error, zlib.error, LookupError, OSError):
        raise request.error(0, "this MAT-file is damaged; save it again with -v7") from None


def _load(stream: IO[bytes], variable: _Variable, request: Request) -> Listing:
    count = prod(variable.shape)
    if variable.is_complex or sum(length > 1 for length in variable.shape) > 2:
        raise request.error(
            0,
            f"{quoted(variable.name)} is a {'complex ' * variable.is_complex}array of shape "
            f"{variable.shape}; save a vector of real numbers",
        )
    request.check_count(count)
    with _refusing_damage(request):
        # Reading beyond the values lets zlib reach its checksum.
        size = variable.offset + 8 * count + _HEADER_BYTES
        data = _read(stream, variable.position, size, variable.compressed)
        values = _unpack(data, variable, count)
    rows = next((length for length in variable.shape if length > 1), 1)
    return request.matrix(values.reshape((rows, -1), order="F"))


def _unpack(data: bytes, variable: _Variable, count: int) -> Block:
    if len(data) < variable.offset + count * np.dtype(variable.dtype).itemsize:
        raise struct.error("the values are cut short")
    return np.frombuffer(data, variable.dtype, count, variable.offset)


def _read(stream: IO[bytes], position: int, size: int, compressed: bool) -> bytes:
    stream.seek(position)
    if not compressed:
        return stream.read(size)
    return zlib.decompressobj().decompress(stream.read(2 * size + _HEADER_BYTES), size)


def _variables(stream: IO[bytes], order: str) -> Iterator[_Variable]:
    position = 128
    while tag := _read(stream, position, 8, False):
        kind, size = struct.unpack(f"{order}II", tag)
        compressed = kind == _COMPRESSED
        start = position + 8 * compressed
        position += 8 + size
        head = _read(stream, start, _HEADER_BYTES, compressed)
        kind, size = struct.unpack_from(f"{order}II", head)
        flags = struct.unpack_from(f"{order}I", head, 16)[0] if size else 0
        if kind != _MATRIX or flags & 0xFF not in _NUMERIC_CLASSES:
            continue
        _, dimensions, after = _element(head, 24, order)
        _, name, after = _element(head, after, order)
        type_, values, _ = _element(head, after, order)
        shape = struct.unpack(f"{order}{len(head[dimensions]) // 4}I", head[dimensions])
        dtype = order + _TYPES[type_]
        if values.stop - values.start != prod(shape) * np.dtype(dtype).itemsize:
            raise struct.error("the shape does not match the values")
        # The nameless one holds the innards of MATLAB's objects.
        if title := head[name].decode("latin-1"):
            is_complex = bool(flags & _COMPLEX_FLAG)
            yield _Variable(title, shape, is_complex, dtype, start, values.start, compressed)


def _element(data: bytes, offset: int, order: str) -> tuple[int, slice, int]:
    """The type of the element at `offset`, where its content is, and where the next one is."""
    kind, size = struct.unpack_from(f"{order}II", data, offset)
    # Up to four bytes are packed into the tag itself.
    if kind >> 16:
        return kind & 0xFFFF, slice(offset + 4, offset + 4 + (kind >> 16)), offset + 8
    return kind, slice(offset + 8, offset + 8 + size), offset + 8 + size + -size % 8


def _version_4_variables(stream: IO[bytes]) -> Iterator[_Variable]:
    position = 0
    while head := _read(stream, position, _HEADER_BYTES, False):
        # The first word's decimal digits give the byte order, 0, the type, and 0 for numbers.
        order = "<" if int.from_bytes(head[:4], "little") < 1000 else ">"
        kind, rows, columns, is_complex, name_size = struct.unpack_from(f"{order}5I", head)
        dtype = order + _VERSION_4_TYPES[kind % 1000 // 10]
        position += 20 + name_size
        if kind % 10 == 0:
            name = head[20 : 20 + name_size].rstrip(b"\0").decode("latin-1")
            yield _Variable(name, (rows, columns), bool(is_complex), dtype, position)
        position += rows * columns * np.dtype(dtype).itemsize * (2 if is_complex else 1)
        if position >= 1 << 62:
            raise struct.error("the shape is impossible")
