"""The examples that change rate, held to what a signal generator and an analyser would show."""

import runpy
from itertools import pairwise

import numpy as np
import pytest
from scipy.io import wavfile

import tapwright
from support.cli import tapwright_command
from support.tools import ROOT, need_compiler
from tapwright.emit.rtl.files import emit_hardware
from tapwright.quantize.requirements import check_requirements

CHAIN = runpy.run_path(str(ROOT / "examples" / "iq_decimator" / "chain.py"))


@pytest.fixture(scope="module")
def stages():
    return [tapwright.quantize_filter(spec) for spec in CHAIN["STAGES"]]


def test_the_iq_decimator_is_flat_where_its_cic_droops(stages):
    gains = [CHAIN["gain_db"](stages, 1000 * khz) for khz in range(-20, 21, 4)]
    assert gains == pytest.approx(np.zeros(len(gains)), abs=0.01)
    t = np.arange(64 * 106) / 12_288_000
    alone = CHAIN["decimate"](stages[:1], 0.5 * np.exp(2j * np.pi * 20_000 * t))
    assert abs(alone[10:]) == pytest.approx(0.5 * np.sinc(20 / 192) ** 5, rel=1e-4)


def test_the_iq_decimator_rejects_what_folds_onto_its_band(stages):
    offsets = [48 * k + side for k in (1, 2, 3, 4, 8, 127) for side in (-20, -7, 20)]
    assert max(CHAIN["gain_db"](stages, 1000 * khz) for khz in offsets) < -85


def test_the_iq_decimators_stages_fit_together_and_meet_their_limits(stages):
    for stage, following in pairwise(stages):
        assert (stage.fixed.output, stage.output_rate) == (
            following.fixed.input,
            following.sample_rate,
        )
    for stage in stages:
        assert all(v.met for v in check_requirements(stage.design, stage.fixed, stage.require))
        assert emit_hardware(stage).cycles_per_sample * stage.sample_rate <= 12_288_000


def test_a_stereo_wav_goes_from_48_to_44_1_khz_through_the_c(tmp_path):
    need_compiler()
    tones, t = np.array([1000, 17_500]), np.arange(9600) / 48_000
    x = 0.5 * np.sin(2 * np.pi * np.outer(t, tones))
    wavfile.write(tmp_path / "in.wav", 48_000, np.rint(32768 * x).astype(np.int16))
    spec, files = ROOT / "examples" / "cd_rate.toml", (tmp_path / "in.wav", tmp_path / "out.wav")
    tapwright_command("run", spec, files[0], "-o", files[1], "--engine", "c", "--align")
    rate, y = wavfile.read(files[1])
    assert (rate, y.shape) == (44_100, (8820, 2))
    y = y / (32768 if y.dtype == np.int16 else 1)
    ideal = 0.5 * np.sin(2 * np.pi * np.outer(np.arange(8820) / 44_100, tones))
    error = (y - ideal)[100:-100].std(axis=0) / ideal.std(axis=0)
    assert max(20 * np.log10(error)) < -75
