"""The titles of a table's columns, among the lines above its data."""

import re
from collections.abc import Sequence
from itertools import accumulate, zip_longest

from tapwright.files.columns import Choices
from tapwright.files.fields import COMMENT, Content, Row, is_filler, split_fields, without_empty_end
from tapwright.files.numerals import split_numeral
from tapwright.files.text import place

Titles = tuple[str, ...]

_UNIT = re.compile(
    r"|[(\[].*[)\]]|-|%|(?:[munpkM\u00b5\u03bc]?(?:s|V|A|g|m|N|Pa|Hz|W|T|rad)|\u00b0.?|deg\w*"
    r"|sec\w*|[Vv]olts?|counts?|[Uu]nits?|dB\w*|LSB|rpm|K|C"
    r"|(?i:(?:radix - )?(?:(?:un)?signed|hex|bin(?:ary)?|octal)))(?:/.*)?"
)


def describe_columns(
    above: Sequence[str], rows: Sequence[Row], delimiter: str | None, filled: int, name: str
) -> Choices:
    longest = max(len(row.fields) for row in rows) if delimiter else filled
    headers = _header_rows(above, delimiter, filled, longest)
    line, titles = next(iter(headers.items()), (len(above), ()))
    titles += ("",) * (filled - len(titles))
    # A number in any row but the titles is a setting, and must not shadow a column's number.
    others = [_without_column_numbers(row) for row in list(headers.values())[1:]]
    if delimiter and headers and (groups := _groups(above[:line], delimiter, len(titles))):
        pairs = list(zip_longest(groups, titles, fillvalue=""))
        others += [groups, tuple(" ".join(pair) for pair in pairs)]
        titles = tuple(title or group for group, title in pairs)
    texts = {i for row in rows for i in row.columns_of(Content.TEXT, Content.STAMP)}
    # A titled column with nothing but gaps may still be the one that is meant.
    numeric = {i for row in rows for i in row.numbers}
    numeric |= {i for i, title in enumerate(titles) if title and i not in texts}
    # pandas and R leave the title of the row numbers empty.
    if any(titles) and not titles[0] and len(numeric) > 1:
        numeric.discard(0)
    hint = ""
    if not headers and delimiter == "," and filled == 2:
        hint = ", or, if the commas are decimal commas, put a one-word title above the numbers"
    elif len(rows) == 1:
        hint = ", or, if the row is the signal, save it as a column"
    return Choices(
        where=place(name, line + 1),
        titles=titles if _counts_up(titles) else _without_column_numbers(titles),
        candidates=tuple(sorted(i for i in numeric if i < len(titles))),
        other_titles=tuple(others),
        hint=hint,
    )


def is_index_header(line: str) -> bool:
    """Whether this is how pandas titles its index and unnamed columns: ",0,1,2"."""
    first, *rest = re.split(r"[,;\t]", line.rstrip())
    return not first and rest == [str(number) for number in range(len(rest))]


def _counts_up(titles: Titles) -> bool:
    """Whether the numbers among the titles rise as those of channels do."""
    numbers = [title for title in titles if split_numeral(title)]
    return all(n.isdigit() and len(n) < 9 for n in numbers) and numbers == sorted(
        {*numbers}, key=int
    )


def _without_column_numbers(titles: Titles) -> Titles:
    numbers = set(map(str, range(1, len(titles) + 1)))
    return tuple("" if title in numbers else title for title in titles)


def _groups(above: Sequence[str], delimiter: str, columns: int) -> Titles:
    """The row over the titles, if it names groups of columns, each above its first."""
    row = Row(above[-1] if above else "", delimiter)
    named = row.columns_of(Content.TEXT)
    if not named or named == (0,) or row.numbers or len(row.contents) > columns:
        return ()
    fields = (row.fields + [""] * columns)[:columns]
    return () if all(fields) else tuple(accumulate(fields, lambda last, field: field or last))


def _header_rows(
    above: Sequence[str], delimiter: str | None, fewest: int, most: int
) -> dict[int, Titles]:
    """The lines that could title the columns, by index, with the likeliest first."""
    rows = {}
    for index, line in enumerate(above):
        comment = COMMENT.match(line)
        if comment or not is_filler(line):
            # numpy.savetxt writes its header as a comment.
            splits = _title_splits(line[comment.end() if comment else 0 :], delimiter)
            # Rows may leave out columns at their end, such as one for notes.
            longer = splits[0] if delimiter and len(splits[0]) > most else []
            titles = next((each for each in splits if fewest <= len(each) <= most), longer)
            if titles:
                rows[index] = tuple(titles)

    def rank(index: int) -> tuple[bool, bool, bool, bool, int]:
        are_units = all(map(_UNIT.fullmatch, rows[index]))
        are_settings = any(map(split_numeral, rows[index]))
        return is_filler(above[index]), len(rows[index]) > most, are_units, are_settings, -index

    return {index: rows[index] for index in sorted(rows, key=rank)}


def _title_splits(line: str, delimiter: str | None) -> list[list[str]]:
    """Ways to read a line as titles, which are often spaced for the eye and unlike the data."""
    fields = without_empty_end(split_fields(line, delimiter))
    return [
        fields,
        [field for field in fields if field],
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"\S+(?: [(\[][^ ]*)?", line) if delimiter in (None, "\t") else [],
        [line.strip()],
    ]
