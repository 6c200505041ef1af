"""A test case, and the outcome of a check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes, Integers

# Each check's key in the manifest, and its name for people.
CHECK_LABELS = {
    "c": "C",
    "hdl": "Verilog",
    "proof": "Proof",
    "vhdl": "VHDL",
    "c_target": "Tuned C",
    "testbench": "Testbench",
}
# Ends the name of a stimulus that would take too long in full.
CUT_SHORT = ", cut short"


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Check:
    """`detail` says what ran, or what differed, or why nothing ran and the remedy."""

    status: Status
    detail: str
    # What the check measured on the way, such as code bytes.
    figures: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Internals:
    """What the reference held on the way to its outputs."""

    # The sum of each output, before it is rounded by `shift` bits.
    sums: Integers
    shift: int
    # After some of the samples, the last among them: by name, the states that no sum shows whole.
    states: Mapping[int, Mapping[str, int]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A stimulus that starts from reset, with the reference's answer.

    With several channels, `x` and `y` are whole frames, interleaved.
    """

    name: str
    x: Codes
    y: Codes
    # Adaptive filters only: the desired signal, whether each sample adapts, the error, and the
    # weights after the last sample.
    d: Codes | None = None
    adapt: NDArray[np.bool_] | None = None
    e: Codes | None = None
    weights: Codes | None = None
    # Reloadable filters only: new codes, by the index of the first input frame that meets them.
    reloads: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    internals: Internals | None = None

    def columns(self, fields: Sequence[str]) -> list[Codes]:
        """The codes of these fields of the interface, such as "x" and "d"."""
        return [getattr(self, name) for name in fields]


def describe_cases(samples: int, cases: Sequence[Case]) -> str:
    """Such as "600 samples in 7 stimuli"."""
    names = [case.name for case in cases]
    cut = [name for name in names if name.removesuffix(CUT_SHORT) not in names]
    return f"{samples} samples in {len(cases)} stimuli" + "".join(f" ({name})" for name in cut)


def first_difference(
    case: Case, expected: Codes, got: Sequence[int] | Codes, *, source: str, signal: str = "sample"
) -> str | None:
    """Say where `source` first departs from the reference, or None where it does not."""
    for n, (right, found) in enumerate(zip(expected.tolist(), got, strict=False)):
        if right != found:
            return (
                f'{signal} {n} of stimulus "{case.name}" differs: '
                f"{source} gave {found}, the reference {right}"
            )
    if len(got) != len(expected):
        return f'stimulus "{case.name}": {source} gave {len(got)} values for {len(expected)}'
    return None
