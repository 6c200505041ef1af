"""`[input]` and `channels`, round the kernel of any linear filter.

The kernel becomes the file's private core, NAME_core, which has one channel and a plain input. The
public functions keep a core for each channel, and pass it what the input stage makes of a sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tapwright.base.formats import Format
from tapwright.base.interval import Interval, hull
from tapwright.bounds.input_stage import emitted_core
from tapwright.bounds.sums import last_sum_range, sum_range
from tapwright.emit.c.body import Body, Kernel, Part
from tapwright.emit.c.declarations import UINT8, Field, format_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.requantize import read_input, requantize, saturate, wrap
from tapwright.emit.c.signatures import Function, Signatures
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import InputStage, Start
from tapwright.model.interface import interface_of
from tapwright.model.rate import Rate
from tapwright.model.spec import CGoal, CTarget

KernelMaker = Callable[[Unit, FixedLinear], Kernel]

_SHORTEST_BLOCK = 4
# An interpolator's block is cut so that it gives about this many outputs at most.
_MAX_BUFFERED_OUTPUTS = 256


@dataclass(frozen=True)
class _CoreSignatures(Signatures):
    """The same functions, private to the file. A core that is only stepped needs no `process`."""

    in_blocks: bool = True

    @property
    def functions(self) -> dict[str, Function]:
        return {
            suffix: replace(function, returns=f"static {function.returns}")
            for suffix, function in super().functions.items()
            if self.in_blocks or suffix != "process"
        }


class _FirstSampleSignatures(Signatures):
    @property
    def functions(self) -> dict[str, Function]:
        functions = super().functions
        comment = "Clear the memory: the next sample is taken to have always been there."
        init = replace(functions["init"], comment=(f"{comment} Call it first.",))
        return functions | {"init": init}


def needs_wrapper(filter: Filter) -> bool:
    return filter.channels > 1 or not filter.fixed.input_stage.is_plain


def wrapped(filter: Filter, fixed: FixedLinear, make: KernelMaker) -> list[Part]:
    """The core, and the public functions round it."""
    unit, stage = Unit(filter.name, filter.c), fixed.input_stage
    core = _filled_core(filter, fixed, make)
    fills = core is not None
    has_origin = not (stage.is_plain or fills)
    core = core or _core(filter, emitted_core(fixed), make, is_staged=has_origin)
    restore = _define_restore(unit, fixed, core) if has_origin else None
    channels = (filter.channels,) if filter.channels > 1 else ()
    state = [Field.struct(f"{unit.name}_core", core.kernel.state, "core", channels)]
    origin = "previous" if stage.takes_steps else "first"
    if has_origin:
        state.append(Field(format_type(fixed.input), origin, channels, f"the {origin} input code"))
    block = _block(filter, core)
    buffers = _buffers(
        core,
        block,
        takes=bool(channels or has_origin),
        gives=bool(channels or restore),
    )
    starts = stage.start is Start.FIRST_SAMPLE
    state += dict.fromkeys(buffers.values())
    state += [Field(UINT8, "started", comment="whether the first sample has come")] * starts
    is_tuned = filter.c.target is not CTarget.PORTABLE and block % _SHORTEST_BLOCK == 0
    context = {
        "core": core.api,
        "channels": filter.channels,
        "starts": starts,
        "origin": origin if has_origin else None,
        "takes_steps": stage.takes_steps,
        "code": lambda word: read_input(unit, word, fixed.input),
        "stored": core.kernel.stored if fills else None,
        "core_state": {field.name: field for field in core.kernel.state},
        "take": _define_take(unit, fixed) if has_origin else None,
        "restore": restore,
        "block": block,
        "shortest": _SHORTEST_BLOCK,
        # A Cortex-M spends half of a short loop on its branch.
        "unrolled": _SHORTEST_BLOCK if is_tuned and core.api.interface.has_step else 1,
        "buffers": {role: field.name for role, field in buffers.items()},
    }
    # The widest first, so that there is no padding, and a buffer is aligned as the core is.
    state.sort(key=lambda field: -field.alignment)
    api = (_FirstSampleSignatures if starts else Signatures)(filter.name, filter.interface)
    return [core, Part(unit, api, Kernel(state, "c/wrapper.c.j2", context))]


def _core(filter: Filter, fixed: FixedLinear, make: KernelMaker, *, is_staged: bool) -> Part:
    unit = Unit(f"{filter.name}_core", filter.c, trusts_input=is_staged)
    kernel, interface = make(unit, fixed), interface_of(fixed)
    in_blocks = kernel.in_blocks or not interface.has_step
    return Part(unit, _CoreSignatures(unit.name, interface, in_blocks=in_blocks), kernel)


def _filled_core(filter: Filter, fixed: FixedLinear, make: KernelMaker) -> Part | None:
    """The whole filter as the core, if filling its history with the first sample starts it.

    That gives an exact FIR the bits of the offset, with no wider input and no work at each sample.
    """
    stage = fixed.input_stage
    if stage.is_plain or stage.takes_steps or fixed.is_recursive or fixed.is_faithful:
        return None
    core = _core(filter, replace(fixed, input_stage=InputStage()), make, is_staged=False)
    return core if core.kernel.stored else None


def _block(filter: Filter, core: Part) -> int:
    """The most frames that go to a core in one call; 0 where it is stepped."""
    if "process" not in core.api.functions:
        return 0
    if filter.c.optimize is CGoal.SIZE:
        return 1
    rate = core.api.interface.rate
    fitting = max(_MAX_BUFFERED_OUTPUTS * rate.down // rate.up, 1)
    return min(core.kernel.block, 1 << fitting.bit_length() - 1)


def _buffers(core: Part, block: int, *, takes: bool, gives: bool) -> dict[str, Field]:
    """Room for one channel's block, by role. It is in the state, to keep the stack short."""
    api, buffers = core.api, {}
    rate = api.interface.rate
    if block and takes:
        buffers["input"] = Field(api.input_type.type, "inputs", (block,), "working space")
    if block and gives:
        room = Rate(rate.up, rate.down).outputs(block)
        buffers["output"] = Field(api.output_type.type, "outputs", (room,), "working space")
    if len(buffers) == 2 and api.works_in_place and not rate.changes:
        return dict.fromkeys(buffers, replace(buffers["input"], name="samples"))
    return buffers


def _define_take(unit: Unit, fixed: FixedLinear) -> str:
    """Define the function from an input code, and the one that it is measured from, to the core."""
    stage, fmt, body = fixed.input_stage, fixed.input, Body(unit)
    type, reach = format_type(fmt), stage.core_input(fmt)
    origin = "previous" if stage.takes_steps else "first"
    value = unit.variable("x", fmt.codes, type) - unit.variable(origin, fmt.codes, type)
    comment = f"The change from the {origin} code to x"
    if stage.takes_steps:
        body.add(f"const {type} previous = *latest;")
        body.add("*latest = x;")
    if stage.modulus == 1 << fmt.bits:
        value = wrap(body, value, Format(True, fmt.bits, 0))
    elif stage.modulus and stage.turn:
        value = _short_way(body, value, stage.turn, stage.modulus)
    if stage.modulus:
        comment += f", the short way round modulo {stage.modulus}"
    if not value.range.within(reach.codes):
        value = saturate(body, "clipped", value.narrowed(), reach.codes)
        comment += f", clipped to {reach.codes}"
    body.add(f"return {value.to(format_type(reach))};")
    parameters = [f"{type} x", f"{type} *latest" if stage.takes_steps else f"{type} first"]
    return body.define("change", f"{comment}.", parameters, format_type(reach))


def _short_way(body: Body, difference: Expr, turn: Interval, modulus: int) -> Expr:
    values = difference.range
    step = body.declare("step", difference, hull([values, turn]))
    for condition, sign in ((step.less_than(turn.low), 1), (step.greater_than(turn.high), -1)):
        with body.block(f"if ({condition})"):
            body.accumulate(step, sign, body.unit.constant(modulus))
    # Codes at or past the modulus can leave it beyond half a turn.
    low, high = min(values.low + modulus, turn.low), max(values.high - modulus, turn.high)
    return step.proved(Interval(low, high))


def _define_restore(unit: Unit, fixed: FixedLinear, core: Part) -> str | None:
    """Define the function from the core's sum and the first input code to the output."""
    if not (offset := fixed.offset):
        return None
    body = Body(unit)
    sums = unit.variable("sum", sum_range(fixed.core) >> offset.drop, core.api.output_type.type)
    first = unit.variable("first", fixed.input.codes, format_type(fixed.input))
    total = ((sums << offset.lift) + first * offset.code).proved(last_sum_range(fixed))
    y = requantize(total, offset.shift, fixed.output, fixed.rounding, fixed.overflow)
    body.add(f"return {y};")
    comment = "The output: the core's sum, and what a constant input of `first` settles at."
    return body.define("restore", comment, [f"{sums.type} sum", f"{first.type} first"], y.type)
