"""How messages spell an option: as an argument for Python's callers, as a flag for the shell's."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_AS_FLAGS = ContextVar("as_flags", default=False)


def option(argument: str, flag: str | None = None) -> str:
    """`flag` is needed only where it is not the argument with two dashes."""
    return (flag or f"--{argument.replace('_', '-')}") if _AS_FLAGS.get() else argument


@contextmanager
def options_as_flags() -> Iterator[None]:
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)
