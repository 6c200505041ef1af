"""Statements and static functions, built from expressions; and the kernels that they make up."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from tapwright.base.interval import Interval
from tapwright.base.render import render
from tapwright.emit.c.declarations import CType, Field
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.signatures import Signatures


@dataclass
class Body:
    """Lines of C. As text they are not indented: a template applies `| indent(4)`."""

    unit: Unit
    lines: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join(self.lines)

    def add(self, line: str = "", comment: str = "") -> None:
        self.lines.append(f"{line} /* {comment} */".strip() if comment else line)

    def let(self, name: str, value: Expr, comment: str = "") -> Expr:
        """Declare a constant, in the narrowest type that computes with its range."""
        value = value.narrowed()
        self.add(f"const {value.type} {name} = {value};", comment)
        return self.unit.variable(name, value.range)

    def declare(self, name: str, value: Expr, values: Interval, comment: str = "") -> Expr:
        """Declare a variable that starts at `value` and will stay within `values`."""
        variable = self.unit.variable(name, values)
        self.add(f"{variable.type} {name} = {value.to(variable.type)};", comment)
        return variable

    def assign(self, target: Expr, value: Expr, comment: str = "") -> None:
        self.add(f"{target} = {value.to(target.type)};", comment)

    def accumulate(self, total: Expr, sign: int, value: Expr) -> None:
        """Add sign * value to a variable whose range is known to hold the result."""
        if total.type.is_wide and (value.range * sign).bits <= 64:
            # In place, since without optimization each struct returned takes stack of its own.
            addend = (value if sign > 0 else -value).narrowed()
            self.add(f"{self.unit.name}_wide_accumulate(&{total}, {addend});")
        elif total.type.is_wide or value.type.bits > total.type.bits or not value.type.signed:
            self.assign(total, total + value if sign > 0 else total - value)
        else:
            self.add(f"{total} {'+' if sign > 0 else '-'}= {value};")

    @contextmanager
    def block(self, opening: str) -> Iterator[None]:
        """The braces of a loop or an `if`."""
        self.add(f"{opening} {{")
        start = len(self.lines)
        yield
        self.lines[start:] = [f"    {line}".rstrip() for line in self.lines[start:]]
        self.add("}")

    def define(
        self, suffix: str, comment: str, parameters: Sequence[str], returns: CType | str = "void"
    ) -> str:
        """Make these lines the static function NAME_suffix, and give that symbol."""
        symbol = f"{self.unit.name}_{suffix}"
        self.unit.helpers[symbol] = render(
            "c/function.c.j2",
            symbol=symbol,
            comment=comment.splitlines(),
            parameters=parameters,
            returns=returns,
            body=str(self),
        )
        return symbol


@dataclass(frozen=True)
class Kernel:
    """A filter's implementation: the members of its state, and the template of its functions.

    The template gets `context`, the filter's `name`, and its `Signatures` as `api`. It takes
    every symbol and type from those two, since it may be the private core of `wrapper.py`.
    """

    state: Sequence[Field]
    template: str
    context: Mapping[str, object]
    # Whether it has a `process` of its own. If not, it includes `c/process_by_step.c.j2`.
    in_blocks: bool = False
    # The inputs that its `process` should get at a time, where the wrapper cuts up a block.
    block: int = 64
    # Of a FIR whose array `history` is all its memory of the input: what that holds for a word.
    stored: Callable[[str], Expr] | None = None


@dataclass(frozen=True)
class Part:
    """A kernel under its own name. A file has one, or a core and the wrapper round it."""

    unit: Unit
    api: Signatures
    kernel: Kernel

    @property
    def functions(self) -> str:
        kernel = self.kernel
        return render(kernel.template, name=self.unit.name, api=self.api, **kernel.context)

    @property
    def wide(self) -> CType | None:
        """The wide type, if the state holds it, so that the header has to declare it."""
        return next((field.type for field in self.kernel.state if field.type.is_wide), None)


def with_helpers(unit: Unit, code: str, *, wide_state: bool = False) -> str:
    """`code`, after those of the unit's helpers that it needs.

    With `wide_state`, the header has declared the wide type.
    """
    for symbol, definition in reversed(unit.helpers.items()):
        # One that was made for an expression that was not used would draw a warning.
        if re.search(rf"\b{symbol}\b", code):
            code = f"{definition}\n{code}"
    limbs = unit.limbs if f"{unit.name}_wide" in code else 0
    return render("c/unit.c.j2", name=unit.name, limbs=limbs, wide_state=wide_state, code=code)
