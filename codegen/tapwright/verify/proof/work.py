"""A bound on a proof's work. It is counted and not timed, so every machine does the same."""

from tapwright.verify.proof.terms import Unproved


class TooLarge(Unproved):
    """The proof would take more work than it is allowed."""


class WorkLimit:
    """A unit is about one term evaluated for one clock."""

    def __init__(self, units: int) -> None:
        self.left = units

    def spend(self, units: int) -> None:
        self.left -= units
        if self.left < 0:
            raise TooLarge("it is too large")
