import numpy as np
import pytest
from scipy.signal import upfirdn

import tapwright
from support.cic import boxcar_codes, cic_outputs, cic_spec, random_cic, scale_bits

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

CUTS = [0, 1, 2, 9, 40]


@pytest.mark.parametrize("seed", range(60))
def test_blocks_of_any_length_give_the_bits_of_the_boxcar_fir(seed):
    spec = random_cic(seed) | {"channels": 2}
    stream = tapwright.Stream(spec)
    fixed, rng = stream.filter.fixed, np.random.default_rng(seed)
    x = rng.integers(fixed.input.min, fixed.input.max, (70 * fixed.rate.down, 2), endpoint=True)
    x[:, 1] = np.repeat([fixed.input.max, fixed.input.min], len(x) // 2)
    y = np.concatenate([stream.process_codes(part) for part in np.split(x, CUTS)])
    assert y.T.tolist() == [cic_outputs(spec, fixed, column) for column in x.T]


@pytest.mark.parametrize("engine", ["python", "float"])
@pytest.mark.parametrize("seed", range(10))
def test_real_values_are_upfirdns(seed, engine):
    spec = random_cic(seed) | {"channels": 1, "fixed": {"output": 60}}
    up, down, phase = (spec["rate"].get(*key) for key in (("up", 1), ("down", 1), ("phase", 0)))
    x = np.random.default_rng(seed).integers(-(2**15), 2**15, 40_000 // up) / 2**15
    stream = tapwright.Stream(spec, engine)
    y = np.concatenate([stream.process(part) for part in np.split(x, CUTS)])
    taps = boxcar_codes(spec).astype(float) / 2 ** scale_bits(spec)
    assert y == pytest.approx(upfirdn(taps, x, up)[: len(x) * up][phase::down], abs=1e-10)


@pytest.mark.parametrize(
    ("stages", "rate", "gain"),
    [
        (4, {"down": 16}, 1),
        (4, {"down": 10}, 10**4 / 2**14),
        (4, {"up": 10}, 10**3 / 2**10),
        (1, {"up": 3}, 1),
        (6, {"down": 8192}, 1),
        (5, {"up": 8191}, (8191 / 8192) ** 4),
    ],
)
def test_a_constant_comes_out_at_or_under_itself(stages, rate, gain):
    y = tapwright.Stream(cic_spec(stages, rate)).process(np.full(9 * rate.get("down", 1), -1.0))
    assert set(y[-rate.get("up", 1) :]) == {-round(gain * 2**15) / 2**15}


def test_a_first_sample_starts_it_settled():
    spec = cic_spec(3, {"down": 5, "phase": 2}, input={"start": "first-sample"})
    stream, x = tapwright.Stream(spec), np.random.default_rng(0).integers(-30_000, 30_000, 60)
    held = cic_outputs(spec, stream.filter.fixed, np.pad(x, (20, 0), mode="edge"))
    assert stream.process_codes(x).tolist() == held[4:]
