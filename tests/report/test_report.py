import json
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.signal import freqz, group_delay, upfirdn

import tapwright
from support.cli import tapwright_command
from support.oracle import fir_sums
from support.quantizing import gain
from support.tools import ROOT
from tapwright.report.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

LOWPASS = {"kind": "fir", "taps": 9, "passbands": [[0, 0.1]], "stopbands": [[0.3, 0.5]]}


def spec(filter, **tables):
    return {"name": "dut", "filter": filter, **tables}


def taps(*values):
    return {"kind": "coefficients", "values": values}


def ladder(pole):
    return {"kind": "laguerre", "pole": pole, "weights": [0.5, -0.3]}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "odd",
    [
        spec(taps(1.0), fixed={"output": "full"}),
        spec(
            taps(0, 0.3, -0.9, 0), fixed={"input": "UQ2.0", "overflow": "wrap", "output": "UQ2.0"}
        ),
        spec(taps(0.9, 0.8, 0.7), fixed={"input": "Q31", "coefficients": 32, "output": 64}),
        spec(LOWPASS, fixed={"accuracy": "faithful"}),
        spec({"kind": "differentiator", "method": "central", "order": 2, "taps": 5}),
        spec(ladder(0)),
        spec(ladder(-0.95), fixed={"output": "Q1.7"}),
        spec({"kind": "laguerre", "sections": 2, "fit": {"b": [1], "a": [1, -1.7, 0.72]}}),
        spec({"kind": "laguerre-differentiator", "theta": 0.8}),
        spec({"kind": "adaptive-laguerre", "pole": [0, 0.9], "sections": 1, "forgetting": 0.9}),
    ],
)
def test_every_kind_has_a_self_contained_page_and_keeps_its_proved_ranges(odd):
    report = tapwright.analyze(odd)
    page = Page(report.html())
    assert page.links and all(link.startswith("data:image/svg+xml") for link in page.links)
    assert not page.tags & {"script", "link", "iframe"}
    assert report.verdict in page.text and "nan" not in page.text.split()
    figures = json.loads(json.dumps(report.figures, allow_nan=False))
    for row in figures["signals"]["ranges"]:
        proved = row.pop("proved")
        for seen in (value for value in row.values() if isinstance(value, dict)):
            assert proved["low"] <= seen["low"] <= seen["high"] <= proved["high"], row


def test_the_plotted_gain_is_the_quantized_filters():
    filter = tapwright.quantize_filter(spec(LOWPASS, fixed={"coefficients": 6}))
    curve = make_report(filter).figures["response"]["curves"]["Gain (dB)"]["quantized"]
    expected = np.abs(freqz(filter.fixed.taps, worN=curve["x"], fs=1)[1])
    assert 10 ** (np.array(curve["y"]) / 20) == pytest.approx(expected, abs=1e-4)


def test_limits_in_decibels_are_drawn():
    limits = {"passband_ripple_db": 1, "stopband_attenuation_db": 40}
    for table in LOWPASS, taps(0.25, 0.5, 0.25):
        report = make_report(tapwright.quantize_filter(spec(table, require=limits)))
        curves = report.figures["response"]["curves"]
        assert curves["Absolute error"]["limit"]["y"][0] == 0.01
        error = curves["Relative error"]["limit"]["y"][0]
        assert 20 * np.log10((1 + error) / (1 - error)) == pytest.approx(1, rel=1e-4)


def test_a_laguerre_derivative_is_held_against_the_delayed_ideal():
    table = {"kind": "laguerre-differentiator", "degree": 2, "theta": 0.8, "delay": 3}
    filter = tapwright.quantize_filter(spec(table))
    curve = make_report(filter).figures["response"]["curves"]["Relative error from ideal"]
    f, error = map(np.array, curve["floating point"].values())
    # Row k of the fit's weighted pseudo-inverse gives the coefficient of t^k, with t = 0 at age 3.
    age = np.arange(300)
    root = 0.8 ** (age / 2)
    impulse = np.linalg.pinv(np.vander(3.0 - age, 3, True) * root[:, None])[1] * root
    s = 2j * np.pi * f
    expected = np.abs(freqz(impulse, worN=f, fs=1)[1] / (s * np.exp(-3 * s)) - 1)
    assert error == pytest.approx(expected, rel=1e-3)


def test_an_adaptive_filters_findings_are_those_of_the_recording():
    x = np.random.default_rng(0).uniform(-0.5, 0.5, 600)
    table = {"kind": "adaptive-laguerre", "pole": 0, "sections": 1, "forgetting": 0.9}
    report = tapwright.analyze(spec(table, sample_rate=100), x, desired=0.5 * x)
    budget = {row["key"]: row for row in report.figures["budget"]["sources"]}
    assert budget["signal"]["recording"] < 0.1 < budget["signal"]["measured"]
    assert "On your recording" in str(report)
    assert report.figures["response"]["curves"]["Gain (dB)"]["the system"]["x"][-1] == 50


def test_the_input_that_it_names_does_overflow():
    filter = tapwright.quantize_filter(spec(taps(0.6, -0.7, 0.2), fixed={"output": "Q1.15"}))
    overflow = make_report(filter).figures["overflow"]
    total = fir_sums(filter.fixed.codes, overflow["input"])[-1]
    assert overflow["possible"] and abs(total) * filter.fixed.coefficients.lsb > 32768


def test_the_sweeps_show_six_decibels_a_bit_and_the_gain_from_searching():
    figures = tapwright.analyze(ROOT / "benchmarks" / "velocity.toml").figures
    snr = figures["output_sweep"]["curves"]["snr_db"]["predicted"]["y"]
    assert np.diff(snr[:10]) == pytest.approx(6.02, abs=0.05)
    curves = figures["coefficient_sweep"]["curves"]["passband_error"]
    rounded, searched = (
        dict(zip(*curves[k].values(), strict=True)) for k in ("rounded", "searched")
    )
    assert searched[8] <= 1.2e-3 < rounded[8]


def test_a_recording_is_counted_and_its_name_stays_text(tmp_path):
    path = tmp_path / "<img src=x onerror=alert(1)>.csv"
    path.write_text("<script>\n0.1\n2\n-3\n0.2\n")
    (tmp_path / "s.toml").write_text('name="s"\n[filter]\nkind="coefficients"\nvalues=[0.3,0.4]')
    result = tapwright_command(
        "analyze", tmp_path / "s.toml", "--signal", path, "-o", tmp_path, "--json"
    )
    assert json.loads(result.out)["recording"] == {"samples": 4, "analysed": 4, "clipped": 2}
    assert result.out == (tmp_path / "s_analysis.json").read_text()
    page = Page((tmp_path / "s_analysis.html").read_text(encoding="utf-8"))
    assert path.name in page.text and "x" not in page.links and "script" not in page.tags


def test_a_miss_is_the_verdict_and_status_1(tmp_path):
    text = 'name="s"\n[filter]\nkind="coefficients"\nvalues=[0.3]\n[require]\nsnr_db=150'
    (tmp_path / "s.toml").write_text(text)
    result = tapwright_command("analyze", tmp_path / "s.toml", "-o", tmp_path, status=1)
    assert result.out.startswith("s misses its requirement.")
    assert (tmp_path / "s_analysis.html").exists()


def test_objects_show_themselves_in_a_notebook():
    filter = tapwright.quantize_filter(spec(LOWPASS))
    for shown in filter, filter.design, tapwright.design_filter(spec(ladder(0.5))):
        assert {"img", "table"} <= Page(shown._repr_html_()).tags


def curve_of(figures, section, panel, series="quantized"):
    points = figures[section]["curves"][panel][series]
    x, y = np.array(points["x"]), np.array(points["y"], dtype=float)
    return x[~np.isnan(y)], y[~np.isnan(y)]


@pytest.mark.parametrize("table", [taps(0.1, 0.6, 0.3, -0.1), ladder(0.4), ladder(0.9)])
def test_phase_delay_and_the_responses_in_time_are_scipys(table):
    filter = tapwright.quantize_filter(spec(table))
    impulse = tapwright.Stream(filter, engine="float").process(np.eye(1, 600)[0] / 2) * 2
    figures = make_report(filter).figures
    f, phase = curve_of(figures, "passband", "Phase (degrees)", "floating point")
    response = freqz(impulse, worN=f, fs=1)[1]
    assert np.exp(1j * np.radians(phase)) == pytest.approx(response / abs(response), abs=1e-3)
    f, delay = curve_of(figures, "passband", "Group delay (samples)", "floating point")
    assert delay == pytest.approx(group_delay((impulse, 1), w=f, fs=1)[1], abs=5e-3)
    for panel, expected in ("Impulse response", impulse), ("Step response", impulse.cumsum()):
        n, y = curve_of(figures, "transients", panel)
        assert y == pytest.approx(expected[n.astype(int)], abs=1e-3)
    assert y[-1] == pytest.approx(impulse.sum(), rel=0.01)


def test_a_narrow_passband_is_shown_close_up():
    table = LOWPASS | {"taps": 41, "passbands": [[0, 10]], "stopbands": [[80, 500]]}
    figures = make_report(tapwright.quantize_filter(spec(table, sample_rate=1000))).figures
    assert curve_of(figures, "passband", "Gain")[0][-1] == 20
    assert curve_of(figures, "passband", "Gain over ideal (dB)")[0][-1] == 10


@pytest.mark.parametrize(
    ("table", "fixed", "largest"),
    [
        (LOWPASS, {}, "the design's distance from its ideal"),
        (taps(0.3, 0.7), {"output": 6}, "the output's rounding"),
        (taps(0.3, 0.7), {"coefficients": 4}, "the coefficients' quantization"),
        (taps(0.25, 0.75), {"output": "full"}, "the input's quantization"),
    ],
)
def test_the_verdict_names_the_dc_error_and_the_largest_source(table, fixed, largest):
    filter = tapwright.quantize_filter(spec(table, fixed=fixed))
    report = make_report(filter)
    assert f"The largest source of error is {largest}" in report.verdict
    error = sum(filter.fixed.taps) - 1
    assert (f"{100 * error:+.3g}%" if error else "DC gain is exactly 1") in report.verdict


@pytest.mark.parametrize("rate", [{"down": 3}, {"up": 3}])
def test_the_strongest_alias_or_image_is_that_of_a_tone(rate):
    table = LOWPASS | {"taps": 15, "passbands": [[0, 0.08]], "stopbands": [[0.25, 0.5]]}
    filter = tapwright.quantize_filter(spec(table, rate=rate))
    found = make_report(filter).figures["folding"]
    enters, leaves = found["other_frequency"], found["frequency"] * 3
    if "up" in rate:
        enters, leaves = leaves, enters
    tone = np.exp(2j * np.pi * enters * np.arange(3000))
    y = upfirdn(filter.fixed.taps, tone, **rate)[50:950]
    heard = abs(np.mean(y * np.exp(-2j * np.pi * abs(leaves) * np.arange(900) * np.c_[[1, -1]]), 1))
    assert 20 * np.log10(heard.max()) == pytest.approx(found["level_db"], abs=0.3)
    assert found["level_db"] == pytest.approx(
        20 * np.log10(gain(filter.design.taps, 0.25).max() / rate.get("up", 1)), abs=0.5
    )


SLOPE = {"kind": "differentiator", "method": "savitzky-golay", "degree": 2, "taps": 9}
COUNTER = {
    "input": {"wraps": True, "max_step": 50, "scale": 0.01, "unit": "mm"},
    "sample_rate": 100,
}


@pytest.mark.parametrize(
    "streamed",
    [
        spec(SLOPE, fixed={"input": "UQ12.0", "output": "Q6.4"}, **COUNTER),
        spec(SLOPE, fixed={"input": "UQ12.0", "output": "Q6.4"}, rate={"down": 4}, **COUNTER),
        spec(
            {"kind": "laguerre-differentiator", "theta": 0.7}, fixed={"input": "Q12.0"}, **COUNTER
        ),
        spec(ladder(0.6), input={"start": "first-sample"}),
        spec(taps(0.11, 0, 0.6, 1, 0.6, 0, 0.11), rate={"up": 2}, fixed={"output": "Q1.15"}),
        spec(LOWPASS, rate={"up": 2, "down": 3, "phase": 1}, channels=2, fixed={"output": "Q1.15"}),
    ],
)
def test_the_budget_and_the_ranges_hold_for_steps_and_rate_changes(streamed):
    filter = tapwright.quantize_filter(streamed)
    figures = make_report(filter).figures
    rows = {row["key"]: row for row in figures["budget"]["sources"]}
    for key in "signal", "input", "coefficients", "rounding":
        assert rows[key]["predicted"] == pytest.approx(rows[key]["measured"], rel=0.06), key
    (total,) = (row for row in figures["signals"]["ranges"] if row["signal"] == "sum")
    if not filter.fixed.is_recursive:
        assert total["the sum's worst case"] == total["proved"]
    assert (figures["overflow"]["input"] is not None) == figures["overflow"]["possible"]


def test_a_wrapping_counter_is_analysed_in_physical_units():
    count = (4000 + 7 * np.arange(1000)) % 4096
    streamed = spec(SLOPE, fixed={"input": "UQ12.0"}, **COUNTER)
    report = tapwright.analyze(streamed, count)
    (signal,) = (row for row in report.figures["budget"]["sources"] if row["key"] == "signal")
    assert signal["physical"] == pytest.approx(7 * 0.01 * 100, rel=1e-3)
    assert "mm/s RMS" in report.verdict
