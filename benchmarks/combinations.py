"""Builds seeded specs that mix every option, and holds each to its manifest in floating point.

The build checks the C and the HDL against the reference. This checks the reference against SciPy,
in extended precision, and counts the checks that could not be completed.
"""

import argparse
import tempfile
import warnings
from collections import Counter

import numpy as np
from scipy.signal import lfilter, sosfilt

import tapwright
from random_specs import random_spec
from tables import heading, row

FRAMES = 200


def signal(spec, codes, rng):
    """The input's codes, and the signal that they stand for once unwrapped."""
    stage, shape = spec["input"], (FRAMES, spec.get("channels", 1))
    modulus = 2**codes.bits if stage.get("wraps") is True else stage.get("wraps")
    if not (modulus or "max_step" in stage):
        return (rng.integers(codes.min, codes.max, shape, endpoint=True),) * 2
    step = min(stage.get("max_step", modulus), (modulus - 1) // 2 if modulus else codes.max)
    walk = np.cumsum(rng.integers(-step, step, shape, endpoint=True), axis=0)
    if not modulus:
        return (np.clip(walk, codes.min, codes.max),) * 2
    lowest = codes.min if modulus == 2**codes.bits else 0
    return (walk - lowest) % modulus + lowest, walk


def exact_output(manifest, x, first):
    """The output for `first + x`, had the input been `first` for ever before."""
    if "sos" in manifest:
        sos = np.longdouble(manifest["sos"])
        return sosfilt(sos, x, axis=0) + first * np.prod(sos[:, :3].sum(1) / sos[:, 3:].sum(1))
    if "laguerre" in manifest:
        pole = np.longdouble(manifest["laguerre"]["pole"])
        gain = np.sqrt(1 - pole**2)
        state, y = lfilter([gain], [1, -pole], x, axis=0), 0
        for weight in manifest["laguerre"]["weights"]:
            y += weight * (state + first * gain / (1 - pole))
            state = lfilter([-pole, 1], [1, -pole], state, axis=0)
        return y
    up, down, phase = (manifest["rate"][key] for key in ("up", "down", "phase"))
    if manifest["kind"] == "cic":
        taps, design = np.longdouble([1]), manifest["design"]
        for _ in range(design["stages"]):
            taps = np.convolve(taps, np.ones(up * down * design["differential_delay"]))
        taps /= 2 ** np.ceil(np.log2(taps.sum() / up))
    else:
        taps = np.longdouble(manifest["codes"]) / 2.0 ** manifest["formats"]["coefficients"]["frac"]
    stuffed = np.zeros((len(x) * up, x.shape[1]), np.longdouble)
    stuffed[::up] = x
    return (lfilter(taps, [1], stuffed, axis=0) + first * taps.sum())[phase::down]


def check_error_bound(spec, result):
    fixed, stage = result.filter.fixed, spec["input"]
    codes, x = signal(spec, fixed.input, np.random.default_rng(0))
    x = np.longdouble(x) * fixed.input.lsb / fixed.output.lsb
    start = stage.get("start", "first-sample" if {"wraps", "max_step"} & set(stage) else "zero")
    first = x[0] * (start == "first-sample")
    exact = exact_output(result.manifest, x - first, first)
    with tapwright.Stream(result.filter) as stream:
        y = stream.process_codes(codes if codes.shape[1] > 1 else codes[:, 0])
    fits = (fixed.output.min + 2 < exact) & (exact < fixed.output.max - 2)
    error = np.abs(y.reshape(exact.shape) - exact)[fits].max(initial=0)
    # The manifest gives a recursive filter's coefficients as doubles.
    bound = result.manifest["error_bound_lsb"] + 1e-12 * np.abs(x).max()
    if error > bound:
        raise tapwright.CheckError(f"an output is {error} steps off, and the bound is {bound}")


def try_spec(spec):
    """The result of a build that is right. Raises `InputError` if the spec is refused."""
    with tempfile.TemporaryDirectory() as folder:
        result = tapwright.build(spec, folder)
    if result.filter.kind != "adaptive-laguerre":
        check_error_bound(spec, result)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tapwright.TapwrightWarning)
    counts = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            checks = try_spec(random_spec(seed)).manifest["checks"]
            outcomes = ["built"]
            outcomes += [
                f"{name} {status}" for name, status in checks.items() if status != "passed"
            ]
        except tapwright.InputError:
            outcomes = ["refused"]
        except tapwright.CheckError as error:
            outcomes = ["failed"]
            print(error)
        if outcomes not in (["built"], ["refused"]):
            print(f"seed {seed}: {', '.join(outcomes)}", flush=True)
        counts.update(outcomes)
    heading("Outcome", "Specs")
    for outcome, count in counts.most_common():
        row(outcome, count)
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
