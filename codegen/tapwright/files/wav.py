"""WAV files, read and written a block at a time.

Python's `wave` has no floating point, and SciPy's reader loads the whole of a 24-bit file.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.files.columns import Choices
from tapwright.files.streams import BLOCK_BYTES, Block, Source, Writer, checked, file_size

WAV_MAGIC = (b"RIFF", b"RF64", b"RIFX")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SAMPLE_BYTES = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
# Encoding, channels, sample rate, bytes a second, bytes a frame, bits a sample.
_FMT = struct.Struct("<HHIIHH")
_CHUNK = struct.Struct("<4sI")
_MAX_SIZE = 0xFFFFFFFF


class WavSource(Source):
    """PCM or floating-point samples, with a column for each channel."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._stream, self._name = stream, name
        riff = stream.read(12)
        if riff[:4] == b"RIFX" or riff[8:] != b"WAVE":
            raise self._unreadable("is not a little-endian WAV file")
        chunks, self._size = self._read_to_data()
        self._read_format(chunks.get(b"fmt ", b""))
        if self._size == _MAX_SIZE and len(chunks.get(b"ds64", b"")) >= 16:
            self._size = int.from_bytes(chunks[b"ds64"][8:16], "little")
        # A program that wrote to a pipe, or was stopped, could not fill in the size.
        self._size_known = self._size not in (0, _MAX_SIZE)
        if not self._size_known:
            self._size = 1 << 63
        length = file_size(stream)
        self.total = None if length is None else min(self._size, length - stream.tell())
        self.columns = Choices.among(name, [""] * self._channels, "channel")

    def _unreadable(self, problem: str) -> InputError:
        return InputError(f"{self._name} {problem}; save it again as PCM or floating-point WAV")

    def _read_to_data(self) -> tuple[dict[bytes, bytes], int]:
        """The start of the chunks that describe the samples, and the samples' size in bytes."""
        chunks: dict[bytes, bytes] = {}
        while len(header := self._stream.read(_CHUNK.size)) == _CHUNK.size:
            tag, size = _CHUNK.unpack(header)
            if tag == b"data":
                return chunks, size
            left = size + size % 2
            while left and (data := self._stream.read(min(left, BLOCK_BYTES))):
                left -= len(data)
                if tag in (b"fmt ", b"ds64"):
                    chunks.setdefault(tag, data)
        raise self._unreadable("ends before its samples")

    def _read_format(self, chunk: bytes) -> None:
        if len(chunk) < _FMT.size:
            raise self._unreadable("does not say how its samples are stored")
        self._encoding, self._channels, rate, _, frame, self._bits = _FMT.unpack_from(chunk)
        self._bytes = -(-self._bits // 8)
        if self._encoding == _EXTENSIBLE and len(chunk) >= 26:
            valid_bits, _, self._encoding = struct.unpack_from("<HIH", chunk, 18)
            self._bits = min(valid_bits or self._bits, self._bits)
        if self._bytes not in _SAMPLE_BYTES.get(self._encoding, ()):
            raise self._unreadable(f"has {self._bits}-bit samples in encoding {self._encoding:#x}")
        if not rate or not frame or frame != self._channels * self._bytes:
            raise self._unreadable("has a damaged header")
        self.sample_rate = float(rate)

    def blocks(self, indices: Sequence[int], integers: bool) -> Iterator[Block]:
        frame = self._channels * self._bytes
        step = BLOCK_BYTES // frame * frame
        while data := self._stream.read(min(step, self._size - self.done)):
            rows_before = self.done // frame
            self.done += len(data)
            raw = np.frombuffer(data, np.uint8, len(data) // frame * frame)
            samples = raw.reshape(-1, self._channels, self._bytes).take(indices, axis=1)
            if len(samples):
                yield self._decode(samples, integers, rows_before)
        if self._size_known and self.done < self._size:
            warn(
                f"{self._name} is cut short: read {self.done // frame} of the "
                f"{self._size // frame} samples that its header promises"
            )

    def _decode(self, samples: Block, integers: bool, rows_before: int) -> Block:
        """From bytes indexed by frame, channel and significance."""
        if self._encoding == _FLOAT:
            values = samples.view(f"<f{self._bytes}")[..., 0]
            return checked(values, integers, self._name, rows_before)
        words = np.zeros((*samples.shape[:2], 4), np.uint8)
        # Samples are left-justified, and those of one byte are offset by 128.
        words[..., 4 - self._bytes :] = samples ^ 0x80 if self._bytes == 1 else samples
        codes = words.view("<i4")[..., 0].astype(np.int64)
        return codes >> (32 - self._bits) if integers else codes * 2.0**-31


class WavWriter(Writer):
    """Codes as PCM, unshifted; physical values as floating point, which cannot clip."""

    def __init__(
        self,
        stream: IO[bytes],
        name: str,
        *,
        channels: int,
        sample_rate: float | None,
        formats: Sequence[Format],
        raw: bool,
    ) -> None:
        self._stream, self._name, self._channels = stream, name, channels
        self._encoding = _PCM if raw else _FLOAT
        bits = max((each.codes.bits for each in formats), default=32)
        if raw and bits > 32:
            raise InputError(f"{name}: WAV cannot hold codes of {bits} bits; write .npy or .csv")
        self._bytes = max(2, -(-bits // 8)) if raw else 4 if bits <= 24 else 8
        if sample_rate is None:
            raise InputError(
                f"{name}: a WAV file needs a sample rate; put sample_rate in the spec, or write "
                ".npy or .csv"
            )
        self._rate = round(sample_rate)
        if not 0 < self._rate * channels * self._bytes <= _MAX_SIZE:
            raise InputError(
                f"{name}: WAV cannot hold a sample rate of {sample_rate:g} Hz; write .npy or .csv"
            )
        if self._rate != sample_rate:
            warn(f"{name}: WAV holds whole sample rates, so {sample_rate:g} Hz is {self._rate} Hz")
        self._size = self._beyond_full_scale = 0
        stream.write(self._header())

    def _header(self) -> bytes:
        frame = self._channels * self._bytes
        fmt = _FMT.pack(
            self._encoding, self._channels, self._rate, self._rate * frame, frame, 8 * self._bytes
        )
        if self._encoding == _PCM:
            chunks = _CHUNK.pack(b"fmt ", len(fmt)) + fmt
        else:
            # Every encoding but PCM has an extension, here empty, and a count of frames.
            chunks = _CHUNK.pack(b"fmt ", len(fmt) + 2) + fmt + bytes(2)
            chunks += _CHUNK.pack(b"fact", 4) + struct.pack("<I", self._size // frame)
        body = b"WAVE" + chunks + _CHUNK.pack(b"data", self._size)
        return _CHUNK.pack(b"RIFF", len(body) + self._size + self._size % 2) + body

    def _append(self, block: Block) -> None:
        if self._encoding == _PCM:
            data = block.astype("<i4").reshape(-1, 1).view(np.uint8)[:, : self._bytes].tobytes()
        else:
            self._beyond_full_scale += int(np.count_nonzero(np.abs(block) > 1))
            data = block.astype(f"<f{self._bytes}").tobytes()
        self._size += len(data)
        if self._size > _MAX_SIZE - 64:
            raise InputError(f"{self._name}: WAV cannot hold more than 4 GiB; write .npy or .csv")
        self._stream.write(data)

    def finish(self) -> None:
        self._stream.write(bytes(self._size % 2))
        self._stream.seek(0)
        self._stream.write(self._header())
        if self._beyond_full_scale:
            warn(
                f"{self._name}: {self._beyond_full_scale} samples are beyond +-1; the file holds "
                "them as floating point, but an audio player will clip them"
            )
