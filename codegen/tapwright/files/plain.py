"""Coefficients in plain text: a column, a row, or an array pasted from NumPy or MATLAB."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, islice
from typing import NamedTuple

from tapwright.base.errors import warn
from tapwright.files.delimited import parse_rows
from tapwright.files.layout import Layout, find_layout, is_filler, split_fields, without_empty_end
from tapwright.files.listing import Entry, Listing, Request, Word, blank_out, line_at, scan
from tapwright.files.numerals import MISSING, UNSIGNED, parse_real
from tapwright.files.text import place

_COMMENTS = r"(?:#(?![A-Z/0]+[A!?])|%|//)[^\n]*"
# Only after numbers, since a comment on a line of its own may hold the titles.
_REMARK = re.compile(rf"(?m)^([ \t]*[-+.0-9][-+.,;0-9eE \t]*[ \t]){_COMMENTS}")
# A bracket that opens a list of numbers, unlike those of h[0] or of a title's [mV].
_OPENING = re.compile(
    r'(?m)(?:^[ \t]*|(?:^Out\[\d+\]|\b(?P<name>[A-Za-z_]\w{0,60})"?)[ \t]{0,40}[=:]\s{0,40})'
    r"(?:[\w.]{1,20}\()?[\[{(](?=[\[\s]{0,200}(?:\.\.\.\s{0,200})?(?:[-+.0-9]|np\.))"
)
_CLOSING = re.compile(r"[\]})](?!,?\s{0,200}\[)")
_NUMPY_SCALAR = r"\bnp\.(?:float|int)[0-9]+\(([^()]{0,40})\)"
_DISPLAY_HEADING = r"(?m)^[ \t]*Columns? [0-9]+(?: (?:through|to|and) [0-9]+)?:?[ \t]*$"
_DISPLAY_SCALE = re.compile(rf"(?m)^[ \t]*({UNSIGNED})[ \t]+\*[ \t]*$")


class _Pasted(NamedTuple):
    """A list between brackets. One that is never closed ends with the text."""

    name: str
    start: int
    end: int


def parse_plain(text: str, request: Request) -> Listing:
    code = re.sub(_NUMPY_SCALAR, r"\1", blank_out(_COMMENTS, text))
    arrays = request.bounded(_bracketed(code))
    if arrays and not _has_numbers_outside(arrays, code):
        return _parse_pasted(arrays, code, request)
    if re.search(_DISPLAY_HEADING, code) or _DISPLAY_SCALE.search(code):
        return _parse_display(code, request)
    if re.match(r"\s*-?0[xX][0-9a-fA-F]", code):
        return _parse_list(code, 1, request)
    return _parse_table(_REMARK.sub(r"\1", text).split("\n"), request)


def _bracketed(code: str) -> Iterator[_Pasted]:
    offset = 0
    while opening := _OPENING.search(code, offset):
        closing = _CLOSING.search(code, opening.end())
        offset = closing.start() if closing else len(code)
        # A title may say "(31 taps)".
        if not re.search(r"(?i)[g-w]{2}", MISSING.sub("", code[opening.end() : offset])):
            yield _Pasted(opening["name"] or "", opening.end(), offset)


def _has_numbers_outside(arrays: Sequence[_Pasted], code: str) -> bool:
    """Whether the brackets are only part of a table, or of its titles."""
    starts = [0, *(each.end for each in arrays)]
    ends = [*(each.start for each in arrays), len(code)]
    outside = " ".join(code[start:end] for start, end in zip(starts, ends, strict=True))
    lines = outside.split("\n")
    return any(re.search("[0-9]", line) and not re.search("[a-df-zA-DF-Z]", line) for line in lines)


def _parse_pasted(arrays: Sequence[_Pasted], code: str, request: Request) -> Listing:
    # The a = [1] beside a FIR's b is no candidate.
    arrays = [each for each in arrays if code[each.start : each.end].strip(" .0") != "1"] or arrays
    _, start, end = arrays[request.choose_array([each.name for each in arrays])]
    line = line_at(code, start)
    if end == len(code):
        raise request.error(line, "this bracket is never closed; paste the whole array")
    if re.match(r"[\])' \t]*(?:\.?[*/^]|[-+]|\[:)", code[end:]):
        raise request.error(
            line_at(code, end), "arithmetic is not evaluated; paste the values that it gives"
        )
    body = blank_out(r"(?m)\.\.\.[ \t]*$", code[start:end])
    rows = [row for row in re.split(r";|\]", body) if row.strip()]
    if len(rows) > 1 and any(len(re.findall(r"[^\s,\[]+", row)) > 1 for row in rows):
        raise request.error(line, "this array has several rows and columns; keep one filter's taps")
    return _parse_list(body, line, request)


def _parse_display(code: str, request: Request) -> Listing:
    """A vector as MATLAB's command window shows it, perhaps under a common scale factor."""
    factor = _DISPLAY_SCALE.search(code)
    numbers = blank_out(rf"{_DISPLAY_HEADING}|{_DISPLAY_SCALE.pattern[4:]}|^>>.*|^\w+ =", code)
    entries = _parse_list(numbers, 1, request).entries
    scale = request.real(Word(factor[1], line_at(code, factor.start()))).value if factor else 1.0
    return Listing(tuple(entry._replace(value=entry.value * scale) for entry in entries))


def _parse_list(text: str, line: int, request: Request) -> Listing:
    """Numbers between commas, semicolons or spaces, wherever the lines break."""
    request.check_no_gap(text, line)
    _check_commas(text, line, request)
    entries = request.bounded(_entry(word, request) for word in scan(r"[^\s,;\[\]]+", text, line))
    return Listing(entries, any(entry.pattern_bits for entry in entries))


def _check_commas(text: str, line: int, request: Request) -> None:
    """Speak up if the spacing makes decimals of what the commas separate, as in 0,25, 0,5."""
    words = [word.rstrip(",;") for word in text.split()]
    pairs = [word for word in words if "," in word]
    if len(pairs) > 1 and all(re.fullmatch(r"[-+]?[0-9]+(?:,[0-9]+)?", word) for word in words):
        warn(
            f"{place(request.name, line)}: reading {pairs[0][:40]!r} as two values; if that is a "
            "decimal comma, write decimals with a point"
        )


def _entry(word: Word, request: Request) -> Entry:
    if word.text == "...":
        raise request.error(
            word.line, "NumPy left values out at the '...'; paste the output of h.tolist()"
        )
    if hexadecimal := re.fullmatch(r"(-?)0[xX](\w+)", word.text):
        return request.pattern(Word(hexadecimal[1] + hexadecimal[2], word.line), 16)
    return request.real(word)


def _parse_table(lines: Sequence[str], request: Request) -> Listing:
    layout = find_layout(lines, request.name)
    numbered = islice(enumerate(lines, 1), layout.start, None)
    data = request.bounded((number, line) for number, line in numbered if not is_filler(line))
    if request.column is None and len(data) == 1:
        return _parse_row(*data[0], layout, request)
    if request.column is None and _is_wrapped([line for _, line in data], layout):
        body = blank_out(_COMMENTS, "\n".join(lines[layout.start :]))
        return _parse_list(body, layout.start + 1, request)
    index = layout.columns.choose(request.column, request.column_key)
    rows = parse_rows(data, layout, [index], parse_real, request.name)
    entries = tuple(Entry(value, number) for number, (value,) in rows)
    _check_not_count(entries, request)
    return Listing(entries)


def _check_not_count(entries: Sequence[Entry], request: Request) -> None:
    """Speak up if a column of fractions starts with their count, as some programs write it."""
    rest = [abs(entry.value) for entry in entries[1:]]
    if len(rest) > 1 and entries[0].value == len(rest) > max(rest) and any(v % 1 for v in rest):
        warn(
            f"{place(request.name, entries[0].line)}: reading {len(rest)} as the first value; if "
            "it counts the values below it, remove it"
        )


def _parse_row(number: int, line: str, layout: Layout, request: Request) -> Listing:
    if layout.delimiter == ",":
        _check_commas(line, number, request)
    fields = without_empty_end(split_fields(line, layout.delimiter))
    words = request.bounded(Word(field, number) for field in dropwhile(_is_label, fields))
    return Listing(tuple(request.real(word, layout.decimal_mark) for word in words))


def _is_label(field: str) -> bool:
    return bool(re.fullmatch(r"=|[^\W\d][^.]*", field)) and not MISSING.fullmatch(field)


def _is_wrapped(lines: Sequence[str], layout: Layout) -> bool:
    """Whether the lines are one list broken after commas, and not a table's rows."""
    continued = all(line.rstrip().endswith(",") for line in lines[:-1])
    return (
        continued
        and len({line.count(",") for line in lines}) > 1
        and not (layout.filled > 1 and all(layout.columns.titles))
    )
