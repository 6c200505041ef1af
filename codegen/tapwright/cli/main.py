"""The entry point: runs a command, and turns its outcome into messages and an exit status."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tapwright.cli.parser import make_parser
from tapwright.errors import CheckError, TapwrightError, TapwrightWarning

_SIGNALLED = 128  # plus the signal's number, as shells report it
_SIGPIPE = 13


def main(arguments: Sequence[str] | None = None) -> int:
    """0: done. 1: a check or a requirement failed. 2: bad input."""
    try:
        options = make_parser().parse_args(arguments)
        with _speaking_on_stderr(), _exiting_on_sigterm():
            status: int = options.command(options)
        sys.stdout.flush()
    except TapwrightError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, CheckError) else 2
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + _SIGPIPE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        return 2
    return status


@contextmanager
def _speaking_on_stderr() -> Iterator[None]:
    """Print progress, and each distinct warning once."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in said:
            said.add(text)
            print(f"warning: {text}", file=sys.stderr)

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
def _exiting_on_sigterm() -> Iterator[None]:
    """Unwind as for Ctrl-C, so that temporary files and child processes are cleaned up."""
    earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
