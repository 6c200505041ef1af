"""MATLAB's .fcf and .mat files."""

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite, prod
from typing import IO

from tapwright.errors import InputError
from tapwright.files.listing import Entry, Listing, Request, Word, blank_out, line_at, scan
from tapwright.files.streams import checked
from tapwright.files.text import quoted, reason
from tapwright.fixed.formats import Format

_SECTION = r"(?m)^[ \t]*[A-Za-z][\w #()-]{0,60}:[ \t]*$"
_NUMERIC_CLASSES = re.compile(r"double|single|u?int[0-9]+")


def is_fcf(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(?:numerator|sos matrix):[ \t]*$|^% Discrete-Time", text))


def parse_fcf(text: str, request: Request) -> Listing:
    code = blank_out(r"%[^\n]*", text)
    sections = request.bounded(scan(_SECTION, code))
    titles = [section.text.strip(": \t").lower() for section in sections]
    for section, title in zip(sections, titles, strict=True):
        if title in ("denominator", "sos matrix"):
            raise request.recursive(section.line, f"it has {quoted(section.text.strip())}")
    if titles != ["numerator"]:
        raise request.error(
            sections[-1].line if sections else 0,
            f"expected one Numerator: section; got {quoted(', '.join(titles))}; export the filter "
            "as a single direct-form FIR",
        )
    start = code.index(sections[0].text) + len(sections[0].text)
    words = request.bounded(scan(r"\S+", code[start:], line_at(code, start)))
    stated = re.search(r"(?i)%[ \t]*numerator[ \t]*:[ \t]*([su])([1-9]\d?),(-?\d\d?)\b", text)
    fmt = Format(stated[1].lower() == "s", int(stated[2]), int(stated[3])) if stated else None
    notation = re.search(r"(?i)coefficient format:[ \t]*(hex|binary)", text)
    if notation is None:
        return Listing(tuple(request.real(word, "") for word in words), format=fmt)
    radix = 16 if notation[1].lower() == "hex" else 2
    if fmt is None and radix == 16:
        return Listing(tuple(_ieee_754(word, request) for word in words))
    entries = tuple(request.pattern(word, radix) for word in words)
    return Listing(entries, True, fmt.bits if fmt else None, fmt)


def _ieee_754(word: Word, request: Request) -> Entry:
    """A floating-point filter's value, as num2hex writes it."""
    if re.fullmatch(r"(?:[0-9a-fA-F]{8}){1,2}", word.text):
        (value,) = struct.unpack(">d" if len(word.text) == 16 else ">f", bytes.fromhex(word.text))
        if isfinite(value):
            return Entry(value, word.line)
    raise request.error(
        word.line, f"{quoted(word.text)} is not a finite IEEE 754 number; export it as decimal"
    )


def read_mat(stream: IO[bytes], request: Request) -> Listing:
    """One numeric vector. No other variable is loaded, and none before its size is known."""
    from scipy.io import loadmat, whosmat

    with _scipy_errors(request):
        variables = whosmat(stream)
    arrays = {
        name: shape
        for name, shape, kind in variables
        if _NUMERIC_CLASSES.fullmatch(kind) and not name.startswith("__") and prod(shape) > 0
    }
    if request.column is None:
        # A lone number is a sample rate, a gain or a FIR's denominator.
        arrays = {name: shape for name, shape in arrays.items() if prod(shape) > 1} or arrays
    if not arrays:
        raise request.error(
            0, "holds no numeric array; save the taps themselves, as from Hd.Numerator"
        )
    name = list(arrays)[request.choose_array(list(arrays))]
    request.check_count(prod(arrays[name]))
    with _scipy_errors(request):
        values = loadmat(stream, variable_names=[name])[name]
    if values.dtype.kind not in "iuf" or values.size != max(values.shape):
        raise request.error(
            0,
            f"{quoted(name)} is a {values.dtype.name} array of shape {values.shape}; save a "
            "vector of real numbers",
        )
    column = checked(values.reshape(-1, 1), False, request.name, 0)[:, 0]
    return Listing(tuple(map(Entry, column.tolist())))


@contextmanager
def _scipy_errors(request: Request) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            yield
    except Exception as error:  # SciPy raises a dozen kinds for a damaged file.
        cause = "it is in version 7.3" if isinstance(error, NotImplementedError) else reason(error)
        raise InputError(
            f"{request.name} cannot be read as a MAT-file ({cause}); save it again with -v7"
        ) from None
