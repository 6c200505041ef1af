import numpy as np
import pytest
from scipy.signal import lfilter

from support.oracle import ladder_output
from support.tools import need_compiler
from tapwright import InputError, Stream, TapwrightWarning

TAPS = [0.25, -0.5, 0.125]
FIR = {"name": "dut", "filter": {"kind": "coefficients", "values": TAPS}}
LADDER = {"name": "dut", "filter": {"kind": "laguerre", "pole": 0.75, "weights": [0.3, -0.2]}}
ADAPTIVE = {"name": "dut", "filter": {"kind": "adaptive-laguerre", "pole": 0.75, "sections": 2}}
X = np.random.default_rng(0).uniform(-0.5, 0.5, 300)


@pytest.mark.parametrize("engine", ["python", "c", "hdl", "float"])
@pytest.mark.parametrize(
    ("spec", "expected"),
    [(FIR, lfilter(TAPS, 1, X)), (LADDER, ladder_output(0.75, [0.3, -0.2], X))],
)
def test_state_carries_across_calls(spec, expected, engine):
    need_compiler()
    with Stream(spec, engine) as stream:
        y = np.concatenate([stream.process(block) for block in np.split(X, [0, 1, 2, 100])])
    assert y == pytest.approx(expected, abs=1e-12 if engine == "float" else 1e-4)


@pytest.mark.parametrize("engine", ["python", "c", "float"])
def test_weights_can_be_read_and_frozen(engine):
    need_compiler()
    stream = Stream(ADAPTIVE, engine)
    stream.process(X, ladder_output(0.75, [0.3, -0.2], X))
    learnt = stream.weights
    assert learnt == pytest.approx([0.3, -0.2], abs=1e-4)
    stream.set_adapt(False)
    stream.process(X, -X)
    assert stream.weights.tolist() == learnt.tolist()


def test_clipping_warns():
    with pytest.warns(TapwrightWarning, match="2 input samples were clipped"):
        Stream(FIR).process([0, 2, -2])


@pytest.mark.parametrize(
    ("spec", "method", "arguments", "message"),
    [
        (FIR, "process", [[0, np.nan]], "x: sample 1 is nan"),
        (FIR, "process", [[[0.0]]], "one-dimensional"),
        (FIR, "process", [[1j]], "real numbers"),
        (FIR, "process", [X, X], "only adaptive filters"),
        (FIR, "process_codes", [[0.5]], "integer codes"),
        (FIR, "process_codes", [np.array([40000], np.uint16)], "got 40000"),
        (FIR, "set_adapt", [False], "needs an adaptive filter"),
        (ADAPTIVE, "process", [X], "an adaptive filter needs it"),
        (ADAPTIVE, "process", [X, X[1:]], "expected 300 samples"),
    ],
)
def test_bad_arguments(spec, method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(Stream(spec), method)(*arguments)
