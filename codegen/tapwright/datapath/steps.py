"""The steps of a FIR that takes at most one sample, and gives at most one, in each clock."""

from dataclasses import dataclass

from tapwright.model.rate import Rate


@dataclass(frozen=True)
class Step:
    """One clock for each channel. Inputs and outputs count from the start of the period."""

    newest: int
    # Whether it takes that input, or only gives a further output of it.
    takes: bool
    # The output that it completes.
    output: int | None


def steps_of(rate: Rate) -> tuple[Step, ...]:
    """One period, which has a step for each input or for each output, whichever are more."""
    steps = []
    for n in range(rate.period[0]):
        outputs = range(rate.outputs(n), rate.outputs(n + 1)) or [None]
        steps += [Step(n, k == 0, output) for k, output in enumerate(outputs)]
    return tuple(steps)
