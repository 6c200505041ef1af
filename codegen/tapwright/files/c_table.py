"""Array initializers in C, as MATLAB, TFilter and CMSIS-DSP projects have them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from tapwright.base.errors import warn
from tapwright.base.formats import Format
from tapwright.files.labelled import settings
from tapwright.files.listing import (
    C_COMMENTS,
    Entry,
    Listing,
    Request,
    Variable,
    Word,
    blank_out,
    scan,
)
from tapwright.files.numerals import UNSIGNED
from tapwright.files.text import place, quoted

_ARRAY = re.compile(
    r"\b(?P<name>[A-Za-z_]\w{0,200})\s{0,80}(?P<sizes>(?:\[[^\][;]{0,200}\]\s{0,80}){1,4})"
    r"[^=;{}\[\]]{0,200}=\s*\{(?P<body>[^;=]*)"
)
_LITERAL = re.compile(
    rf"([-+]?)(?:0[xX]([0-9a-fA-F]+)|0[bB]([01]+)|0([0-7]+)|({UNSIGNED}))[uUlLfF]{{0,3}}"
)
_CAST = r"\([A-Za-z_][\w \t]{0,40}\)"
_CONSTANTS = {"INT16_MIN": "-32768", "INT32_MIN": "-2147483648"}
# As `export` writes it.
_REVERSED = re.compile(r"time-reversed order, after ([0-9]) zeros? of padding")
_SPARE = re.compile(r"ends with ([0-9]) zeros? for Helium")


@dataclass(frozen=True)
class _Array:
    name: str
    type: str
    sizes: str
    # Up to the end of the statement, so with its closing brace.
    body: str
    line: int


def is_c_table(text: str) -> bool:
    return "{" in text and bool(_ARRAY.search(blank_out(C_COMMENTS, text)))


def parse_c_table(text: str, request: Request) -> list[Variable]:
    code = blank_out(C_COMMENTS, text)
    arrays = request.bounded(_arrays(code))
    # An array initialized by {0} is a filter's state.
    tables = [each for each in arrays if each.body.strip("{}0.fF, \t\n")] or list(arrays)
    return [
        Variable(
            each.name,
            len(re.findall(r"[^,\s{}][^,]*", each.body)),
            partial(_listing, each, text, request),
        )
        for each in tables
    ] + settings(code, request)


def _listing(array: _Array, text: str, request: Request) -> Listing:
    end = re.search(r"\}(?!\s*,\s*\{)", array.body)
    if not end:
        raise request.error(
            array.line, f"the brace of {array.name} is never closed; list its values up to a }}"
        )
    body = blank_out(_CAST, array.body[: end.start()])
    request.check_no_gap(body, array.line)
    elements = scan(r"[^,\s{}][^,{}]*", body, array.line)
    listing = _typed(request.bounded(_entry(word, request) for word in elements), array.type)
    if "}" in body:
        rows = [len(re.findall(r"[^,\s{][^,]*", row)) for row in body.split("}")]
        return replace(listing, row_length=request.row_length(rows, array.line))
    declared = re.fullmatch(r"\[\s*([0-9]{1,9})\s*\]\s*", array.sizes)
    if declared and int(declared[1]) != len(listing.entries):
        warn(
            f"{place(request.name, array.line)}: {array.name} is declared with {declared[1]} "
            f"values; reading the {len(listing.entries)} that it lists"
        )
    if request.wants == "sections":
        return listing
    return replace(listing, entries=_in_convolution_order(listing.entries, array, text, request))


def _arrays(code: str) -> Iterator[_Array]:
    line, offset = 1, 0
    for found in _ARRAY.finditer(code):
        line += code.count("\n", offset, found.start("body"))
        offset = found.start("body")
        before = code[max(0, found.start() - 200) : found.start()]
        declaration = re.split(r"[;{}]|#.*", before)[-1]
        yield _Array(found["name"], declaration, found["sizes"], found["body"], line)


def _entry(word: Word, request: Request) -> Entry:
    bare = re.sub(r"[()]|(?<=[-+])\s+", "", word.text).strip()
    literal = _LITERAL.fullmatch(_CONSTANTS.get(bare, bare))
    if not literal:
        raise request.error(
            word.line,
            f"expected a number and a comma; got {quoted(word.text.strip())}; macros and "
            "expressions are not evaluated, so write each value out",
        )
    sign, hexadecimal, binary, octal, decimal = literal.groups()
    if decimal:
        return request.real(Word(sign + decimal, word.line))
    if octal:
        return Entry(request.integer(Word(sign + octal, word.line), 8), word.line)
    return request.pattern(Word(sign + (hexadecimal or binary), word.line), 2 if binary else 16)


def _typed(entries: tuple[Entry, ...], declaration: str) -> Listing:
    """Add what the type says: q15_t is a whole format, int16_t a width, and int only codes."""
    if cmsis := re.search(r"\bq(7|15|31)_t\b", declaration):
        fmt = Format.parse(f"Q{cmsis[1]}")
        return Listing(entries, True, fmt.bits, fmt)
    if sized := re.search(r"(?i)\b(?:u?int|[ius])(8|16|32|64)(?:_t)?\b", declaration):
        return Listing(entries, True, int(sized[1]))
    if re.search(r"\bshort\b", declaration):
        return Listing(entries, True, 16)
    is_integer = re.search(r"\b(?:int|long|char|signed|unsigned)\b(?! +double)", declaration)
    # A type of some vendor's own holds codes if it is given nothing but integers.
    is_real = re.search(r"(?i)float|double|real|single|\bfp?(?:32|64)", declaration)
    is_vendors = not (is_real or any(entry.value % 1 for entry in entries))
    return Listing(
        entries, bool(is_integer or is_vendors) or any(entry.pattern_bits for entry in entries)
    )


def _in_convolution_order(
    entries: tuple[Entry, ...], array: _Array, text: str, request: Request
) -> tuple[Entry, ...]:
    values = [entry.value for entry in entries]
    if note := _REVERSED.search(text):
        padding, spare = int(note[1]), _SPARE.search(text)
        end = len(values) - (int(spare[1]) if spare else 0)
        if end <= padding or any(values[:padding]) or any(values[end:]):
            raise request.error(
                array.line,
                f"{array.name} does not have the padding that the comment above states; "
                "correct the comment",
            )
        return entries[padding:end][::-1]
    if values != values[::-1] and re.search(r"\b(?:q7|q15|q31|float32)_t\b|arm_fir", text):
        warn(
            f"{place(request.name, array.line)}: reading {array.name} in the order written, but "
            "CMSIS-DSP keeps taps reversed; if it was made for arm_fir, add the comment "
            "/* time-reversed order, after 0 zeros of padding */"
        )
    return entries
