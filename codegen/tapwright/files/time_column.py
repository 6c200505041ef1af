"""The sample rate that a table's time column implies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_TITLE = re.compile(
    r"(?:(?:elapsed[ _]?)?time(?:[ _]?stamp)?|t)?[ _(\[/]*([a-z\u00b5\u03bc]*)[)\]]?"
)
_UNITS = {
    1.0: ("s", "sec", "secs", "second", "seconds"),
    1e-3: ("ms", "msec", "millis", "milliseconds"),
    1e-6: ("us", "\u00b5s", "\u03bcs", "usec", "micros", "microseconds"),
    1e-9: ("ns", "nsec", "nanoseconds"),
}
_TOLERANCE = 0.02


def units_of(title: str) -> tuple[float, ...]:
    """The seconds that 1 may stand for under this title; none if it is not a time."""
    found = _TITLE.fullmatch(title.strip().lower())
    if not found or title.strip().lower() in ("", "s"):
        return ()
    return tuple(size for size, names in _UNITS.items() if not found[1] or found[1] in names)


@dataclass(frozen=True)
class TimeColumn:
    title: str
    # Its first values.
    times: Sequence[float]

    def other_rate(self, rate: float) -> float | None:
        """The rate in Hz that it shows, if no reading of it gives `rate`."""
        steps, units = np.diff(self.times), units_of(self.title)
        if len(steps) < 2 or steps.min() < 0 or not steps.any():
            return None
        if len(units) > 1 and (steps == 1).all():
            return None  # it may just count the rows
        # The mean sees through coarse stamps, and the median through gaps.
        periods = [step * unit for unit in units for step in (steps.mean(), np.median(steps))]
        if any(abs(period * rate - 1) < _TOLERANCE for period in periods):
            return None
        return float(1 / periods[0])
