import tracemalloc

import numpy as np
import pytest

from tapwright.base.errors import InputError
from tapwright.files.recordings import open_output, open_recording


def peak_bytes_to_copy(source, target):
    tracemalloc.start()
    try:
        with (
            open_recording(source, [None]) as recording,
            open_output(target, ["y"], sample_rate=8000) as output,
        ):
            for block in recording:
                output.write(block)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", [".csv", ".wav", ".npy"])
def test_memory_does_not_grow_with_the_recording(tmp_path, suffix):
    peaks = []
    for rows in (70_000, 210_000):
        source = tmp_path / f"x{suffix}"
        if suffix == ".csv":
            source.write_text("0.1234567890123456789012\n" * rows)
        else:
            with open_output(source, ["x"], sample_rate=8000) as output:
                output.write(np.zeros(rows))
        peaks.append(peak_bytes_to_copy(source, tmp_path / "y.npy"))
        assert len(np.load(tmp_path / "y.npy")) == rows
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("name", ["y.csv", "y.wav", "y.npy"])
def test_an_interrupted_run_leaves_the_earlier_file(tmp_path, save, name):
    path = save("earlier", name)
    with pytest.raises(KeyboardInterrupt), open_output(path, ["y"], sample_rate=8000) as output:
        output.write(np.zeros(10))
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


def test_a_name_that_promises_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx"), open_output(tmp_path / "y.xlsx", ["y"]):
        pass
