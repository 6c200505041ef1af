"""Intel's memory initialization files. Xilinx's .mif is bare binary words, as for $readmemb."""

import re
from itertools import cycle, islice

from tapwright.base.errors import warn
from tapwright.files.listing import (
    MAX_WORD_BITS,
    Entry,
    Listing,
    Request,
    Word,
    blank_out,
    line_at,
    scan,
)
from tapwright.files.text import quoted

_COMMENTS = r"--[^\n]*|%[^%]*%|%[^\n]*"
_BEGIN = re.compile(r"\bcontent\s+begin\b", re.IGNORECASE)
_RADIXES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_ADDRESSES = re.compile(r"(\w+)|\[\s*(\w+)\s*\.\.\s*(\w+)\s*\]")


def is_intel_mif(text: str) -> bool:
    return bool(
        re.search(r"(?im)^[ \t]*(?:depth|data_radix)[ \t]*=[ \t]*\w+[ \t]*;", text)
    ) or bool(_BEGIN.search(text))


def parse_intel_mif(text: str, request: Request) -> Listing:
    text = blank_out(_COMMENTS, text)
    begin = _BEGIN.search(text)
    if begin is None:
        raise request.error(0, "found no CONTENT BEGIN; put it before the first address")
    header = text[: begin.start()]
    width, depth = (_size(key, header, request) for key in ("WIDTH", "DEPTH"))
    request.check_count(depth)
    if width > MAX_WORD_BITS:
        raise request.error(0, f"WIDTH is {width}; expected one coefficient a word")
    address_radix, radix = (_radix(key, header, request) for key in ("ADDRESS_RADIX", "DATA_RADIX"))
    body = re.split(r"(?i)\bend\b", text[begin.end() :], maxsplit=1)[0]
    memory: list[Entry | None] = [None] * depth
    written = 0
    for statement in scan(r"[^;\s][^;]*", body, line_at(text, begin.end())):
        first, entries = _parse_statement(statement, address_radix, radix, depth, request)
        memory[first : first + len(entries)] = entries
        # Later statements override earlier ones, but no real file rewrites itself many times.
        written += len(entries)
        request.check_count(written // 8)
    if not written:
        return Listing(())
    if None in memory:
        warn(
            f"{request.name}: {memory.count(None)} of {depth} addresses have no value, the first "
            f"being {memory.index(None)}; reading them as zero, as Quartus does"
        )
    return Listing(tuple(entry or Entry(0) for entry in memory), True, width)


def _setting(key: str, header: str) -> Word | None:
    found = re.search(rf"(?i)\b{key}\s*=\s*([^\s;]*)", header)
    return Word(found[1], line_at(header, found.start())) if found else None


def _size(key: str, header: str, request: Request) -> int:
    word = _setting(key, header)
    size = request.integer(word, 10) if word else 0
    if size < 1:
        raise request.error(0, f"found no positive {key}; put {key} = n; before CONTENT")
    return size


def _radix(key: str, header: str, request: Request) -> int:
    word = _setting(key, header) or Word("HEX", 0)
    if word.text.upper() not in _RADIXES:
        raise request.error(
            word.line, f"{key} is {quoted(word.text)}; expected one of {', '.join(_RADIXES)}"
        )
    return _RADIXES[word.text.upper()]


def _parse_statement(
    statement: Word, address_radix: int, radix: int, depth: int, request: Request
) -> tuple[int, list[Entry]]:
    """The first address that `a : v w;` or `[a..b] : v w;` fills, and the words from there on."""
    line = statement.line
    left, _, right = statement.text.partition(":")
    addresses = _ADDRESSES.fullmatch(left.strip())
    if not addresses or not right.strip() or ":" in right:
        raise request.error(
            line, f"expected address : value; got {quoted(statement.text)}; correct it"
        )
    words = request.bounded(scan(r"\S+", right, line))
    entries = [_entry(word, radix, request) for word in words]
    first, *end = (request.integer(Word(a, line), address_radix) for a in addresses.groups() if a)
    last = end[0] if end else first + len(entries) - 1
    if not first <= last < depth:
        raise request.error(
            line, f"addresses {first} to {last} are not within DEPTH = {depth}; correct them"
        )
    return first, list(islice(cycle(entries), last - first + 1))


def _entry(word: Word, radix: int, request: Request) -> Entry:
    if radix != 10:
        return request.pattern(word, radix)
    value = request.integer(word, 10)
    # In a memory, 65535 and -1 are the same 16 bits.
    return Entry(value, word.line, value.bit_length() if value > 0 else 0)
