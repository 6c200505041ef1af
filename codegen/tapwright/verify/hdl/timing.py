"""How many clocks a bench waits for a module, and how many a simulation will take."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd

from tapwright.model.check import describe_cases
from tapwright.model.filter import Filter
from tapwright.verify.hdl.traffic import Traffic, newest_input

# An idle adaptive module shows the weight that `weight_index` selects after this many clocks.
WEIGHT_CLOCKS = 2

_FEWEST_SAMPLES = 2  # to measure the clocks between samples
_TIMED_SAMPLES = 11  # beyond the first period
_FEWEST_RESETS = 4
_MOST_RESET_TRANSFERS = 20_000  # each costs as much in a compiled simulator as in any other
# Clocks for each sample, over `cycles_per_sample`, with gaps and back-pressure.
_PAUSE_FACTOR = 1.6


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A filter, with the timing that is stated for its module."""

    filter: Filter
    cycles_per_sample: int
    latency: int

    @property
    def is_one_to_one(self) -> bool:
        """Whether every transfer is like the last, so that the timing is stated for each."""
        return self.filter.interface.interleaved == 1 and not self.filter.interface.rate.changes

    @property
    def period(self) -> int:
        """The input transfers after which the module's schedule repeats."""
        interface = self.filter.interface
        return interface.rate.period[0] * interface.interleaved

    @property
    def settling(self) -> int:
        """The input transfers in which buffers fill, and the pace is not yet the stated one."""
        in_flight = -(-self.latency // self.cycles_per_sample)
        return 0 if self.is_one_to_one else 2 * self.period + in_flight

    @property
    def timed_inputs(self) -> int:
        """Enough input transfers to measure the timing."""
        return self.settling + self.period + _TIMED_SAMPLES

    @property
    def cycles_per_output(self) -> int:
        rate = self.filter.interface.rate
        return -(-self.cycles_per_sample * rate.down // rate.up)

    @property
    def round_trip(self) -> int:
        """Clocks in which a frame goes in, and its outputs come out."""
        slower = max(self.cycles_per_sample, self.cycles_per_output)
        return self.latency + slower * self.filter.interface.interleaved

    @property
    def _clearing(self) -> int:
        """A module may take a clock to clear each word of RAM, and each word is in a product."""
        return self.filter.fixed.products_per_sample * self.filter.interface.interleaved

    @property
    def _clearing_clocks(self) -> int:
        return self._clearing if self.cycles_per_sample > 1 else 0

    @property
    def timeout(self) -> int:
        """Clocks without a transfer after which a module counts as hung."""
        return 8 * self.round_trip + 4 * self._clearing + 1000

    def latencies(self, accepted: Sequence[int], delivered: Sequence[int]) -> list[int]:
        """From the clocks of the transfers with a paced source. The largest is to be stated."""
        timed = enumerate(delivered if self.is_one_to_one else delivered[:1])
        return [end - accepted[newest_input(self.filter.interface, m)] for m, end in timed]

    def intervals(self, accepted: Sequence[int]) -> list[int]:
        """The mean over each period, rounded up, where nobody pauses. Likewise."""
        settled = accepted[self.settling :]
        periods = zip(settled, settled[self.period :], strict=False)
        return [-((start - end) // self.period) for start, end in periods]

    def clocks(self, stimuli: Sequence[Traffic]) -> int:
        """An estimate, which includes clearing RAM, and draining and filling the pipeline."""
        around = 3 * self.round_trip + self._clearing_clocks
        streaming = _PAUSE_FACTOR * self.cycles_per_sample * count_samples(stimuli)
        return round(streaming) + around * len(stimuli)

    @property
    def phases(self) -> int:
        """The clocks after which a busy module's schedule repeats."""
        return self.period * self.cycles_per_sample

    @property
    def reset_clocks(self) -> int:
        """An estimate for one reset: a run up to its phase, and the watch after it."""
        lead = newest_input(self.filter.interface, 0) * self.cycles_per_sample
        return lead + 2 * self.latency + self.phases // 2 + self._clearing_clocks + 4

    def reset_phases(self, clocks: int) -> range:
        """Every phase; or as many as fit in so many clocks, evenly spread."""
        transfers = self.period + self.reset_clocks // self.cycles_per_sample
        transfers *= -(-self.filter.rate.up // self.filter.rate.down)  # the outputs count too
        count = min(clocks // self.reset_clocks, _MOST_RESET_TRANSFERS // transfers)
        stride = -(-self.phases // max(count, _FEWEST_RESETS))
        # A stride that divides the clocks of a sample would meet the same few steps of it.
        while gcd(stride, self.cycles_per_sample) > 1:
            stride += 1
        return range(0, self.phases, stride)

    def head(self, stimuli: Sequence[Traffic], clocks: int) -> list[Traffic]:
        """As much of the start of `stimuli` as fits in about this many clocks, but never none."""
        chosen: list[Traffic] = []
        for traffic in stimuli:
            room = clocks - self.clocks([*chosen, traffic.head(0)])
            samples = int(room / (_PAUSE_FACTOR * self.cycles_per_sample))
            if chosen and samples < _FEWEST_SAMPLES:
                break
            chosen.append(traffic.head(max(samples, _FEWEST_SAMPLES)))
        return chosen


def count_samples(stimuli: Sequence[Traffic]) -> int:
    return sum(traffic.input_count for traffic in stimuli)


def describe_stimuli(stimuli: Sequence[Traffic]) -> str:
    return describe_cases(count_samples(stimuli), [traffic.case for traffic in stimuli])
