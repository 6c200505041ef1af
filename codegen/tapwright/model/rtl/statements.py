"""What a process does. Of two assignments to one target in a clock, the later one holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

from tapwright.model.rtl.expressions import LOW, Constant, Expr, MemoryWord, Signal


@dataclass(frozen=True)
class Assignment:
    kind: ClassVar[str] = "assignment"
    target: Signal | MemoryWord
    value: Expr
    note: str = ""


@dataclass(frozen=True)
class Branch:
    """Without `test`, it is taken when no other is."""

    test: Expr | None
    body: tuple[Statement, ...]

    @property
    def is_simple(self) -> bool:
        return len(self.body) == 1 and isinstance(self.body[0], Assignment)


@dataclass(frozen=True)
class If:
    kind: ClassVar[str] = "if"
    branches: tuple[Branch, ...]

    def or_when(self, condition: Expr, *body: Body) -> If:
        return replace(self, branches=(*self.branches, Branch(LOW.like(condition), flatten(body))))


@dataclass(frozen=True)
class Switch:
    """Each branch's test is a value of `subject`. The last branch is the default."""

    kind: ClassVar[str] = "case"
    subject: Signal
    branches: tuple[Branch, ...]


Statement: TypeAlias = Assignment | If | Switch
# For convenience, statements may come in nested lists, and None is left out.
Body: TypeAlias = "Statement | Iterable[Body] | None"


def flatten(body: Body) -> tuple[Statement, ...]:
    """The statements in order, without any `if` that does nothing."""
    if body is None or (isinstance(body, If) and not any(each.body for each in body.branches)):
        return ()
    if isinstance(body, Statement):
        return (body,)
    return tuple(statement for part in body for statement in flatten(part))


def assign(target: Signal | MemoryWord, value: Expr | int, note: str = "") -> Assignment:
    return Assignment(target, target.like(value), note)


def when(condition: Expr, *body: Body) -> If:
    return If(()).or_when(condition, *body)


def case(subject: Signal, branches: Mapping[Constant | int, Body], default: Body) -> Switch:
    if subject.signed:
        raise ValueError(f"expected an unsigned subject; got {subject}")
    chosen = [Branch(subject.like(value), flatten(body)) for value, body in branches.items()]
    return Switch(subject, (*chosen, Branch(None, flatten(default))))


def walk(body: Iterable[Statement]) -> Iterator[Statement]:
    """Every statement, at any depth."""
    for statement in body:
        yield statement
        if not isinstance(statement, Assignment):
            for branch in statement.branches:
                yield from walk(branch.body)


def values_read(statement: Statement) -> Iterator[Expr]:
    """What the statement itself reads, apart from those inside it."""
    if isinstance(statement, Assignment):
        yield from (statement.value, *statement.target.operands)
        return
    if isinstance(statement, Switch):
        yield statement.subject
    yield from (branch.test for branch in statement.branches if branch.test is not None)
