import shutil

import numpy as np
import pytest
from scipy.signal import lfilter

import tapwright
from support.tools import ROOT, need_compiler, need_module, need_tool, run

EXAMPLES = ROOT / "examples"


@pytest.mark.filterwarnings("error::tapwright.TapwrightWarning")
@pytest.mark.parametrize("spec", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_builds_and_passes_its_checks(spec, tmp_path):
    need_compiler()
    if tapwright.load_spec(spec).c.target != "portable":
        need_module("unicorn")
        need_tool("arm-none-eabi-gcc")
    assert set(tapwright.build(spec, tmp_path).manifest["checks"].values()) == {"passed"}


def test_the_encoder_example_reads_a_steady_acceleration_without_lag():
    t = np.arange(1500) / 2000
    count = np.floor(4e5 * t**2) % 65536
    velocity = tapwright.Stream(EXAMPLES / "encoder_velocity.toml").process(count)
    # In rad/s. A sample's lag would be 0.63, and the counter's own steps give the rest.
    error = velocity[300:] - 8e5 * t[300:] * 2 * np.pi / 4000
    assert abs(error.mean()) < 0.02 and np.abs(error).max() < 0.3


def amplitude(example, hertz, size, offset=0):
    """Of the settled output, and its mean, for a tone."""
    stream = tapwright.Stream(EXAMPLES / f"{example}.toml")
    phase = 2 * np.pi * hertz * np.arange(8000) / stream.filter.sample_rate
    y = stream.process(offset + size * np.sin(phase))[4000:]
    return np.std(y) * 2**0.5, y.mean()


def test_the_iir_examples_do_their_jobs():
    assert amplitude("mains_notch", 50, 500, 2000) == pytest.approx((0, 2000), abs=0.5)
    assert amplitude("mains_notch", 10, 500, 2000) == pytest.approx((500, 2000), abs=0.5)
    assert amplitude("dc_blocker", 1000, 0.25, 0.5) == pytest.approx((0.25, 0), abs=1e-4)
    # 1 mV on an offset of 5 mV, in the band and at its two edges.
    for hertz, millivolts in (5, 1), (0.5, 0.707), (40, 0.707):
        measured = amplitude("ecg_bandpass", hertz, 2000, 10_000)
        assert measured == pytest.approx((millivolts, 0), abs=2e-3)


def test_the_canceller_example_uncovers_a_tone():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 4000)
    tone = 0.02 * np.sin(0.9 * np.arange(4000))
    stream = tapwright.Stream(EXAMPLES / "canceller.toml")
    stream.process(noise, tone + lfilter([0.3], [1, -0.8], noise))
    assert np.std((stream.error - tone)[2000:]) < 0.005


def test_the_firmware_rule_regenerates_when_the_spec_changes(tmp_path):
    need_tool("cc")
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples") / "firmware"
    assert "tapwright build" in run([need_tool("make")], folder)
    assert float(run([folder / "firmware"]).split()[0]) == pytest.approx(3, abs=0.31)
    assert "tapwright build" not in run(["make", "--dry-run"], folder)
    (folder.parent / "acceleration.toml").touch()
    assert "tapwright build" in run(["make", "--dry-run"], folder)


def test_filters_link_into_one_program_and_one_design(tmp_path):
    filters = {
        "lp": {"kind": "coefficients", "values": [0.5, 0.25]},
        "lp_fir": {"kind": "laguerre", "pole": 0.5, "weights": [0.25]},
        "rls": {"kind": "adaptive-laguerre", "pole": 0.5, "sections": 2},
    }
    for name, filter in filters.items():
        spec = {"name": name, "filter": filter, "fixed": {"output": "Q1.15"}}
        tapwright.build(spec, tmp_path, verify=False)
    includes = "".join(f'#include "{name}.h"\n' for name in filters)
    (tmp_path / "main.c").write_text(f"""{includes}#include <stdio.h>
        int main(void) {{
            lp_state a; lp_fir_state b; rls_state c;
            lp_init(&a); lp_fir_init(&b); rls_init(&c);
            printf("%d %d %d", lp_step(&a, 1000), lp_fir_step(&b, 1000), rls_step(&c, 1000, 5));
        }}""")
    run([need_tool("cc"), "main.c", *(f"{name}.c" for name in filters), "-o", "main"], tmp_path)
    assert run([tmp_path / "main"]) == f"500 {round(250 * 0.75**0.5)} 0"
    run([need_tool("iverilog"), "-g2005", *(f"{name}.v" for name in filters)], tmp_path)
