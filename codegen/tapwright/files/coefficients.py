"""Coefficient files. Their content tells the format, since extensions are used loosely."""

import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.base.formats import FORMAT_PATTERN, Format
from tapwright.base.limits import MAX_TAPS
from tapwright.files import c_table, coe, fcf, mat, mif, readmem
from tapwright.files.codes import Coefficients, interpret
from tapwright.files.listing import Entry, Listing, Request
from tapwright.files.npy import NpySource
from tapwright.files.numerals import plain_signs
from tapwright.files.plain import parse_plain
from tapwright.files.recordings import binary_source, select
from tapwright.files.streams import Source
from tapwright.files.text import MAX_TEXT_BYTES, PathLike, decode, open_binary, reason

__all__ = ["Coefficients", "read_coefficients", "read_vector"]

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
) -> Coefficients:
    """A FIR's taps. The options are the spec's keys of the same names under [filter]."""
    if radix not in (None, 2, 10, 16):
        raise InputError(f"filter.radix: expected 2, 10 or 16; got {radix}")
    request = Request(str(path), MAX_TAPS, column=column, radix=radix, codes=codes)
    return interpret(_read_listing(request), request)


def read_vector(path: PathLike, *, column: str | None = None, limit: int) -> Floats:
    """Up to `limit` real values: the impulse response that `filter.fit` names."""
    request = Request(str(path), limit, column=column, column_key="filter.fit.column", radix=10)
    return np.array(interpret(_read_listing(request), request).values)


def _read_listing(request: Request) -> Listing:
    with open_binary(request.name) as stream:
        head = stream.peek(128)[:128]
        suffix = PurePath(request.name).suffix.lower()
        if source := binary_source(stream, request.name):
            return _read_source(source, request)
        if head.startswith(b"PK") and suffix == ".npz":
            return _read_npz(stream, request)
        # Version 4 has no signature, and `save -ascii` writes text under the same extension.
        if b"\0" in head and (head.startswith(b"MATLAB") or suffix == ".mat"):
            return mat.read_mat(stream, request)
        text = decode(stream, request.name, max(MAX_TEXT_BYTES, _BYTES_A_ROW * request.limit))
    text = plain_signs(text)
    listing = _parse_text(text, request)
    stated = _STATED_FORMAT.search(text)
    if stated and all(entry.value == int(entry.value) for entry in listing.entries):
        return replace(listing, are_codes=True, format=Format.parse(stated[1]))
    return listing


def _parse_text(text: str, request: Request) -> Listing:
    if c_table.is_c_table(text):
        return c_table.parse_c_table(text, request)
    if coe.is_coe(text):
        return coe.parse_coe(text, request)
    if mif.is_intel_mif(text):
        return mif.parse_intel_mif(text, request)
    if fcf.is_fcf(text):
        return fcf.parse_fcf(text, request)
    if (radix := readmem.memory_radix(text, request)) != 10:
        return readmem.parse_memory(text, radix, request)
    return parse_plain(text, request)


def _read_source(source: Source, request: Request) -> Listing:
    recording = select(source, request.name, [request.column], [request.column_key])
    return Listing(tuple(map(Entry, recording.read(request.limit)[:, 0].tolist())))


def _read_npz(stream: io.BufferedReader, request: Request) -> Listing:
    try:
        with zipfile.ZipFile(stream) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            if not members:
                raise request.error(0, "holds no array; write it with numpy.savez")
            member = members[request.choose_array([name[:-4] for name in members])]
            with archive.open(member) as array:
                return _read_source(NpySource(array, request.name), replace(request, column=None))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise request.error(
            0, f"the archive is damaged ({reason(error)}); write it again with numpy.savez"
        ) from None
