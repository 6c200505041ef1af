"""One sample of an adaptive filter, as statements for the processor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import front_ranges
from tapwright.datapath.adaptive_machine import (
    LATENCY,
    NO_PRODUCT,
    Addend,
    Finish,
    Product,
    Register,
    Round,
    Statement,
    Store,
    constant,
)
from tapwright.model.fixed import FixedAdaptive, Stage
from tapwright.model.spec import Algorithm

QUOTIENT_BITS_PER_CLOCK = 4
# A clock to normalize, then the division. The quotient is an addend, which is read two clocks late.
_DIVIDER_LATENCY = LATENCY + 1 + FixedAdaptive.RECIPROCAL_BITS // QUOTIENT_BITS_PER_CLOCK - 2

_ONE = constant("ONE", 1)
_RECIPROCAL = Register("RECIPROCAL", Interval(0, 2**FixedAdaptive.RECIPROCAL_BITS - 1))
_GAIN = Register("GAIN", Format(True, FixedAdaptive.GAIN_BITS, 0).codes)

_COPY = Finish("COPY", "keep a value for the next sample")
_ENERGY = Finish(
    "ENERGY",
    "add to a row's energy, and start the divider",
    store=Store.NEVER,
    latency=_DIVIDER_LATENCY,
    writes=("divider",),
)
_INVERT = Finish(
    "INVERT",
    "take the reciprocal of that energy",
    addend=Addend.QUOTIENT,
    reads=("divider",),
    writes=("shifts",),
)
_DIVIDE = Finish(
    "DIVIDE",
    "gain = value / energy",
    "gain_shift",
    Round.TO_ZERO,
    limit=FixedAdaptive.GAIN_BITS,
    reads=("shifts",),
)
_DESCEND = Finish(
    "DESCEND",
    "a gradient step on a weight",
    "update_shift",
    Round.RANDOM,
    store=Store.ADAPTING,
    reads=("shifts",),
)
_NORM = replace(_ENERGY, name="NORM", meaning="start the divider on the regressors' energy")


@dataclass(frozen=True)
class Program:
    statements: tuple[Statement, ...]
    weights: tuple[Register, ...]


def adaptive_program(fixed: FixedAdaptive) -> Program:
    """The statements stand in order of urgency, since the first ones get the first clocks."""
    weights = _array("WEIGHT", [fixed.working.codes] * fixed.weight_count)
    front = _Front(fixed)
    excess = Register("EXCESS", fixed.signal.codes)
    estimate = Finish(
        "ESTIMATE",
        "put out y, and take the estimate less d",
        fixed.estimate_shift,
        Round.NEAREST,
        Addend.MINUS_D,
        fixed.signal_bits,
    )
    u = front.regressors
    statements = [*front.statements, Statement(excess, estimate, tuple(map(Product, weights, u)))]
    descent = _descend(fixed, weights, u, excess)
    if fixed.algorithm is Algorithm.RLS:
        rls = _Rls(fixed)
        statements += [*rls.orthogonalize(u), *descent, *rls.solve(), *rls.commit(weights)]
    else:
        statements += descent
    return Program((*statements, *front.delays), tuple(weights))


def _array(name: str, ranges: Sequence[Interval], first: int = 0) -> list[Register]:
    return [Register(f"{name}_{index}", values) for index, values in enumerate(ranges, first)]


class _Front:
    """The prefilter and the ladders. `delays` keep this sample's values for the next."""

    def __init__(self, fixed: FixedAdaptive) -> None:
        self.statements: list[Statement] = []
        self.delays: list[Statement] = []
        ranges = front_ranges(fixed)
        signal = Register("SAMPLE", ranges.chain[0])
        self.statements.append(
            Statement(signal, Finish("LOAD_X", "take x, with guard bits", addend=Addend.X))
        )
        for k, stage in enumerate(fixed.prefilter):
            output = Register(f"STAGE{k}", ranges.chain[k + 1])
            signal = self._stage(stage, signal, output, "one stage of the prefilter")
        states: list[Register] = []
        for k, ladder in enumerate(fixed.ladders):
            entry = Register(f"ENTRY{k}", ranges.entries[k])
            self._stage(fixed.scales[k], signal, entry, "a ladder's input, times sqrt(1 - a^2)")
            own = _array("STATE", ranges.ladders[k].states, len(states))
            finish = Finish(
                f"LADDER{k}", "one section of a ladder", ladder.pole_frac, Round.TO_ZERO
            )
            self._ladder(own, entry, constant(f"POLE{k}", ladder.pole_code), finish)
            states += own
        self.regressors = states
        if fixed.state_shift:
            self.regressors = _array("U", [state.range >> fixed.state_shift for state in states])
            narrow = Finish("NARROW", "a ladder's state becomes a regressor", fixed.state_shift)
            for u, state in zip(self.regressors, states, strict=True):
                self.statements.append(Statement(u, narrow, (Product(state, _ONE),)))

    def _history(self, signal: Register, name: str, length: int) -> list[Register]:
        """The signal's earlier values, newest first."""
        line = [signal, *_array(name, [signal.range] * length, 1)]
        self.delays += [Statement(line[k + 1], _COPY, addend=line[k]) for k in range(length)][::-1]
        return line[1:]

    def _stage(self, stage: Stage, x: Register, y: Register, meaning: str) -> Register:
        inputs = [x, *self._history(x, f"{y.name}_IN", len(stage.b) - 1)]
        outputs = self._history(y, f"{y.name}_OUT", len(stage.a))
        products = [
            Product(signal, constant(f"{y.name}_{letter}{k}", code), is_subtracted=letter == "A")
            for letter, codes, signals in (("B", stage.b, inputs), ("A", stage.a, outputs))
            for k, (code, signal) in enumerate(zip(codes, signals, strict=True), letter == "A")
            if code
        ]
        finish = Finish(f"SUM_{y.name}", meaning, stage.frac, Round.TO_ZERO)
        self.statements.append(Statement(y, finish, tuple(products)))
        return y

    def _ladder(
        self, states: list[Register], entry: Register, pole: Register, finish: Finish
    ) -> None:
        for m, state in enumerate(states):
            products, before = [Product(state, pole)], entry
            if m:
                products.append(Product(states[m - 1], pole, is_subtracted=True))
                (before,) = self._history(states[m - 1], f"{states[m - 1].name}_OLD", 1)
            needed = tuple(products) if pole.initial else (NO_PRODUCT,)
            self.statements.append(Statement(state, finish, needed, before))


def _descend(
    fixed: FixedAdaptive, weights: list[Register], u: list[Register], excess: Register
) -> Iterator[Statement]:
    """The gradient step. In RLS it is always taken, and overwritten if the solution fits."""
    yield Statement(0, _NORM, tuple(map(Product, u, u)))
    yield Statement(
        _RECIPROCAL, replace(_INVERT, name="INVERT_NORM", meaning="take its reciprocal")
    )
    if fixed.step_code > 1:
        step = Product(excess, constant("STEP", fixed.step_code))
        yield Statement(
            excess,
            Finish("TAKE_STEP", "apply the step size", fixed.step_shift, Round.TO_ZERO),
            (step,),
        )
    yield Statement(_GAIN, _DIVIDE, (Product(excess, _RECIPROCAL),))
    fine = _array("FINE", [fixed.accumulator.codes] * len(u)) if fixed.fine_bits else weights
    descend = replace(_DESCEND, limit=fixed.accumulator.bits)
    for weight, regressor in zip(fine, u, strict=True):
        yield Statement(weight, descend, (Product(_GAIN, regressor, is_subtracted=True),), weight)
    if fixed.fine_bits:
        for weight, source in zip(weights, fine, strict=True):
            yield Statement(
                weight,
                Finish("SHORTEN", "drop a weight's fine bits", fixed.fine_bits),
                (Product(source, _ONE),),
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

    def orthogonalize(self, u: list[Register]) -> Iterator[Statement]:
        fixed, frac = self._fixed, self._fixed.COUPLING.frac
        reduce = Finish(
            "REDUCE",
            "take a row's pivot out of a later column",
            frac,
            Round.NEAREST,
            limit=fixed.signal_bits,
        )
        couple = replace(
            _DESCEND, name="COUPLE", meaning="correct a coupling", limit=fixed.COUPLING.bits
        )
        convert = Finish("CONVERT", "the pivot as it will be after the update", frac, Round.TO_ZERO)
        shrink = Finish(
            "SHRINK",
            "the conversion factor for the next row",
            "update_shift",
            Round.TO_ZERO,
            reads=("shifts",),
        )
        rests = _array("REST", [fixed.signal.codes] * len(u), 1)
        yield Statement(rests[-1], Finish("LOAD_D", "take d as the last column", addend=Addend.D))
        pivot, *columns = *u, rests[-1]
        converted, conversion = pivot, constant("UNITY", 1 << frac)
        for i, row in enumerate(self._couplings):
            yield Statement(i, _ENERGY, (Product(converted, pivot),))
            yield Statement(_RECIPROCAL, _INVERT)
            yield Statement(_GAIN, _DIVIDE, (Product(converted, _RECIPROCAL),))
            for coupling, column, rest in zip(row, columns, rests[i:], strict=True):
                taken = Product(coupling, pivot, is_subtracted=True)
                yield Statement(rest, reduce, (taken,), column)
            pivot, *columns = rests[i:]
            if columns:
                shrunk = Register("CONVERSION", Interval(0, 1 << frac))
                used = Product(_GAIN, converted, is_subtracted=True)
                yield Statement(shrunk, shrink, (used,), conversion)
                converted, conversion = Register("CONVERTED", fixed.signal.codes), shrunk
                yield Statement(converted, convert, (Product(conversion, pivot),))
            for coupling, rest in zip(row, rests[i:], strict=True):
                yield Statement(coupling, couple, (Product(_GAIN, rest),), coupling)

    def solve(self) -> Iterator[Statement]:
        fixed = self._fixed
        unit = constant("UNIT_WEIGHT", 1 << fixed.estimate_shift)
        finish = Finish(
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
            products = [Product(coupling, weight, is_subtracted=True) for coupling, weight in later]
            yield Statement(self._solution[i], finish, (Product(last, unit), *products[::-1]))

    def commit(self, weights: list[Register]) -> Iterator[Statement]:
        finish = Finish(
            "COMMIT", "adopt the solution if all of it fits", store=Store.SOLVED, reads=("solved",)
        )
        for weight, solution in zip(weights, self._solution, strict=True):
            yield Statement(weight, finish, addend=solution)
