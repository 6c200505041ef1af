"""The rows of a table, a line at a time: each is data, is recognized as none, or is an error."""

import re
from collections.abc import Iterable, Iterator, Sequence

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.options import option
from tapwright.files.fields import TIME_STAMP, Content, Row, content_of, is_filler, split_fields
from tapwright.files.layout import Layout
from tapwright.files.numerals import MISSING, RADIX_NAMES, parse_integer, parse_real, parse_word
from tapwright.files.text import place, quoted

_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|avg|min|max|std|count)\w{0,5}\b"
)
# What is left of a number when the capture stops inside it.
UNFINISHED_NUMBER = re.compile(r"[-+]?\.?|[-+]?[0-9.]+[eE][-+]?|0[xX]")


class Notes:
    """What was passed over in a recording, told once for each cause however long the file is."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._causes: dict[str, tuple[str, int]] = {}

    def add(self, line: int, action: str, cause: str) -> None:
        first, count = self._causes.get(cause, (f"{place(self.name, line)}: {action}", 0))
        self._causes[cause] = first, count + 1

    def skip(self, number: int, line: str, cause: str) -> None:
        self.add(number, f"skipping {quoted(line.strip())}", cause)

    def report(self) -> None:
        for cause, (first, count) in self._causes.items():
            warn(f"{first}{f', and {count - 1} more like it' * (count > 1)}; {cause}")


CUT = "the capture seems to have stopped inside it"
JOINED_LATE = "the capture seems to have started inside it"
SHORT = "it is shorter than those above and has no line feed, so it may be cut"
MESSAGE = "it holds no sample, so one may be lost there"


class RowReader:
    """Reads the chosen columns. With no `notes`, nothing that may be data is passed over."""

    def __init__(
        self,
        layout: Layout,
        indices: Sequence[int],
        name: str,
        notes: Notes | None = None,
        integers: bool = False,
        codes: Format | None = None,
    ) -> None:
        self._layout, self._indices, self._name, self._notes = layout, indices, name, notes
        self._parse = parse_integer if integers else parse_real
        self._codes = codes
        # Text after the last number, such as a note, may be left out or run on.
        self._fewest = max(*layout.typical.numbers, *indices, 0) + 1
        self._most = max(layout.fields, len(layout.columns.titles))
        self._is_stamped = layout.typical.starts_with_digit and 0 not in layout.radixes

    def read(
        self, lines: Iterable[tuple[int, str]], unfinished: int = 0
    ) -> Iterator[tuple[int, list[float]]]:
        """The values on each numbered line of data. Line `unfinished` has no line feed."""
        for number, line in lines:
            if self._layout.has_stamps:
                line = TIME_STAMP.sub("", line)
            # Loggers print a few dashes for a reading that they missed.
            if is_filler(line) and not (self._most == 1 and re.fullmatch(r"\s*-{3,5}\s*", line)):
                continue
            fields = split_fields(line, self._layout.delimiter)
            if len(self._layout.columns.titles) > 1 and len(fields) > 1 and not any(fields):
                continue
            try:
                values = self._values(number, line, fields)
            except InputError:
                cause = self._notes and self._why_not_data(number, line, number == unfinished)
                if not (self._notes and cause):
                    raise
                self._notes.skip(number, line, cause)
                continue
            is_odd = (
                self._is_stamped and fields[0][:1].isalpha() and not MISSING.fullmatch(fields[0])
            )
            if is_odd and not self._keeps_labelled(number, line):
                continue
            if number == unfinished:
                self._check_whole(number, fields)
            yield number, values

    def _values(self, number: int, line: str, fields: list[str]) -> list[float]:
        if self._notes and len(fields) > self._layout.fields:
            fields = self._rejoined(fields)
        if len(fields) < self._fewest or (any(fields[self._most :]) and not self._runs_on(fields)):
            expected = max(self._fewest, self._layout.filled)
            raise InputError(
                f"{place(self._name, number)}: expected {expected} field{'s' * (expected > 1)} as "
                f"in the other rows; got {len(fields)} in {quoted(line)}; "
                "correct or remove the line"
            )
        values: list[float] = []
        for index in self._indices:
            try:
                if index in self._layout.radixes:
                    values.append(self._word(number, fields[index], self._layout.radixes[index]))
                else:
                    values.append(self._parse(fields[index], self._layout.decimal_mark))
            except InputError as error:
                column = f", column {index + 1}" if self._most > 1 else ""
                raise InputError(f"{place(self._name, number)}{column}: {error}") from None
        return values

    def _runs_on(self, fields: list[str]) -> bool:
        """Whether the surplus fields are only a note, after numbers that are all in place."""
        has_room = self._most > self._fewest or bool(self._notes and self._layout.delimiter)
        has_note = content_of(fields[self._fewest]) is Content.TEXT
        return has_note and self._are_in_place(fields) and has_room

    def _rejoined(self, fields: list[str]) -> list[str]:
        """The fields, with a note that has delimiters in it made one again, if that mends them."""
        surplus = len(fields) - self._layout.fields
        for start in self._layout.typical.columns_of(Content.TEXT):
            end = start + 1 + surplus
            mended = [*fields[: start + 1], *fields[end:]]
            is_note = all(content_of(each) is Content.TEXT for each in fields[start:end])
            if is_note and self._are_in_place(mended):
                return mended
        return fields

    def _are_in_place(self, fields: list[str]) -> bool:
        return all(content_of(fields[i]) is Content.NUMBER for i in self._layout.typical.numbers)

    def _word(self, number: int, text: str, radix: int) -> int:
        value = parse_word(text, radix)
        digits = re.sub(r"^0[xX]", "", text) if radix == 16 else re.sub(r"^0[bBoO]", "", text)
        written = len(digits) * (radix.bit_length() - 1)
        if self._codes and self._codes.signed:
            # A negative word is as wide as the format, or sign-extended.
            for bits in (self._codes.bits, max(written, self._codes.bits)):
                if value >> (bits - 1) == 1:
                    return value - (1 << bits)
        elif self._notes and not self._codes and written >= 8 and value >> (written - 1) == 1:
            self._notes.add(
                number,
                f"reading the {RADIX_NAMES[radix]} {quoted(text)} as {value}",
                f"if it is negative, use {option('raw')} with a signed fixed.input of its width",
            )
        return value

    def _why_not_data(self, number: int, line: str, is_unfinished: bool) -> str | None:
        """What a line of a log is, if it is not a damaged row."""
        layout = self._layout
        row = Row(TIME_STAMP.sub("", line), layout.delimiter)
        fields = split_fields(line, layout.delimiter)
        is_short = len(fields) < self._fewest
        ends_early = len(fields) == self._fewest and UNFINISHED_NUMBER.fullmatch(fields[-1])
        if is_unfinished and (is_short or ends_early):
            return CUT
        if number == 1 and is_short:
            return JOINED_LATE
        is_repeated = line.strip() in layout.preamble or (
            row.line != line and any(each.endswith(row.line.strip()) for each in layout.preamble)
        )
        is_prose = not row.numbers or (
            layout.delimiter is None
            and row.starts_with_text
            and not layout.typical.starts_with_text
        )
        is_unlike = len(fields) != layout.fields and Content.BAD_NUMBER not in row.contents[:1]
        if is_repeated or (is_prose and is_unlike):
            return MESSAGE
        return None

    def _keeps_labelled(self, number: int, line: str) -> bool:
        """Whether to read a row that starts with a word, where the others start with a digit."""
        if self._notes is None:
            raise InputError(
                f"{place(self._name, number)}: {quoted(line)} starts with a word, unlike the other "
                "rows; if it is a total or a note, remove it"
            )
        if _SUMMARY.match(line.lstrip('" ')) or line.strip() in self._layout.preamble:
            self._notes.skip(number, line, "it is a summary or a title, and no sample")
            return False
        cause = "it starts with a word, unlike the other rows, so remove it if it is a note"
        self._notes.add(number, f"reading {quoted(line)} as a sample", cause)
        return True

    def _check_whole(self, number: int, fields: list[str]) -> None:
        """A number that the end of the capture cut short is still a number."""
        last, layout = len(fields) - 1, self._layout
        if self._notes and last in self._indices and len(fields[last]) < layout.shortest_end:
            self._notes.add(number, f"reading {quoted(fields[last])}", SHORT)
