"""Length against width. Responses are checked by SciPy, and costs against simple counts."""

import numpy as np
import pytest

from support.quantizing import gain, low_pass, quantized
from tapwright import load_spec, quantize_filter
from tapwright.quantize.fir_cost import estimate_cost
from tapwright.quantize.search.adders import estimate_adders

EIGHTY_DB = {"passband_error": 1e-4, "stopband_gain": 1e-4}
BIOSIGNAL = {"passband_ripple_db": 0.5, "stopband_attenuation_db": 40}
ROUNDED = {"coefficients": "auto", "optimize": False}


def spec_of(table, require, fixed, **tables):
    return load_spec({"name": "dut", "filter": table, "require": require, "fixed": fixed} | tables)


def assert_half_band(fixed, edge, error):
    centre = len(fixed.taps) // 2
    assert fixed.taps[centre] == 0.5 and not any(fixed.codes[centre + 2 :: 2])
    assert np.abs(gain(fixed.taps, 0, edge) - 1).max() <= error
    assert gain(fixed.taps, 0.5 - edge).max() <= error


def assert_biosignal(taps, table):
    assert np.ptp(20 * np.log10(gain(taps, *table["passbands"][0]))) <= 0.5
    assert max(gain(taps, *band).max() for band in table["stopbands"]) <= 0.01


def test_a_search_keeps_the_zeros_of_minimax_on_mirrored_bands():
    fixed = quantized(low_pass(47, 0.2, 0.3), EIGHTY_DB, coefficients="auto").fixed
    assert_half_band(fixed, 0.2, 1e-4)
    assert fixed.codes.count(0) == 22


def test_one_tap_more_than_the_shortest_makes_a_half_band():
    table = low_pass("auto", 0.18, 0.32)
    made = quantized(table, EIGHTY_DB, coefficients="auto")
    assert_half_band(made.fixed, 0.18, 1e-4)
    assert len(made.fixed.codes) == 35 and made.fixed.coefficients.bits <= 16
    assert estimate_adders(made.fixed.codes) <= 32
    assert "half-band with 35 taps" in made.notes[0] and "34 taps" in made.notes[0]
    assert len(quantized(table, EIGHTY_DB, coefficients=24).fixed.codes) == 34


def test_a_half_band_serves_bands_that_do_not_quite_mirror():
    limits = {"passband_error": 2e-3, "stopband_gain": 1e-3}
    assert_half_band(quantized(low_pass("auto", 0.18, 0.31), limits, **ROUNDED).fixed, 0.19, 1e-3)


def test_a_length_that_barely_meets_the_limits_is_passed_over():
    table = {"kind": "fir", "taps": "auto", "passbands": [[0.00134, 0.5]], "stopbands": [[0, 1e-4]]}
    made = quantized(table, BIOSIGNAL, coefficients="auto")
    assert_biosignal(made.fixed.taps, table)
    assert len(made.fixed.codes) < 1100 and made.fixed.coefficients.bits <= 15


def test_a_wide_transition_beside_a_narrow_one_costs_no_more():
    def table(edge):
        bands = {"passbands": [[0.01, 0.16]], "stopbands": [[0, 0.0015], [edge, 0.5]]}
        return {"kind": "fir", "taps": "auto"} | bands

    strict, loose = (quantized(table(edge), BIOSIGNAL, coefficients=24) for edge in (0.17, 0.26))
    assert_biosignal(loose.fixed.taps, table(0.26))
    assert loose.design.length <= strict.design.length
    assert gain(loose.fixed.taps).max() < 10 ** (0.26 / 20)

    specs = [spec_of(table(edge), BIOSIGNAL, ROUNDED) for edge in (0.17, 0.26)]
    strict, loose = (quantize_filter(spec).fixed for spec in specs)
    assert_biosignal(loose.taps, table(0.26))
    assert estimate_cost(loose.codes, specs[1]) <= 1.05 * estimate_cost(strict.codes, specs[0])


@pytest.mark.parametrize(
    ("seed", "architecture"), [(0, "shift-add"), (1, "serial"), (2, "systolic")]
)
@pytest.mark.filterwarnings("ignore:filter. the DC gain")
def test_a_looser_spec_costs_no_more(seed, architecture):
    rng = np.random.default_rng(seed)
    edge, (error, stop) = rng.uniform(0.05, 0.15), rng.uniform(0.01, 0.03, 2)
    costs = []
    for slack in (1, rng.uniform(1.05, 1.3)):
        limits = {"passband_error": error * slack, "stopband_gain": stop * slack}
        table, verilog = low_pass("auto", edge, edge + 0.17), {"architecture": architecture}
        spec = spec_of(table, limits, {"coefficients": "auto"}, verilog=verilog)
        costs.append(estimate_cost(quantize_filter(spec).fixed.codes, spec))
    assert costs[1] <= 1.05 * costs[0]


def test_c_pays_for_taps_and_shift_add_for_bits_too():
    table, limits = low_pass("auto", 0.1, 0.13), {"passband_error": 1e-2, "stopband_gain": 1e-2}
    hardware = quantize_filter(spec_of(table, limits, ROUNDED))
    software = quantize_filter(spec_of(table, limits, ROUNDED, languages=["c"]))
    assert software.design.length < hardware.design.length
    assert hardware.fixed.coefficients.bits < software.fixed.coefficients.bits <= 16
    assert "logic cells" in hardware.notes[0] and "processor cycles" in software.notes[0]


def test_a_given_length_stays_and_a_note_offers_a_longer_one():
    tight = quantized(low_pass(34, 0.18, 0.32), EIGHTY_DB, **ROUNDED)
    assert tight.design.length == 34 and "36 taps of" in tight.notes[-1]
    roomy = quantized(low_pass(44, 0.18, 0.32), EIGHTY_DB, **ROUNDED)
    assert not any("taps of" in note for note in roomy.notes)


def test_the_estimate_is_near_the_cells_that_were_measured():
    # diff11 of docs/benchmarks.md takes 635 cells on an iCE40.
    codes = (523, 1335, -2973, -5272, -4682, 0, 4682, 5272, 2973, -1335, -523)
    spec = spec_of(low_pass(11, 0.1, 0.2), {}, {})
    assert estimate_cost(codes, spec) == pytest.approx(635, rel=0.15)
