"""Files for $readmemh and $readmemb, and Xilinx's .mif: bare words, with no stated radix."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import PurePath

from tapwright.errors import warn
from tapwright.files.listing import C_COMMENTS, Entry, Listing, Request, Word, blank_out, scan
from tapwright.files.numerals import split_numeral
from tapwright.files.text import place, quoted
from tapwright.limits import MAX_COEFFICIENT_BITS

_SUFFIX_RADIX = {".hex": 16, ".memh": 16, ".memb": 2, ".mif": 2, ".bin": 2}
_MEMORY_SUFFIXES = (".mem", ".vmem", *_SUFFIX_RADIX)


def memory_radix(text: str, request: Request) -> int | None:
    """2 or 16 if the text is a memory file, and None if it should be read as decimal."""
    if request.radix is not None:
        return None if request.radix == 10 else request.radix
    words = list(islice(scan(r"@?[^\s@]+", blank_out(C_COMMENTS, text)), request.limit + 1))
    data = [Word(text.replace("_", ""), line) for text, line in words if text[0] != "@"]
    if not data or not all(re.fullmatch(r"(?i)[0-9a-f]+|[0-9a-f]*[xz]+", w.text) for w in data):
        return None
    suffix = PurePath(request.name).suffix.lower()
    called = set(re.findall(r"\$readmem([hb])", text))
    if len(called) == 1:
        return 16 if "h" in called else 2
    is_memory = suffix in _MEMORY_SUFFIXES or len(data) < len(words)
    if all(set(word.text.lower()) <= set("01xz") for word in data[1:]) and data[0].text.isdigit():
        radix = _radix_of_ones_and_zeros(data, suffix, is_memory, request)
        if radix:
            return None if radix == 10 else radix
    return 16 if is_memory or _looks_hexadecimal(data, request) else None


def _radix_of_ones_and_zeros(
    data: Sequence[Word], suffix: str, is_memory: bool, request: Request
) -> int | None:
    """The radix of words that may all be binary; None if the first is not."""
    if set(data[0].text) - set("01"):
        return None
    lengths = {len(word.text) for word in data}
    if suffix in _SUFFIX_RADIX:
        return _SUFFIX_RADIX[suffix]
    if 4 * max(lengths) > MAX_COEFFICIENT_BITS or (
        request.codes and lengths == {request.codes.bits}
    ):
        return 2
    padded = any(map(_is_padded, data)) or (len(lengths) == 1 and max(lengths) > 3)
    if max(lengths) == 1 or not (is_memory or padded):
        return 10
    if request.codes and is_memory and lengths == {-(-request.codes.bits // 4)}:
        return 16
    raise _ambiguous(max(data, key=lambda word: len(word.text)), "2, 10 or 16", request)


def _looks_hexadecimal(data: Sequence[Word], request: Request) -> bool:
    """Whether words of hexadecimal digits are not just decimal numbers, perhaps under a title."""
    lettered = [word for word in data if not split_numeral(word.text)]
    padded = [word for word in data if _is_padded(word)]
    aligned = len({len(word.text) for word in data}) == 1 and len(data[0].text) > 1
    # A title such as "adc" or "b" is hexadecimal too.
    only_first = lettered == [data[0]] and data[0].text[0].isalpha() and len(data) > 1
    if any(set(word.text.lower()) & set("xz") for word in lettered) and not aligned:
        return False
    if lettered and not only_first:
        if not aligned and not padded:
            warn(
                f"{place(request.name, lettered[0].line)}: reading every word as hexadecimal, "
                f"because of {quoted(lettered[0].text)}; filter.radix = 16 would confirm it"
            )
        return True
    if aligned and padded and (only_first or any(not word.text.isdigit() for word in padded)):
        return True
    if padded or (aligned and only_first):
        raise _ambiguous((padded or data)[0], "10 or 16", request)
    return False


def _is_padded(word: Word) -> bool:
    return len(word.text) > 1 and word.text[0] == "0"


def _ambiguous(word: Word, radixes: str, request: Request) -> Exception:
    return request.error(
        word.line, f"cannot tell the radix of {quoted(word.text)}; set filter.radix to {radixes}"
    )


def parse_memory(text: str, radix: int, request: Request) -> Listing:
    memory: dict[int, Entry] = {}
    address = 0
    for word in scan(r"@?[^\s@,]+|@", blank_out(C_COMMENTS, text)):
        if word.text[0] == "@":
            address = request.integer(Word(word.text[1:], word.line), 16)
            continue
        memory[address] = request.pattern(word._replace(text=word.text.removeprefix("0x")), radix)
        request.check_count(len(memory))
        address += 1
    addresses = sorted(memory)
    for expected, address in enumerate(addresses):
        if address != expected:
            raise request.error(
                memory[address].line,
                f"a gap, with no value at address @{expected:x}; give every address from 0 a value",
            )
    entries = tuple(memory[address] for address in addresses)
    # Binary words of one length show their width; hexadecimal ones only to the nearest four bits.
    widths = {entry.pattern_bits for entry in entries}
    return Listing(entries, True, widths.pop() or None if radix == 2 and len(widths) == 1 else None)
