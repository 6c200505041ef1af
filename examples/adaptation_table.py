"""How much the error of an adaptive Laguerre filter exceeds the noise, against its length.

    python examples/adaptation_table.py [--samples N] [--engine float|python|c] [-o FILE]

The input is white, the pole and the forgetting factor are both theta, and the unknown system is
the ladder's first section. Each added weight fluctuates, so the error before the update rises with
the number of weights, and tends to the noise as theta tends to 1. Den Brinker's Fig. 3 shows the
same trend; this set-up is ours.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

import tapwright

THETAS = {0.8: "x", 0.9: "o", 0.95: "*"}
WEIGHTS = (1, 2, 4, 6, 8)
SETTLING = 300  # samples left out at the start


def innovation(theta, weights, samples, engine):
    """The power of the error before the update, over the power of the noise."""
    rng = np.random.default_rng(0)
    x, noise = rng.standard_normal((2, SETTLING + samples)) * [[0.1], [0.001]]
    desired = lfilter([np.sqrt(1 - theta**2)], [1, -theta], x) + noise
    table = {"kind": "adaptive-laguerre", "algorithm": "rls", "sections": weights}
    spec = tapwright.load_spec(
        {"name": "identify", "filter": {**table, "pole": theta, "forgetting": theta}}
    )
    with tapwright.Stream(spec, engine) as stream:
        error = desired - stream.process(x, desired)
    return np.mean(error[SETTLING:] ** 2) / np.mean(noise[SETTLING:] ** 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=20_000, help="for each point")
    parser.add_argument("--engine", choices=["float", "python", "c"], default="float")
    parser.add_argument("-o", "--output", default="adaptation_table.png")
    options = parser.parse_args()

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    print("| theta |", " | ".join(map(str, WEIGHTS)), "|")
    print("|---" * (len(WEIGHTS) + 1) + "|")
    for theta, marker in THETAS.items():
        row = [innovation(theta, count, options.samples, options.engine) for count in WEIGHTS]
        print(f"| {theta} |", " | ".join(f"{ratio:.2f}" for ratio in row), "|")
        axes.plot(WEIGHTS, row, marker=marker, label=f"\N{GREEK SMALL LETTER THETA} = {theta}")
    axes.set(xlabel="Weights", ylabel="Error power / noise power", ylim=(1, None))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(options.output, dpi=150)


if __name__ == "__main__":
    main()
