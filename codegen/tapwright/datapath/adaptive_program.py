"""One sample of an adaptive filter, as equations for the processor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import desired_range, front_ranges
from tapwright.datapath.adaptive_machine import (
    ZERO,
    AddendSource,
    Equation,
    FileRegister,
    Opcode,
    ProductTerm,
    Round,
    Store,
    constant,
)
from tapwright.model.fixed import FixedAdaptive, Stage
from tapwright.model.spec import Algorithm

# The reciprocal's top bit is always 1. These are the others.
QUOTIENT_BITS = FixedAdaptive.RECIPROCAL_BITS - 1
# A clock for the divisor, and two to normalize it. ENERGY and INVERT meet the divider in one stage.
_CLOCKS_BEFORE_DIVIDING = 3

_ONE = constant("ONE", 1)
_RECIPROCAL = FileRegister("RECIPROCAL", Interval(0, 2**FixedAdaptive.RECIPROCAL_BITS - 1))
_GAIN = FileRegister("GAIN", Format(True, FixedAdaptive.GAIN_BITS, 0).codes)

_COPY = Opcode("COPY", "keep a value for the next sample")
_ENERGY = Opcode(
    "ENERGY",
    "add to a row's energy, and start the divider",
    store=Store.NEVER,
    writes=("divider",),
)
_INVERT = Opcode(
    "INVERT",
    "take the reciprocal of that energy",
    addend=AddendSource.QUOTIENT,
    reads=("divider",),
    writes=("shifts",),
)
_DIVIDE = Opcode(
    "DIVIDE",
    "gain = value / energy",
    "gain_shift",
    Round.TO_ZERO,
    limit=FixedAdaptive.GAIN_BITS,
    reads=("shifts",),
)
_DESCEND = Opcode(
    "DESCEND",
    "a gradient step on a weight",
    "update_shift",
    Round.RANDOM,
    store=Store.ADAPTING,
    reads=("shifts",),
)


@dataclass(frozen=True)
class Program:
    equations: tuple[Equation, ...]
    weights: tuple[FileRegister, ...]


def adaptive_program(fixed: FixedAdaptive, division_clocks: int) -> Program:
    """The equations stand in order of urgency, since the first ones get the first clocks."""
    weights = _array("WEIGHT", [fixed.working.codes] * fixed.weight_count)
    front = _FrontEnd(fixed)
    excess = FileRegister("EXCESS", fixed.signal.codes)
    estimate = Opcode(
        "ESTIMATE",
        "put out y, and take the estimate less d",
        fixed.estimate_shift,
        Round.NEAREST,
        AddendSource.MINUS_D,
        fixed.signal_bits,
        writes=("solved",),
    )
    u = front.regressors
    equations = [*front.equations, Equation(excess, estimate, tuple(map(ProductTerm, weights, u)))]
    energy = replace(_ENERGY, latency=_CLOCKS_BEFORE_DIVIDING + division_clocks)
    descent = _descend(fixed, weights, u, excess, energy)
    if fixed.algorithm is Algorithm.RLS:
        rls = _Rls(fixed)
        equations += [
            *rls.orthogonalize(u, energy),
            *rls.estimate(),
            *descent,
            *rls.solve(),
            *rls.commit(weights),
        ]
    else:
        equations += descent
    return Program((*equations, *front.delays), tuple(weights))


def _array(name: str, ranges: Sequence[Interval], first: int = 0) -> list[FileRegister]:
    return [FileRegister(f"{name}_{index}", values) for index, values in enumerate(ranges, first)]


class _FrontEnd:
    """The prefilter and the ladders. `delays` keep this sample's values for the next."""

    def __init__(self, fixed: FixedAdaptive) -> None:
        self.equations: list[Equation] = []
        self.delays: list[Equation] = []
        ranges = front_ranges(fixed)
        signal = FileRegister("SAMPLE", ranges.chain[0])
        self.equations.append(
            Equation(signal, Opcode("LOAD_X", "take x, with guard bits", addend=AddendSource.X))
        )
        for k, stage in enumerate(fixed.prefilter):
            output = FileRegister(f"STAGE{k}", ranges.chain[k + 1])
            signal = self._stage(stage, signal, output, "one stage of the prefilter")
        states: list[FileRegister] = []
        for k, ladder in enumerate(fixed.ladders):
            entry = FileRegister(f"ENTRY{k}", ranges.entries[k])
            self._stage(fixed.scales[k], signal, entry, "a ladder's input, times sqrt(1 - a^2)")
            own = _array("STATE", ranges.ladders[k].states, len(states))
            opcode = Opcode(
                f"LADDER{k}", "one section of a ladder", ladder.pole_frac, Round.TO_ZERO
            )
            self._ladder(own, entry, constant(f"POLE{k}", ladder.pole_code), opcode)
            states += own
        self.regressors = states
        if fixed.state_shift:
            self.regressors = _array("U", [state.range >> fixed.state_shift for state in states])
            narrow = Opcode("NARROW", "a ladder's state becomes a regressor", fixed.state_shift)
            for u, state in zip(self.regressors, states, strict=True):
                self.equations.append(Equation(u, narrow, (ProductTerm(state, _ONE),)))

    def _history(self, signal: FileRegister, name: str, length: int) -> list[FileRegister]:
        """The signal's earlier values, newest first."""
        line = [signal, *_array(name, [signal.range] * length, 1)]
        self.delays += [Equation(line[k + 1], _COPY, addend=line[k]) for k in range(length)][::-1]
        return line[1:]

    def _stage(self, stage: Stage, x: FileRegister, y: FileRegister, meaning: str) -> FileRegister:
        inputs = [x, *self._history(x, f"{y.name}_IN", len(stage.b) - 1)]
        outputs = self._history(y, f"{y.name}_OUT", len(stage.a))
        products = [
            ProductTerm(
                signal, constant(f"{y.name}_{letter}{k}", code), is_subtracted=letter == "A"
            )
            for letter, codes, signals in (("B", stage.b, inputs), ("A", stage.a, outputs))
            for k, (code, signal) in enumerate(zip(codes, signals, strict=True), letter == "A")
            if code
        ]
        opcode = Opcode(f"SUM_{y.name}", meaning, stage.frac, Round.TO_ZERO)
        self.equations.append(Equation(y, opcode, tuple(products)))
        return y

    def _ladder(
        self, states: list[FileRegister], entry: FileRegister, pole: FileRegister, opcode: Opcode
    ) -> None:
        if not pole.initial:
            # A delay line moves in place, from its far end.
            moves = [Equation(to, opcode, addend=of) for of, to in pairwise([entry, *states])]
            self.equations += reversed(moves)
            return
        for m, state in enumerate(states):
            products, before = [ProductTerm(state, pole)], entry
            if m:
                products.append(ProductTerm(states[m - 1], pole, is_subtracted=True))
                (before,) = self._history(states[m - 1], f"{states[m - 1].name}_OLD", 1)
            self.equations.append(Equation(state, opcode, tuple(products), before))


def _descend(
    fixed: FixedAdaptive,
    weights: list[FileRegister],
    u: list[FileRegister],
    excess: FileRegister,
    energy: Opcode,
) -> Iterator[Equation]:
    """The gradient step. In RLS it is always taken, and overwritten if the solution fits."""
    norm = replace(energy, name="NORM", meaning="start the divider on the regressors' energy")
    yield Equation(0, norm, tuple(map(ProductTerm, u, u)))
    yield Equation(_RECIPROCAL, replace(_INVERT, name="INVERT_NORM", meaning="take its reciprocal"))
    if fixed.step_code > 1:
        step = ProductTerm(excess, constant("STEP", fixed.step_code))
        yield Equation(
            excess,
            Opcode("TAKE_STEP", "apply the step size", fixed.step_shift, Round.TO_ZERO),
            (step,),
        )
    yield Equation(_GAIN, _DIVIDE, (ProductTerm(excess, _RECIPROCAL),))
    fine = _array("FINE", [fixed.accumulator.codes] * len(u)) if fixed.fine_bits else weights
    descend = replace(_DESCEND, limit=fixed.accumulator.bits)
    for weight, regressor in zip(fine, u, strict=True):
        yield Equation(
            weight, descend, (ProductTerm(_GAIN, regressor, is_subtracted=True),), weight
        )
    if fixed.fine_bits:
        for weight, source in zip(weights, fine, strict=True):
            yield Equation(
                weight,
                Opcode("SHORTEN", "drop a weight's fine bits", fixed.fine_bits),
                (ProductTerm(source, _ONE),),
            )


class _Rls:
    def __init__(self, fixed: FixedAdaptive) -> None:
        self._fixed, count = fixed, fixed.weight_count
        # Row i holds the columns after i. The last is that of d.
        self._couplings = [
            _array(f"COUPLING_{i}", [fixed.COUPLING.codes] * (count - i), i + 1)
            for i in range(count)
        ]
        self._solution = _array("SOLUTION", [fixed.working.codes] * count)
        self._desired = FileRegister("DESIRED", desired_range(fixed))
        self._rests = _array("REST", [fixed.signal.codes] * count, 1)
        self._unit = constant("UNIT_WEIGHT", 1 << fixed.estimate_shift)

    def orthogonalize(self, u: list[FileRegister], energy: Opcode) -> Iterator[Equation]:
        fixed, frac = self._fixed, self._fixed.COUPLING.frac
        reduce = Opcode(
            "REDUCE",
            "take a row's pivot out of a later column",
            frac,
            Round.NEAREST,
            limit=fixed.signal_bits,
        )
        couple = replace(
            _DESCEND, name="COUPLE", meaning="correct a coupling", limit=fixed.COUPLING.bits
        )
        convert = Opcode("CONVERT", "the pivot as it will be after the update", frac, Round.TO_ZERO)
        shrink = Opcode(
            "SHRINK",
            "the conversion factor for the next row",
            "update_shift",
            Round.TO_ZERO,
            reads=("shifts",),
        )
        rests = self._rests
        yield Equation(
            self._desired, Opcode("LOAD_D", "take d as the last column", addend=AddendSource.D)
        )
        pivot, *columns = *u, self._desired
        converted, conversion = pivot, constant("UNITY", 1 << frac)
        for i, row in enumerate(self._couplings):
            yield Equation(i, energy, (ProductTerm(converted, pivot),))
            yield Equation(_RECIPROCAL, _INVERT)
            yield Equation(_GAIN, _DIVIDE, (ProductTerm(converted, _RECIPROCAL),))
            for coupling, column, rest in zip(row, columns, rests[i:], strict=True):
                taken = ProductTerm(coupling, pivot, is_subtracted=True)
                yield Equation(rest, reduce, (taken,), column)
            pivot, *columns = rests[i:]
            if columns:
                shrunk = FileRegister("CONVERSION", Interval(0, 1 << frac))
                used = ProductTerm(_GAIN, converted, is_subtracted=True)
                yield Equation(shrunk, shrink, (used,), conversion)
                converted, conversion = FileRegister("CONVERTED", fixed.signal.codes), shrunk
                yield Equation(converted, convert, (ProductTerm(conversion, pivot),))
            for coupling, rest in zip(row, rests[i:], strict=True):
                yield Equation(coupling, couple, (ProductTerm(_GAIN, rest),), coupling)

    def estimate(self) -> Iterator[Equation]:
        if self._fixed.residual_output:
            meaning = "put out d less its residual as y, if the last solution did not fit"
            opcode = Opcode("RESIDUAL", meaning, store=Store.NEVER, writes=("solved",))
            residual = ProductTerm(self._rests[-1], self._unit, is_subtracted=True)
            yield Equation(ZERO, opcode, (ProductTerm(self._desired, self._unit), residual))

    def solve(self) -> Iterator[Equation]:
        fixed, unit = self._fixed, self._unit
        opcode = Opcode(
            "SOLVE",
            "a least-squares weight, by back-substitution",
            fixed.COUPLING.frac,
            Round.NEAREST,
            limit=fixed.working.bits,
            writes=("solved",),
        )
        for i in reversed(range(fixed.weight_count)):
            *row, last = self._couplings[i]
            later = zip(row, self._solution[i + 1 :], strict=True)
            # The newest weight comes last, so that the others fill the wait for it.
            products = [
                ProductTerm(coupling, weight, is_subtracted=True) for coupling, weight in later
            ]
            yield Equation(self._solution[i], opcode, (ProductTerm(last, unit), *products[::-1]))

    def commit(self, weights: list[FileRegister]) -> Iterator[Equation]:
        # It meets `solved` in the stage that sets it, so it need only follow, as a write does.
        opcode = Opcode(
            "COMMIT", "adopt the solution if all of it fits", store=Store.SOLVED, writes=("solved",)
        )
        for weight, solution in zip(weights[::-1], self._solution[::-1], strict=True):
            yield Equation(weight, opcode, addend=solution)
