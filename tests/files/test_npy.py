import numpy as np
import pytest

from tapwright.base.errors import InputError
from tapwright.files.recordings import open_output, open_recording, read_columns


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i4", "u2"])
def test_a_matrix_over_several_blocks(tmp_path, dtype, order):
    values = np.random.default_rng(1).integers(0, 60_000, (50_000, 3)).astype(dtype, order=order)
    np.save(tmp_path / "x.npy", values)
    for integers, kind in [(False, np.float64), (True, np.int64)]:
        with open_recording(tmp_path / "x.npy", ["3", "1"], integers=integers) as recording:
            rows = recording.read()
        assert rows.dtype == kind
        assert np.array_equal(rows, values[:, [2, 0]])


def test_records_have_titles(tmp_path):
    np.save(tmp_path / "x.npy", np.array([("a", 1, 0.5)], "U2, i2, f4"))
    assert read_columns(tmp_path / "x.npy", [None, "f1"]).tolist() == [[0.5, 1]]
    with pytest.raises(InputError, match="column 1 does not hold real numbers"):
        read_columns(tmp_path / "x.npy", ["f0"])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1j]), "complex128"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.zeros(0), r"shape \(0,\)"),
        (np.zeros((2, 100)), "transpose"),
        (np.array([0, np.inf]), "sample 2: inf"),
        (np.array([0, 0.5]), r"sample 2: 0\.5 .*leave out raw"),
        (np.array([2**63], np.uint64), "not an integer code"),
    ],
)
def test_refusals(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with (
        pytest.raises(InputError, match=message),
        open_recording(tmp_path / "x.npy", [None], integers=True) as recording,
    ):
        recording.read()


def test_a_file_cut_short(tmp_path, save):
    np.save(tmp_path / "x.npy", np.zeros(10))
    with pytest.raises(InputError, match="cut short"):
        read_columns(save((tmp_path / "x.npy").read_bytes()[:-1]), [None])


@pytest.mark.parametrize(
    ("values", "names", "raw"),
    [(np.arange(1234) / 7, ["y"], False), (np.array([[2**63 - 1, -1], [2, 3]]), ["y", "e"], True)],
)
def test_numpy_reads_what_is_written(tmp_path, values, names, raw):
    with open_output(tmp_path / "y.npy", names, raw=raw) as output:
        output.write(values[:1])
        output.write(values[1:])
    stored = np.load(tmp_path / "y.npy")
    assert (stored.dtype, stored.tolist()) == (values.dtype, values.tolist())
