"""Where a serial FIR keeps its samples.

Each half of each lane has a ring in RAM, which holds only the part of the history that it reads.
A ring is written by the input, or with words that a ring of newer samples has just read, so moving
the history takes no clock of its own. Rings that read alike form a chain, and share one address.

The channels lie in a ring as they arrive. Ages count frames, and depths count words.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from tapwright.datapath.serial import FirSchedule
from tapwright.model.spec import Reload

# A word is written this many clocks after it was read, and can be read again on the next.
COPY_DELAY = 2
_SOURCES_TRIED = 4
# A ring this short may be made of flip-flops, where every word counts.
_MOST_REGISTER_WORDS = 4
# The words in a cell of LUT RAM, in the deepest LUT RAM worth having, and in a block RAM.
_LUT_WORDS, _MOST_LUT_WORDS, _BLOCK_WORDS = 16, 64, 256

# The age of the sample that is read in each word. With None, the ring gives zero.
Ages = tuple[int | None, ...]


@dataclass(frozen=True)
class LaneRing:
    # "near" has a lane's taps, and "far" their mirror images.
    half: str
    lane: int
    ages: Ages
    depth: int = 0

    @property
    def name(self) -> str:
        return f"{self.half}{self.lane}"

    @property
    def span(self) -> range:
        ages = [age for age in self.ages if age is not None]
        return range(min(ages), max(ages) + 1)


@dataclass(frozen=True)
class Feed:
    """In each of `words`, what `source` reads is copied."""

    source: LaneRing
    words: frozenset[int]


@dataclass(frozen=True, kw_only=True)
class RingChain:
    """Ring k reads samples that are k * pitch older than `ages`, and is fed by ring k - 1 in each
    of the words `handed`. The first ring has the feed `entry`, or else the input."""

    rings: tuple[LaneRing, ...]
    ages: Ages
    entry: Feed | None
    pitch: int = 0
    handed: frozenset[int] = frozenset()

    @property
    def depth(self) -> int:
        return max(ring.depth for ring in self.rings)


@dataclass(frozen=True)
class RingLayout:
    plan: FirSchedule
    chains: tuple[RingChain, ...]

    @property
    def words(self) -> int:
        return sum(ring.depth for chain in self.chains for ring in chain.rings)

    def walk(self, chain: RingChain) -> list[list[int]]:
        """The age at the chain's address in each step of each output. Where no ring reads, it
        keeps to its usual stride."""
        rows = [[chain.ages[word] for word in words] for words in self.plan.words]
        pairs = (pair for row in rows for pair in pairwise(row))
        strides = Counter(b - a for a, b in pairs if a is not None and b is not None)
        stride = strides.most_common(1)[0][0] if strides else 0
        walked, age = [], chain.rings[0].span.start
        for row in rows:
            known = (each - step * stride for step, each in enumerate(row) if each is not None)
            age = next(known, age) - stride
            walked.append([age := age + stride if each is None else each for each in row])
        return walked


def wants_blocks(plan: FirSchedule) -> bool:
    """Whether to ask for block RAM. A decimator on one multiplier has only a ring or two, which
    would be half of its logic as LUT RAM, and a block has room to spare for its inputs to wait."""
    fills_luts = len(plan.terms) * plan.channels > 2 * _LUT_WORDS * len(plan.steps)
    return plan.fixed.rate.changes and len(plan.lanes) == 1 and fills_luts


def plan_history(plan: FirSchedule) -> RingLayout:
    """Taking the newest tap first can save each ring a word, which may be half of its RAM."""
    history = _history(plan)
    if plan.fixed.reloadable is not Reload.NONE or not plan.sign or wants_blocks(plan):
        return history
    return min(history, _history(plan.with_last_step_first()), key=lambda each: each.words)


def _history(plan: FirSchedule) -> RingLayout:
    chains: list[RingChain] = []
    placed: list[LaneRing] = []
    for ring in sorted(_rings(plan), key=lambda ring: ring.span.start):
        for index in reversed(range(len(chains))[-_SOURCES_TRIED:]):
            if longer := _joined(plan, chains[index], ring):
                chains[index] = longer
                break
        else:
            starts = _starts(plan, ring, placed[-_SOURCES_TRIED:])
            chains.append(min(starts, key=lambda chain: _room(plan, chain.depth)))
        placed.append(ring)
    return RingLayout(plan, tuple(_with_depths(chain, plan.channels) for chain in chains))


def _rings(plan: FirSchedule) -> Iterator[LaneRing]:
    for index, lane in enumerate(plan.lanes):
        yield LaneRing("near", index, tuple(term.tap if term else None for term in lane))
        if any(term and term.sign for term in lane):
            yield LaneRing("far", index, tuple(term.mirror if term else None for term in lane))


def _starts(plan: FirSchedule, ring: LaneRing, sources: Sequence[LaneRing]) -> Iterator[RingChain]:
    """Each way to begin a chain with this ring."""
    channels = plan.channels
    if plan.fixed.rate.changes:
        # The next output of the same frame goes back to channel 0.
        ahead = plan.queue + max(-min(plan.strides), 0)
    else:
        # The next sample is written during the last step.
        ahead = 1 + (ring.ages[-1] == ring.span[-1])
    frames = ring.span[-1] - (-ahead // channels)
    yield RingChain(rings=(replace(ring, depth=frames * channels),), ages=ring.ages, entry=None)
    for source in reversed(sources):
        if words := _copies(plan, source.ages, ring.ages):
            fed = replace(ring, depth=_depth(plan, source.ages, words, ring.ages))
            yield RingChain(rings=(fed,), ages=ring.ages, entry=Feed(source, words))


def _joined(plan: FirSchedule, chain: RingChain, ring: LaneRing) -> RingChain | None:
    """The chain with this ring at its end, if it can share the address and the hand-over."""
    place = len(chain.rings)
    both = list(zip(chain.ages, ring.ages, strict=True))
    offsets = {own - age for age, own in both if age is not None and own is not None}
    pitch = chain.pitch or min(offsets, default=0)
    if pitch <= 0 or offsets != {place * pitch} or ring.span.start < place * pitch:
        return None
    words = _copies(plan, chain.rings[-1].ages, ring.ages)
    handed = chain.handed or words
    if not words or not words <= handed:
        return None
    ages = tuple(age if own is None else own - place * pitch for age, own in both)
    source = tuple(None if age is None else age + (place - 1) * pitch for age in ages)
    fed = replace(ring, depth=_depth(plan, source, handed, ring.ages))
    return replace(chain, rings=(*chain.rings, fed), ages=ages, pitch=pitch, handed=handed)


def _reads(plan: FirSchedule, ages: Ages) -> Iterator[tuple[int, int, int]]:
    """Each read of the first period: its output, its word, and the frame that it finds."""
    for output, words in enumerate(plan.words):
        for word in words:
            if (age := ages[word]) is not None:
                yield output, word, plan.newest[output] - age


def _copies(plan: FirSchedule, source: Ages, target: Ages) -> frozenset[int]:
    """The words in which to copy, each as late as it can be. Empty if a sample would be missed."""
    frames, channels = plan.fixed.rate.period[0], plan.channels

    def clocks(ages: Ages) -> dict[int, list[tuple[int, int, int]]]:
        """For each frame of one period, its reads: the clocks of the first and the last channel,
        when nothing waits, and the word."""
        found: dict[int, list[tuple[int, int, int]]] = {}
        for output, word, frame in _reads(plan, ages):
            periods, frame = divmod(frame, frames)
            start = plan.words[output].start
            first = (start - periods * len(ages)) * channels + word - start
            last = first + (channels - 1) * plan.steps[output]
            found.setdefault(frame, []).append((first, last, word))
        return found

    offered, words = clocks(source), set()
    for frame, reads in clocks(target).items():
        due = min(reads)
        in_time = [
            read
            for read in offered.get(frame, [])
            if min(due[0] - read[0], due[1] - read[1]) > COPY_DELAY
        ]
        if not in_time:
            return frozenset()
        words.add(max(in_time)[2])
    return frozenset(words)


def _depth(plan: FirSchedule, source: Ages, copied: frozenset[int], target: Ages) -> int:
    """Enough that no copy overwrites a word which is still to be read, however long the pauses."""
    writes = [each for each in _reads(plan, source) if each[1] in copied]
    times = [(output, word + COPY_DELAY) for output, word, _ in writes]
    before = max(frame for *_, frame in writes) - plan.fixed.rate.period[0]
    newest = list(accumulate((frame for *_, frame in writes), max, initial=before))
    spans = (
        newest[bisect_right(times, (output, word))] - frame
        for output, word, frame in _reads(plan, target)
    )
    return (max(spans) + 1) * plan.channels


def _power_of_two(depth: int) -> int:
    return max(1 << (depth - 1).bit_length(), 2)


def _rounded(depth: int, channels: int) -> int:
    """A power of two, whose addresses wrap for nothing, where that takes no more RAM."""
    whole = _power_of_two(depth)
    spare = _LUT_WORDS if depth <= _MOST_LUT_WORDS else _BLOCK_WORDS

    is_free = depth == 1 or (depth > _MOST_REGISTER_WORDS and whole - depth < spare)
    return whole if is_free and whole % channels == 0 else depth


def _room(plan: FirSchedule, depth: int) -> int:
    return -(-depth // _BLOCK_WORDS) if wants_blocks(plan) else _rounded(depth, plan.channels)


def _with_depths(chain: RingChain, channels: int) -> RingChain:
    """A ring may be shorter than its chain's longest if the address's low bits serve it."""
    depth = _rounded(chain.depth, channels)
    divides = depth.bit_count() == 1
    rings = (
        replace(ring, depth=_power_of_two(ring.depth) if divides else depth) for ring in chain.rings
    )
    return replace(chain, rings=tuple(rings))
