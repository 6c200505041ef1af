"""How a module's text is set out, in either language: paragraphs, long lines and notes."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile

from tapwright.model.rtl.module import Constants, Item, Module, Process, Text

WIDTH = 100
_INDENT = 4
# A long line breaks after a comma, or before one of these.
_CONTINUATION = re.compile(r"(?<=,) | (?=(?:[-+?:&|^]|&&|\|\||and|x?or|else) )")


def items_in_use(module: Module, bits_read: dict[str, int]) -> Iterator[Item]:
    """The module's items, less the constants that nothing reads."""
    for item in module.items:
        if not isinstance(item, Constants):
            yield item
        elif members := tuple(each for each in item.members if each.name in bits_read):
            yield replace(item, members=members)


def paragraphs(items: Iterable[Item]) -> list[list[Item]]:
    """The runs of items that blank lines part. A comment stays with what follows it."""
    runs: list[list[Item]] = [[]]
    for item in items:
        stands_alone = isinstance(item, Process) or item.kind in ("heading", "gap")
        if stands_alone and not (runs[-1] and runs[-1][-1].kind == "comment"):
            runs.append([])
        if item != Text("gap"):
            runs[-1].append(item)
        if stands_alone:
            runs.append([])
    return [run for run in runs if run]


@dataclass(frozen=True)
class Lines:
    """Makes the lines of a language whose comments begin with `mark`."""

    mark: str

    def comment(self, text: str, depth: int) -> str:
        start = " " * _INDENT * depth + self.mark
        rows = [
            row
            for line in text.split("\n")
            for row in textwrap.wrap(line, WIDTH - len(start) - 1, break_on_hyphens=False) or [""]
        ]
        return "\n".join(f"{start} {row}".rstrip() for row in rows)

    def heading(self, text: str) -> str:
        return f"{' ' * _INDENT}{self.mark} ---- {text} ".ljust(WIDTH, "-")

    def code(self, text: str, depth: int, note: str = "") -> str:
        """A line with its note beside it. If that is too long, the note goes above it."""
        line = " " * _INDENT * depth + text
        if not note:
            return _fold(line, depth)
        noted = f"{line}  {self.mark} {note}"
        return (
            noted if len(noted) <= WIDTH else f"{self.comment(note, depth)}\n{_fold(line, depth)}"
        )

    def table(self, rows: Sequence[tuple[str, str]], depth: int) -> str:
        """Lines with their notes in one column."""
        column = max((len(text) for text, note in rows if note and len(text) < 60), default=0)
        room = WIDTH - _INDENT * depth - column - len(self.mark) - 3
        return "\n".join(
            self.code(text.ljust(column) if 0 < len(note) <= room else text, depth, note)
            for text, note in rows
        )


def _fold(line: str, depth: int) -> str:
    """Break a long line, each time at the outermost place that leaves it at least half full."""
    margin = " " * _INDENT * (depth + 1)
    rows = []
    while len(line) > WIDTH:
        start = line[: WIDTH + 1]
        nesting = list(accumulate((mark in "([{") - (mark in ")]}") for mark in start))
        breaks = (found.start() for found in _CONTINUATION.finditer(line, len(margin) + 8))
        places = [(at < WIDTH // 2, nesting[at], -at) for at in takewhile(WIDTH.__ge__, breaks)]
        if not places:
            break
        at = -min(places)[2]
        rows.append(line[:at])
        line = margin + line[at + 1 :]
    return "\n".join([*rows, line])
