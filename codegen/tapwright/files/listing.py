"""The numbers of a coefficient file as it states them, and what its parsers share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.files.numerals import RADIX_NAMES, parse_real
from tapwright.files.streams import Block, checked
from tapwright.files.text import place, quoted

# A comment that is never closed runs to the end, which also keeps the search linear.
C_COMMENTS = r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
MAX_WORD_BITS = 64
_Item = TypeVar("_Item")


class Word(NamedTuple):
    text: str
    line: int


class Entry(NamedTuple):
    value: float
    # 0 in a binary file.
    line: int = 0
    # For a bit pattern, whose sign depends on the word's width: the bits that its digits span.
    pattern_bits: int = 0


@dataclass(frozen=True)
class Listing:
    """A file's numbers in convolution order, and what the file says of them."""

    entries: tuple[Entry, ...]
    # Whether the file shows them to be integer codes. If not, the spec may still say so.
    are_codes: bool = False
    width: int | None = None
    format: Format | None = None
    # The values in a row of a matrix; 0 for a plain list.
    row_length: int = 0
    # Where the file numbers the values, the number of the first.
    first_index: int = 0
    # The part of the file that they came from, as a message names it.
    origin: str = ""
    # Whether the file states that no mirrored half is left out.
    are_whole: bool = False

    @property
    def values(self) -> list[float]:
        return [entry.value for entry in self.entries]


@dataclass(frozen=True, eq=False)
class Variable:
    """An array or a number in a file. It is parsed, and may be refused, only if it is wanted."""

    # Empty where the file has only this, or where its column is already chosen.
    name: str
    count: int
    load: Callable[[], Listing]

    @property
    def title(self) -> str:
        return quoted(self.name) if self.name else "the array"


def sole(listing: Listing) -> list[Variable]:
    """The variables of a file that is one list."""
    return [Variable("", len(listing.entries), lambda: listing)]


@dataclass(frozen=True)
class Request:
    """A file, and what the spec asks of it."""

    name: str
    limit: int
    column: str | None = None
    column_key: str = "filter.column"
    radix: int | None = None
    codes: Format | None = None
    sheet: str | None = None
    wants: Literal["taps", "sections", "response"] = "taps"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{place(self.name, line) if line else self.name}: {message}")

    def report_iir(self, line: int, evidence: str) -> None:
        """Refuse to read an IIR filter as taps, unless the spec names the part that it wants."""
        found = f"this is an IIR filter ({evidence})"
        if self.column is None:
            raise self.error(
                line,
                f'{found}; read it with kind = "iir", or, if these are taps after all, give them '
                "in filter.values",
            )
        warn(
            f"{self.name}: {found}, and {quoted(self.column)} alone is read, as a FIR's taps; for "
            'the whole filter, use kind = "iir"'
        )

    def check_count(self, count: int) -> None:
        if count > self.limit:
            raise self.error(0, f"holds more than the limit of {self.limit} values; shorten it")

    def check_no_gap(self, text: str, line: int) -> None:
        """Refuse a list, starting on `line`, that has nothing before one of its commas."""
        if gap := re.search(r"(?:\A|,)\s*,", text):
            line += text.count("\n", 0, gap.end())
            raise self.error(line, "a gap, with no value before a comma; fill it in")

    def row_length(self, lengths: Iterable[int], line: int) -> int:
        """The length that the rows of a matrix share."""
        found = sorted(set(lengths) - {0}) or [0]
        if len(found) > 1:
            raise self.error(
                line, f"this array has several rows, of {found[0]} to {found[-1]} values; even them"
            )
        return found[0]

    def bounded(self, items: Iterable[_Item]) -> tuple[_Item, ...]:
        """The items, of which no more are made once they are too many."""
        taken = tuple(islice(items, self.limit + 1))
        self.check_count(len(taken))
        return taken

    def real(self, word: Word, decimal_mark: str = ".") -> Entry:
        try:
            return Entry(parse_real(word.text, decimal_mark), word.line)
        except InputError as error:
            raise self.error(word.line, str(error)) from None

    def matrix(self, block: Block) -> Listing:
        values = checked(block, False, self.name, 0).ravel().tolist()
        return Listing(tuple(map(Entry, values)), row_length=block.shape[1])

    def number(self, word: Word, decimal_mark: str = ".") -> Entry:
        """A real number, or a word such as 0xFFE5."""
        if hexadecimal := re.fullmatch(r"(-?)0[xX](\w+)", word.text):
            return self.pattern(Word(hexadecimal[1] + hexadecimal[2], word.line), 16)
        return self.real(word, decimal_mark)

    def integer(self, word: Word, radix: int) -> int:
        digits = "0123456789abcdef"[:radix]
        text = word.text.lower().replace("_", "")
        if not re.fullmatch(f"[-+]?[{digits}]{{1,{MAX_WORD_BITS}}}", text):
            raise self.error(
                word.line,
                f"expected a {RADIX_NAMES[radix]} integer; got {quoted(word.text)}; correct it",
            )
        return int(text, radix)

    def pattern(self, word: Word, radix: int) -> Entry:
        """A word in a radix that is a power of two. With a minus sign it is a plain integer."""
        value = self.integer(word, radix)
        digits = len(word.text.replace("_", "").lstrip("+"))
        bits = 0 if word.text.startswith("-") else digits * (radix.bit_length() - 1)
        return Entry(value, word.line, bits)


def blank_out(pattern: str, text: str) -> str:
    """Replace comments by a space and their line feeds, so that no line changes its number."""
    return re.sub(pattern, lambda found: " " + "\n" * found[0].count("\n"), text)


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def scan(pattern: str, text: str, line: int = 1) -> Iterator[Word]:
    """Each match in a text that starts on `line`."""
    offset = 0
    for found in re.finditer(pattern, text):
        line += text.count("\n", offset, found.start())
        offset = found.start()
        yield Word(found[0], line)
