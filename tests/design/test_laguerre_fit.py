import numpy as np
import pytest
from scipy.signal import lfilter

import tapwright
from support.oracle import ladder_output

# h[n] = 0.99^n - 0.96^n
SLOW = {"b": [0, 0.03], "a": [1, -1.95, 0.9504]}
H = 0.99 ** np.arange(6000) - 0.96 ** np.arange(6000)


def spec(fit, sections, require=None, **keys):
    filter = {"kind": "laguerre", "sections": sections, "fit": fit, **keys}
    return {"name": "dut", "filter": filter, "require": require or {}}


def error_db(pole, weights, target=H):
    impulse = np.eye(1, len(target))[0]
    error = ladder_output(pole, weights, impulse) - target
    return 10 * np.log10(error @ error / (target @ target))


@pytest.mark.parametrize(
    ("sections", "pole", "decibels", "fir_taps"),
    [(4, 0.981, -41.2, 512), (6, 0.981, -60.0, 727), (8, 0.9805, -79.0, 945)],
)
def test_fits_of_two_slow_exponentials(sections, pole, decibels, fir_taps):
    design = tapwright.design_filter(spec(SLOW, sections))
    assert error_db(design.pole, design.weights) == pytest.approx(decibels, abs=0.5)
    assert design.fit.error_db == pytest.approx(error_db(design.pole, design.weights), abs=0.01)
    assert design.pole == pytest.approx(pole, abs=0.001)
    assert design.fit.fir_taps == pytest.approx(fir_taps, abs=6)


def test_the_six_section_fit_survives_quantization_with_a_cheap_pole():
    fixed = tapwright.quantize_filter(spec(SLOW, 6)).fixed
    assert error_db(fixed.ladder.pole, fixed.weights) <= -59
    assert fixed.ladder.pole == 1 - 2**-6 - 2**-8 + 2**-12


def test_an_impulse_response_file_gives_the_same_fit(tmp_path):
    np.savetxt(tmp_path / "h.csv", H)
    from_file = tapwright.design_filter(spec({"impulse_response": str(tmp_path / "h.csv")}, 4))
    from_b_a = tapwright.design_filter(spec(SLOW, 4))
    assert from_file.weights == pytest.approx(from_b_a.weights, rel=1e-9)


@pytest.mark.parametrize(("limit", "sections"), [(-40, 4), (-59, 6), (-78, 8)])
def test_auto_finds_the_fewest_sections(limit, sections):
    design = tapwright.design_filter(spec(SLOW, "auto", {"fit_error_db": limit}))
    assert len(design.weights) == sections
    assert error_db(design.pole, design.weights) <= limit


def test_auto_says_when_no_count_is_enough():
    with pytest.raises(tapwright.CheckError, match="64 sections reach"):
        tapwright.design_filter(spec(SLOW, "auto", {"fit_error_db": -60}, pole=-0.5))


@pytest.mark.parametrize("pole", [0.5, -0.7, 0.9, 0.999])
def test_a_first_order_system_gives_back_its_pole(pole):
    design = tapwright.design_filter(spec({"b": [1], "a": [1, -pole]}, 1))
    assert design.pole == pytest.approx(pole, abs=1e-5)
    assert design.weights[0] == pytest.approx((1 - pole**2) ** -0.5, rel=1e-3)


def write_record(path, u, y):
    np.savetxt(path, np.column_stack([u, y]), delimiter=",", header="u,y", comments="")
    return {"data": str(path), "input": "u", "output": "y"}


def test_a_recording_gives_back_the_system_and_its_means(tmp_path):
    u = np.random.default_rng(0).uniform(-1, 1, 4000)
    u -= u.mean()
    y = ladder_output(0.75, [0.5, -0.25, 0.4], u)
    fit = write_record(tmp_path / "record.csv", u + 3, y - 2)
    design = tapwright.design_filter(spec(fit | {"remove_mean": True}, 3))
    assert design.pole == pytest.approx(0.75, abs=1e-3)
    assert design.weights == pytest.approx([0.5, -0.25, 0.4], abs=2e-3)
    assert (design.fit.input_mean, design.fit.output_mean) == pytest.approx((3, -2), abs=0.01)


def test_rows_are_inclusive_and_count_from_one(tmp_path):
    fit = write_record(tmp_path / "record.csv", [9, 1, 2, 6, 9], [0, 2, 4, 12, 0])
    design = tapwright.design_filter(spec(fit, 1, pole=0, rows=[2, 4], remove_mean=True))
    assert (design.fit.input_mean, design.weights) == (3, pytest.approx([2]))


def test_a_recording_that_cannot_be_fitted_is_explained(tmp_path):
    fit = write_record(tmp_path / "flat.csv", np.ones(50), np.arange(50))
    with pytest.raises(tapwright.InputError, match=r"filter\.fit\.input: the column is constant"):
        tapwright.design_filter(spec(fit | {"remove_mean": True}, 2))
    with pytest.raises(tapwright.InputError, match="40 sections need at least 80 rows"):
        tapwright.design_filter(spec(fit, 40))


def test_a_delay_is_a_fir():
    target = lfilter([0, 0, 1], [1], np.eye(1, 50)[0])
    design = tapwright.design_filter(spec({"b": target[:3].tolist()}, 3))
    assert (design.pole, design.weights) == (0, (0, 0, 1))
