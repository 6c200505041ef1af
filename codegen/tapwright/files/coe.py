"""Xilinx .coe files, for the FIR Compiler and for ROMs."""

import re
from collections.abc import Iterator

from tapwright.base.errors import warn
from tapwright.files.listing import (
    MAX_WORD_BITS,
    Listing,
    Request,
    Word,
    blank_out,
    line_at,
    scan,
)
from tapwright.files.text import place

_DATA = re.compile(r"\b(?:coefdata|memory_initialization_vector)\s*=", re.IGNORECASE)
_RADIX = r"radix|memory_initialization_radix"


def is_coe(text: str) -> bool:
    return bool(_DATA.search(text))


def parse_coe(text: str, request: Request) -> Listing:
    # A semicolon ends a statement and starts a comment, unless a keyword or more data follows.
    text = blank_out(r"(?m)^[ \t]*;.*", text)
    keyword = rf"[ \t]*(?:{_RADIX}|coefficient_width|coefdata|memory_initialization_vector)\s*="
    text = re.sub(rf"(?i);(?!{keyword}|[ \t]*[-+]?[0-9][0-9a-f.]*[ \t]*[;,]).*", ";", text)
    data = _DATA.search(text)
    if data is None:
        raise request.error(0, "coefdata is only in a comment; start a line with coefdata =")
    radix = _setting(_RADIX, text, request) or request.radix
    if radix not in (2, 10, 16):
        raise request.error(
            line_at(text, data.start()),
            f"expected radix = 2, 10 or 16 above the data; got {radix or 'none'}; correct the file",
        )
    width = _setting("coefficient_width", text, request)
    if width is not None and not 0 < width <= MAX_WORD_BITS:
        raise request.error(0, f"coefficient_width is {width}; expected 1 to {MAX_WORD_BITS}")
    body, _, rest = text[data.end() :].partition(";")
    if stray := re.search(r"(?m)^[ \t]*[-+]?[0-9]", rest):
        raise request.error(
            line_at(text, len(text) - len(rest) + stray.start()),
            "a number follows the semicolon that ends the data; separate the values by commas",
        )
    words = request.bounded(_values(body, line_at(text, data.end()), request))
    if radix != 10:
        return Listing(tuple(request.pattern(word, radix) for word in words), True, width)
    are_codes = all(word.text.lstrip("+-").isdigit() for word in words)
    return Listing(tuple(map(request.real, words)), are_codes, width if are_codes else None)


def _setting(keyword: str, text: str, request: Request) -> int | None:
    found = re.search(rf"(?i)\b(?:{keyword})\s*=\s*([^\s;,]*)", text)
    return request.integer(Word(found[1], line_at(text, found.start())), 10) if found else None


def _values(body: str, line: int, request: Request) -> Iterator[Word]:
    request.check_no_gap(body, line)
    previous = Word(",", line)
    # A ROM's file may do without commas altogether.
    comma_expected = "," in body
    for word in scan(r",|[^\s,]+", body, line):
        if word.text != ",":
            if previous.text != "," and comma_expected:
                warn(
                    f"{place(request.name, previous.line)}: no comma after {previous.text[:40]!r}; "
                    "reading it and the next as two values"
                )
                comma_expected = False
            yield word
        previous = word
