"""A module as Verilog-2005. Every extension is written out, so that lint has nothing to say."""

from collections.abc import Iterator, Sequence

from tapwright.base.render import render
from tapwright.emit.rtl.layout import Lines, items_in_use, paragraphs
from tapwright.model.interface import Port
from tapwright.model.rtl import expressions as rtl
from tapwright.model.rtl.expressions import Expr, Memory
from tapwright.model.rtl.module import Module

_LOGICAL = {"&": "&&", "|": "||"}
_COMPOUND = rtl.Binary | rtl.Relation | rtl.Mux | rtl.Shift | rtl.Reduction


def print_verilog(module: Module, preamble: Sequence[str] = ()) -> str:
    """`preamble` is the opening comment."""
    printer, bits_read = _Printer(module), module.bits_read()
    return render(
        "verilog/module.v.j2",
        name=module.name,
        preamble=preamble,
        ports=module.ports,
        paragraphs=paragraphs(items_in_use(module, bits_read)),
        unused=[printer.text(field) for field in _unread(module, bits_read)],
        v=printer,
        lines=Lines("//"),
    )


def _unread(module: Module, bits_read: dict[str, int]) -> Iterator[Expr]:
    """The runs of bits that nothing reads."""
    outputs = {port.name for port in module.ports if not port.is_input}
    for name, each in module.declared.items():
        if isinstance(each, rtl.Signal) and name not in outputs:
            mask = (1 << each.bits) - 1 & ~bits_read.get(name, 0)
            while mask:
                low = (mask & -mask).bit_length() - 1
                rest = mask & (mask + (1 << low))
                yield each.field(low, (mask ^ rest).bit_count())
                mask = rest


class _Printer:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._registers = module.assigned_in_processes()
        self._ports = {port.name for port in module.ports}

    def name(self, name: str) -> str:
        """Verilator objects to a signal that is called what its module is."""
        if name != self._module.name or name in self._ports:
            return name
        name += "_"
        while name in self._module.declared:
            name += "_"
        return name

    def storage(self, name: str) -> str:
        return "reg" if name in self._registers else "wire"

    def names(self, names: Sequence[str], storage: str) -> str:
        """Those of the signals that are a "reg", or a "wire"."""
        return ", ".join(self.name(name) for name in names if self.storage(name) == storage)

    def shape(self, word: Expr | Memory) -> str:
        """What stands between a keyword and a name, such as " signed [17:0] "."""
        if word.bits == 1 and not word.signed:
            return " "
        return f" {'signed ' * word.signed}[{word.bits - 1}:0] "

    def port(self, port: Port) -> str:
        vector = f"{'signed ' * port.signed}[{port.bits - 1}:0]" if port.bits else ""
        direction = "input" if port.is_input else "output"
        return f"{direction:6} {self.storage(port.name):4} {vector:6} {port.name}"

    def number(self, value: int, word: Expr | Memory) -> str:
        return self.text(rtl.literal(value, word.bits, signed=word.signed))

    def text(self, value: Expr) -> str:
        match value:
            case rtl.Signal() | rtl.Constant():
                return self.name(value.name)
            case rtl.MemoryWord():
                return f"{self.name(value.memory.name)}[{self.text(value.address)}]"
            case rtl.Literal():
                return _literal(value)
            case rtl.BitField() | rtl.Concatenation():
                parts = list(self._parts(value))
                return parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"
            case rtl.Repeat():
                return f"{{{value.bits}{{{self.text(value.operand)}}}}}"
            case rtl.SignCast():
                return self._signed(value.operand) if value.signed else self._operand(value.operand)
            case rtl.Not():
                return ("!" if value.is_bit else "~") + self._primary(value.operand)
            case rtl.Reduction():
                return value.operator + self._primary(value.operand)
            case rtl.Binary():
                return self._binary(value)
            case rtl.Relation() | rtl.Product():
                by_sign = self._by_sign if value.operator not in ("==", "!=") else self._operand
                return f"{by_sign(value.left)} {value.operator} {by_sign(value.right)}"
            case rtl.Shift():
                places = value.places
                count = str(places) if isinstance(places, int) else self._operand(places)
                shifted = self._by_sign if value.operator == ">>>" else self._operand
                return f"{shifted(value.operand)} {value.operator} {count}"
            case rtl.Mux():
                condition, first = (
                    self._operand(each) if isinstance(each, rtl.Mux) else self.text(each)
                    for each in (value.condition, value.if_true)
                )
                return f"{condition} ? {first} : {self.text(value.if_false)}"
        raise TypeError(f"no Verilog for {value}")

    def _primary(self, value: Expr) -> str:
        """What may follow a unary operator."""
        text = self._operand(value)
        return f"({text})" if text.startswith(("!", "~")) else text

    def _operand(self, value: Expr) -> str:
        is_negative = isinstance(value, rtl.Literal) and value.value < 0
        text = self.text(value)
        return f"({text})" if is_negative or isinstance(value, _COMPOUND) else text

    def _binary(self, value: rtl.Binary) -> str:
        operator = _LOGICAL.get(value.operator, value.operator) if value.is_bit else value.operator
        left, right = (
            self.text(side)
            if isinstance(side, rtl.Relation) and operator in _LOGICAL.values()
            else self._operand(side)
            for side in value.operands
        )
        if value.continues or isinstance(value.left, rtl.Literal):
            left = self.text(value.left)
        return f"{left} {operator} {right}"

    def _by_sign(self, value: Expr) -> str:
        """An operand that Verilog takes as signed or unsigned, as the description does."""
        if value.signed:
            return self._signed(value)
        is_plain = isinstance(
            value, rtl.Selectable | rtl.Literal | rtl.BitField | rtl.Concatenation
        )
        return self.text(value) if is_plain else f"$unsigned({self.text(value)})"

    def _signed(self, value: Expr) -> str:
        if value.signed and isinstance(value, rtl.Selectable | rtl.SignCast):
            return self.text(value)
        # The magnitude of the least literal would change its sign if the operation widened it.
        if isinstance(value, rtl.Literal) and value.signed and value.value >= 0:
            return self.text(value)
        return f"$signed({self.text(value)})"

    def _parts(self, value: Expr) -> Iterator[str]:
        if isinstance(value, rtl.Concatenation):
            for part in value.parts:
                yield from self._parts(part)
        elif isinstance(value, rtl.SignCast):
            yield from self._parts(value.operand)
        elif isinstance(value, rtl.BitField):
            word, own = value.operand, value.own_bits
            if extra := value.bits - own:
                yield self.text(rtl.repeat(word.sign, extra) if word.signed else rtl.zeros(extra))
            span = f"[{value.low}]" if own == 1 else f"[{value.low + own - 1}:{value.low}]"
            yield self.text(word) + ("" if own == word.bits else span)
        else:
            yield self.text(value)


def _literal(value: rtl.Literal) -> str:
    digits = format(abs(value.value), {"d": "d", "b": "b", "h": "x"}[value.radix])
    return f"{'-' * (value.value < 0)}{value.bits}'{'s' * value.signed}{value.radix}{digits}"
