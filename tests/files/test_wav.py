import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.files.recordings import open_output, open_recording, read_columns


def riff(data, *, encoding=1, bits=16, extension=b"", size=None):
    fmt = struct.pack("<HHIIHH", encoding, 1, 8000, 1000 * bits, bits // 8, bits) + extension
    chunks = [(b"LIST", 3, b"odd\0"), (b"fmt ", len(fmt), fmt)]
    chunks.append((b"data", len(data) if size is None else size, data))
    return b"RIFF\0\0\0\0WAVE" + b"".join(tag + struct.pack("<I", n) + b for tag, n, b in chunks)


def read_codes(path, column=None):
    with open_recording(path, [column], integers=True) as recording:
        return recording.read()[:, 0].tolist()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_written_by_the_standard_library(tmp_path, width):
    top = 1 << (8 * width - 1)
    codes = [-top, -1, 0, 1, top - 1]
    path = tmp_path / "x.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 44100, 0, "NONE", ""))
        for code in codes:
            stored = code + 128 if width == 1 else code % (2 * top)
            file.writeframes(b"\x55" * width + stored.to_bytes(width, "little"))
    assert read_codes(path, "2") == codes
    with open_recording(path, ["2"]) as recording:
        assert recording.sample_rate == 44100
        assert recording.read()[:, 0].tolist() == [code / top for code in codes]
    with pytest.raises(InputError, match=r"2 channels.*with column"):
        read_columns(path, [None])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floating_point_over_several_blocks(tmp_path, dtype):
    values = np.random.default_rng(1).normal(size=(50_000, 3)).astype(dtype)
    wavfile.write(tmp_path / "x.wav", 8000, values)
    assert np.array_equal(read_columns(tmp_path / "x.wav", ["3", "1"]), values[:, [2, 0]])


def test_extensible_with_24_bits_in_32(save):
    extension = struct.pack("<HHIH14x", 22, 24, 4, 1)
    data = struct.pack("<2i", -27 << 8, 1 << 30)
    path = save(riff(data, encoding=0xFFFE, bits=32, extension=extension) + b"id3 \0\0\0\0")
    assert read_codes(path) == [-27, 1 << 22]
    assert read_columns(path, [None])[1, 0] == 0.5


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_size_that_was_never_filled_in(save, size):
    assert read_codes(save(riff(struct.pack("<2h", 1, -2), size=size))) == [1, -2]


def test_a_file_cut_short_is_announced(save):
    with pytest.warns(TapwrightWarning, match="2 of the 50 samples"):
        assert read_codes(save(riff(struct.pack("<2hx", 1, -2), size=100))) == [1, -2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (riff(b"ab", encoding=7, bits=8), "encoding 0x7"),
        (riff(b""), "no samples"),
        (riff(b"ab")[:30], "ends before its samples"),
        (riff(struct.pack("<2f", 0, np.nan), encoding=3, bits=32), "sample 2: nan"),
    ],
    ids=["mu-law", "empty", "truncated", "nan"],
)
def test_refusals(save, content, message):
    with pytest.raises(InputError, match=message):
        read_columns(save(content), [None])


def write(path, values, format, *, raw, sample_rate=8000):
    formats = [Format.parse(format)] * values.shape[1]
    names = ["y", "e"][: values.shape[1]]
    with open_output(path, names, sample_rate=sample_rate, formats=formats, raw=raw) as output:
        output.write(values[:1])
        output.write(values[1:])


@pytest.mark.parametrize(("format", "width"), [("Q7", 2), ("Q15", 2), ("UQ16", 3), ("Q31", 4)])
def test_codes_are_written_as_pcm(tmp_path, format, width):
    fmt = Format.parse(format)
    codes = [fmt.min, 1, fmt.max]
    write(tmp_path / "y.wav", np.array([codes]).T, format, raw=True)
    with wave.open(str(tmp_path / "y.wav")) as file:
        assert file.getparams()[:4] == (1, width, 8000, 3)
        expected = b"".join(code.to_bytes(width, "little", signed=True) for code in codes)
        assert file.readframes(3) == expected


@pytest.mark.parametrize(("format", "step"), [("Q10.6", 2.0**-6), ("Q10.30", 2.0**-30)])
def test_physical_values_are_not_clipped(tmp_path, format, step):
    values = np.asfortranarray([[300 + step, -2], [0.5, -1], [0, step]])
    with pytest.warns(TapwrightWarning, match="2 samples are beyond"):
        write(tmp_path / "y.WAV", values, format, raw=False)
    rate, stored = wavfile.read(tmp_path / "y.WAV")
    assert (rate, stored.tolist()) == (8000, values.tolist())


def test_a_fractional_rate_is_announced(tmp_path):
    with pytest.warns(TapwrightWarning, match=r"49\.75 Hz is 50 Hz"):
        write(tmp_path / "y.wav", np.zeros((1, 1)), "Q15", raw=False, sample_rate=49.75)


@pytest.mark.parametrize(
    ("format", "rate", "message"),
    [("Q1.32", 8000, "33 bits"), ("Q15", None, "sample_rate"), ("Q15", 1e10, "sample rate")],
)
def test_what_wav_cannot_hold(tmp_path, format, rate, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path / "y.wav", np.zeros((1, 1), int), format, raw=True, sample_rate=rate)
    assert not list(tmp_path.iterdir())
