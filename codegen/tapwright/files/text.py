"""Opening files, and the one place where their bytes become text."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from tapwright.base.errors import InputError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 4 << 20
_CHUNK_BYTES = 1 << 19
# The UTF-32 marks come first, because the little-endian one starts like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGE_FALLBACK = "tapwright-cp1252"


def _decode_as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A stream may show its first non-ASCII byte a gigabyte in, so the fallback works byte by byte.
codecs.register_error(_CODE_PAGE_FALLBACK, _decode_as_code_page)


def open_binary(path: PathLike) -> io.BufferedReader:
    """Open a file to read, or say why not."""
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            raise InputError(f"{path} is a folder; give the path of a file") from None
        raise InputError(f"{path} cannot be read: {reason(error)}") from None


def reason(error: Exception) -> str:
    """What went wrong, without an error number or a second copy of the path."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def read_text(path: PathLike) -> str:
    """A whole file of at most `MAX_TEXT_BYTES`, decoded, with every line ending in a line feed."""
    with open_binary(path) as stream:
        return decode(stream, str(path), MAX_TEXT_BYTES)


def decode(stream: IO[bytes], name: str, max_bytes: int) -> str:
    """All the text of a stream, which is refused as soon as it proves too long."""
    parts = []
    for text, bytes_read in decode_chunks(stream, name):
        if bytes_read > max_bytes:
            raise InputError(
                f"{name} is larger than the limit of {max_bytes >> 20} MiB; check that it is the "
                "right file"
            )
        parts.append(text)
    return "".join(parts)


def decode_chunks(stream: IO[bytes], name: str, is_log: bool = False) -> Iterator[tuple[str, int]]:
    """Pieces of the text, each with the count of bytes read so far. A log may have NUL bytes."""
    data = stream.read(_CHUNK_BYTES)
    decoder = io.IncrementalNewlineDecoder(_decoder_for(data), translate=True)
    bytes_read = 0
    while True:
        bytes_read += len(data)
        text = decoder.decode(data, final=not data)
        if "\0" in text and (not is_log or _is_binary(text)):
            raise InputError(_not_text(name, data))
        # Joined files keep their byte-order marks, and DOS programs end a file with Ctrl-Z.
        yield text.replace("\ufeff", "").replace("\x1a", ""), bytes_read
        if not data:
            return
        data = stream.read(_CHUNK_BYTES)


def _decoder_for(head: bytes) -> codecs.IncrementalDecoder:
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    # Without a mark, UTF-16 shows by the zero in every other byte of its digits and letters.
    even, odd = head[0:4096:2], head[1:4096:2]
    if encoding is None and 2 * odd.count(0) > len(odd) > 4 * even.count(0):
        encoding = "utf-16-le"
    if encoding is None and 2 * even.count(0) > len(even) > 4 * odd.count(0):
        encoding = "utf-16-be"
    if encoding is None:
        return codecs.getincrementaldecoder("utf-8")(_CODE_PAGE_FALLBACK)
    return codecs.getincrementaldecoder(encoding)("replace")


def _is_binary(text: str) -> bool:
    """Noise on a serial line gives a few control characters, and binary data about one in ten."""
    start = text.replace("\0", "")[:4096]
    return 25 * len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start)


def _not_text(name: str, data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return f"{name} is an archive, or a workbook that is damaged or in a pipe; save it as CSV"
    return f"{name} holds binary data where text was expected; save it as text"


def place(name: str, line: int) -> str:
    """How a message starts when it is about one line of a file."""
    return f"{name}, line {line}"


def quoted(text: str) -> str:
    """Text from a file as a message shows it: short, and with no control character."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
