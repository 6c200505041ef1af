"""Wall time of whole commands, as a user waits for them, with caches warm."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tables import heading, row

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
RUNS = 3


def seconds(*arguments):
    """The least of several runs, the first of which warms the caches."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(1 + RUNS):
            start = time.perf_counter()
            command = [sys.executable, "-m", "tapwright", *arguments]
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
    return f"{min(times):.2f}"


if __name__ == "__main__":
    heading("Command", "Seconds")
    row("`--help`", seconds("--help"))
    for spec in sorted(EXAMPLES.glob("*.toml")):
        row(f"`build examples/{spec.name}`", seconds("build", spec))
    row("`analyze examples/velocity.toml`", seconds("analyze", EXAMPLES / "velocity.toml"))
