"""The entry point: runs a command, and turns its outcome into messages and an exit status."""

import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tapwright.base.errors import CheckError, TapwrightError, TapwrightWarning
from tapwright.base.options import options_as_flags

_SIGNALLED = 128  # plus the signal's number, as shells report it
_SIGPIPE = 13


def main(arguments: Sequence[str] | None = None) -> int:
    """0: done. 1: a check or a requirement failed. 2: bad input."""
    received: list[int] = []
    try:
        with _unwinding_on_signals(received):
            status = _reporting_errors(arguments)
    except BrokenPipeError:
        # Python flushes both streams once more as it exits, and would complain then.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return _SIGNALLED + _SIGPIPE
    except BaseException:
        # A compiled module that is interrupted as it loads raises an error of its own.
        if not received:
            raise
    return _SIGNALLED + received[0] if received else status


def _reporting_errors(arguments: Sequence[str] | None) -> int:
    try:
        return _run(arguments)
    except TapwrightError as error:
        _say(f"error: {error}")
        return 1 if isinstance(error, CheckError) else 2
    except BrokenPipeError:
        raise
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _say(f"error: {where}{error.strerror or error}")
        return 2


def _run(arguments: Sequence[str] | None) -> int:
    from tapwright.cli.parser import make_parser  # here, where Ctrl-C is handled

    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A summary names paths, which the console's code page may not be able to spell.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = make_parser().parse_args(arguments)
        with _speaking_on_stderr(), options_as_flags():
            status: int = options.command(options)
    finally:
        sys.stdout.flush()
    return status


def _say(message: str) -> None:
    """Print on standard error. Text from a user's file must not control the terminal."""
    shown = (c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in message)
    print("".join(shown), file=sys.stderr)


@contextmanager
def _speaking_on_stderr() -> Iterator[None]:
    """Print progress, and each distinct warning once."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in said:
            said.add(text)
            _say(f"warning: {text}")

    logger, handler = logging.getLogger("tapwright"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(action="always", category=TapwrightWarning):
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _unwinding_on_signals(received: list[int]) -> Iterator[None]:
    """Note Ctrl-C and SIGTERM and unwind, so that temporary files and child processes go."""

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    earlier = {
        number: signal.signal(number, interrupt)
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
