import numpy as np
import pytest

from support.adaptive import adaptive_design, noise, power_db, regressors
from tapwright.base.errors import InputError
from tapwright.design.adaptive import FloatAdaptive

# The error before the update over the noise power, for 1, 2, 4, 6 and 8 weights, with the pole
# and the forgetting factor both theta: averages of 200 runs of a separate RLS program.
TABLE = {
    0.8: (1.13, 1.28, 1.67, 2.24, 3.06),
    0.9: (1.06, 1.13, 1.29, 1.50, 1.75),
    0.95: (1.03, 1.07, 1.14, 1.22, 1.32),
}


@pytest.mark.parametrize("theta", TABLE)
def test_the_innovation_table(theta):
    rng = np.random.default_rng(0)
    for count, expected in zip((1, 2, 4, 6, 8), TABLE[theta], strict=True):
        design = adaptive_design("rls", [(theta, count)], rate=1 - theta)
        x, hiss = rng.standard_normal((2, 20_000))
        d = regressors(design, x)[0] + hiss
        e = d - FloatAdaptive(design).process(x, d)
        assert np.mean(e[300:] ** 2) / np.mean(hiss[300:] ** 2) == pytest.approx(expected, rel=0.05)


def test_rls_is_the_exponentially_weighted_least_squares_fit():
    design = adaptive_design("rls", [(0.3, 2), (0.9, 3)], rate=0.02, prefilter=([1, -1], [1, -0.8]))
    x, d = np.random.default_rng(1).standard_normal((2, 600))
    model = FloatAdaptive(design)
    model.process(x, d)
    emphasis = 0.98 ** (np.arange(600)[::-1] / 2)
    fit = np.linalg.lstsq((regressors(design, x) * emphasis).T, d * emphasis)[0]
    assert model.weights == pytest.approx(fit, abs=1e-6)


def test_nlms_with_a_step_of_one_fits_the_last_sample():
    design = adaptive_design("nlms", [(0.6, 4)], rate=1.0)
    x, d = np.random.default_rng(2).standard_normal((2, 50))
    model = FloatAdaptive(design)
    model.process(x, d)
    assert model.weights @ regressors(design, x)[:, -1] == pytest.approx(d[-1], abs=1e-5)


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
def test_blocks_of_any_length_and_freezing(algorithm):
    design = adaptive_design(algorithm, [(0.5, 3)], prefilter=([0.5], [1, -0.5]))
    x, d = np.random.default_rng(3).standard_normal((2, 90))
    adapt = np.arange(90) < 60
    whole, parts = FloatAdaptive(design), FloatAdaptive(design)
    y = whole.process(x, d, adapt)
    pieces = [parts.process(x[a:b], d[a:b]) for a, b in [(0, 1), (1, 1), (1, 60)]]
    assert np.concatenate(pieces) == pytest.approx(y[:60])
    assert y[60:] == pytest.approx(parts.weights @ regressors(design, x)[:, 60:])


@pytest.mark.parametrize("scale", [1.0, 1e6])
def test_rls_survives_silence_and_dc(scale):
    design = adaptive_design("rls", [(0.5, 4)], rate=0.1)
    rng = np.random.default_rng(4)
    # The textbook's inverse matrix would overflow after 6,800 silent samples.
    x = np.concatenate([noise(rng, 200, 1), np.zeros(8000), np.ones(1000), noise(rng, 400, 1)])
    d = np.array([0.5, -0.3, 0.2, 0.1]) @ regressors(design, x) + noise(rng, len(x), 1e-3)
    e = d - FloatAdaptive(design).process(x * scale, d * scale) / scale
    assert power_db(e[2000:8000]) < -59
    assert power_db(e[-200:]) < -57


def test_too_many_weights_are_refused():
    with pytest.raises(InputError, match=r"filter\.sections: RLS takes up to 16 .* got 17.*nlms"):
        adaptive_design("rls", [(0.5, 9), (0.9, 8)])
