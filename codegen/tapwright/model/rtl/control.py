"""Runs a module's control logic clock by clock, to find a timing that has no closed form."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from tapwright.model.interface import to_signed
from tapwright.model.rtl import expressions as rtl
from tapwright.model.rtl.expressions import Expr
from tapwright.model.rtl.module import Drive, Module, Process
from tapwright.model.rtl.statements import Assignment, Statement, Switch

_OPERATORS: dict[str, Callable[[int, int], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

# An assignment, and the conditions under which it is made.
_Guarded = tuple[tuple[Expr, ...], Assignment]


class Control:
    """Only the logic that the `watched` signals depend on is run. What is not set is 0."""

    def __init__(self, module: Module, watched: Iterable[Expr]) -> None:
        self._logic: dict[str, list[_Guarded]] = defaultdict(list)
        clocked: dict[str, list[_Guarded]] = defaultdict(list)
        for item in module.items:
            if isinstance(item, Drive):
                self._logic[item.target.name].append(((), Assignment(item.target, item.value)))
            elif isinstance(item, Process):
                for row in _guarded(item.body, ()):
                    (clocked if item.is_clocked else self._logic)[_name(row[1].target)].append(row)
        self._clocked: list[_Guarded] = []
        pending, seen = list(watched), set()
        while pending:
            pending += (value := pending.pop()).operands
            if (name := _name(value)) not in seen:
                seen.add(name)
                self._clocked += clocked[name]
                for guards, each in clocked[name] + self._logic[name]:
                    pending += [*guards, each.value, *each.target.operands]
        # By name, or for a word of a RAM by name and address.
        self._state: dict[str | tuple[str, int], int] = {}
        self._settled: dict[str, int] = {}

    def set(self, **inputs: int) -> None:
        for name, value in inputs.items():
            self._state[name] = value
        self._settled = {}

    def tick(self) -> None:
        self._state |= {
            self._place(each.target): self[each.value] for each in self._made(self._clocked)
        }
        self._settled = {}

    def __getitem__(self, value: Expr) -> int:
        pattern = int(self._evaluate(value)) % (1 << value.bits)
        return to_signed(pattern, value.bits) if value.signed else pattern

    def _made(self, rows: Sequence[_Guarded]) -> list[Assignment]:
        return [each for guards, each in rows if all(self[guard] for guard in guards)]

    def _place(self, word: Expr) -> str | tuple[str, int]:
        return (_name(word), self[word.operands[0]]) if word.operands else _name(word)

    def _evaluate(self, value: Expr) -> int:
        match value:
            case rtl.Signal(name=name) if self._logic[name]:
                if name not in self._settled:
                    self._settled[name] = self[self._made(self._logic[name])[-1].value]
                return self._settled[name]
            case rtl.MemoryWord() if value.memory.contents:
                return value.memory.contents[self[value.address]]
            case rtl.Signal() | rtl.MemoryWord():
                return self._state.get(self._place(value), 0)
            case rtl.Literal() | rtl.Constant():
                return value.value
            case rtl.BitField():
                return self[value.operand] >> value.low
            case rtl.SignCast():
                return self[value.operand]
            case rtl.Not():
                return ~self[value.operand]
            case rtl.Repeat():
                return -(self[value.operand] & 1)
            case rtl.Reduction():
                word = self[value.operand] % (top := 1 << value.operand.bits)
                return word != 0 if value.operator == "|" else word == top - 1
            case rtl.Binary() | rtl.Relation() | rtl.Product():
                right = self[rtl.SignCast(value.right.bits, value.left.signed, value.right)]
                return int(_OPERATORS[value.operator](self[value.left], right))
            case rtl.Shift():
                word = self[value.operand]
                places = value.places if isinstance(value.places, int) else self[value.places]
                return word << places if value.operator == "<<" else word >> places
            case rtl.Concatenation():
                word = 0
                for part in value.parts:
                    word = word << part.bits | self[part] % (1 << part.bits)
                return word
            case rtl.Mux():
                return self[value.if_true if self[value.condition] else value.if_false]
        raise TypeError(f"no value for {value}")


def _name(value: Expr) -> str:
    """That of a signal, or of a word's memory. Other expressions have none."""
    return getattr(getattr(value, "memory", value), "name", "")


def _guarded(body: Iterable[Statement], guards: tuple[Expr, ...]) -> Iterator[_Guarded]:
    for statement in body:
        if isinstance(statement, Assignment):
            yield guards, statement
            continue
        passed = guards
        for branch in statement.branches:
            test = rtl.HIGH if branch.test is None else branch.test
            if isinstance(statement, Switch) and branch.test is not None:
                test = statement.subject.equals(test)
            yield from _guarded(branch.body, (*passed, test))
            passed += (~test,)
