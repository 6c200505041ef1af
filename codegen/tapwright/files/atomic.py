"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from tapwright.base.errors import InputError
from tapwright.files.text import PathLike, reason

# Seconds. On Windows a virus scanner or an indexer may hold a new file open for a moment.
_RETRY_PAUSES = (0.02, 0.1, 0.3, 1.0)


def move(source: Path, target: Path) -> None:
    """Rename, replacing any file of that name."""
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def is_standard_output(path: PathLike | None) -> bool:
    """Whether an output's path stands for standard output, which is not to be replaced."""
    return path is None or str(path) in ("-", "/dev/stdout")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream whose bytes replace the file only if the block ends without an exception."""
    try:
        if str(path).endswith(("/", os.sep)):
            raise IsADirectoryError(0, "it names a folder")
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            with Path(path).open("wb") as stream:
                yield stream
        else:
            yield from _write_and_rename(Path(os.path.realpath(path)))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {reason(error)}; choose another path"
        ) from None


def _write_and_rename(target: Path) -> Iterator[IO[bytes]]:
    # A rename would replace even a file that its owner has protected.
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(0, "it is read-only")
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".tapwright-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            shutil.copymode(target, temporary)
        move(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replace a file by `text`, in UTF-8 with line feeds."""
    with atomic_write(path) as stream:
        # A report may quote a file's name, whose bytes need not be UTF-8.
        stream.write(text.encode(errors="replace"))
