"""Whether a table's commas are decimal marks."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from tapwright.base.errors import warn
from tapwright.files.fields import Row, is_filler, split_fields
from tapwright.files.numerals import split_numeral
from tapwright.files.text import quoted

_ONE_COMMA_NUMBER = re.compile(r"\s*[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?\s*")
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def has_decimal_commas(
    above: Sequence[str], data: Sequence[str], wanted: Sequence[str | None], where: str
) -> bool:
    """Whether lines such as 0,5 are one number each, and not two."""
    data = [line.strip() for line in data if re.search("[0-9]", line)]
    titles = [split_fields(line, ",") for line in above if not is_filler(line)]
    if not all(map(_ONE_COMMA_NUMBER.fullmatch, data)) or (titles and len(titles[-1]) > 1):
        return False
    if len(wanted) > 1 or "2" in wanted:
        return False
    # Nobody writes a pair of integers as -0,5 or as 1,05.
    is_shown = any(re.search(r"-0,|,0[0-9]", line) for line in data)
    if not titles:
        if is_shown:
            warn(
                f"{where}: reading the commas as decimal commas; "
                "a title line above would confirm it"
            )
        return is_shown
    # One field above is a title, or the banner of a log whose rows are a time and a reading.
    is_named = any(each and not each.isdigit() for each in wanted)
    lefts = [int(re.split("[,eE]", line)[0][:30]) for line in data]
    if is_shown or is_named or not any(lefts) or not all("," in line for line in data[1:-1]):
        return True
    steps = {after - before for before, after in pairwise(lefts)}
    is_clock = len(lefts) > 3 and len(steps) == 1 and min(steps) > 0
    if is_clock and len({len(line.partition(",")[2]) for line in data}) > 1:
        return False
    if all("," in line for line in data[:-1]) and ("," in data[-1] or len(data) > 2):
        warn(
            f"{where}: reading {quoted(data[0])} as one number with a decimal comma, since the "
            "line above has one field; to confirm it, choose the column by that title, and if "
            "these are two columns, choose column 2 or title both"
        )
    return True


def find_decimal_mark(rows: Sequence[Row], where: str) -> str:
    marks: dict[int, Counter[str]] = {}
    spelt: dict[str, list[str]] = {",": [], ".": []}
    for row in rows:
        for index, field in enumerate(row.fields):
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
