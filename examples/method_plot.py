"""Draw every differentiator method on the same bands: python examples/method_plot.py [FILE]"""

import sys

import tapwright
from tapwright.report.comparison import comparison_table, plot_comparison

SPEC = {
    "name": "velocity",
    "filter": {
        "kind": "differentiator",
        "taps": 15,
        "passbands": [[0, 0.08]],
        "stopbands": [[0.245, 0.5]],
        "sensitivity": 100,
    },
}

if __name__ == "__main__":
    rows = tapwright.compare_methods(SPEC)
    print(comparison_table(rows))
    plot_comparison(rows, sys.argv[1] if len(sys.argv) > 1 else "methods.png")
