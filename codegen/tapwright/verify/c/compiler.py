"""Finding a C compiler for the host, and running compilers in a scratch folder."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tapwright.base.errors import CheckError, MissingToolError, progress
from tapwright_sim.host import command_of

_COMPILE_SECONDS = 600  # zig builds its runtime library on first use
_PROBE_SECONDS = 20
_MESSAGE_LINES = 8
_EMPTY_PROGRAM = "#include <stdint.h>\n#include <stdio.h>\nint main(void) { return 0; }\n"


@dataclass(frozen=True)
class Compiler:
    # For messages, so without a path.
    name: str
    command: tuple[str, ...]

    def run(self, arguments: Sequence[str], folder: Path) -> None:
        """Compile in `folder`. Raises `CheckError` with the compiler's words if that fails."""
        try:
            done = run_in(folder, [*self.command, *arguments], _COMPILE_SECONDS)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise CheckError(f"{self.name} did not run: {error}") from error
        if done.returncode:
            raise CheckError(
                f"{self.name} exited with status {done.returncode}{excerpt(done.stderr)}"
            )


def run_in(
    folder: Path, command: Sequence[str], seconds: float
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        cwd=folder,
        # The leak detector fails under debuggers and in some containers, and there is no heap.
        env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds,
        check=False,
    )


def excerpt(output: str) -> str:
    """The start of a tool's complaint, to end a message with."""
    lines = [line for line in output.splitlines() if line.strip("= ")][:_MESSAGE_LINES]
    return ":\n" + "\n".join(lines) if lines else ""


@contextmanager
def scratch(sources: Sequence[Path] = ()) -> Iterator[Path]:
    """A temporary folder with copies of these files. Raises `CheckError` if one is missing."""
    with tempfile.TemporaryDirectory(prefix="tapwright-", ignore_cleanup_errors=True) as name:
        for source in sources:
            try:
                shutil.copyfile(source, Path(name, source.name))
            except OSError as error:
                reason = f"{source.name} cannot be read ({error.strerror})"
                raise CheckError(f"{reason}; build the filter again") from error
        yield Path(name)


def c_files(folder: Path, name: str) -> list[Path]:
    return [Path(folder, f"{name}{suffix}") for suffix in (".h", ".c")]


def zig_compiler() -> Compiler | None:
    if importlib.util.find_spec("ziglang") is None:
        return None
    return Compiler("zig cc", (sys.executable, "-m", "ziglang", "cc"))


def host_compiler() -> Compiler:
    """$CC, else a compiler on the PATH, else ziglang. It is known to build a program that runs."""
    if setting := os.environ.get("CC", "").strip():
        compiler = _named_compiler(setting)
        if failure := _probe_failure(compiler, ()):
            raise MissingToolError(
                f"CC={setting} does not build a program that runs here; "
                f"set CC to a C99 compiler for this machine, or unset it. {failure}"
            )
        return compiler
    found = [
        Compiler(name, (path,)) for name in ("cc", "gcc", "clang") if (path := shutil.which(name))
    ]
    for candidate in (*found, zig_compiler()):
        if candidate and candidate not in found:
            progress("compiling with zig, which builds its own libraries on first use")
        if candidate and not _probe_failure(candidate, ()):
            return candidate
    raise MissingToolError(
        "no working C compiler was found; install gcc or clang, set CC, "
        "or run: pip install 'tapwright[zig]'"
    )


def _named_compiler(setting: str) -> Compiler:
    try:
        command = command_of(setting)
    except ValueError as error:
        raise MissingToolError(
            f"CC={setting} cannot be read ({error}); correct or unset it"
        ) from error
    return Compiler(Path(command[0]).name, command)


def accepts(compiler: Compiler, flags: tuple[str, ...]) -> bool:
    """Whether a program built with these flags runs."""
    return _probe_failure(compiler, flags) is None


@cache
def _probe_failure(compiler: Compiler, flags: tuple[str, ...]) -> str | None:
    with scratch() as folder:
        (folder / "probe.c").write_text(_EMPTY_PROGRAM)
        try:
            compiler.run(["-std=c99", "-O1", *flags, "probe.c", "-o", "probe.exe"], folder)
            status = run_in(folder, [str(folder / "probe.exe")], _PROBE_SECONDS).returncode
        except CheckError as error:
            return str(error)
        except (OSError, subprocess.TimeoutExpired):
            return "Its program did not start."
    return f"Its program exited with status {status}." if status else None
