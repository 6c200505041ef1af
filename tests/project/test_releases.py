"""What earlier releases stored still opens, and still gives the bits that they recorded."""

import json

import numpy as np
import pytest

import tapwright
from support.tools import ROOT, need_compiler

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

RELEASES = ROOT / "tests" / "releases"
MANIFESTS = sorted(RELEASES.glob("*/*.json"))


def holds(rebuilt, stored):
    """A table may have gained keys."""
    if isinstance(stored, dict):
        return all(holds(rebuilt[key], value) for key, value in stored.items())
    return rebuilt == stored


def codes(path):
    return np.loadtxt(path, dtype=np.int64, delimiter=",", skiprows=1, ndmin=2)


def label(path):
    return f"{path.parent.name}-{path.stem}"


@pytest.mark.parametrize("engine", ["python", "c", "hdl"])
@pytest.mark.parametrize("path", MANIFESTS, ids=label)
def test_a_released_manifest_gives_the_same_bits(path, engine):
    if engine == "c":
        need_compiler()
    filter, x = tapwright.load_filter(path), codes(path.with_suffix(".csv"))
    if (output := path.with_name(f"{path.stem}_output.csv")).exists():
        inputs, y = ([x] if filter.channels > 1 else x.T), codes(output).squeeze()
    else:
        *inputs, y = x.T
    # Given the path, an engine would look for generated files beside the manifest.
    with tapwright.Stream(filter, engine) as stream:
        assert stream.process_codes(*inputs).tolist() == y.tolist()


@pytest.mark.parametrize("path", MANIFESTS, ids=label)
def test_a_released_manifest_rebuilds_whole(path, tmp_path):
    stored = json.loads(path.read_text())
    rebuilt = tapwright.build(path, tmp_path, verify=False).manifest
    for key in stored.keys() - {
        "format_version",
        "generator",
        "checks",
        "verilog",
        "error_bound_lsb",
    }:
        assert holds(rebuilt[key], stored[key]), key
    assert rebuilt["verilog"]["architecture"] == stored["verilog"]["architecture"]


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.toml")), ids=label)
def test_a_released_spec_still_gives_a_filter_of_its_kind(path):
    stored, filter = (
        json.loads(path.with_suffix(".json").read_text()),
        tapwright.quantize_filter(path),
    )
    assert (filter.name, filter.kind, filter.delay) == (
        stored["name"],
        stored["kind"],
        stored["delay"],
    )
