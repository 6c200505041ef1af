"""One line of a table: its fields, and what each of them holds."""

import csv
import re
from enum import Enum, auto

from tapwright.files.numerals import COMPLEX, MISSING, PREFIXED, split_numeral

COMMENT = re.compile(r"\s*(?:#+|%+|//)")
# What a terminal puts before each line: [2024-05-01 12:00:01.5], [  3.25] or 12:00:01.5 ->
TIME_STAMP = re.compile(
    r"(?m)^[ \t]*(?:\[[-+ :./TZ0-9]{3,40}\] ?|(?:[-./0-9]{8,10}[ T])?[0-9]{1,2}:[0-9]{2}:[0-9]{2}"
    r"(?:[.:][0-9]+)?(?: ?->| ?>|:| -)? (?![-+][0-9]{2}:?[0-9]{2}\b|[AaPp][Mm]\b))(?! *[,;|\t])"
)
_RULE = re.compile(r"[-=_*+|:`\s]*")
# A slip of the hand, or a notation that is not read: 1.2.3, 0.5x, (0.5), 0.5-, $5.
_NEAR_NUMBER = re.compile(r"\W{0,2}\d[\d.\uff0e]*(?:[eE][-+]?)?(?:[^-/:]?\d*|-)")


class Content(Enum):
    NUMBER = auto()
    # Nothing, or a word such as NaN.
    GAP = auto()
    BAD_NUMBER = auto()
    # Anything else that starts with a digit, such as a date.
    STAMP = auto()
    TEXT = auto()


def content_of(field: str) -> Content:
    if split_numeral(field) or PREFIXED.fullmatch(field):
        return Content.NUMBER
    if not field or MISSING.fullmatch(field):
        return Content.GAP
    if len(field) < 80 and (_NEAR_NUMBER.fullmatch(field) or COMPLEX.fullmatch(field)):
        return Content.BAD_NUMBER
    return Content.STAMP if field[0].isdigit() else Content.TEXT


def split_fields(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, without quotes or surrounding spaces. None splits at any spaces."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    if delimiter is None:
        return [field.strip('"').strip() for field in re.findall(r'"[^"]*"|\S+', line)]
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        fields = line.split(delimiter)
    return [field.strip() for field in fields]


def without_empty_end(fields: list[str]) -> list[str]:
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def is_filler(line: str) -> bool:
    """Whether a line is blank, only delimiters, a rule or a comment."""
    line = line.strip()
    if COMMENT.match(line):
        return not MISSING.match(line)
    return not line.strip(",;\t ") or (len(line) > 2 and bool(_RULE.fullmatch(line)))


class Row:
    """A line, split. `contents` leaves out the empty fields that trailing delimiters make."""

    def __init__(self, line: str, delimiter: str | None) -> None:
        self.line = line
        self.fields = split_fields(line, delimiter)
        self.contents = tuple(map(content_of, without_empty_end(self.fields) or self.fields[:1]))

    def columns_of(self, *contents: Content) -> tuple[int, ...]:
        return tuple(i for i, each in enumerate(self.contents) if each in contents)

    @property
    def numbers(self) -> tuple[int, ...]:
        return self.columns_of(Content.NUMBER)

    @property
    def is_text(self) -> bool:
        return set(self.contents) == {Content.TEXT}

    @property
    def starts_with_text(self) -> bool:
        return self.contents[:1] == (Content.TEXT,)

    @property
    def starts_with_digit(self) -> bool:
        return self.contents[:1] in ((Content.NUMBER,), (Content.STAMP,))
