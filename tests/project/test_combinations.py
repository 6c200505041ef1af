"""A slice of benchmarks/combinations.py, and mixtures of options that are easy to get wrong."""

import importlib

import pytest

import tapwright
from support.tools import ROOT, need_compiler

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

LADDER = {"kind": "laguerre", "pole": -0.6, "weights": [0.537]}
MIXTURES = {
    "the rounded sum is the output, after the first sample's offset": {
        "filter": LADDER,
        "input": {"start": "first-sample"},
        "fixed": {"rounding": "half-even", "overflow": "wrap"},
    },
    "it goes straight into a frame and a skid buffer": {
        "filter": {"kind": "differentiator", "method": "savitzky-golay", "taps": 7, "degree": 3},
        "rate": {"up": 3},
        "channels": 3,
        "verilog": {"channels": "parallel", "registered_ready": True},
    },
    "an adaptive filter reads the skid buffer's flag": {
        "filter": {"kind": "adaptive-laguerre", "algorithm": "nlms", "sections": 1, "pole": 0.5},
        "verilog": {"registered_ready": True},
    },
    "an unsigned input fixes the signs of a ladder's first states": {
        "filter": {"kind": "laguerre", "pole": 0.875, "weights": [0.3, -0.41, 0.25]},
        "fixed": {"input": "UQ12.0"},
    },
    "an IIR filter's sum is a state, with a narrower range": {
        "filter": {"kind": "iir", "method": "notch", "frequency": 0.25, "bandwidth": 0.002},
        "fixed": {"input": "UQ12.0", "output": "UQ12.0", "coefficients": 12},
        "verilog": {"architecture": "serial"},
    },
}


@pytest.fixture
def benchmark(monkeypatch):
    need_compiler()
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("combinations")


@pytest.mark.parametrize("name", MIXTURES)
def test_a_mixture_is_proved_and_its_sums_are_compared(benchmark, name):
    result = benchmark.try_spec({"name": "dut", "input": {}} | MIXTURES[name])
    assert set(result.manifest["checks"].values()) == {"passed"}
    assert "unrounded sums" in result.checks["hdl"].detail


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_random_mixture_is_within_its_error_bound(benchmark, seed):
    result = benchmark.try_spec(benchmark.random_spec(seed) | {"languages": ["c", "verilog"]})
    assert result.manifest["checks"]["c"] == result.manifest["checks"]["hdl"] == "passed"


def test_an_output_beyond_the_bound_is_noticed(benchmark, tmp_path):
    spec = {"name": "dut", "filter": LADDER, "input": {}}
    result = tapwright.build(spec, tmp_path, verify=False)
    result.manifest["laguerre"]["weights"][0] *= 1.001
    with pytest.raises(tapwright.CheckError, match="steps off"):
        benchmark.check_error_bound(spec, result)
