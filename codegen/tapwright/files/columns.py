"""Choosing a column, a channel or an array by its title or number."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tapwright.base.errors import InputError
from tapwright.files.text import quoted

_MOST_LISTED = 12


@dataclass(frozen=True)
class Choices:
    """What a file offers. `where` names the file, and the line of the titles if it has one."""

    where: str
    # Empty for one with no title.
    titles: tuple[str, ...]
    # The indices of those that could be meant when none is named.
    candidates: tuple[int, ...]
    noun: str = "column"
    # Further rows above the data, any of which may be what the user sees as the titles.
    other_titles: tuple[tuple[str, ...], ...] = ()
    # Added to the remedy when several could be meant.
    hint: str = ""

    @classmethod
    def among(cls, where: str, titles: Sequence[str], noun: str) -> "Choices":
        """Choices that are all candidates."""
        return cls(where, tuple(titles), tuple(range(len(titles))), noun)

    def name(self, index: int) -> str:
        return self.titles[index] or f"{self.noun} {index + 1}"

    def choose(self, wanted: str | None, label: str, taken: Collection[int] = ()) -> int:
        """The index of `wanted`, or else of the one candidate. `label` is the option or key."""
        if wanted is not None:
            return self._find(wanted, label)
        left = [index for index in self.candidates if index not in taken]
        if len(left) == 1:
            return left[0]
        count = f"{len(left)} {self.noun}s" if left else f"no further {self.noun}"
        raise InputError(
            f"{self.where}: {count} could be meant ({self._list(left or self.candidates)}); "
            f"choose one by name or number with {label}{self.hint}"
        )

    def _find(self, wanted: str, label: str) -> int:
        for simplify in (str, _folded, _without_unit):
            for row in (self.titles, *self.other_titles):
                found = [
                    i
                    for i, title in enumerate(row)
                    if title and simplify(title) == simplify(wanted)
                ]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f"{self.where}: {quoted(wanted)} fits {len(found)} {self.noun}s "
                        f"({self._list(found)}); give {label} the number of one"
                    )
            if re.fullmatch(r"[0-9]{1,6}", wanted.strip()) and 0 < int(wanted) <= len(self.titles):
                return int(wanted) - 1
        raise InputError(
            f"{self.where}: no {self.noun} {quoted(wanted)}; give {label} the name or number of "
            f"one of these: {self.listed()}"
        )

    def describe(self, indices: Sequence[int]) -> str:
        """Such as "column 2 'angle'"."""
        return f"{self.noun}{'s' * (len(indices) > 1)} {self._list(indices)}"

    def listed(self) -> str:
        return self._list(range(len(self.titles)))

    def _list(self, indices: Sequence[int]) -> str:
        shown = [
            f"{i + 1} {quoted(self.titles[i])}" if self.titles[i] else str(i + 1)
            for i in indices[:_MOST_LISTED]
        ]
        return ", ".join(shown) + (", ..." if len(indices) > _MOST_LISTED else "")


def _folded(title: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).casefold())


def _without_unit(title: str) -> str:
    return re.split(r"(?<=.)[(\[]", _folded(title), maxsplit=1)[0]
