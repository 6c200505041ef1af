"""Serial logs that name their values, as in x:512,y:100 or temp = 23.5 C."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from tapwright.base.errors import InputError, warn
from tapwright.files.columns import Choices
from tapwright.files.fields import TIME_STAMP, Row, is_filler
from tapwright.files.layout import content_lines, find_delimiter, sample_of
from tapwright.files.numerals import PREFIXED, UNSIGNED, parse_integer, parse_real, parse_word
from tapwright.files.rows import CUT, JOINED_LATE, MESSAGE, SHORT, UNFINISHED_NUMBER, Notes
from tapwright.files.text import place, quoted

_WORD = r"[^\W\d][\w.]{0,40}(?: ?[(\[][^\s,;()\[\]]{1,20}[)\]])?"
# A name of a few words and its value, unless that is the next name; or a number with no name.
_ITEM = re.compile(
    rf"(?<![\w.])(?P<name>{_WORD}(?: {_WORD}){{0,2}}(?: [0-9]{{1,2}})?)[\"']? ?[:=][ \t]{{0,20}}+"
    rf"(?![^\W\d][\w. ]{{0,60}}[:=])(?P<value>[^\s,;|{{}}]*)"
    rf"|(?<![^\s,;|])(?P<bare>[-+]?{UNSIGNED})(?![^\s,;|])"
)
_WITH_UNIT = re.compile(rf"([-+]?{UNSIGNED})((?:[^\W\d]|[%\u00b0/]){{0,6}})")
# A name, and how many of that name stand before it on the line.
_Key = tuple[str, int]


@dataclass(frozen=True)
class Pairs:
    """The values that a log's lines have."""

    # By column.
    keys: dict[int, _Key]
    # Whether the names take turns, each on a line of its own.
    take_turns: bool
    columns: Choices
    # The count of lines above the first value.
    start: int


def _items(line: str) -> dict[_Key, re.Match[str]]:
    items: dict[_Key, re.Match[str]] = {}
    counts: dict[str, int] = {}
    stamp = TIME_STAMP.match(line)
    for found in _ITEM.finditer(line, stamp.end() if stamp else 0):
        name = found["name"] or ""
        items[name, counts.setdefault(name, 0)] = found
        counts[name] += 1
    return items if any(counts) else {}


def _is_number(item: re.Match[str]) -> bool:
    text = item["bare"] or item["value"]
    return bool(_WITH_UNIT.fullmatch(text) or PREFIXED.fullmatch(text))


def find_pairs(lines: Sequence[str], name: str) -> Pairs | None:
    """None unless most lines name a number, with no header above them."""
    content = content_lines(lines)
    sample = [_items(line) for line in sample_of(content)]
    named = [each for each in sample if any(k[0] and _is_number(v) for k, v in each.items())]
    if 2 * len(named) <= len(sample):
        return None
    items = {index: _items(line) for index, line in content.items()}
    counts = Counter(key for each in items.values() for key, v in each.items() if _is_number(v))
    # A name that comes once, or only at the top, belongs to a banner.
    lower = {key for each in list(items.values())[len(items) // 2 :] for key in each}
    keys = [key for key, count in counts.items() if count > 1 and key in lower] or list(counts)
    rows = {i: each for i, each in items.items() if any(key[0] for key in each.keys() & keys)}
    if not rows:
        return None
    fullest = max(rows, key=lambda i: len(rows[i].keys() & keys))
    delimiter = find_delimiter(content)
    typical = Row(content[fullest], delimiter)
    above = (Row(content[i], delimiter) for i in content if i < min(rows))
    is_headed = any(row.is_text and len(row.contents) == len(typical.contents) for row in above)
    if is_headed and typical.numbers and (delimiter or len(keys) == len(typical.numbers) == 1):
        return None
    if re.search(r"[:=] *-?[0-9]+,[0-9]+(?![0-9.,:=])", content[fullest]):
        warn(
            f"{place(name, fullest + 1)}: reading each comma of {quoted(content[fullest])} as the "
            "end of a value; if it is a decimal comma, write decimals with a point"
        )
    take_turns = not rows[fullest].keys() >= set(keys)
    # Where the line is also a table, the columns keep the numbers that they have in that.
    ends = [] if take_turns else [rows[fullest][key].end() for key in keys]
    places = [len(Row(content[fullest][:end], delimiter).fields) - 1 for end in ends]
    is_table = len(set(places)) == len(keys) and set(places) & set(typical.numbers)
    by_column = dict(zip(places if is_table else range(len(keys)), keys, strict=True))
    titles = tuple(by_column.get(i, ("", 0))[0] for i in range(max(by_column) + 1))
    # A name may have picked up the unit of the value before it.
    shorter = tuple(tuple(title.split(" ", n)[-1] for title in titles) for n in (1, 2))
    where = place(name, min(rows) + 1)
    columns = Choices(where, titles, tuple(sorted(by_column)), other_titles=shorter)
    return Pairs(by_column, take_turns, columns, min(rows))


class PairReader:
    """Reads the chosen names, wherever they stand on a line."""

    def __init__(self, pairs: Pairs, indices: Sequence[int], notes: Notes, integers: bool) -> None:
        for index in set(indices) - set(pairs.keys):
            raise InputError(
                f"{pairs.columns.where}: column {index + 1} holds no values; choose among "
                f"{pairs.columns.describe(pairs.columns.candidates)}"
            )
        self._pairs, self._notes = pairs, notes
        self._keys = [pairs.keys[index] for index in indices]
        self._names = {key for key in pairs.keys.values() if key[0]}
        self._parse = parse_integer if integers else parse_real
        self._units: dict[_Key, str] = {}
        self._shortest: dict[_Key, int] = {}
        self._row: dict[_Key, float] = {}

    def read(
        self, lines: Iterable[tuple[int, str]], unfinished: int = 0
    ) -> Iterator[tuple[int, list[float]]]:
        """The values of each whole row. Line `unfinished` has no line feed."""
        for number, line in lines:
            if is_filler(line):
                continue
            items = _items(line)
            texts = {k: items[k]["bare"] or items[k]["value"] for k in self._keys if k in items}
            is_short = len(texts) < len(set(self._keys)) and not self._pairs.take_turns
            if number == unfinished and (
                is_short or any(map(UNFINISHED_NUMBER.fullmatch, texts.values()))
            ):
                self._notes.skip(number, line, CUT)
            elif not items.keys() & self._names:
                self._notes.skip(number, line, MESSAGE)
            elif is_short and number == 1:
                self._notes.skip(number, line, JOINED_LATE)
            else:
                try:
                    self._take(texts, is_short)
                except InputError as error:
                    raise InputError(f"{place(self._notes.name, number)}: {error}") from None
                for key, text in texts.items():
                    is_shorter = len(text) < self._shortest.setdefault(key, len(text))
                    if is_shorter and number == unfinished and line.endswith(text):
                        self._notes.add(number, f"reading {quoted(text)}", SHORT)
                    self._shortest[key] = min(self._shortest[key], len(text))
                if self._row.keys() >= set(self._keys):
                    yield number, [self._row[key] for key in self._keys]
                    self._row = {}

    def _take(self, texts: dict[_Key, str], is_short: bool) -> None:
        if is_short or texts.keys() & self._row.keys():
            name = next(key[0] for key in self._keys if key not in (self._row or texts))
            raise InputError(f"a gap, with no value for {quoted(name)}; add it or remove the row")
        for key, text in texts.items():
            if PREFIXED.fullmatch(text):
                self._row[key] = parse_word(text, 16 if "x" in text.lower() else 2)
                continue
            found = _WITH_UNIT.fullmatch(text)
            # With another unit than at first, the whole text is refused as no number.
            has_unit = found and self._units.setdefault(key, found[2]) == found[2]
            self._row[key] = self._parse(found[1] if found and has_unit else text, ".")
