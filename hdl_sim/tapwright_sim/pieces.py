"""Finds the words in a list of single bits, so that they are simulated a word at a time."""

from dataclasses import dataclass

from tapwright_sim.netlist import Bit, Bits


@dataclass
class Piece:
    """`width` bits of the word `source` from `start` up, then `copies` more of the last.

    A constant has no source, and `start` holds its value.
    """

    source: int | None
    start: int
    width: int = 1
    copies: int = 0


class Words:
    """The words that drive nets. Each is known by the number of its lowest net."""

    def __init__(self, words: list[Bits]) -> None:
        self._places: dict[Bit, tuple[int, int]] = {
            bit: (key_of(word), index) for word in words for index, bit in enumerate(word)
        }

    def split(self, bits: Bits) -> list[Piece]:
        """The fewest pieces that make up `bits`, lowest first. An x is taken for 0."""
        pieces: list[Piece] = []
        for bit in bits:
            source, index = self._places[bit] if isinstance(bit, int) else (None, int(bit == "1"))
            last = pieces[-1] if pieces and pieces[-1].source == source else None
            if last and source is None:
                last.start |= index << last.width
                last.width += 1
            elif last and index == last.start + last.width and not last.copies:
                last.width += 1
            elif last and index == last.start + last.width - 1:
                last.copies += 1
            else:
                pieces.append(Piece(source, index))
        return pieces


def key_of(word: Bits) -> int:
    return int(word[0])
