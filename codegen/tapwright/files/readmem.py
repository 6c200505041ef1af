"""Files for $readmemh and $readmemb, and Xilinx's .mif: bare words, with no stated radix."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, groupby, islice
from pathlib import PurePath

from tapwright.base.errors import InputError, warn
from tapwright.base.limits import MAX_COEFFICIENT_BITS
from tapwright.files.listing import C_COMMENTS, Entry, Listing, Request, Word, blank_out, scan
from tapwright.files.text import place, quoted

_SUFFIX_RADIX = {".hex": 16, ".memh": 16, ".memb": 2, ".mif": 2, ".bin": 2}
_MEMORY_SUFFIXES = (".mem", ".vmem", *_SUFFIX_RADIX)
_COMMENTS = rf"{C_COMMENTS}|(?:[#%]|--)[^\n]*"
# With Verilog's unknown digits, so that they are reported for what they are.
_HEXADECIMAL = re.compile(r"[0-9a-f]+|[0-9a-f]*[xz]{2,}", re.IGNORECASE)
_TITLE_WORD = re.compile(r"[a-fxz]*[g-wy]\D*", re.IGNORECASE)


def _words(text: str) -> Iterator[Word]:
    """Addresses and values, from below any titles."""
    words = scan(r"@?[^\s@]+|@", blank_out(_COMMENTS, text))
    lines = (list(line) for _, line in groupby(words, lambda word: word.line))
    for line in dropwhile(lambda line: any(_TITLE_WORD.fullmatch(w.text) for w in line), lines):
        yield from line


def memory_radix(text: str, request: Request) -> int:
    """2 or 16 if the text is a memory file, and 10 if it is to be read as plain text."""
    if request.radix is not None:
        return request.radix
    words = list(islice(_words(text), request.limit + 1))
    data = [Word(word.replace("_", ""), line) for word, line in words if word[0] != "@"]
    if request.column or not data or not all(_HEXADECIMAL.fullmatch(word.text) for word in data):
        return 10
    called = set(re.findall(r"\$readmem([hb])", text))
    if len(called) == 1:
        return 16 if "h" in called else 2
    suffix = PurePath(request.name).suffix.lower()
    is_memory = suffix in _MEMORY_SUFFIXES or len(data) < len(words)
    if all(set(word.text.lower()) <= set("01xz") for word in data):
        return _SUFFIX_RADIX.get(suffix) or _radix_of_ones_and_zeros(data, is_memory, request)
    return 16 if is_memory else _radix_of_other_digits(data, request)


def _radix_of_ones_and_zeros(data: Sequence[Word], is_memory: bool, request: Request) -> int:
    longest = max(data, key=lambda word: len(word.text))
    digits = _common_length(data)
    bits = request.codes.bits if request.codes else None
    if 4 * len(longest.text) > MAX_COEFFICIENT_BITS or digits == bits:
        return 2
    if len(longest.text) == 1 or not (is_memory or digits > 5 or any(map(_is_padded, data))):
        return 10
    if is_memory and bits and digits == -(-bits // 4):
        return 16
    raise _ambiguous(longest, "2, 10 or 16", request)


def _radix_of_other_digits(data: Sequence[Word], request: Request) -> int:
    """Tell hexadecimal from decimal numbers, which may be under titles such as "adc" or "b0"."""
    below = list(dropwhile(lambda word: word.text[0].isalpha(), data))
    titles = data[: len(data) - len(below)]
    lettered = [word for word in below if not re.fullmatch(r"[0-9]+(?:[eE][0-9]+)?", word.text)]
    padded = [word for word in data if _is_padded(word)]
    aligned = _common_length(data) > 1
    if aligned and (lettered or not below or (padded and not _all_digits(data))):
        return 16
    if lettered:
        warn(
            f"{place(request.name, lettered[0].line)}: reading every word as hexadecimal, "
            f"because of {quoted(lettered[0].text)}; filter.radix = 16 would confirm it"
        )
        return 16
    whole_word = min(4, -(-request.codes.bits // 4)) if request.codes else 4
    doubtful = padded + [word for word in titles if aligned or len(word.text) >= whole_word]
    if aligned and request.codes:
        doubtful += [word for word in below if not word.text.isdigit()]
    if doubtful:
        raise _ambiguous(doubtful[0], "10 or 16", request)
    return 10


def _common_length(data: Sequence[Word]) -> int:
    """The length that all the words share, or 0."""
    lengths = {len(word.text) for word in data}
    return lengths.pop() if len(lengths) == 1 else 0


def _all_digits(data: Sequence[Word]) -> bool:
    return all(word.text.isdigit() for word in data)


def _is_padded(word: Word) -> bool:
    return len(word.text) > 1 and word.text[0] == "0"


def _ambiguous(word: Word, radixes: str, request: Request) -> InputError:
    return request.error(
        word.line, f"cannot tell the radix of {quoted(word.text)}; set filter.radix to {radixes}"
    )


def parse_memory(text: str, radix: int, request: Request) -> Listing:
    memory: dict[int, Entry] = {}
    address = 0
    for word, line in _words(re.sub(r",|\b0[xX](?=[0-9a-fA-F])", " ", text)):
        if word[0] == "@":
            address = request.integer(Word(word[1:], line), 16)
            continue
        memory[address] = request.pattern(Word(word, line), radix)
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
    width = widths.pop() if radix == 2 and len(widths) == 1 else None
    return Listing(entries, True, width)
