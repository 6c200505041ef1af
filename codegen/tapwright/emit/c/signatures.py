"""The types and functions that NAME.h declares, derived from the filter's interface.

The header, the source, the test driver and the calls from Python all take them from here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from tapwright.base.formats import Format
from tapwright.emit.c.declarations import CType, format_type
from tapwright.model.interface import Interface

Argument = TypeVar("Argument")

# A declaration with more parameters than this breaks after every third.
_MAX_PARAMETERS_ON_A_LINE = 4


@dataclass(frozen=True)
class Typedef:
    """A name for the integer type that holds the codes of a format."""

    symbol: str
    format: Format
    note: str = ""

    @property
    def type(self) -> CType:
        return format_type(self.format)

    def __str__(self) -> str:
        return self.symbol


def _read_type(symbol: str, fmt: Format) -> Typedef:
    """The type of codes that the caller gives."""
    has_spare_bits = format_type(fmt).bits > fmt.bits
    return Typedef(symbol, fmt, f"Only the low {fmt.bits} bits are read." * has_spare_bits)


@dataclass(frozen=True)
class Function:
    returns: str
    symbol: str
    # The type of each parameter, by its name.
    parameters: Mapping[str, str]
    # The lines of its comment in the header.
    comment: tuple[str, ...]

    @property
    def declaration(self) -> str:
        """Without the semicolon, so that it also opens the definition."""
        opening = f"{self.returns} {self.symbol}("
        items = [f"{type} {name}".replace("* ", "*") for name, type in self.parameters.items()]
        count = len(items) if len(items) <= _MAX_PARAMETERS_ON_A_LINE else 3
        lines = (", ".join(items[start : start + count]) for start in range(0, len(items), count))
        return opening + f",\n{' ' * len(opening)}".join(lines) + ")"

    def in_order(self, arguments: Mapping[str, Argument]) -> list[Argument]:
        """The arguments of a call, from one for each parameter's name."""
        if arguments.keys() != self.parameters.keys():
            raise TypeError(f"{self.symbol} takes {list(self.parameters)}; got {list(arguments)}")
        return [arguments[name] for name in self.parameters]

    def call(self, **arguments: str) -> str:
        """A call in C. A parameter that is not given takes the variable of its own name."""
        own = {name: name for name in self.parameters}
        return f"{self.symbol}({', '.join(self.in_order(own | arguments))})"


@dataclass(frozen=True)
class Signatures:
    """The C interface of the filter `name`. Templates know it as `api`."""

    name: str
    interface: Interface

    @property
    def inputs(self) -> tuple[str, ...]:
        """The parameters that carry samples in."""
        return self.interface.input.fields

    @property
    def input_type(self) -> Typedef:
        return _read_type(f"{self.name}_input_t", self.interface.input.format)

    @property
    def output_type(self) -> Typedef:
        return Typedef(f"{self.name}_output_t", self.interface.output.format)

    @property
    def weight_type(self) -> Typedef | None:
        weights = self.interface.weights
        return Typedef(f"{self.name}_weight_t", weights.format) if weights else None

    @property
    def coefficient_type(self) -> Typedef | None:
        reload = self.interface.reload
        return _read_type(f"{self.name}_coefficient_t", reload.word.format) if reload else None

    @property
    def typedefs(self) -> list[Typedef]:
        types = (self.input_type, self.output_type, self.weight_type, self.coefficient_type)
        return [type for type in types if type]

    @property
    def max_outputs(self) -> str | None:
        """What NAME_MAX_OUTPUTS(n) stands for, where `process` returns a count."""
        if self.interface.has_step:
            return None
        inputs, outputs = self.interface.rate.period
        # In unsigned long, since the product may not fit a size_t of 16 bits.
        scaled = f"((size_t)(n) * {outputs}UL)" if outputs > 1 else "(size_t)(n)"
        if inputs > 1:
            return f"((size_t)(({scaled} + {inputs - 1}UL) / {inputs}UL))"
        return f"((size_t){scaled})" if outputs > 1 else f"({scaled})"

    @property
    def has_spare_bits(self) -> bool:
        """Whether the input's type has bits above its format, which the filter ignores."""
        fmt = self.interface.input.format
        return format_type(fmt).bits > fmt.bits

    @property
    def works_in_place(self) -> bool:
        """Whether `process` may write its outputs over an input."""
        rate = self.interface.rate
        return self.input_type.type == self.output_type.type and rate.up <= rate.down

    @property
    def _overlap(self) -> str:
        if self.interface.rate.up > self.interface.rate.down:
            return "y may not overlap x."
        return (
            f"y may be {' or '.join(self.inputs)} where the types agree, "
            f"but may not overlap {'them' if len(self.inputs) > 1 else 'it'} otherwise."
        )

    @property
    def _counting(self) -> list[str]:
        channels = self.interface.channels
        unit = "frames" if channels > 1 else "samples"
        taken = f"{unit} of {channels} interleaved channels" if channels > 1 else unit
        return [
            f"Take n {taken}, and return the {unit} written to y.",
            f"y needs room for {self.name}_MAX_OUTPUTS(n) {unit}. n may be anything, 0 included.",
        ]

    @property
    def functions(self) -> dict[str, Function]:
        """Each by the end of its symbol, in the header's order."""
        name, weights = self.name, self.interface.weights
        state, input, output = f"{name}_state *", str(self.input_type), str(self.output_type)
        functions: dict[str, Function] = {}

        def add(returns: str, suffix: str, parameters: Mapping[str, str], *comment: str) -> None:
            functions[suffix] = Function(returns, f"{name}_{suffix}", parameters, comment)

        if weights:
            init = "Clear the memory and the weights, and turn adaptation on."
            step = (
                "Take one input x and desired value d. "
                "Returns the estimate of d from before the update."
            )
        else:
            init, step = (
                "Clear the memory, as if every past input had been 0.",
                "Filter one sample.",
            )
        add("void", "init", {"s": state}, f"{init} Call it first.")
        arrays = dict.fromkeys(self.inputs, f"const {input} *")
        block = {"s": state, **arrays, "y": f"{output} *", "n": "size_t"}
        if self.interface.has_step:
            add(output, "step", {"s": state, **dict.fromkeys(self.inputs, input)}, step)
            same = f"The same as n calls of {name}_step, with which it may be mixed. n may be 0."
            add("void", "process", block, same, self._overlap)
        else:
            add("size_t", "process", block, *self._counting, self._overlap)
        if reload := self.interface.reload:
            add(
                "void",
                "load",
                {"s": state, "codes": f"const {self.coefficient_type} *"},
                f"Replace all {reload.count} taps; codes[0] meets the newest sample. "
                "The codes are copied,",
                f"and past inputs are kept. {name}_init restores the designed taps.",
            )
        if weights:
            add(
                "void",
                "set_adapt",
                {"s": state, "on": "int"},
                "Freeze the weights (on = 0), or let them adapt again.",
            )
            add(
                str(self.weight_type),
                "weight",
                {"s": f"const {state}", "index": "size_t"},
                f"One of the {weights.count} weights, or 0 for an index past the last.",
            )
        return functions

    def __getitem__(self, suffix: str) -> Function:
        """The function NAME_suffix. A template may write `api.step` for `api["step"]`."""
        return self.functions[suffix]
