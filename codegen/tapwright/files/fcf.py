"""The .fcf files of MATLAB's Filter Designer."""

import re
import struct
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import isfinite

from tapwright.base.formats import Format
from tapwright.files.listing import Entry, Listing, Request, Variable, Word, blank_out, scan
from tapwright.files.text import quoted

_HEADING = re.compile(r"(?m)^[ \t]*([A-Za-z][\w #()-]{0,60}):[ \t]*$")
_NOT_DATA = r"(?m)%[^\n]*|^[ \t]*(?:-{3,}|Section #[0-9]+)[ \t]*$"
_GAINS = ("gain", "output gain", "scale values")
_LAYOUTS = ({"numerator"}, {"numerator", "denominator"}, {"sos matrix"})


def is_fcf(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(?:numerator|sos matrix):[ \t]*$|^% Discrete-Time", text))


def parse_fcf(text: str, request: Request) -> list[Variable]:
    """A variable for each heading. One that comes again, for the next section, adds a row."""
    above, *parts = _HEADING.split(blank_out(_NOT_DATA, text))
    line, rows = above.count("\n") + 1, dict[str, list[Sequence[Word]]]()
    for heading, body in request.bounded(zip(parts[::2], parts[1::2], strict=True)):
        name = "scale values" if heading.lower() in _GAINS else heading.lower()
        rows.setdefault(name, []).append(request.bounded(scan(r"\S+", body, line)))
        line += body.count("\n")
    is_cascade = "denominator" in rows or "sos matrix" in rows
    if set(rows) - set(_GAINS) not in _LAYOUTS or (len(parts) > 2 and not is_cascade):
        raise request.error(
            0,
            "expected one Numerator:, perhaps with a Denominator:, or an SOS Matrix:; got "
            f"{quoted(', '.join(parts[::2]))}; export a direct form or second-order sections",
        )
    return [
        Variable(
            name.title().replace("Sos", "SOS") if is_cascade else "",
            sum(map(len, each)),
            partial(_matrix, name, each, text, request),
        )
        for name, each in rows.items()
    ]


def _matrix(name: str, rows: Sequence[Sequence[Word]], text: str, request: Request) -> Listing:
    words = [word for row in rows for word in row]
    listing = replace(_listing(words, text, request), are_whole=True)
    if request.wants == "sections":
        if listing.are_codes:
            raise request.error(0, "export an IIR filter's coefficients as decimal")
        listing = replace(listing, format=None)
    if name in _GAINS or not words:
        return listing
    lengths = Counter(w.line for w in words).values() if name == "sos matrix" else map(len, rows)
    return replace(listing, row_length=request.row_length(lengths, words[0].line))


def _listing(words: Sequence[Word], text: str, request: Request) -> Listing:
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
