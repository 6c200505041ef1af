import re

import numpy as np
import pytest
from scipy.signal import freqz

import tapwright
from support.cic import boxcar_codes, cic_spec, random_cic, scale_bits


@pytest.mark.parametrize(
    ("stages", "delay", "edge", "droop", "rejection"),
    [(4, 1, 1 / 8, 0.90, 68.5), (6, 1, 1 / 4, 5.47, 62.7), (3, 2, 1 / 16, 0.67, 71.2)],
)
@pytest.mark.parametrize("way", ["down", "up"])
def test_droop_and_aliases_are_those_of_hogenauers_tables(
    way, stages, delay, edge, droop, rejection
):
    slow = 1000
    spec = cic_spec(stages, {way: 8192}, delay=delay, passbands=[[0, edge * slow]])
    spec["sample_rate"] = slow * 8192 if way == "down" else slow
    figures = tapwright.measure_design(tapwright.design_filter(spec))
    assert figures["passband_ripple_db"] == pytest.approx(droop, abs=0.006)
    assert figures["stopband_attenuation_db"] == pytest.approx(rejection, abs=0.06)


@pytest.mark.parametrize("seed", range(12))
def test_the_figures_are_those_of_the_taps(seed):
    spec = random_cic(seed)
    up, factor = spec["rate"].get("up", 1), max(spec["rate"].get(k, 1) for k in ("up", "down"))
    spec["filter"]["passbands"] = [[0, edge := 0.3 / factor]]
    figures = tapwright.measure_design(tapwright.design_filter(spec))
    taps = boxcar_codes(spec).astype(float) / 2 ** scale_bits(spec)
    folded = np.add.outer(np.arange(1, factor) / factor, np.linspace(-edge, edge, 2001)).ravel()
    gains = np.abs(freqz(taps / taps.sum(), worN=np.append(edge, folded), fs=1)[1])
    assert figures["passband_error"] == pytest.approx(1 - gains[0])
    assert figures["stopband_gain"] == pytest.approx(gains[1:].max(), rel=1e-3)
    assert figures["noise_gain"] == pytest.approx(taps @ taps / up)
    assert figures["dc_gain"] == pytest.approx(taps.sum() / up)


def test_a_missed_limit_stops_the_build(tmp_path):
    spec = cic_spec(2, {"down": 16}, passbands=[[0, 1 / 128]])
    with pytest.raises(tapwright.CheckError, match=r"is 34.\d+ dB.*more stages"):
        tapwright.build(spec | {"require": {"stopband_attenuation_db": 60}}, tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate": {}}, 'method = "moving-average"'),
        ({"rate": {"up": 2, "down": 3}}, "up or down, and not both"),
        ({"stages": 12, "rate": {"down": 8192}}, "grow by 156 bits"),
        ({"passbands": [[0, 0.1]]}, "below half the slow rate, which is 0.0625"),
        ({"passbands": [[0, 0.05]], "delay": 4}, "below the first null"),
        ({"fixed": {"coefficients": 16}}, "has no coefficients"),
        ({"fixed": {"reloadable": True}}, "only a FIR's taps"),
        ({"require": {"stopband_gain": 0.1}}, "add filter.passbands"),
        ({"input": {"wraps": True}}, "remove input.wraps"),
        ({"rate": {"down": 8192}, "fixed": {"output": "full"}}, "write output = 64"),
        ({"verilog": {"architecture": "serial"}}, 'try "shift-add"'),
        ({"rate": {"up": 8}, "verilog": {"clocks_per_sample": 4}}, "takes 8 clocks"),
    ],
)
def test_refusals_give_the_remedy(keys, message, tmp_path):
    with pytest.raises(tapwright.InputError, match=re.escape(message)):
        tapwright.build(cic_spec(**{"stages": 4, "rate": {"down": 8}} | keys), tmp_path)
