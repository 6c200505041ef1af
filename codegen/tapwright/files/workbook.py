"""Workbooks: .xlsx, .xls and .ods. A sheet becomes text, and is then read as any table is."""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from tapwright.base.errors import InputError
from tapwright.files.columns import Choices
from tapwright.files.streams import file_size
from tapwright.files.text import open_binary, quoted

# Unpacked. It allows for a sheet's million rows, with a few columns.
MAX_WORKBOOK_BYTES = 256 << 20
# A number takes about this many times as much room in a workbook's XML as in text.
_MARKUP_FACTOR = 8
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_ZIPPED_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@contextmanager
def open_table(
    path: str, sheet: str | None, label: str, max_text_bytes: int = MAX_WORKBOOK_BYTES
) -> Iterator[tuple[io.BufferedReader, str]]:
    """A file, or for a workbook the text of a sheet; and its name for messages.

    `label` is the option or key that chooses the sheet.
    """
    with open_binary(path) as stream:
        size = _unpacked_size(stream)
        if size is None:
            if sheet is not None:
                raise InputError(f"{label}: {path} is not a workbook; leave it out")
            yield stream, path
            return
    limit = min(MAX_WORKBOOK_BYTES, _MARKUP_FACTOR * max_text_bytes)
    if size > limit:
        raise InputError(
            f"{path} unpacks to more than the limit of {limit >> 20} MiB; save the sheet as CSV"
        )
    sheets: dict[str, bool] = json.loads(_convert(subprocess.PIPE, path))
    with_numbers = tuple(i for i, has_numbers in enumerate(sheets.values()) if has_numbers)
    choices = Choices(path, tuple(sheets), with_numbers or tuple(range(len(sheets))), "sheet")
    index = choices.choose(sheet, label)
    name = f"{path}, sheet {quoted(choices.name(index))}"
    with TemporaryFile() as text:
        _convert(text, path, str(index))
        text.seek(0)
        with open(text.fileno(), "rb", closefd=False) as stream:
            yield stream, name


def _unpacked_size(stream: io.BufferedReader) -> int | None:
    """None unless this is a workbook."""
    magic = stream.peek(4)[:4]
    if magic == _XLS_MAGIC:
        return file_size(stream)
    if magic != b"PK\x03\x04" or not stream.seekable():
        return None
    try:
        with zipfile.ZipFile(stream) as archive:
            is_workbook = _ZIPPED_PARTS & set(archive.namelist())
            return sum(each.file_size for each in archive.infolist()) if is_workbook else None
    except (zipfile.BadZipFile, OSError, RuntimeError, ValueError):
        return None
    finally:
        stream.seek(0)


def _convert(output: IO[bytes] | int, path: str, *sheet: str) -> bytes:
    program = [sys.executable, "-P", str(Path(__file__).with_name("sheet_text.py")), path, *sheet]
    done = subprocess.run(program, stdout=output, stderr=subprocess.PIPE, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        is_too_large = b"memory allocation" in done.stderr or b"MemoryError" in done.stderr
        cause = "its cells span too large an area" if is_too_large else ascii(said[-120:])
        raise InputError(f"{path}: this workbook cannot be read ({cause}); save the sheet as CSV")
    return done.stdout
