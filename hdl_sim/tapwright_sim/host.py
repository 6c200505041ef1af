"""Calling a compiler, and loading what it built, in ways that hold on Windows too."""

import ctypes
import os
import shlex
import shutil
import sys
import tempfile
import weakref
from pathlib import Path


def command_of(setting: str, *, windows: bool = os.name == "nt") -> tuple[str, ...]:
    """The program and flags in a setting such as CC. Raises `ValueError` on a stray quote.

    The program's path may have spaces, quoted or not. It is made absolute if it is found, so that
    it can be run in another folder.
    """
    # On Windows a backslash is a part of a path, and not an escape.
    words = shlex.split(setting.replace("\\", "\\\\") if windows else setting)
    if not words:
        raise ValueError("it names no program")
    for count in range(1, len(words) + 1):
        if program := shutil.which(" ".join(words[:count])):
            return str(Path(program).absolute()), *words[count:]
    return tuple(words)


def runtime_flags(compiler: tuple[str, ...], *, windows: bool = os.name == "nt") -> list[str]:
    """MinGW's runtime must be linked in, since Python does not search the PATH for its DLLs."""
    return (
        ["-static"] if windows and not {"ziglang", "zig"} & {Path(x).stem for x in compiler} else []
    )


class SharedLibrary:
    """A loaded copy of a library, so that the folder in which it was built can be deleted.

    Windows cannot delete the copy while it is loaded, so there it goes when this is closed.
    """

    def __init__(self, path: Path) -> None:
        folder = tempfile.mkdtemp(prefix="tapwright-")
        try:
            self.symbols = ctypes.CDLL(shutil.copy(path, folder))
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        self.close = weakref.finalize(self, _unload, self.symbols._handle, folder)


def _unload(handle: int, folder: str) -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.FreeLibrary(ctypes.c_void_p(handle))
        shutil.rmtree(folder, ignore_errors=True)
