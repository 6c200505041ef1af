import numpy as np
import pytest
from scipy.signal import freqz

import tapwright
from support.cic import boxcar_codes, cic_spec

CIC = {"stages": 5, "factor": 8}


def compensator(passband=0.2, stopband=0.3, **keys):
    filter = {"kind": "fir", "taps": 41, "compensate": CIC}
    filter |= {"passbands": [[0, passband]], "stopbands": [[stopband, 0.5]]}
    return {"name": "f", **keys, "filter": filter | keys.get("filter", {})}


def together(taps, passband, slow_rate=1.0, delay=1):
    """The gain of both filters over the passband. `slow_rate` is the CIC's, over the FIR's own."""
    f, cic = np.linspace(0, passband, 4001), boxcar_codes(cic_spec(5, {"down": 8}, delay=delay))
    droop = freqz((cic / sum(cic)).astype(float), worN=f, fs=8 * slow_rate)[1]
    return np.abs(freqz(taps, worN=f, fs=1)[1] * droop)


@pytest.mark.parametrize("method", ["minimax", "least-squares"])
@pytest.mark.parametrize(
    ("rate", "slow_rate", "delay"),
    [({}, 1, 1), ({"down": 2}, 1, 2), ({"up": 2}, 1, 1), ({"up": 2, "down": 3}, 1 / 2, 1)],
)
def test_the_two_together_are_flat_and_are_what_is_measured(method, rate, slow_rate, delay):
    filter = {"method": method, "taps": 61, "compensate": CIC | {"differential_delay": delay}}
    design = tapwright.design_filter(compensator(0.12, 0.2, filter=filter, rate=rate))
    gain = together(design.taps, 0.12, slow_rate, delay) / rate.get("up", 1)
    error = np.abs(gain - 1).max()
    assert error < 1e-3
    assert tapwright.measure_design(design)["passband_error"] == pytest.approx(error, rel=1e-3)


def test_minimax_levels_the_error_of_the_two_with_the_stopband():
    taps = tapwright.design_filter(compensator()).taps
    leak = np.abs(freqz(taps, worN=np.linspace(0.3, 0.5, 4001), fs=1)[1]).max()
    assert np.abs(together(taps, 0.2) - 1).max() == pytest.approx(leak, rel=1e-3)


@pytest.mark.parametrize("key", ["relative_error", "passband_error"])
def test_the_searches_meet_the_limits_of_the_two(key):
    require = {key: 0.01, "stopband_attenuation_db": 40}
    spec = compensator(0.2, 0.36, filter={"taps": "auto"}, require=require)
    rounded, searched = (
        tapwright.quantize_filter(spec | {"fixed": {"coefficients": "auto", "optimize": each}})
        for each in (False, True)
    )
    assert searched.fixed.coefficients.bits < rounded.fixed.coefficients.bits
    assert np.abs(together(searched.fixed.taps, 0.2) - 1).max() <= 0.01


@pytest.mark.filterwarnings("error")
def test_the_report_and_the_manifest_keep_the_cic(tmp_path):
    """Its taps have a gain of 4 at the band's edge, which is no runaway."""
    spec = compensator(0.4, 0.47, filter={"taps": 91}, languages=["c"])
    built = tapwright.build(spec, tmp_path, verify=False)
    assert tapwright.load_filter(tmp_path) == built.filter
    shown = built.report.figures["passband"]["curves"]["Gain over ideal (dB)"]["quantized"]["y"]
    assert max(abs(value) for value in shown if value is not None) < 0.01


@pytest.mark.parametrize(
    ("filter", "message"),
    [
        ({"method": "window"}, 'can: "minimax", "least-squares"'),
        ({"exact_degree": 2}, "write 0"),
        ({"compensate": CIC | {"differential_delay": 5}}, "end them lower"),
        ({"compensate": {"stages": 4}}, "compensate.factor: missing"),
    ],
)
def test_refusals_give_the_remedy(filter, message):
    with pytest.raises(tapwright.InputError, match=message):
        tapwright.design_filter(compensator(filter=filter))
