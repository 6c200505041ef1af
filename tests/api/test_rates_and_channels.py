import random

import numpy as np
import pytest
from scipy.signal import firwin, upfirdn

import tapwright
from support.cli import tapwright_command

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


def fir(codes, **keys):
    filter = {"kind": "coefficients", "values": codes, "codes": "Q16.0"}
    fixed = {"input": "Q16.0", "output": "full"} | keys.pop("fixed", {})
    return {"name": "f", "filter": filter, "fixed": fixed, **keys}


@pytest.mark.parametrize("engine", ["python", "float"])
@pytest.mark.parametrize("seed", range(15))
def test_blocks_of_any_length_give_upfirdn(seed, engine):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    up, down, channels = pick([1, 2, 3, 6]), pick([1, 2, 4, 5]), pick([2, 3])
    phase, codes = pick(range(down)), rng.integers(-999, 999, pick([7, 8, 23]))
    spec = fir(codes, channels=channels, rate={"up": up, "down": down, "phase": phase})
    x = rng.integers(-(2**15), 2**15, (90, channels))
    stream = tapwright.Stream(spec, engine)
    y = np.concatenate([stream.process_codes(part) for part in np.split(x, [0, 1, 2, 9, 40])])
    stuffed = upfirdn(np.append(codes, np.zeros(up)), x, up, axis=0)[: len(x) * up]
    assert y.tolist() == stuffed[phase::down].tolist()


@pytest.mark.parametrize("engine", ["python", "float"])
def test_new_taps_keep_the_history(engine):
    stream = tapwright.Stream(fir([1, 2, 1], fixed={"reloadable": "symmetric"}), engine)
    assert stream.process_codes([1, 10]).tolist() == [1, 12]
    stream.load([3, 0, 3])
    assert stream.process_codes([100]).tolist() == [303]
    with pytest.raises(tapwright.InputError, match="expected symmetric taps"):
        stream.load([1, 2, 3])
    with pytest.raises(tapwright.InputError, match="expected all 3 taps"):
        stream.load([1, 1])


def test_an_array_needs_a_column_for_each_channel():
    with pytest.raises(tapwright.InputError, match=r"shape \(n, 2\); got the shape \(4,\)"):
        tapwright.Stream(fir([1], channels=2)).process([1, 2, 3, 4])


def test_run_takes_a_column_for_each_channel(tmp_path):
    tapwright.build(fir([2], channels=2, languages=["c"]), tmp_path, verify=False)
    (tmp_path / "x.csv").write_text("t,a,b\n0,1,10\n1,2,20\n")
    run = ["run", tmp_path, tmp_path / "x.csv", "--raw"]
    assert tapwright_command(*run, "--column", "b", "--column", "a").out == "y1,y2\n20,2\n40,4\n"
    assert "has 2 channels; choose each with --column" in tapwright_command(*run, status=2).err
    assert "got 1" in tapwright_command(*run, "--column", "a", status=2).err


@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (3, 2)])
def test_align_puts_a_new_rate_on_the_same_clock(up, down, tmp_path):
    taps = up * firwin(24 * max(up, down) + 1, 0.6 / max(up, down), window=("kaiser", 8))
    spec = {"name": "f", "filter": {"kind": "coefficients", "values": taps}}
    np.save(tmp_path / "x.npy", 0.5 * np.cos(0.02 * np.arange(301)))
    spec["rate"] = {"up": up, "down": down}
    tapwright.filter_recording(spec, tmp_path / "x.npy", tmp_path / "y.npy", align=True)
    y = np.load(tmp_path / "y.npy")
    assert len(y) == -(-301 * up // down)
    assert y == pytest.approx(0.5 * np.cos(0.02 * np.arange(len(y)) * down / up), abs=2e-3)
