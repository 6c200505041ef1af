"""Watches a scratch copy of the C from inside: the sums that it rounds, and its state."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tapwright.base.render import render
from tapwright.model.filter import Filter
from tapwright.reference.requantize import requantize
from tapwright.verify.c.script import Script
from tapwright.verify.internals import Held, SumSearch, describe_compared, first_missing_state

# The last of these makes the output.
_REQUANTIZE = re.compile(r"\b(\w+_requantize)\((\w+) sum\)\s*\{")
# A sum of any other type is a struct of limbs, and is not watched.
_SUM_BITS = {"int": 16, "int32_t": 32, "int64_t": 64}


class Observer:
    """Adds one call to the copy of NAME.c in `work`, and a few functions after its end."""

    def __init__(self, work: Path, filter: Filter, script: Script) -> None:
        self._work, self._fixed, self._script = work, filter.fixed, script
        self._source = f"{filter.name}.c"
        cases = list(dict.fromkeys(case for case, _ in script.runs))
        self._search = SumSearch(cases, filter.fixed.rounding)
        self._has_sums = self._has_states = False

        text = (work / self._source).read_text(encoding="latin-1")
        function, type, self._bits = None, None, 0
        if (found := list(_REQUANTIZE.finditer(text))) and found[-1][2] in _SUM_BITS:
            function, type, self._bits = found[-1][1], found[-1][2], _SUM_BITS[found[-1][2]]
            # On the same line, so that messages keep their line numbers.
            call = " void saveSum(int64_t); saveSum((int64_t)sum);"
            text = text[: found[-1].end()] + call + text[found[-1].end() :]
        text += render("c/observer.c.j2", function=function, type=type)
        (work / self._source).write_text(text, encoding="latin-1")

    def describe(self) -> str:
        return describe_compared(sums=self._has_sums, states=self._has_states)

    def first_difference(self, round_chosen: Callable[[], None]) -> str | None:
        """After a run of the script. `round_chosen` runs the driver with no arguments."""
        return self._in_sums() or self._in_states() or self._in_rounding(round_chosen)

    def _in_sums(self) -> str | None:
        runs, path = self._script.runs, self._work / "sums"
        ends = np.cumsum([len(case.y) for case, _ in runs])
        if not (self._search.sums and path.exists() and path.stat().st_size == 8 * ends[-1]):
            return None
        self._has_sums = True
        patterns = np.fromfile(path, dtype=np.uint64) & np.uint64((1 << self._bits) - 1)
        agreed = set()
        for (case, style), run in zip(runs, np.split(patterns, ends), strict=False):
            held = Held(self._bits, frozenset(run.tolist()))
            if (case, held) not in agreed:
                if found := self._search.first_missing(case, [held], f"{self._source} ({style})"):
                    return found
                agreed.add((case, held))
        return None

    def _in_states(self) -> str | None:
        """The driver saves the state whenever it reads the weights."""
        runs = [(case, style) for case, style in self._script.runs if case.weights is not None]
        if not any(case.internals for case, _ in runs):
            return None
        self._has_states = True
        # A small error shows in the low half-word, whatever the type that holds it.
        states = np.fromfile(self._work / "states", dtype=np.uint16).reshape(len(runs), -1)
        for (case, style), state in zip(runs, states, strict=True):
            held, source = [Held(16, frozenset(state.tolist()))], f"{self._source} ({style})"
            if found := first_missing_state(case, held, source, range(len(case.x))[-1:]):
                return found
        return None

    def _in_rounding(self, round_chosen: Callable[[], None]) -> str | None:
        """No input steers a recursive filter's sum onto a tie, so the helper is called directly."""
        fixed, search = self._fixed, self._search
        if not (self._has_sums and (chosen := search.boundaries(fixed.output))):
            return None
        patterns = [value % (1 << 64) for value in chosen.values()]
        np.array(patterns, dtype=np.uint64).tofile(self._work / "chosen")
        round_chosen()
        sums = np.array(list(chosen), dtype=object)
        expected = requantize(sums, search.shift, fixed.output, fixed.rounding, fixed.overflow)
        got = np.fromfile(self._work / "rounded", dtype=np.int64)
        for total, right, found in zip(sums, expected, got, strict=True):
            if right != found:
                return f"{self._source} rounds the sum {total} to {found}, the reference to {right}"
        return None
