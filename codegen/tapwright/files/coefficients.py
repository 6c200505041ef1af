"""Coefficient files. Their content tells the format, since extensions are used loosely."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError, count_of, progress
from tapwright.base.formats import FORMAT_PATTERN, Format
from tapwright.base.limits import MAX_TAPS
from tapwright.files import c_table, coe, fcf, hdl, mat, mif, readmem
from tapwright.files.codes import Coefficients, interpret
from tapwright.files.listing import Listing, Request, Variable, sole
from tapwright.files.npy import NpySource, read_header
from tapwright.files.numerals import plain_signs
from tapwright.files.plain import parse_plain
from tapwright.files.recordings import binary_source, joined
from tapwright.files.sections import Recursion, choose_recursion
from tapwright.files.streams import Source
from tapwright.files.text import MAX_TEXT_BYTES, PathLike, decode, reason
from tapwright.files.variables import as_vector, choose, choose_taps
from tapwright.files.workbook import open_table

__all__ = ["Coefficients", "read_coefficients", "read_recursion", "read_vector"]

# As `export` writes it, in a comment or a column's title.
_STATED_FORMAT = re.compile(rf"(?i)\bcodes ?\(({FORMAT_PATTERN})\)")
# Room for a time and a value at full precision.
_BYTES_A_ROW = 64


def read_coefficients(
    path: PathLike,
    *,
    codes: Format | None = None,
    column: str | None = None,
    radix: int | None = None,
    sheet: str | None = None,
) -> Coefficients:
    """A FIR's taps. The options are the spec's keys of the same names under [filter]."""
    if radix not in (None, 2, 10, 16):
        raise InputError(f"filter.radix: expected 2, 10 or 16; got {radix}")
    request = Request(str(path), MAX_TAPS, column=column, radix=radix, codes=codes, sheet=sheet)
    with _opened(request) as (variables, text):
        return _interpreted(choose_taps(variables, text, request), text, request)


def read_vector(
    path: PathLike, *, column: str | None = None, sheet: str | None = None, limit: int
) -> Floats:
    """Up to `limit` real values: the impulse response that `filter.fit` names."""
    request = Request(
        str(path), limit, column, "filter.fit.column", radix=10, sheet=sheet, wants="response"
    )
    with _opened(request) as (variables, text):
        listing = as_vector(choose(variables, request), request)
    return np.array(_interpreted(listing, text, request).values)


def read_recursion(
    path: PathLike, *, column: str | None = None, sheet: str | None = None
) -> Recursion:
    """An IIR filter, as sections or as b and a."""
    request = Request(str(path), MAX_TAPS, column, radix=10, sheet=sheet, wants="sections")
    with _opened(request) as (variables, text), np.errstate(all="ignore"):
        return choose_recursion(variables, text, request)


def _interpreted(listing: Listing, text: str, request: Request) -> Coefficients:
    stated = _STATED_FORMAT.search(text)
    if stated and not any(value % 1 for value in listing.values):
        listing = replace(listing, are_codes=True, format=Format.parse(stated[1]))
    read = interpret(listing, request)
    first, last = sorted([listing.entries[0].line, listing.entries[-1].line])
    lines = f" on lines {first} to {last}" if first < last else f" on line {first}" * bool(first)
    progress(
        f"read {listing.origin}{' of ' * bool(listing.origin)}{request.name}: "
        f"{count_of(len(read.values), 'value')}{lines}, first {read.values[0]:.10g}, last "
        f"{read.values[-1]:.10g}"
    )
    return read


@contextmanager
def _opened(request: Request) -> Iterator[tuple[list[Variable], str]]:
    """A file's variables, and its text if it has one."""
    max_bytes = max(MAX_TEXT_BYTES, _BYTES_A_ROW * request.limit)
    sheet_key = request.column_key.replace("column", "sheet")
    with open_table(request.name, request.sheet, sheet_key, max_bytes) as (stream, _):
        head = stream.peek(128)[:128]
        suffix = PurePath(request.name).suffix.lower()
        if source := binary_source(stream, request.name):
            yield sole(_read_source(source, request)), ""
        elif head.startswith(b"PK") and suffix == ".npz":
            yield _read_npz(stream, request), ""
        # Version 4 has no signature, and `save -ascii` writes text under the same extension.
        elif b"\0" in head and (head.startswith(b"MATLAB") or suffix == ".mat"):
            yield mat.read_mat(stream, request), ""
        else:
            text = plain_signs(decode(stream, request.name, max_bytes))
            yield _parse_text(text, request), text


def _parse_text(text: str, request: Request) -> list[Variable]:
    if coe.is_coe(text) and not c_table.is_c_table(text):
        return sole(coe.parse_coe(text, request))
    if hdl.is_hdl(text):
        return hdl.parse_hdl(text, request)
    if c_table.is_c_table(text):
        return c_table.parse_c_table(text, request)
    if mif.is_intel_mif(text):
        return sole(mif.parse_intel_mif(text, request))
    if fcf.is_fcf(text):
        return fcf.parse_fcf(text, request)
    if (radix := readmem.memory_radix(text, request)) != 10:
        return sole(readmem.parse_memory(text, radix, request))
    return parse_plain(text, request)


def _read_source(source: Source, request: Request, is_whole: bool = False) -> Listing:
    """The chosen column, or every one if the matrix itself may be the filter."""
    indices = source.columns.candidates
    is_whole |= request.column is None and request.wants == "taps" and len(indices) == 6
    if not (is_whole or request.wants == "sections"):
        indices = (source.columns.choose(request.column, request.column_key),)
    blocks = source.blocks(indices, integers=False)
    listing = request.matrix(joined(blocks, request.name, request.limit // len(indices)))
    is_part = len(indices) < len(source.columns.titles)
    return replace(listing, origin=source.columns.describe(indices) if is_part else "")


def _read_npz(stream: io.BufferedReader, request: Request) -> list[Variable]:
    def load(member: str) -> Listing:
        with _refusing_damage(request), archive.open(member) as array:
            return _read_source(NpySource(array, request.name), request, is_whole=True)

    def count(member: str) -> int:
        with archive.open(member) as array:
            return math.prod(read_header(array, request.name)[0])

    with _refusing_damage(request):
        archive = zipfile.ZipFile(stream)
        members = request.bounded(name for name in archive.namelist() if name.endswith(".npy"))
        if not members:
            raise request.error(0, "holds no array; write it with numpy.savez")
        return [Variable(each[:-4], count(each), partial(load, each)) for each in members]


@contextmanager
def _refusing_damage(request: Request) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise request.error(
            0, f"the archive is damaged ({reason(error)}); write it again with numpy.savez"
        ) from None
