"""Show whether a looser spec ever costs more, with automatic taps and coefficients."""

import argparse
import os
import time
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tables import heading, row
from tapwright import load_spec, quantize_filter
from tapwright.quantize.fir_cost import estimate_cost

ARCHITECTURES = ("shift-add", "shift-add", "serial", "systolic")


def seeded_pair(seed):
    """A low-pass spec, and one with a limit 2% to 30% looser or a transition 1% to 10% wider."""
    rng = np.random.default_rng(seed)
    edge, width = rng.uniform(0.04, 0.25), rng.uniform(0.06, 0.18)
    error, gain = 10 ** rng.uniform(-3, -1.5, 2)
    strict = [width, error, gain]
    loose, which = strict.copy(), seed % 3
    loose[which] *= rng.uniform(1.02, 1.3) if which else rng.uniform(1.01, 1.1)
    return [
        {
            "name": "bench",
            "filter": {"kind": "fir", "taps": "auto"}
            | {"passbands": [[0, edge]], "stopbands": [[edge + float(w), 0.5]]},
            "fixed": {"coefficients": "auto"},
            "require": {"passband_error": float(e), "stopband_gain": float(g)},
            "verilog": {"architecture": ARCHITECTURES[seed % 4]},
        }
        for w, e, g in (strict, loose)
    ]


def chosen(spec):
    fixed = quantize_filter(spec).fixed
    cost = estimate_cost(fixed.codes, load_spec(spec))
    return cost, f"{len(fixed.codes)}, {fixed.coefficients.bits}, {cost:.0f}"


def main(seeds):
    sides = (f"{side}: taps, bits, cost" for side in ("Stricter", "Looser"))
    heading("Seed", "Architecture", *sides, "Ratio", "Seconds")
    for seed in seeds:
        start, pair = time.process_time(), seeded_pair(seed)
        costs, texts = zip(*map(chosen, pair), strict=True)
        ratio, seconds = costs[1] / costs[0], time.process_time() - start
        row(seed, pair[0]["verilog"]["architecture"], *texts, f"{ratio:.3f}", f"{seconds:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=16)
    warnings.simplefilter("ignore")
    main(range(parser.parse_args().pairs))
