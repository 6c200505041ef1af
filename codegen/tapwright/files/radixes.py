"""Columns of a table that are hexadecimal, binary or octal."""

import re
from collections.abc import Iterable, Mapping, Sequence

from tapwright.base.errors import warn
from tapwright.files.fields import Content, Row
from tapwright.files.numerals import PREFIXED
from tapwright.files.text import quoted

# In a title, or in a row of its own. A bare "bin" is more often a bin of a spectrum.
_RADIX_MARKS = {
    16: re.compile(r"(?i)(?<![a-z])hex(?:adecimal)?(?![a-z])"),
    2: re.compile(r"(?i:(?<![a-z])binary(?![a-z])|[(\[]bin[)\]])|^(?:Radix - )?BIN$"),
    8: re.compile(r"(?i)(?<![a-z])octal(?![a-z])"),
}


def split_rows(
    content: Mapping[int, str], delimiter: str | None
) -> tuple[dict[int, Row], dict[int, int]]:
    """The rows, and the radix of each column that a line above it, or a prefix, marks."""
    rows = {i: Row(line, delimiter) for i, line in content.items()}
    radixes: dict[int, int] = {}
    last = [row.fields for row in list(rows.values())[len(rows) // 2 :]]

    def is_mostly(column: int, pattern: str) -> bool:
        fields = ("".join(each[column : column + 1]) for each in last)
        return 2 * sum(bool(re.fullmatch(pattern, field)) for field in fields) >= len(last)

    for row in rows.values():
        marked = {
            column
            for column, field in enumerate(row.fields)
            if column in radixes and re.fullmatch(_digits(radixes[column]), field)
        }
        row.contents = tuple(
            Content.NUMBER if column in marked else each for column, each in enumerate(row.contents)
        )
        # A title with spaces in it is wider than its column.
        titles = row.fields if delimiter or len(last[-1]) > 1 else [row.line]
        if not delimiter and len(titles) > 1:
            titles = re.findall(r"\S+(?: [(\[][^ ]*)?", row.line)
        for column, title in enumerate(titles if not row.numbers else ()):
            for radix, mark in _RADIX_MARKS.items():
                if mark.search(title) and is_mostly(column, _digits(radix)):
                    radixes[column] = radix
    for column in range(len(last[-1]) if last else 0):
        if column not in radixes and is_mostly(column, PREFIXED.pattern):
            radixes[column] = 2 if is_mostly(column, "-?0[bB][01]+") else 16
    return rows, radixes


def _digits(radix: int) -> str:
    return f"(?i)-?(?:0[xb])?[{'0123456789abcdef'[:radix]}]+"


def check_not_hexadecimal(rows: Sequence[Row], columns: Iterable[int], where: str) -> None:
    """Speak up if 1e2 stands among words of the same length, such as 099."""
    for column in columns:
        words = [
            row.fields[column]
            for row in rows
            if Content.NUMBER in row.contents[column : column + 1]
        ]
        lettered = [word for word in words if re.fullmatch("[0-9]+[eE][0-9]+", word)]
        is_aligned = len(set(map(len, words))) == 1 and all(map(str.isalnum, words))
        if is_aligned and 0 < len(lettered) < len(words):
            warn(
                f"{where}: reading column {column + 1} as decimal, with {quoted(lettered[0])} a "
                'power of ten; if it is hexadecimal, put "(hex)" in its title'
            )
