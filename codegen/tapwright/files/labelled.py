"""Coefficients that text gives by name: Octave's variables, h[3] = 0.5, or rows with a label."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tapwright.base.errors import warn
from tapwright.files.fields import COMMENT
from tapwright.files.listing import Listing, Request, Variable, Word, scan
from tapwright.files.numerals import MISSING, UNSIGNED, split_numeral
from tapwright.files.text import place, quoted
from tapwright.files.variables import transfer_functions

_NAME = r"[A-Za-z_][A-Za-z_0-9]{0,60}?"
_ELEMENT = rf"({_NAME})[ _]?(?:[\[(] *(-?[0-9]{{1,7}}) *[\])]|([0-9]{{1,7}}))"
# Perhaps after a declaration, as in const float b0.
_TARGET = re.compile(rf"(?:[A-Za-z#][^=]{{0,80}} )?(-?) *{_ELEMENT}")
_WITHOUT_EQUALS = re.compile(
    rf"(?m)^[ \t]*((?:#define +)?{_ELEMENT})[ \t]*[,;:\t ](?=[ \t]*[-+.0-9])"
)
_NEXT_STATEMENT = re.compile(rf";|,(?![0-9])|(?<=[0-9]) +(?={_NAME}[0-9\])] *=)")
_SETTING = re.compile(
    rf'(?m)(?:#define +(\w{{1,80}})[ \t]+|\b([A-Za-z_]\w{{0,80}})"? *[=:] *)\(?([-+]?{UNSIGNED})'
    r"[uUlLfF]?\)?[ \t]*(?:[,;}]|$)"
)
_SETTING_NAME = re.compile(
    r"(?i)^(?:fs|n|n_?taps)\b|rate|freq|gain|scale|order|length|count|number of"
)
_HEADING = re.compile(r"(?m)^[#%/ \t]*[^\W\d]")
_OCTAVE_NAME = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (.*)")


class Element(NamedTuple):
    name: str
    position: int
    value: Word
    sign: int = 1


def listed(name: str, words: Sequence[Word], request: Request, row_length: int = 0) -> Variable:
    def load() -> Listing:
        return Listing(request.bounded(request.real(w, "") for w in words), row_length=row_length)

    return Variable(name, len(words), load)


def settings(code: str, request: Request) -> list[Variable]:
    """The lone numbers that a program defines, such as a gain."""
    found = request.bounded(_SETTING.finditer(code))
    return [listed(each[1] or each[2], [Word(each[3], 0)], request) for each in found]


def parse_octave(text: str, request: Request) -> list[Variable]:
    """The variables that Octave's `save` writes as text; none if this is no such file."""
    _, *parts = _OCTAVE_NAME.split(text)
    variables, line = [], text.count("\n", 0, max(text.find(" name: "), 0)) + 2
    for name, kind, body in request.bounded(zip(parts[::3], parts[1::3], parts[2::3], strict=True)):
        if "complex" in kind or re.fullmatch(
            r"(?:float |u?int\d+ )?(?:matrix|scalar)", kind.strip()
        ):
            # An integer array has its shape on a line of its own.
            values = re.sub(r"[#%] ndims:.*(\n).*|[#%].*", r"\1", body)
            words = list(scan(r"\S+", values, line))
            lengths = Counter(word.line for word in words).values()
            width = request.row_length(lengths, line)
            if "complex" in kind:
                words = [
                    Word(re.sub(r",(?!-)", "+", w.text).replace(",", "")[:-1] + "j)", w.line)
                    for w in words
                ]
            variables.append(listed(name.strip(), words, request, width))
        line += body.count("\n") + 1
    return variables


def parse_elements(code: str, request: Request) -> list[Variable]:
    """The arrays of a text such as b0 = 0.5, or H(1) = 0.5 = H(24); none if it is not one."""
    elements: list[Element] = []
    code = _WITHOUT_EQUALS.sub(r"\1 = ", code)
    for number, line in enumerate(code.split("\n"), 1):
        if re.match(r"\s*[-+]?\.?[0-9][^A-Za-z]*(?:[eE][^A-Za-z]*)?$", line):
            return []
        for statement in _NEXT_STATEMENT.split(line) if "=" in line else ():
            elements += _assigned(statement, number)
        request.check_count(len(elements) // 2)
    return [*arrays_of(elements, request), *settings(code, request)] if len(elements) > 1 else []


def _assigned(statement: str, line: int) -> Iterator[Element]:
    sides = [side.strip() for side in re.split(r"<?=", statement)]
    targets = [found for side in sides if (found := _TARGET.fullmatch(side))]
    values = [side for side in sides if not _TARGET.fullmatch(side)]
    if len(sides) > 1:
        # With no number or with two, the whole statement is what the message will quote.
        text = values[0] if len(values) == 1 else statement.strip()
        value = Word(re.sub(r"(?<=[0-9.])[fF]$", "", text), line)
        # The centre tap is its own mirror image.
        for (name, position), minus in {(t[2], t[3] or t[4]): t[1] for t in targets[::-1]}.items():
            yield Element(name, int(position), value, -1 if minus else 1)


def elements_under(titles: Sequence[str], row: Sequence[str], line: int) -> list[Element]:
    """The fields of a row whose titles are such as b0 and a1."""
    found = [
        (re.fullmatch(_ELEMENT, title), field) for title, field in zip(titles, row, strict=False)
    ]
    return [Element(t[1], int(t[2] or t[3]), Word(field, line)) for t, field in found if t]


def arrays_of(elements: Iterable[Element], request: Request) -> list[Variable]:
    """Each name's elements in order. An index that comes again starts the next row."""
    arrays: dict[str, list[dict[int, Element]]] = {}
    for element in elements:
        rows = arrays.setdefault(element.name, [{}])
        if element.position in rows[-1]:
            rows.append({})
        rows[-1][element.position] = element
    return [
        Variable(name, sum(map(len, rows)), partial(_in_order, name, rows, request))
        for name, rows in arrays.items()
    ]


def _in_order(name: str, rows: Sequence[dict[int, Element]], request: Request) -> Listing:
    first, last = min(1, *map(min, rows)), max(map(max, rows))
    entries = []
    for row in rows:
        for position in range(first, last + 1):
            if position not in row:
                raise request.error(
                    next(iter(row.values())).value.line,
                    f"a gap, with no value for {quoted(f'{name}[{position}]')}; give every index "
                    "a value, even if it is zero",
                )
            entry = request.number(row[position].value, "")
            entries.append(entry._replace(value=entry.value * row[position].sign))
    are_codes = any(entry.pattern_bits for entry in entries)
    return Listing(
        request.bounded(entries), are_codes, row_length=last + 1 - first, first_index=first
    )


def parse_labelled_rows(code: str, request: Request) -> list[Variable]:
    """Rows such as fs,8000 and taps,1,2,1; none unless every row of numbers has a label."""
    variables = []
    for number, line in enumerate(code.split("\n"), 1):
        line = line.strip(",; \t")
        between = r" *[;\t] *|[:=] *" if re.search(r"[;\t]", line) else r" *[,:=] *| +"
        fields = [field.strip('" ') for field in re.split(between, line)]
        start = next((i for i, field in enumerate(fields) if not is_label(field)), len(fields))
        if any(map(split_numeral, fields)):
            if not start:
                return []
            words = [Word(field, number) for field in fields[start:]]
            variables.append(listed(" ".join(fields[:start]), words, request))
            request.check_count(len(variables))
    return variables if len(variables) > 1 and any(each.count > 1 for each in variables) else []


def parse_blocks(text: str, request: Request) -> list[Variable]:
    """Runs of numbers under headings; none unless those name a filter's parts, or settings."""
    first = re.search(r"(?m)^[ \t]*[-+.0-9]", text)
    if not (first and _HEADING.search(text, first.end())):
        return []
    blocks: list[tuple[Word, list[Word]]] = []
    heading = Word("", 0)
    for number, line in enumerate(text.split("\n"), 1):
        words = [Word(each, number) for each in re.findall(r"[^\s,;]+", line)]
        if words and all(split_numeral(word.text) for word in words):
            if not blocks or blocks[-1][0] != heading:
                blocks.append((heading, []))
            blocks[-1][1].extend(words)
            request.check_count(len(blocks))
        elif _HEADING.match(line):
            heading = Word(line, number)
    if len(blocks) < 2:
        return []
    names = [title.text.strip("#%/=: \t") for title, _ in blocks]
    variables = [
        listed(name, words, request) for name, (_, words) in zip(names, blocks, strict=True)
    ]
    lists = [each for each in variables if each.count > 1 or not _SETTING_NAME.search(each.name)]
    if len(lists) == 1 or transfer_functions(names):
        return variables
    if names[0] and COMMENT.match(blocks[1][0].text) and request.column is None:
        warn(
            f"{place(request.name, blocks[1][0].line)}: joining the numbers under "
            f"{quoted(names[1])} to those under {quoted(names[0])}; if they are not one list, "
            "keep one"
        )
    return []


def is_label(field: str) -> bool:
    return bool(re.fullmatch(r"=|[^\W\d][^.]*", field)) and not MISSING.fullmatch(field)
