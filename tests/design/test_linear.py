"""What every kind's `LinearSystem` must agree on, held against its own impulse response."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import freqz

from tapwright.design.ladder import warped_frequencies
from tapwright.design.linear import linear_system
from tapwright.model.design import FirDesign, LaguerreDesign

FIR = FirDesign(taps=(0.5, -0.25, 0.1, 0.3))
LADDER = LaguerreDesign(pole=0.8, weights=(0.5, -0.25, 0.1))


def impulse_response(design):
    process, impulse = linear_system(design).start(), np.eye(1, 400)[0]
    return np.concatenate([process(block) for block in np.split(impulse, [2, 2, 9])])


@pytest.mark.parametrize(
    ("design", "other"),
    [
        (FIR, replace(FIR, taps=(0.5, -0.2, 0.0, 0.3))),
        (LADDER, replace(LADDER, pole=0.75, weights=(0.5, -0.2, 0.0))),
    ],
)
def test_the_stream_the_response_and_the_energies_are_of_one_filter(design, other):
    system, h = linear_system(design), impulse_response(design)
    phases = np.linspace(0, np.pi, 50)
    _, expected = freqz(h, worN=warped_frequencies(system.warp, phases), fs=1)
    assert np.abs(system.response(system.warp)(phases)) == pytest.approx(np.abs(expected))
    assert (design.energy, design.dc_gain) == pytest.approx((h @ h, h.sum()))
    error = impulse_response(other) - h
    assert sum(system.error_energies(other)) == pytest.approx(error @ error)
