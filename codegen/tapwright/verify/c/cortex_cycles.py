"""An estimate of the cycles that Thumb code takes from memory without wait states.

It follows the instruction timings in Arm's technical reference manuals for the two cores, and has
not been compared with silicon.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

_REFILL = 2  # of the pipeline, after a taken branch


class Kind(Enum):
    OTHER = auto()
    LOAD = auto()
    STORE = auto()
    INDEXED_STORE = auto()
    # Transfers of several words: LDM, STM, PUSH, POP, LDRD and STRD.
    BURST = auto()
    CALL = auto()
    DIVIDE = auto()


@dataclass(frozen=True)
class Timing:
    """Cycles by kind of instruction; 1 for the kinds left out. A burst adds one for each word."""

    cycles: dict[Kind, int]
    load_after_load: int
    # Added for each unaligned access; 0 on a core that has none.
    unaligned: int = 0


CORTEX_M0_TIMING = Timing(
    {Kind.LOAD: 2, Kind.STORE: 2, Kind.INDEXED_STORE: 2, Kind.CALL: 2}, load_after_load=2
)
CORTEX_M4_TIMING = Timing(
    {Kind.LOAD: 2, Kind.INDEXED_STORE: 2, Kind.DIVIDE: 7}, load_after_load=1, unaligned=1
)

# A straight run of instructions that was executed: its address and its length in bytes.
Block = tuple[int, int]


def count_cycles(blocks: Sequence[Block], read: Callable[[int, int], bytes], timing: Timing) -> int:
    """The cycles of a call that ran these blocks and returned. `read` fetches a block's code."""
    decoded = {block: list(_decode(read(*block))) for block in set(blocks)}
    total = 0
    for (before, block), times in Counter(pairwise([None, *blocks])).items():
        assert block is not None
        if before is not None and sum(before) == block[0]:
            cycles, previous = 0, decoded[before][-1][0]
        else:
            # The first block stands in for the branch that returns.
            cycles, previous = _REFILL, Kind.OTHER
        for kind, words in decoded[block]:
            is_pipelined = kind is previous is Kind.LOAD
            cycles += timing.load_after_load if is_pipelined else timing.cycles.get(kind, 1) + words
            previous = kind
        total += times * cycles
    return total


def _decode(code: bytes) -> Iterator[tuple[Kind, int]]:
    """Each instruction's kind, and the words in it if it is a burst."""
    halves = (int.from_bytes(code[i : i + 2], "little") for i in range(0, len(code), 2))
    for first in halves:
        yield _decode_long(first, next(halves)) if first >= 0xE800 else _decode_short(first)


def _decode_short(code: int) -> tuple[Kind, int]:
    if 0x4800 <= code < 0x5000:  # from the literal pool
        return Kind.LOAD, 0
    if 0x5000 <= code < 0x6000:  # register offset
        return Kind.INDEXED_STORE if code < 0x5600 else Kind.LOAD, 0
    if 0x6000 <= code < 0xA000:  # immediate offset
        return Kind.LOAD if code & 0x0800 else Kind.STORE, 0
    if code & 0xF600 == 0xB400:  # PUSH, POP
        return Kind.BURST, (code & 0x1FF).bit_count()
    if code & 0xF000 == 0xC000:  # STM, LDM
        return Kind.BURST, (code & 0xFF).bit_count()
    return Kind.OTHER, 0


def _decode_long(first: int, second: int) -> tuple[Kind, int]:
    if first & 0xFE40 == 0xE800:  # STM, LDM
        return Kind.BURST, second.bit_count()
    if first & 0xFE40 == 0xE840:  # STRD, LDRD; or else a table branch
        return (Kind.BURST, 2) if first & 0x0120 else (Kind.LOAD, 0)
    if first & 0xFE00 == 0xF800:
        if first & 0x0010:
            return Kind.LOAD, 0
        has_immediate = first & 0x0080 or second & 0x0FC0
        return Kind.STORE if has_immediate else Kind.INDEXED_STORE, 0
    if first & 0xFFD0 == 0xFB90:
        return Kind.DIVIDE, 0
    if first & 0xF800 == 0xF000 and second & 0xD000 == 0xD000:
        return Kind.CALL, 0
    return Kind.OTHER, 0
