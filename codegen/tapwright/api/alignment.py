"""Taking a filter's delay out of a recording, with the first and the last sample held."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from tapwright.base.errors import InputError, warn
from tapwright.base.options import option
from tapwright.bounds.worst_case import settling_samples
from tapwright.files.streams import Block
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import Start

_HELD_AT_ONCE = 1 << 16  # rows


class Alignment:
    """Put `held` before the filter, and `trimmed` after it."""

    def __init__(self, filter: Filter) -> None:
        rate, delay = filter.rate, filter.design.delay
        if delay is None or delay < 0:
            raise InputError(
                f"{option('align')}: this filter has no constant delay to remove; leave it out"
            )
        fixed = cast(FixedLinear, filter.fixed)
        settling = 0 if fixed.input_stage.start is Start.FIRST_SAMPLE else settling_samples(fixed)
        # With a rate change, the length of the lead-in decides where the outputs fall.
        leads = range(settling, settling + rate.period[0])
        self._lead = min(leads, key=lambda lead: (lead * rate.up + delay) % rate.down)
        self._skipped, rest = divmod(self._lead * rate.up + delay, rate.down)
        self._tail = math.ceil(delay / rate.up)
        self._rate, self._rows = rate, 0
        if rest > 1e-9:
            is_plain_fir = not (fixed.is_recursive or rate.changes)
            remedy = "; an odd number of taps would leave none" * is_plain_fir
            warn(
                f"{option('align')}: the delay is {filter.delay:g} samples, so {rest / rate.up:g} "
                f"of a sample remains{remedy}"
            )

    def held(self, blocks: Iterable[Block]) -> Iterator[Block]:
        last = None
        for block in blocks:
            if last is None:
                yield from _repeated(block[:1], self._lead)
            last = block[-1:]
            self._rows += len(block)
            yield block
        if last is not None:
            yield from _repeated(last, self._tail)

    def trimmed(self, blocks: Iterable[Block]) -> Iterator[Block]:
        start = int(self._skipped)
        for block in blocks:
            yield block[max(start, 0) : max(start + self._rate.outputs(self._rows), 0)]
            start -= len(block)


def _repeated(row: Block, count: int) -> Iterator[Block]:
    for done in range(0, count, _HELD_AT_ONCE):
        yield np.repeat(row, min(count - done, _HELD_AT_ONCE), axis=0)
