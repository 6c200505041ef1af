"""IIR filters in files. SciPy gives the filter, and judges what was read by its response."""

import io
import struct

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import butter, freqz, sos2tf, sosfreqz

import tapwright
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.emit.export import export_coefficients
from tapwright.files.coefficients import read_coefficients, read_recursion

SOS = butter(4, 0.1, output="sos")
B, A = sos2tf(SOS)
# As MATLAB has them: numerators that start with 1, and the gain apart.
MONIC = np.hstack([SOS[:, :3] / SOS[:, :1], SOS[:, 3:]])
GAINS = [SOS[0, 0] * 4, 0.5, 0.5]
NEGATED = SOS[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]


def rows(matrix, between=", ", form="{}\n"):
    return "".join(
        form.format(between.join(map(repr, row))) for row in np.atleast_2d(matrix).tolist()
    )


def braces(matrix):
    return "{\n" + rows(matrix, form="  {{ {} }},\n") + "}"


def codes(matrix, frac):
    return "{\n" + rows(np.rint(matrix * 2.0**frac).astype(int), form="{},\n") + "}"


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def with_gain_rows(part, gains):
    table = np.zeros((5, 3))
    table[::2, 0], table[1::2] = gains, part
    return table


FILES = {
    "sos.fcf": f"% IIR\n\nSOS Matrix:\n{rows(MONIC, '  ')}\nScale Values:\n{rows(np.c_[GAINS])}",
    "direct.fcf": f"Numerator:\n{rows(np.c_[B])}\nDenominator:\n{rows(np.c_[A])}",
    "hex.fcf": "% Coefficient Format: Hexadecimal\nSOS Matrix:\n"
    + "".join(" ".join(struct.pack(">d", v).hex() for v in row) + "\n" for row in SOS),
    "sections.fcf": "".join(
        f"-----\nSection #{i + 1}\n-----\nNumerator:\n{rows(np.c_[row[:3]])}"
        f"Denominator:\n{rows(np.c_[row[3:]])}Gain:\n{GAINS[i]}\n"
        for i, row in enumerate(MONIC)
    )
    + "-----\nOutput Gain:\n0.5\n",
    "matlab.h": "#define MWSPT_NSEC 5\nconst int NL[MWSPT_NSEC] = { 1,3,1,3,1 };\n"
    f"const real64_T NUM[MWSPT_NSEC][3] = {braces(with_gain_rows(MONIC[:, :3], GAINS))};\n"
    "const int DL[MWSPT_NSEC] = { 1,3,1,3,1 };\n"
    f"const real64_T DEN[MWSPT_NSEC][3] = {braces(with_gain_rows(MONIC[:, 3:], 1))};\n",
    "direct.h": f"double lp_b[] = {{{rows(B)}}};\ndouble lp_a[] = {{{rows(A)}}};\n",
    "gain.h": f"#define GAIN {SOS[0, 0]}f\nfloat sos[2][6] = {braces(MONIC)};\n",
    "f32.c": f"float32_t state[8] = {{0}};\nfloat32_t c[10] = {{{rows(NEGATED, form='{},')}}};\n"
    "arm_biquad_cascade_df2T_init_f32(&S, 2, c, state);\n",
    "q31.c": f"q31_t c[] = {codes(NEGATED, 29)};\nconst int8_t postShift = 2;\n",
    "sos.csv": rows(SOS),
    "flat.csv": rows(SOS.ravel()),
    "titled.csv": "stage;a0;a1;a2;b0;b1;b2\n"
    + rows(np.c_[[1, 2], SOS[:, 3:], SOS[:, :3]], ";").replace(".", ","),
    "no_a0.csv": "b0,b1,b2,a1,a2\n" + rows(SOS[:, [0, 1, 2, 4, 5]]),
    "columns.csv": "n,b,a\n" + rows(np.c_[range(5), B, A]),
    "bare_columns.csv": rows(np.c_[B, A]),
    "rows.csv": f"restype,iir\nfs,8000\nb,{rows(B, ',')}a,{rows(A, ',')}",
    "headings.txt": f"# numerator\n{rows(np.c_[B])}# denominator\n{rows(np.c_[A])}",
    "display.txt": f"b =\n\n{rows(B, '  ')}\na =\n\n{rows(A, '  ')}",
    "script.py": f"fs = 100\nb = {B.tolist()}\na = {A.tolist()}\n",
    "repr.txt": f"sos = np.array({SOS.tolist()})\n",
    "script.m": f"SOS = [{rows(MONIC, ' ', '{};')}];\nG = {GAINS};\n",
    "octave.txt": f"# name: sos\n# type: matrix\n# rows: 2\n# columns: 6\n{rows(MONIC, ' ')}\n\n"
    f"# name: g\n# type: scalar\n{SOS[0, 0]}\n",
    "sos.mat": saved(lambda file: savemat(file, {"SOS": MONIC, "G": GAINS, "Fs": 8000})),
    "direct.mat": saved(lambda file: savemat(file, {"Num": B, "Den": A}, format="4")),
    "sos.npz": saved(lambda file: np.savez(file, sos=SOS, fs=8000)),
    "direct.npz": saved(lambda file: np.savez(file, b=B, a=A)),
    "sos.npy": saved(lambda file: np.save(file, SOS)),
}


def response(read):
    if not read.sos:
        return freqz(read.b, read.a, 64)[1]
    return np.prod([freqz(row[:3], row[3:], 64)[1] for row in read.sos], axis=0)


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_response(save, name):
    read = read_recursion(save(FILES[name], name))
    assert response(read) == pytest.approx(sosfreqz(SOS, 64)[1], abs=1e-5)


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"bare_columns.csv"}))
def test_none_passes_for_taps(save, name):
    with pytest.raises(InputError, match='kind = "iir"'):
        read_coefficients(save(FILES[name], name))


@pytest.mark.parametrize("name", ["columns.csv", "direct.npz", "script.py", "rows.csv"])
def test_a_numerator_that_the_spec_names_is_read_with_a_warning(save, name):
    with pytest.warns(TapwrightWarning, match="'b' alone is read.*kind = \"iir\""):
        read = read_coefficients(save(FILES[name], name), column="b")
    assert read.values == pytest.approx(B)


def test_a_fir_fcf_has_no_column_to_choose(save):
    path = save("Numerator:\n0.25\n0.5\n", "fir.fcf")
    assert read_coefficients(path, column="Num").values == (0.25, 0.5)


def test_the_q15_table_has_a_zero_after_b0(save):
    text = "q15_t c[6] = {4096, 0, 8192, 4096, 8192, -2048};\n"
    with pytest.raises(InputError, match="postShift"):
        read_recursion(save(text))
    read = read_recursion(save(text + "arm_biquad_cascade_df1_init_q15(&S, 1, c, state, 1);"))
    assert read.sos == ((0.25, 0.5, 0.25, 1, -0.5, 0.125),)


def test_columns_may_differ_in_length(save):
    assert read_recursion(save("b,a\n0.5,1\n,-0.5\n")).sos == ((0.5, 0, 0, 1, -0.5, 0),)


def test_negated_feedback_is_told_by_stability(save):
    text = "".join(
        f"biquad{i + 1},\n"
        + "".join(f"{k}={v},\n" for k, v in zip(["b0", "b1", "b2", "a1", "a2"], row, strict=True))
        for i, row in enumerate(NEGATED)
    )
    with pytest.warns(TapwrightWarning, match="negated"):
        assert np.array_equal(read_recursion(save(text)).sos, SOS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b0,b1,b2,a1,a2\n1,2,1,0.3,0.1\n", "sign .* cannot be told"),
        ("0.1\n0.2\n0.1\n", 'no IIR filter.*kind = "coefficients"'),
        ("int16_t c[] = {100, 200, 100, 9000, -3000};", "no IIR filter"),
        ("a0=1, a1=2, a2=1, b1=-1.5, b2=0.7", "swap the names"),
        ("b = [1, 2]\na = [0, 1]\n", "a0 is zero"),
        ("SOS Matrix:\n1 2 1 1 0.5 0.1\n1 2 1 1 0.5\n", "line 2: .*5 to 6"),
        (rows([B, A]), "two sections, or b and a"),
        ("b1 = [1, 2]\na1 = [1, 0.5]\nb2 = [1, 1]\na2 = [1, 0.1]\n", r"2 arrays.*filter\.column"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_recursion(save(text))


@pytest.mark.parametrize("format", ["cmsis", "csv"])
def test_an_export_reads_back(save, format):
    def built(**keys):
        return tapwright.quantize_filter({"name": "lp", "filter": {"kind": "iir", **keys}})

    path = save(export_coefficients(built(sos=SOS.tolist()), format))
    exported = read_recursion(path)
    assert response(exported) == pytest.approx(sosfreqz(SOS, 64)[1], abs=2e-3)
    again = read_recursion(save(export_coefficients(built(file=str(path)), "csv"), "again.csv"))
    assert response(again) == pytest.approx(response(exported), abs=1e-4)
    with pytest.raises(InputError, match='kind = "iir"'):
        read_coefficients(path)
