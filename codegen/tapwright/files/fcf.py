"""The .fcf files of MATLAB's Filter Designer."""

import re
import struct
from math import isfinite

from tapwright.base.formats import Format
from tapwright.files.listing import Entry, Listing, Request, Word, blank_out, line_at, scan
from tapwright.files.text import quoted

_SECTION = r"(?m)^[ \t]*[A-Za-z][\w #()-]{0,60}:[ \t]*$"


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
