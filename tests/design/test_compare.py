import pytest

from support.designs import SHAPES, band_spec, design
from tapwright.base.errors import InputError
from tapwright.design.compare import compare_methods
from tapwright.model.spec import Requirements
from tapwright.report.comparison import comparison_figure, comparison_table, plot_comparison

LOW_PASS = SHAPES["low-pass"]


def compare(*arguments, require=None, **keys):
    rows = compare_methods(band_spec(*arguments, **keys), Requirements(**(require or {})))
    return {str(row.method): row for row in rows}


def test_each_method_wins_by_its_own_measure():
    rows = compare("fourier", 1, 21, [(0, 0.4)], window=["hann"])
    assert len(rows) == 8

    def winner(key):
        return min(rows, key=lambda method: getattr(rows[method].measurements, key))

    assert winner("passband_error") == "minimax"
    assert winner("mean_square_error") == "least-squares"
    assert winner("noise_gain") == "maxflat"


def test_a_key_goes_to_the_methods_that_take_it():
    rows = compare("minimax", 1, 15, *LOW_PASS, sensitivity=[30], degree=3)
    assert rows["eigenfilter"].design == design("eigenfilter", 1, 15, *LOW_PASS, sensitivity=[30])
    assert rows["savitzky-golay"].design.taps == design("savitzky-golay", 1, 15, degree=3).taps
    assert rows["central"].measurements.stopband_gain > 1


def test_savitzky_golay_gets_the_degree_that_suits_the_weights():
    quiet, exact = (
        compare("minimax", 1, 21, *LOW_PASS, sensitivity=[ratio])["savitzky-golay"].degree
        for ratio in (0.01, 1e4)
    )
    assert quiet == 1
    assert exact > 7


def test_with_auto_each_method_has_its_own_length():
    limits = {"passband_error": 2e-3, "stopband_gain": 0.1}
    rows = compare("minimax", 1, "auto", [(0, 0.07)], [(0.24, 0.5)], require=limits, degree=3)
    lengths = {method: len(row.design.taps) for method, row in rows.items() if row.design}
    assert lengths["minimax"] < lengths["least-squares"] < lengths["fourier"]
    assert "at no length" in rows["central"].reason


def test_a_spec_that_suits_no_method_raises():
    with pytest.raises(InputError, match="even length"):
        compare("minimax", 1, 31, [(0, 0.5)])


def test_the_table_has_figures_and_reasons():
    lines = comparison_table(list(compare("central", 1, 3).values())).splitlines()
    # Taps, delay, peak gain, noise gain, ramp gain and DC leak of [1, 0, -1] / 2.
    assert lines[3].split() == ["central", "3", "1", "1", "0.5", "1.0000", "0"]
    assert lines[-1].startswith("fourier does not apply: filter.passbands")


@pytest.mark.parametrize(
    ("arguments", "panels", "lines"),
    [(("minimax", 0, 31, *SHAPES["band-pass"]), 3, 4), (("central", 2, 9), 1, 4)],
)
def test_the_figure_has_a_line_for_each_method_and_the_ideal(arguments, panels, lines):
    figure = comparison_figure(list(compare(*arguments).values()), sample_rate=1000)
    assert (len(figure.axes), len(figure.axes[0].lines)) == (panels, lines)
    assert figure.axes[0].get_xlim() == (0, 500)


def test_the_plot_has_the_same_bytes_each_time(tmp_path):
    rows = list(compare("central", 1, 5).values())
    for name in ("a.svg", "b.svg"):
        plot_comparison(rows, tmp_path / name)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
