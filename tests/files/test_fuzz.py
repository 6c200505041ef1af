"""Seeded damage to good files. Each must give finite numbers or an InputError."""

import io
import os
import random
import warnings

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from support.filters import fir_filter
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.emit.export import EXPORT_FORMATS, export_coefficients
from tapwright.files.coefficients import read_coefficients, read_recursion
from tapwright.files.recordings import open_recording

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;:.-+_@#%\"'=[]{}()019aefxz"),
    *b"/* */ // -- .. ... 0x nan 1e999 1e308 99999999999999999999 \xff\xfe \xc2\xb2".split(),
    b"\xff\xff\xff\x7f",
    b"9" * 400,
]


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def mat(variables, compressed):
    """A MAT-file without the date in its header."""
    data = saved(lambda file: savemat(file, variables, do_compression=compressed))
    return b"MATLAB".ljust(116) + data[116:]


def samples():
    variables = {"note": "a", "h": [0.5, 2]}
    fir = fir_filter([-27, 300, 0, 32767, 5])
    matrix = np.arange(12.0).reshape(6, 2)
    texts = {f"h.{name}": export_coefficients(fir, name) for name in EXPORT_FORMATS} | {
        "hex.coe": "Radix = 16;\nCoefficient_Width = 18;\nCoefData = FFFE5,\n00030;",
        "range.mif": "DEPTH=4;WIDTH=8;DATA_RADIX=DEC;CONTENT BEGIN [0..3]: -1 2; %x% 1: 7; END;",
        "bits.txt": "@0 1111_0000 /* a */\n00001111\n@2 01010101",
        "h.fcf": "% Coefficient Format: Hex\n% Numerator : s8,7\nNumerator:\nf0\n40\n",
        "h.c": "const int16_T B[3] = {0xFFE5, (short)-2, 010};\nfloat s[2] = {0};",
        "h.py": "b = np.array([[0.5], [-1e-3]])\na = [1]\n",
        "display.txt": "h =\n 1.0e+03 *\n Columns 1 through 2\n 1.5 2\n",
        "table.csv": 'Run 1\nt;"x (V)";note\ns;V;\n0;1,5;a\n\n1;-2,5e3;\n2;3;b\n',
        "log.txt": "Ready\n[1.5] x:1,y=2.5V\n[2.5] x:0x2,y=3V\n\0[3.5] x:3,y=4V\n",
        "stamped.txt": "boot\n09:00:01.5 -> 1,2\n09:00:02.5 -> 3,4\n09:00:03.5 -> 5,6\n7",
        "ila.csv": "n,Probe,\n,d[7:0],e\nRadix - UNSIGNED,HEX,BINARY\n0,1f,01\n1,e2,10\n",
        "octave.txt": "# name: g\n# type: scalar\n2\n# name: h\n# type: matrix\n 1 2 1 1 0.5 0\n",
        "indexed.txt": "H(1) = 0.5 = H(3)\nH(2) = 1\nfs = 8\n",
        "biquad.txt": "b0=1, b1=2, b2=1,\na1=1.5, a2=-0.7\n",
        "named.csv": "fs,8000\nb,1,2,1\na,1,0\n",
        "ba.csv": "b,a\n1,1\n2,-0.5\n",
        "h.vhd": 'constant c : t := (to_signed(3, 8), x"F4", "0101");',
        "h.sv": "assign c[0] = -8'sd2;\nassign c[1] = 8'hF4;\n",
        "sos.fcf": "SOS Matrix:\n1 2 1 1 -0.9 0.3\n1 0 -1 1 0 0.5\nScale Values:\n0.5\n",
        "sos.h": "#define POST_SHIFT 1\nq15_t c[2][6] = {{1, 0, 2, 1, 9, -3}, {1, 0, 0, 0, 1, 1}};",
        "table.txt": "# t x\n0 1\n1 2\n2 3\n",
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "pcm.wav": saved(lambda file: wavfile.write(file, 8000, matrix.astype(np.int16))),
        "float.wav": saved(lambda file: wavfile.write(file, 8000, matrix)),
        "x.npy": saved(lambda file: np.save(file, np.asfortranarray(matrix))),
        "x.npz": saved(lambda file: np.savez_compressed(file, h=matrix[0])),
        "4.mat": saved(lambda file: savemat(file, {"h": matrix[0]}, format="4")),
        "6.mat": mat(variables, compressed=False),
        "7.mat": mat(variables, compressed=True),
    }


SAMPLES = samples()


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [rng.choice(PIECES), rng.randbytes(1), b"", data[rng.randint(0, at) : at]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), len(piece), 30]) :]
    return data


def read_as_recording(path, rng):
    with open_recording(path, [rng.choice([None, "1", "2"])], integers=rng.random() < 0.3) as file:
        return file.read()


def read_as_coefficients(path, rng):
    codes = rng.choice([None, Format.parse("Q15"), Format.parse("UQ8")])
    return read_coefficients(path, codes=codes, column=rng.choice([None, None, "1"])).values


def read_as_sections(path, rng):
    read = read_recursion(path, column=rng.choice([None, None, "1"]))
    return np.ravel(read.sos or read.b + read.a)


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(save, name):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", TapwrightWarning)
    rng = random.Random(name)
    outcomes = set()
    for _ in range(ROUNDS):
        path = save(damaged(SAMPLES[name], rng), name)
        for read in (read_as_coefficients, read_as_recording, read_as_sections):
            try:
                values = read(path, rng)
            except InputError as error:
                assert str(error).isprintable()
                outcomes.add("refused")
            else:
                assert len(values) and np.isfinite(values).all()
                outcomes.add("read")
    assert outcomes == {"read", "refused"}
