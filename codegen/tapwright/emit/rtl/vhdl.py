"""A module as VHDL-2008 on `numeric_std`. A condition is a `std_logic`."""

from collections.abc import Iterable, Sequence

from tapwright.base.render import render
from tapwright.emit.rtl.layout import Lines, items_in_use, paragraphs
from tapwright.emit.rtl.vhdl_names import identifier, unique_names
from tapwright.model.interface import Port, to_signed
from tapwright.model.rtl import expressions as rtl
from tapwright.model.rtl.expressions import Expr, Memory
from tapwright.model.rtl.module import Declaration, Drive, Item, Module, Process, Text

_BIT, _SIGNED, _UNSIGNED = "std_logic", "signed", "unsigned"
_OPERATORS = {"&": "and", "|": "or", "^": "xor", "==": "?=", "!=": "?/="}
_COMPOUND = rtl.Binary | rtl.Relation | rtl.Reduction
_INTEGER_LIMIT = 2**31 - 1


def print_vhdl(module: Module, preamble: Sequence[str] = ()) -> str:
    """`preamble` is the opening comment."""
    declarations, behaviour = _divide(list(items_in_use(module, module.bits_read())))
    return render(
        "vhdl/entity.vhd.j2",
        name=identifier(module.name),
        preamble=preamble,
        ports=module.ports,
        declarations=paragraphs(_with_content(declarations)),
        paragraphs=paragraphs(_with_content(behaviour)),
        v=_Printer(module),
        lines=Lines("--"),
    )


def _divide(items: Sequence[Item]) -> tuple[list[Item], list[Item]]:
    """The items before `begin`, and those after. A comment goes with what it describes."""
    declarations: list[Item] = []
    behaviour: list[Item] = []
    comments: list[Item] = []
    for item in items:
        if item.kind == "comment":
            comments.append(item)
            continue
        part = behaviour if isinstance(item, Drive | Process | Text) else declarations
        part += [*comments, item]
        comments = []
        if item.kind == "heading":
            declarations.append(item)
        elif isinstance(item, Drive) and item.declares:
            declarations.append(Declaration((item.target,), str(item.target.range or "")))
    return declarations, behaviour + comments


def _with_content(items: Iterable[Item]) -> list[Item]:
    """The items, less any heading that has nothing under it."""
    kept: list[Item] = []
    heading: list[Item] = []
    for item in items:
        if item.kind == "heading":
            heading = [item]
        elif item.kind != "gap" or not heading:
            kept += [*heading, item]
            heading = []
    return kept


def _type_of(word: Expr | Memory) -> str:
    return _SIGNED if word.signed else _BIT if word.bits == 1 else _UNSIGNED


def _vector_type(word: Expr) -> str:
    return _SIGNED if word.signed else _UNSIGNED


class _Printer:
    """Gives each expression in the type that is wanted, converting only at its leaves."""

    def __init__(self, module: Module) -> None:
        self.names = unique_names(module)
        self._vector_ports = {port.name for port in module.ports if port.bits}
        # The functions that the text has used: `choose`, by type, and `low_bits`.
        self.choose: dict[str, None] = {}
        self.cuts_products = False

    def listed(self, signals: Sequence[Expr]) -> str:
        return ", ".join(map(self.place, signals))

    def subtype(self, word: Expr | Memory) -> str:
        kind = _type_of(word)
        return kind if kind == _BIT else f"{kind}({word.bits - 1} downto 0)"

    def port_type(self, port: Port) -> str:
        return f"std_logic_vector({port.bits - 1} downto 0)" if port.bits else _BIT

    def number(self, value: int, word: Expr | Memory) -> str:
        """A constant's value. An unsigned one is locally static, as a case's choice must be."""
        constant = rtl.literal(value, word.bits, signed=word.signed)
        return _literal(constant, _SIGNED) if word.signed else _bit_string(constant)

    def choice(self, value: Expr) -> str:
        return _bit_string(value) if isinstance(value, rtl.Literal) else self.place(value)

    def condition(self, value: Expr) -> str:
        return self._text(value, _BIT)

    def assignment(self, target: rtl.Selectable, value: Expr) -> str:
        is_port = self._is_vector_port(target)
        kind = _vector_type(value) if is_port else _type_of(target)
        text = ""
        while isinstance(value, rtl.Mux):
            first = self._whole(value.if_true, kind, is_port)
            text += f"{first} when {self.condition(value.condition)} else "
            value = value.if_false
        return f"{self.place(target)} <= {text}{self._whole(value, kind, is_port)};"

    def place(self, word: Expr) -> str:
        if isinstance(word, rtl.MemoryWord):
            return f"{self.names[word.memory.name]}({self._integer(word.address)})"
        assert isinstance(word, rtl.Signal | rtl.Constant)
        return self.names[word.name]

    def _whole(self, value: Expr, kind: str, is_port: bool) -> str:
        """All that an assignment gives, where the target settles the type."""
        if isinstance(value, rtl.Literal) and kind == _BIT:
            return _bit_string(value)
        if isinstance(value, rtl.Literal) and value.value == 0:
            return "(others => '0')"
        if is_port:
            return f"std_logic_vector({self._text(value, kind)})"
        if isinstance(value, rtl.Concatenation):
            return self._joined(value, kind)
        return self._text(value, kind)

    def _is_vector_port(self, word: Expr) -> bool:
        return isinstance(word, rtl.Signal) and word.name in self._vector_ports

    def _text(self, value: Expr, kind: str) -> str:
        match value:
            case rtl.Literal():
                return _literal(value, kind)
            case rtl.Selectable():
                return self._slice(value, 0, value.bits, kind)
            case rtl.BitField() if value.own_bits == value.bits:
                return self._slice(value.operand, value.low, value.bits, kind)
            case rtl.BitField():
                own = _vector_type(value.operand)
                part = self._slice(value.operand, value.low, value.own_bits, own)
                return _converted(f"resize({part}, {value.bits})", own, kind)
            case rtl.Concatenation():
                return f"{kind}'({self._joined(value, kind)})"
            case rtl.Repeat():
                return f"{kind}'({value.bits - 1} downto 0 => {self.condition(value.operand)})"
            case rtl.SignCast():
                return self._operand(value.operand, kind)
            case rtl.Not():
                operand = value.operand
                text = self._text(operand, kind)
                return (
                    f"not ({text})"
                    if isinstance(operand, _COMPOUND | rtl.SignCast)
                    else f"not {text}"
                )
            case rtl.Reduction():
                vector = self._operand(value.operand, _vector_type(value.operand))
                return _converted(f"{_OPERATORS[value.operator]} {vector}", _BIT, kind)
            case rtl.Binary():
                return self._binary(value, kind)
            case rtl.Relation():
                own = _type_of(value.left)
                operator = _OPERATORS.get(value.operator, f"?{value.operator}")
                sides = self._operand(value.left, own), self._second(value.right, own)
                return _converted(f" {operator} ".join(sides), _BIT, kind)
            case rtl.Product():
                return _converted(self._product(value), _vector_type(value), kind)
            case rtl.Shift():
                own, side = _vector_type(value), "left" if value.operator == "<<" else "right"
                text = (
                    f"shift_{side}({self._text(value.operand, own)}, {self._integer(value.places)})"
                )
                return _converted(text, own, kind)
            case rtl.Mux():
                self.choose[kind] = None
                choices = (self._text(each, kind) for each in (value.if_true, value.if_false))
                return f"choose({self.condition(value.condition)}, {', '.join(choices)})"
        raise TypeError(f"no VHDL for {value}")

    def _operand(self, value: Expr, kind: str) -> str:
        text = self._text(value, kind)
        return f"({text})" if isinstance(value, _COMPOUND | rtl.Not) else text

    def _second(self, value: Expr, kind: str) -> str:
        """The right side of a sum or a comparison, which may be a plain integer."""
        if isinstance(value, rtl.Literal) and kind != _BIT:
            number = _as_integer(value, kind)
            if 0 <= number <= _INTEGER_LIMIT:
                return str(number)
        return self._operand(value, kind)

    def _binary(self, value: rtl.Binary, kind: str) -> str:
        left = (self._text if value.continues else self._operand)(value.left, kind)
        if value.operator in "+-" and kind != _BIT:
            return f"{left} {value.operator} {self._second(value.right, kind)}"
        left, right = (
            self._text(side, kind) if isinstance(side, rtl.Not | rtl.Relation) else text
            for side, text in ((value.left, left), (value.right, self._operand(value.right, kind)))
        )
        return f"{left} {_OPERATORS.get(value.operator, 'xor')} {right}"

    def _product(self, value: rtl.Product) -> str:
        own, full = _vector_type(value), value.left.bits + value.right.bits
        text = " * ".join(self._operand(side, own) for side in value.operands)
        if value.bits < full and value.signed:
            self.cuts_products = True
            return f"low_bits({text}, {value.bits})"
        return text if value.bits == full else f"resize({text}, {value.bits})"

    def _joined(self, value: rtl.Concatenation, kind: str) -> str:
        return " & ".join(
            _bit_string(part)
            if isinstance(part, rtl.Literal)
            else self._operand(part, _BIT if part.bits == 1 else kind)
            for part in value.parts
        )

    def _slice(self, word: rtl.Selectable, low: int, bits: int, kind: str) -> str:
        name, is_port = self.place(word), self._is_vector_port(word)
        if word.is_bit and not is_port:
            return _converted(name, _BIT, kind)
        if kind == _BIT:
            return f"{name}({low})"
        text = name if bits == word.bits else f"{name}({low + bits - 1} downto {low})"
        return f"{kind}({text})" if is_port else _converted(text, _type_of(word), kind)

    def _integer(self, value: Expr | int) -> str:
        if isinstance(value, int):
            return str(value)
        return f"to_integer({self._text(value, _UNSIGNED)})"


def _converted(text: str, own: str, wanted: str) -> str:
    if own == wanted:
        return text
    if own == _BIT:
        return f"{wanted}'(0 => {text})"
    return f"(or ({text}))" if wanted == _BIT else f"{wanted}({text})"


def _as_integer(value: rtl.Literal, kind: str) -> int:
    pattern = value.value % (1 << value.bits)
    return to_signed(pattern, value.bits) if kind == _SIGNED else pattern


def _bit_string(value: rtl.Literal) -> str:
    pattern = _as_integer(value, _UNSIGNED)
    if value.bits == 1:
        return f"'{pattern}'"
    if value.radix == "b" and value.bits <= 8:
        return f'"{pattern:0{value.bits}b}"'
    if value.radix == "d" and pattern <= _INTEGER_LIMIT:
        return f'{value.bits}d"{pattern}"'
    return f'{value.bits}x"{pattern:X}"'


def _literal(value: rtl.Literal, kind: str) -> str:
    number = _as_integer(value, kind)
    if kind == _BIT:
        return f"{_BIT}'({_bit_string(value)})"
    if abs(number) <= _INTEGER_LIMIT and (value.radix != "h" or value.bits == 1):
        return f"to_{kind}({number}, {value.bits})"
    return f"{kind}'({_bit_string(value)})"
