"""CPU time and peak memory to read and write long recordings, with no filter between."""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tables import heading, row
from tapwright.base.formats import Format
from tapwright.files.recordings import open_output, open_recording

LENGTHS = (1_000_000, 10_000_000)
BLOCK = 50_000
Q15 = Format.parse("Q15")
# Each file's name, and the columns that it has. The last column is read back.
FILES = {"x.csv": ["x"], "t_x.csv": ["t", "x"], "x.wav": ["x"], "x.npy": ["x"]}


def write(path: Path, rows: int) -> None:
    names = FILES[path.name]
    block = np.random.default_rng(1).integers(Q15.min, Q15.max, (BLOCK, len(names))) * Q15.lsb
    with open_output(path, names, sample_rate=48_000, formats=[Q15] * len(names)) as output:
        for _ in range(rows // BLOCK):
            output.write(block)


def read(path: Path, rows: int) -> None:
    with open_recording(path, [str(len(FILES[path.name]))]) as recording:
        found = sum(map(len, recording))
    if found != rows:
        raise RuntimeError(f"read {found} of {rows} rows")


def measure(job: Callable[[Path, int], None], path: Path, rows: int) -> str:
    start = time.process_time()
    job(path, rows)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{seconds:.2f} s, {peak >> (20 if sys.platform == 'darwin' else 10)} MiB"


def main() -> None:
    heading("File", "Columns", "Rows", "Write", "Read")
    # A fresh process for each figure, because the peak is never reset.
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for name, columns in FILES.items():
            path = Path(folder, name)
            for rows in LENGTHS:
                cells = [pool.apply(measure, (job, path, rows)) for job in (write, read)]
                row(path.suffix, len(columns), f"{rows:,}", *cells)
            path.unlink()


if __name__ == "__main__":
    main()
