"""Finding, from its first lines, how a table of text is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.errors import InputError, warn
from tapwright.files.columns import Choices
from tapwright.files.numerals import MISSING, split_numeral
from tapwright.files.text import place, quoted

HEAD_LINES = 1000
# In order of preference, where two explain the rows equally well. None is any run of spaces.
_DELIMITERS = ("\t", ";", "|", ",", None)
_COMMENT = re.compile(r"\s*(?:#+|%+|//)")
_RULE = re.compile(r"[-=_*+|:`\s]*")
_UNIT = re.compile(
    r"|[(\[].*[)\]]|-|%|(?:[munpkM\u00b5\u03bc]?(?:s|V|A|g|m|N|Pa|Hz|W|T|rad)|\u00b0.?|deg\w*|sec\w*"
    r"|[Vv]olts?|counts?|[Uu]nits?|dB\w*|LSB|rpm|K|C)(?:/.*)?"
)
# A slip of the hand, or a notation that is not read: 1.2.3, 0.5x, (0.5), 0.5-, $5.
_NEAR_NUMBER = re.compile(r"\W{0,2}\d[\d.\uff0e]*(?:[eE][-+]?)?(?:[^-/:]?\d*|-)")
# A value with a word or a slip beside it: about 0.5, 1.5 V, -3 dB, 7 # first, O.1. Not "31 taps".
_VALUE_IN_WORDS = re.compile(
    r"^(?!.*[:=]).*?(?<![\w.])[0-9]+\.[0-9]+\s*(?:[,;\t]|$)"
    r"|^\s*[-+]?(?:[0-9]+[.,]|\.|(?<=[-+]))[0-9]+(?:[eE][-+]?[0-9]+)?\s"
    r"|^\s*(?:[-+]?[0-9.]+\s*(?:[#%]|//)|[-+]?[OoIl][.,][0-9])"
)
_ONE_COMMA_NUMBER = re.compile(r"\s*[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?\s*")
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Layout:
    """How to read the rows of a table."""

    delimiter: str | None
    # "." or ",", or empty to allow either.
    decimal_mark: str
    # The count of lines above the first row of data.
    start: int
    # The fields in a typical row, counting the empty ones that trailing delimiters leave.
    fields: int
    # The fields that a row must have.
    filled: int
    # Whether rows start with a time or a number, so that one starting with a word is no sample.
    stamped: bool
    columns: Choices


def split_fields(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, without quotes or surrounding spaces."""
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
    if _COMMENT.match(line):
        return not MISSING.match(line)
    return not line.strip(",;\t ") or (len(line) > 2 and bool(_RULE.fullmatch(line)))


def find_layout(lines: Sequence[str], name: str) -> Layout:
    """The layout of a table that starts with `lines`."""
    content = {i: line for i, line in enumerate(lines[:HEAD_LINES]) if not is_filler(line)}
    # Titles are at the top, so the lower half shows what a row of data is like.
    sample = list(content.values())[len(content) // 2 :][-50:]
    delimiter = max(_DELIMITERS, key=lambda each: _digits_explained(sample, each))
    start = _find_start(content, sample, delimiter, name)
    data = [line for i, line in content.items() if i >= start]
    if delimiter == "," and _has_decimal_commas(lines[:start], data, place(name, start + 1)):
        delimiter = None
    _check_titles(content, start, delimiter, name)
    rows = [split_fields(line, delimiter) for line in data]
    filled = _commonest([len(without_empty_end(row)) for row in rows])
    fields = max(filled, _commonest([len(row) for row in rows]))
    columns = _describe_columns(lines[:start], rows, delimiter, filled, name)
    mark = _decimal_mark(rows, place(name, start + 1))
    stamped = 2 * sum(_shape(row[:1]) in "ns" for row in rows) > len(rows)
    return Layout(delimiter, mark, start, fields, filled, stamped, columns)


def _commonest(counts: Sequence[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _digits_explained(sample: Sequence[str], delimiter: str | None) -> int:
    """How many digits this delimiter leaves inside well-formed numbers."""
    rows = [split_fields(line, delimiter) for line in sample]
    if delimiter and not any(len(row) > 1 and "n" in _shape(row) for row in rows):
        return -1
    numbers = "".join(field for row in rows for field in row if split_numeral(field))
    return sum(map(str.isdigit, numbers))


def _shape(row: Sequence[str]) -> str:
    """A letter for each field: number, gap, bad number, stamp (a date, say) or word."""

    def letter(field: str) -> str:
        if split_numeral(field):
            return "n"
        if not field or MISSING.fullmatch(field):
            return "g"
        if len(field) < 40 and _NEAR_NUMBER.fullmatch(field):
            return "b"
        return "s" if field[0].isdigit() else "w"

    return "".join(map(letter, without_empty_end(list(row)) or row))


def _find_start(
    content: dict[int, str], sample: Sequence[str], delimiter: str | None, name: str
) -> int:
    """The index of the first line of data, sound or not: a bad row must not pass for a title."""
    shapes = {i: _shape(split_fields(line, delimiter)) for i, line in content.items()}
    bottom_up = list(shapes.values())[::-1]
    numeric = [shape for shape in bottom_up[: len(sample)] if "n" in shape]
    numeric = numeric or [shape for shape in bottom_up if "n" in shape]
    if not numeric:
        extent = f" in the first {HEAD_LINES} lines" if len(content) > HEAD_LINES // 2 else ""
        raise InputError(f"{name}: found no numbers{extent}; expected a column or a table of them")
    typical = max(Counter(numeric).items(), key=lambda item: (item[1], item[0].count("n")))[0]
    start = next(i for i, shape in shapes.items() if shape == typical)
    above = [i for i in shapes if i < start]
    header = next((i for i in above if shapes[i] == "w" * len(typical)), start)
    while above and not _is_index_header(content[above[-1]]):
        if not _is_damaged(shapes[above[-1]], typical, under_header=above[-1] > header):
            break
        start = above.pop()
    # Nor may a line of words hide the rows above it.
    hidden = (i for i in above if shapes[i].startswith("n" * len(typical)))
    return next((i for i in hidden if _is_damaged(shapes[i], typical, under_header=False)), start)


def _is_damaged(shape: str, typical: str, under_header: bool) -> bool:
    """Whether a line above the first typical row is data too."""
    found = [got for got, usual in zip(shape, typical, strict=False) if usual == "n"]
    if not found:
        return under_header or shape[0] == typical[0] == "s"
    if typical == "n" and "w" in shape:
        return False
    if set(found) <= set("ngb"):
        return under_header or shape[0] != "w" or typical[0] == "w"
    return "n" in found and len(shape) == len(typical) and (under_header or shape[0] == "n")


def _check_titles(content: dict[int, str], start: int, delimiter: str | None, name: str) -> None:
    """Speak up if a line just above the data might be its first row, with a word in it."""
    line = content.get(start - 1, "")
    doubtful = [start - 1] if _VALUE_IN_WORDS.search(line) else []
    # A row whose quoted field holds a line break ends in a line with a lone quote.
    if delimiter and line.count('"') % 2:
        opened = (i for i in content if i < start - 1 and content[i].count('"') % 2)
        doubtful += [i for i in opened if "n" in _shape(split_fields(content[i], delimiter))]
    for index in doubtful[:1]:
        warn(
            f"{place(name, index + 1)}: taking {quoted(content[index])} for a title; if it is "
            "data, correct it, and if not, put a blank line below it"
        )


def _is_index_header(line: str) -> bool:
    """Whether this is how pandas titles its index and unnamed columns: ",0,1,2"."""
    first, *rest = re.split(r"[,;\t]", line.rstrip())
    return not first and rest == [str(number) for number in range(len(rest))]


def _has_decimal_commas(above: Sequence[str], data: Sequence[str], where: str) -> bool:
    """Whether lines such as 0,5 are one number each, and not two."""
    if not all(_ONE_COMMA_NUMBER.fullmatch(line) for line in data):
        return False
    titles = [line for line in above if not is_filler(line)]
    if titles:
        return len(split_fields(titles[-1], ",")) == 1
    # Nobody writes a pair of integers as -0,5 or as 1,05.
    if any(re.search(r"-0,|,0[0-9]", line) for line in data):
        warn(f"{where}: reading the commas as decimal commas; a title line above would confirm it")
        return True
    return False


def _decimal_mark(rows: Sequence[list[str]], where: str) -> str:
    marks: dict[int, Counter[str]] = {}
    spelt: dict[str, list[str]] = {",": [], ".": []}
    for row in rows:
        for index, field in enumerate(row):
            numeral = split_numeral(field)
            if numeral and numeral[1]:
                marks.setdefault(index, Counter())[numeral[1]] += 1
                spelt[numeral[1]].append(field)
    usual = {counts.most_common(1)[0][0] for counts in marks.values()}
    # A point is in doubt only beside decimal commas.
    for mark, word in {",": "comma", ".": "point"}.items() if "," in usual else ():
        if mark in usual and all(map(_LIKE_THOUSANDS.fullmatch, spelt[mark])):
            warn(
                f"{where}: reading the {word} of {spelt[mark][0]!r} as a decimal {word}; if it "
                "marks thousands, save the file without thousands separators"
            )
    return usual.pop() if len(usual) == 1 else ""


def _describe_columns(
    above: Sequence[str], rows: Sequence[list[str]], delimiter: str | None, filled: int, name: str
) -> Choices:
    longest = max(map(len, rows)) if delimiter else filled
    headers = _header_rows(above, delimiter, filled, longest)
    line, titles = next(iter(headers.items()), (len(above), ()))
    titles += ("",) * (filled - len(titles))
    kinds = {(i, kind) for row in rows for i, kind in enumerate(_shape(row))}
    # A titled column with nothing but gaps may still be the one that is meant.
    numeric = {i for i, kind in kinds if kind == "n"} | {
        i for i, title in enumerate(titles) if title and not kinds & {(i, "w"), (i, "s")}
    }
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
        titles=titles,
        candidates=tuple(sorted(i for i in numeric if i < len(titles))),
        other_titles=tuple(headers.values())[1:],
        hint=hint,
    )


def _header_rows(
    above: Sequence[str], delimiter: str | None, fewest: int, most: int
) -> dict[int, tuple[str, ...]]:
    """The lines that could title the columns, by index, with the likeliest first."""
    rows = {}
    for index, line in enumerate(above):
        comment = _COMMENT.match(line)
        if comment or not is_filler(line):
            # numpy.savetxt writes its header as a comment.
            splits = _title_splits(line[comment.end() if comment else 0 :], delimiter)
            # Rows may leave out columns at their end, such as one for notes.
            longer = splits[0] if delimiter and len(splits[0]) > most else []
            titles = next((each for each in splits if fewest <= len(each) <= most), longer)
            if titles:
                rows[index] = tuple(titles)

    def rank(index: int) -> tuple[bool, bool, bool, int]:
        units = all(map(_UNIT.fullmatch, rows[index]))
        return is_filler(above[index]), len(rows[index]) > most, units, -index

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
