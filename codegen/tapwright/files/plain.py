"""Coefficients in plain text: a column, a row, or an array pasted from NumPy or MATLAB."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile, islice
from typing import NamedTuple

from tapwright.base.errors import warn
from tapwright.files.fields import is_filler, split_fields, without_empty_end
from tapwright.files.labelled import (
    arrays_of,
    elements_under,
    is_label,
    listed,
    parse_blocks,
    parse_elements,
    parse_labelled_rows,
    parse_octave,
    settings,
)
from tapwright.files.layout import Layout, find_layout
from tapwright.files.listing import (
    Entry,
    Listing,
    Request,
    Variable,
    Word,
    blank_out,
    line_at,
    scan,
    sole,
)
from tapwright.files.numerals import COMPLEX, MISSING, UNSIGNED
from tapwright.files.rows import RowReader
from tapwright.files.text import place, quoted
from tapwright.files.variables import gains, transfer_functions, words_of

_COMMENTS = r"(?:#(?![A-Z/0]+[A!?])|%|//)[^\n]*"
# Only after numbers, since a comment on a line of its own may hold the titles.
_REMARK = re.compile(rf"(?m)^([ \t]*[-+.0-9][-+.,;0-9eE \t]*[ \t]){_COMMENTS}")
# A bracket that opens a list of numbers, unlike those of h[0] or of a title's [mV].
_OPENING = re.compile(
    r'(?m)(?:^[ \t]*|(?:^Out\[\d+\]|\b(?P<name>[A-Za-z_]\w{0,60})"?)[ \t]{0,40}[=:]\s{0,40})'
    r"(?:[\w.]{1,20}\()?[\[{(](?=[\[\s]{0,200}(?:\.\.\.\s{0,200})?(?:[-+.0-9]|np\.))"
)
_CLOSING = re.compile(r"[\]})](?!,?\s{0,200}\[)")
_VALUE = r"[^\s,;\[\]]+"
_NUMPY_SCALAR = r"\bnp\.(?:float|int)[0-9]+\(([^()]{0,40})\)"
_DISPLAY_HEADING = r"(?m)^[ \t]*Columns? [0-9]+(?: (?:through|to|and) [0-9]+)?:?[ \t]*$"
_DISPLAY_SCALE = re.compile(rf"(?m)^[ \t]*({UNSIGNED})[ \t]+\*[ \t]*$")


class _Pasted(NamedTuple):
    """A list between brackets. One that is never closed ends with the text."""

    name: str
    start: int
    end: int


def parse_plain(text: str, request: Request) -> list[Variable]:
    if variables := parse_octave(text, request):
        return variables
    code = re.sub(_NUMPY_SCALAR, r"\1", blank_out(_COMMENTS, text.replace("#define ", "")))
    arrays = request.bounded(_bracketed(code))
    if arrays and not _has_numbers_outside(arrays, code):
        return [_variable(each, code, request) for each in arrays] + settings(code, request)
    if re.search(_DISPLAY_HEADING, code) or _DISPLAY_SCALE.search(code):
        return sole(_parse_display(code, request))
    if re.match(r"\s*-?0[xX][0-9a-fA-F]", code):
        return sole(_parse_list(code, 1, request))
    for parse, part in ((parse_elements, code), (parse_labelled_rows, code), (parse_blocks, text)):
        variables = parse(part, request)
        names = [words_of(each.name) for each in variables]
        # Any other column that the spec asks for is one of a table.
        if variables and (request.column is None or words_of(request.column) in names):
            return variables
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


def _variable(array: _Pasted, code: str, request: Request) -> Variable:
    count = len(re.findall(_VALUE, code[array.start : array.end]))
    return Variable(array.name, count, partial(_parse_pasted, array, code, request))


def _parse_pasted(array: _Pasted, code: str, request: Request) -> Listing:
    _, start, end = array
    line = line_at(code, start)
    if end == len(code):
        raise request.error(line, "this bracket is never closed; paste the whole array")
    if re.match(r"[\])' \t]*(?:\.?[*/^]|[-+]|\[:)", code[end:]):
        raise request.error(
            line_at(code, end), "arithmetic is not evaluated; paste the values that it gives"
        )
    body = blank_out(r"(?m)\.\.\.[ \t]*$", code[start:end])
    listing = _parse_list(re.sub(r"\]\s*,", lambda found: found[0][:-1], body), line, request)
    rows = re.split(r"[;\]]", body)
    lengths = [len(re.findall(_VALUE, row)) for row in rows]
    return replace(listing, row_length=request.row_length(lengths, line))


def _parse_display(code: str, request: Request) -> Listing:
    """A vector as MATLAB's command window shows it, perhaps under a common scale factor."""
    factor = _DISPLAY_SCALE.search(code)
    numbers = blank_out(rf"{_DISPLAY_HEADING}|{_DISPLAY_SCALE.pattern[4:]}|^>>.*|^\w+ =", code)
    entries = _parse_list(numbers, 1, request).entries
    scale = request.real(Word(factor[1], line_at(code, factor.start()))).value if factor else 1.0
    scaled = (Word(repr(entry.value * scale), entry.line) for entry in entries)
    return Listing(tuple(map(request.real, scaled)) if factor else entries)


def _parse_list(text: str, line: int, request: Request) -> Listing:
    """Numbers between commas, semicolons or spaces, wherever the lines break."""
    request.check_no_gap(text, line)
    _check_commas(text, line, request)
    entries = request.bounded(_entry(word, request) for word in scan(_VALUE, text, line))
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
    return request.number(word)


def _parse_table(lines: Sequence[str], request: Request) -> list[Variable]:
    for number, line in enumerate(lines, 1):
        if len(line) < 80 and COMPLEX.fullmatch(line.strip()):
            request.real(Word(line.strip(), number))
    layout = find_layout(lines, request.name, [request.column])
    numbered = islice(enumerate(lines, 1), layout.start, None)
    data = request.bounded((number, line) for number, line in numbered if not is_filler(line))
    rows = {number: split_fields(line, layout.delimiter) for number, line in data}
    if request.wants != "response" and (variables := _titled_filter(layout, rows, request)):
        return variables
    if request.column is None and len(data) == 1:
        return sole(_parse_row(*data[0], layout, request))
    if request.column is None and _is_wrapped([line for _, line in data], layout):
        body = blank_out(_COMMENTS, "\n".join(lines[layout.start :]))
        return sole(_parse_list(body, layout.start + 1, request))
    if request.wants == "sections" or (request.column is None and layout.filled == 6):
        indices = layout.columns.candidates
    else:
        indices = (layout.columns.choose(request.column, request.column_key),)
    entries = request.bounded(
        request.pattern(
            Word(re.sub(r"(?i)^0x", "", rows[number][index]), number), layout.radixes[index]
        )
        if index in layout.radixes
        else Entry(value, number)
        for number, values in RowReader(layout, indices, request.name).read(data)
        for index, value in zip(indices, values, strict=True)
    )
    if len(indices) > 1 and request.wants != "sections" and {e.value for e in entries[3::6]} != {1}:
        layout.columns.choose(None, request.column_key)
    if len(indices) == 1:
        _check_not_count(entries, request)
        if request.wants == "taps" and indices != (0,):
            _check_labels(layout, rows, request)
    origin = layout.columns.describe(indices) if layout.filled > 1 else ""
    are_codes = any(entry.pattern_bits for entry in entries)
    return sole(Listing(entries, are_codes, row_length=len(indices), origin=origin))


def _titled_filter(layout: Layout, rows: dict[int, list[str]], request: Request) -> list[Variable]:
    """The numerator and denominator, if the titles are such as b and a, or b0, b1, a1."""
    titles = layout.columns.titles
    if "b0" in map(str.lower, titles) and "a1" in map(str.lower, titles):
        if request.wants == "taps":
            request.report_iir(layout.start, "it has the columns b0 and a1")
            return []
        elements = [each for n, row in rows.items() for each in elements_under(titles, row, n)]
        return arrays_of(elements, request) + _gain_columns(titles, rows, request)
    pairs = transfer_functions(titles)
    if request.column is not None:
        wanted = layout.columns.choose(request.column, request.column_key)
        pairs = [pair for pair in pairs if wanted in pair]
    return [_column(title, i, rows, request) for i, title in enumerate(titles)] if pairs else []


def _gain_columns(
    titles: Sequence[str], rows: dict[int, list[str]], request: Request
) -> list[Variable]:
    return gains([_column(title, index, rows, request) for index, title in enumerate(titles)])


def _column(title: str, index: int, rows: dict[int, list[str]], request: Request) -> Variable:
    """A column, which may end before the others do."""
    fields = without_empty_end(["".join(row[index : index + 1]) for row in rows.values()])
    return listed(title, list(map(Word, fields, rows)), request)


def _check_labels(layout: Layout, rows: dict[int, list[str]], request: Request) -> None:
    """Speak up if the first column shows that the rows are not simply the taps in order."""
    labels = [row[0].rstrip(":") for row in rows.values()]
    is_index = re.fullmatch(r"(?i)|[nik#]|index|idx|tap", layout.columns.titles[0])
    if is_index and all(re.fullmatch(r"-?[0-9]{1,6}", label) for label in labels):
        odd = [i for i, label in enumerate(labels) if int(label) != int(labels[0]) + i]
    else:
        stems = [re.sub(r"[-0-9]+", "", label) for label in labels]
        is_named = all(map(is_label, labels)) and not layout.columns.titles[0]
        odd = [i for i, stem in enumerate(stems) if is_named and stem != stems[-1]]
    for at in odd[:1]:
        warn(
            f"{place(request.name, list(rows)[at])}: reading each row as the next tap, though "
            f"{quoted(labels[at])} is out of sequence; list every tap in order, and nothing else"
        )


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
    words = request.bounded(Word(field, number) for field in dropwhile(is_label, fields))
    return Listing(tuple(request.real(word, layout.decimal_mark) for word in words))


def _is_wrapped(lines: Sequence[str], layout: Layout) -> bool:
    """Whether the lines are one list broken after commas, and not a table's rows."""
    continued = all(line.rstrip().endswith(",") for line in lines[:-1])
    return (
        continued
        and len({line.count(",") for line in lines}) > 1
        and not (layout.filled > 1 and all(layout.columns.titles))
    )
