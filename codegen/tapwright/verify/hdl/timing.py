"""How many clocks a bench waits for a module, and how many a simulation will take."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.model.filter import Filter
from tapwright.verify.hdl.traffic import Traffic

# An idle adaptive module shows the weight that `weight_index` selects after this many clocks.
WEIGHT_CLOCKS = 4

_FEWEST_SAMPLES = 2  # to measure the clocks between samples
# Clocks for each sample, over `cycles_per_sample`, with gaps and back-pressure.
_PAUSE_FACTOR = 1.6


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A filter, with the timing that is stated for its module."""

    filter: Filter
    cycles_per_sample: int
    latency: int

    @property
    def round_trip(self) -> int:
        return self.latency + self.cycles_per_sample

    @property
    def _clearing(self) -> int:
        """A module may take a clock to clear each word of RAM, and each word is in a product."""
        return self.filter.fixed.products_per_sample

    @property
    def timeout(self) -> int:
        """Clocks without a transfer after which a module counts as hung."""
        return 8 * self.round_trip + 4 * self._clearing + 1000

    def clocks(self, stimuli: Sequence[Traffic]) -> int:
        """An estimate, which includes clearing RAM, and draining and filling the pipeline."""
        around = 3 * self.round_trip
        if self.cycles_per_sample > 1:
            around += self._clearing
        streaming = _PAUSE_FACTOR * self.cycles_per_sample * count_samples(stimuli)
        return round(streaming) + around * len(stimuli)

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
    return f"{count_samples(stimuli)} samples in {len(stimuli)} stimuli"
