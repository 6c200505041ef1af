"""A build's folder: it changes completely or not at all, and nothing else is lost to it."""

import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tapwright.base.errors import InputError, warn
from tapwright.files.atomic import is_standard_output, move
from tapwright.files.text import PathLike, read_text, reason
from tapwright.model.spec import Language
from tapwright.store.manifest import is_manifest, stored_languages

_MARK = re.compile(rb'[Gg]enerated by Tapwright|"generator": "tapwright')
_SUFFIXES = {
    Language.C: (".h", ".c"),
    Language.VERILOG: (".v", ".hex"),
    Language.VHDL: (".vhd", ".hex"),
}


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


def check_destination(folder: Path, name: str, files: Iterable[str]) -> None:
    """Refuse a folder in which these files would replace what no build of this name wrote."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose a folder for the output")
    for other in (f"{name}_tb", name.removesuffix("_tb")):
        if other != name and is_manifest(folder / f"{other}.json"):
            raise InputError(
                f'name: "{name}" and "{other}", which is in {folder} already, would both write '
                f"the files of {max(name, other)}; choose another name or folder"
            )
    # An earlier build vouches for its damaged files, but people write testbenches of their own. A
    # manifest alone does not, since it may have been copied in among a project's sources.
    others = (folder / f"{name}.{suffix}" for suffix in ("h", "c", "v", "vhd", "html"))
    is_rebuild = is_manifest(folder / f"{name}.json") and any(
        path.is_file() and _is_generated(path) for path in others
    )
    vouched_for = _suffixes_of_build(folder / f"{name}.json") if is_rebuild else ()
    for path in (folder / file for file in files):
        vouched = path.stem != f"{name}_tb" and path.suffix in vouched_for
        if path.is_file() and not vouched and not _is_generated(path):
            raise InputError(
                f"{path} was not written by Tapwright, and the build would replace it; move it, "
                "or choose another name or folder"
            )


def _suffixes_of_build(manifest: Path) -> set[str]:
    languages = stored_languages(manifest)
    suffixes = (suffix for language in languages for suffix in _SUFFIXES[language])
    return {".json", ".html", *suffixes}


def stale_files(folder: Path, name: str, files: Collection[str]) -> list[str]:
    """What an earlier build of this name wrote, and this one will not."""
    sources = (f"{name}{end}" for end in (".h", ".c", ".v", ".vhd", "_tb.v", "_tb.vhd"))
    vectors = (x for x in folder.glob(f"{name}_*.hex") if x.stem.rpartition("_")[0] == name)
    return [
        path.name
        for path in (*(folder / source for source in sources), *sorted(vectors))
        if path.name not in files and path.is_file() and _is_generated(path)
    ]


def check_output(output: PathLike | None, *inputs: object) -> None:
    """Refuse an output file that would replace one of a command's inputs, or part of a build."""
    if output is None or is_standard_output(output) or not Path(output).is_file():
        return
    for each in inputs:
        if (
            isinstance(each, str | os.PathLike)
            and Path(each).is_file()
            and Path(each).samefile(output)
        ):
            raise InputError(f"{output} is also an input, which would be lost; write another file")
    if _is_generated(Path(output).resolve()):
        raise InputError(f"{output} belongs to a build, which would be broken; write another file")


def _is_generated(path: Path) -> bool:
    if path.suffix == ".hex":
        # Vectors are known by the testbench that reads them.
        stem = path.stem.rpartition("_")[0]
        return any(
            bench.is_file() and _is_generated(bench) and f'"{path.name}"' in read_text(bench)
            for bench in (path.with_name(f"{stem}_tb.{suffix}") for suffix in ("v", "vhd"))
        )
    with path.open("rb") as stream:
        is_marked = bool(_MARK.search(stream.read(4096)))
    # A manifest may have been laid out anew, or saved in another encoding.
    return is_marked or (path.suffix == ".json" and is_manifest(path))


def publish(folder: Path, files: Mapping[str, str], stale: Sequence[str] = ()) -> None:
    """Put the files in the folder and take the stale ones out, leaving the others alone."""
    folder = Path(os.path.realpath(folder))
    is_new = not folder.exists()
    links = [folder / name for name in files if (folder / name).is_symlink()]
    # On the same file system as its destination, so that each move is a rename.
    staging = (folder.parent if is_new else folder) / f".tapwright-{secrets.token_hex(6)}.tmp"
    earlier = staging.with_suffix(".earlier")
    try:
        with _signals_deferred():
            try:
                staging.mkdir(parents=True)
                write_files(staging, files)
                if not (is_new and _become(staging, folder)):
                    _swap_in(staging, earlier, folder, list(files), stale)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        remedy = "close any program that has its files open, or choose another"
        if earlier.exists():
            remedy = f"some of its earlier files could not be put back, and are safe in {earlier}"
        raise InputError(f"{folder} cannot be written: {reason(error)}; {remedy}") from None
    for link in links:
        warn(f"{link} was a link and is now a file; what it led to was not updated")


def _become(staging: Path, folder: Path) -> bool:
    """Rename to the new folder, unless another build has just made that."""
    try:
        move(staging, folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    return True


def _swap_in(
    staging: Path, earlier: Path, folder: Path, names: list[str], stale: Sequence[str]
) -> None:
    """The replaced files wait in `earlier`, which is left only if one cannot be put back."""
    earlier.mkdir()
    moves: list[tuple[Path, Path]] = []
    try:
        for name in (*stale, *names):
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} there is a folder")
            steps = [(folder / name, earlier / name)] if os.path.lexists(folder / name) else []
            for source, target in steps + [(staging / name, folder / name)] * (name in names):
                move(source, target)
                moves.append((source, target))
    except BaseException:
        for source, target in reversed(moves):
            with suppress(OSError):
                move(target, source)
        with suppress(OSError):
            earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM until the block is over. Only the main thread receives them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
