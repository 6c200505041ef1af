"""Finding, from its first lines, how a table of text is laid out."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tapwright.base.errors import InputError, warn
from tapwright.files.columns import Choices
from tapwright.files.decimal_marks import find_decimal_mark, has_decimal_commas
from tapwright.files.fields import TIME_STAMP, Content, Row, is_filler
from tapwright.files.radixes import check_not_hexadecimal, split_rows
from tapwright.files.text import place, quoted
from tapwright.files.titles import describe_columns, is_index_header

HEAD_LINES = 1000
# In order of preference, where two explain the rows equally well. None is any run of spaces.
_DELIMITERS = ("\t", ";", "|", ",", None)
# More rows of numbers than this above a header are data, with a damaged row below them.
_MOST_SETTINGS = 3
# A value with a word or a slip beside it: about 0.5, 1.5 V, -3 dB, 7 # first, O.1. Not "31 taps".
_VALUE_IN_WORDS = re.compile(
    r"^(?!.*[:=]).*?(?<![\w.])[0-9]+\.[0-9]+\s*(?:[,;\t]|$)"
    r"|^\s*[-+]?(?:[0-9]+[.,]|\.|(?<=[-+]))[0-9]+(?:[eE][-+]?[0-9]+)?\s"
    r"|[0-9]\.[0-9]+ *, *$"
    r"|^\s*(?:[-+]?[0-9.]+\s*(?:[#%]|//)|[-+]?[OoIl][.,][0-9])"
)


@dataclass(frozen=True)
class Layout:
    """How to read the rows of a table."""

    delimiter: str | None
    # "." or ",", or empty to allow either.
    decimal_mark: str
    # The lines above the first row of data.
    preamble: tuple[str, ...]
    # A row like most of them.
    typical: Row
    # The fields in a typical row, counting the empty ones that trailing delimiters leave.
    fields: int
    columns: Choices
    # By column, for those that are not decimal.
    radixes: Mapping[int, int]
    # Whether each line starts with a terminal's time stamp, which is no part of its first field.
    has_stamps: bool
    # The fewest characters in the last field of the first rows, if there are enough to tell.
    shortest_end: int

    @property
    def start(self) -> int:
        return len(self.preamble)

    @property
    def filled(self) -> int:
        return len(self.typical.contents)


def content_lines(lines: Sequence[str]) -> dict[int, str]:
    """Those of the first lines that hold anything, by index."""
    return {i: line for i, line in enumerate(lines[:HEAD_LINES]) if not is_filler(line)}


def sample_of(content: Mapping[int, str]) -> list[str]:
    """Titles are at the top, so the lower half shows what a row of data is like."""
    return list(content.values())[len(content) // 2 :][-50:]


def find_layout(lines: Sequence[str], name: str, wanted: Sequence[str | None]) -> Layout:
    """The layout of a table that starts with `lines`. The `wanted` columns may settle a doubt."""
    lines = lines[:HEAD_LINES]
    unstamped = [TIME_STAMP.sub("", line) for line in lines]
    # Between spaces, a stamp is simply one or two more columns.
    has_stamps = unstamped != list(lines) and bool(find_delimiter(content_lines(unstamped)))
    lines = unstamped if has_stamps else lines
    content = content_lines(lines)
    delimiter = find_delimiter(content)
    rows, radixes = split_rows(content, delimiter)
    start = _find_start(rows, name)
    data = [line for i, line in content.items() if i >= start]
    if delimiter == "," and has_decimal_commas(lines[:start], data, wanted, place(name, start + 1)):
        delimiter = None
        rows, radixes = split_rows(content, delimiter)
    _check_titles(rows, start, delimiter, name)
    body = [row for i, row in rows.items() if i >= start]
    typical = _typical([row for row in body if row.numbers] or body)
    fields = _commonest(len(row.fields) for row in body if row.contents == typical.contents)
    columns = describe_columns(lines[:start], body, delimiter, len(typical.contents), name)
    mark = find_decimal_mark(body, place(name, start + 1))
    check_not_hexadecimal(body, set(typical.numbers) - set(radixes), place(name, start + 1))
    preamble = tuple(line.strip() for line in lines[:start])
    ends = [len(row.fields[-1]) for row in body[:-1] if row.numbers]
    shortest = min(ends) if len(ends) > 2 else 0
    return Layout(
        delimiter, mark, preamble, typical, fields, columns, radixes, has_stamps, shortest
    )


def _commonest(counts: Iterable[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _typical(rows: Sequence[Row]) -> Row:
    counts = Counter(row.contents for row in rows)
    return max(rows, key=lambda row: (counts[row.contents], len(row.numbers)))


def find_delimiter(content: Mapping[int, str]) -> str | None:
    """The one that leaves the most digits inside well-formed numbers, unless a header shows it."""
    splits = {each: [Row(line, each) for line in sample_of(content)] for each in _DELIMITERS}
    # A delimiter must part a number from something.
    splits = {
        each: rows
        for each, rows in splits.items()
        if not each or any(len(row.fields) > 1 and row.numbers for row in rows)
    }

    def digits(delimiter: str | None) -> int:
        numbers = (row.fields[i] for row in splits[delimiter] for i in row.numbers)
        return sum(map(str.isdigit, "".join(numbers)))

    best = max(splits, key=digits)
    if best is None and (marks := [each for each in splits if each]):
        # Spaces may only be picking numbers out of dates, notes or titles.
        mark = max(marks, key=digits)
        typical = _typical([row for row in splits[mark] if row.numbers])
        titles = (Row(line, mark) for line in content.values())
        if any(row.is_text and len(row.contents) >= len(typical.contents) > 1 for row in titles):
            return mark
    return best


def _find_start(rows: Mapping[int, Row], name: str) -> int:
    """The index of the first line of data, sound or not: a bad row must not pass for a title."""
    numeric = [row for row in rows.values() if row.numbers]
    if not numeric:
        extent = f" in the first {HEAD_LINES} lines" if len(rows) > HEAD_LINES // 2 else ""
        raise InputError(f"{name}: found no numbers{extent}; expected a column or a table of them")
    lower = [row for row in list(rows.values())[len(rows) // 2 :][-50:] if row.numbers]
    typical = _typical((lower or numeric)[::-1])
    like_it = [i for i, row in rows.items() if row.contents == typical.contents]
    headers = [
        i for i, row in rows.items() if row.is_text and len(row.contents) == len(typical.contents)
    ]
    if (header := _header_below_settings(rows, headers, like_it)) is not None:
        _warn_of_skipping(rows, like_it[0], name)
        return next(i for i in rows if i > header and rows[i].numbers)
    start = like_it[0]
    above = [i for i in rows if i < start]
    while above and not is_index_header(rows[above[-1]].line):
        row, is_under_header = rows[above[-1]], bool(headers) and above[-1] > headers[0]
        if row.starts_with_text and typical.starts_with_digit and len(typical.contents) > 1:
            if is_under_header and set(row.numbers) & set(typical.numbers):
                _warn_of_skipping(rows, above[-1], name)
            break
        if not _is_data(row, typical, is_under_header):
            break
        start = above.pop()
    # Nor may a line of words hide the rows above it.
    whole = (Content.NUMBER,) * len(typical.contents)
    hidden = (i for i in above if rows[i].contents[: len(whole)] == whole)
    return next((i for i in hidden if _is_data(rows[i], typical, is_under_header=False)), start)


def _header_below_settings(
    rows: Mapping[int, Row], headers: Sequence[int], data: Sequence[int]
) -> int | None:
    """The header of a table that has a few lines of bare numbers above it."""
    end = data[min(_MOST_SETTINGS, len(data) - 1)]
    for index in headers:
        titles = rows[index].fields
        is_new = sum(rows[i].fields == titles for i in headers) == 1
        if data[0] < index < end and is_new and len(set(titles)) == len(titles) > 1:
            return index
    return None


def _is_data(row: Row, typical: Row, is_under_header: bool) -> bool:
    """Whether a line above the first typical row is data too, though damaged or with notes."""
    found = {row.contents[i] for i in typical.numbers if i < len(row.contents)}
    if not found:
        return is_under_header or row.contents[0] is typical.contents[0] is Content.STAMP
    if len(typical.contents) == 1 and Content.TEXT in row.contents:
        return False
    if not found & {Content.TEXT, Content.STAMP}:
        has_room_for_text = typical.starts_with_text or set(typical.numbers) <= set(row.numbers)
        return is_under_header or not row.starts_with_text or has_room_for_text
    is_as_long = len(row.contents) == len(typical.contents)
    return Content.NUMBER in found and is_as_long and (is_under_header or 0 in row.numbers)


def _warn_of_skipping(rows: Mapping[int, Row], index: int, name: str) -> None:
    warn(
        f"{place(name, index + 1)}: taking {quoted(rows[index].line)} for a title or a setting; if "
        "it is data, correct it, and if not, start it with #"
    )


def _check_titles(rows: Mapping[int, Row], start: int, delimiter: str | None, name: str) -> None:
    """Speak up if a line just above the data might be its first row, with a word in it."""
    line = rows[start - 1].line if start - 1 in rows else ""
    doubtful = [start - 1] if _VALUE_IN_WORDS.search(line) else []
    # A row whose quoted field holds a line break ends in a line with a lone quote.
    if delimiter and line.count('"') % 2:
        opened = (i for i, row in rows.items() if i < start - 1 and row.line.count('"') % 2)
        doubtful += [i for i in opened if rows[i].numbers]
    for index in doubtful[:1]:
        _warn_of_skipping(rows, index, name)
