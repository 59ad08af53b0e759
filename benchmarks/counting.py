"""Counting barcodes: the whole command against reading the same file with dnaio alone, and its memory.

    python benchmarks/counting.py [--reads 10000000] [--barcodes 1000000] [--repeats 3]

Reads are like the paper's: a 20-base barcode and six fixed bases. Each command runs in a fresh process, and
the fastest of the repeats counts. The files go to a temporary folder (1.6 GB at the default size). The exit
status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import PYBLUEPRINT, hardware, run
from xopen import xopen

MOST_TIME_RATIO, MOST_MEMORY_GROWTH = 2.0, 1.5
READ_ONLY = "import sys, dnaio\nfor read in dnaio.open(sys.argv[1]): pass"
RECORD = (
    b"@M05340:498:000000000-L736F:1:1101:00000:0000 1:N:0:1\n"
    + b"A" * 20
    + b"CCTGCA\n+\n"
    + b"G" * 26
    + b"\n"
)


def write_reads(path: Path, n_reads: int, n_barcodes: int) -> None:
    rng = np.random.default_rng(0)
    barcodes = np.frombuffer(b"ACGT", np.uint8)[rng.integers(0, 4, (n_barcodes, 20), np.uint8)]
    barcodes[::1000, 7] = ord("N")
    place, sequence = RECORD.index(b"00000:0000"), RECORD.index(b"\n") + 1
    with xopen(path, "wb", threads=0) as file:
        for done in range(0, n_reads, 100_000):
            size = min(100_000, n_reads - done)
            records = np.tile(np.frombuffer(RECORD, np.uint8), (size, 1))
            records[:, place : place + 5] = rng.integers(48, 58, (size, 5), np.uint8)
            records[:, sequence : sequence + 20] = barcodes[rng.integers(0, n_barcodes, size)]
            records[:, -27:-1] = rng.choice(np.frombuffer(b"FGGGGHHH", np.uint8), (size, 26))
            file.write(records.tobytes())


def best(repeats: int, *command: object) -> tuple[float, float, float]:
    """Seconds, processor seconds and gigabytes."""
    seconds, gigabytes, processor_seconds = zip(*(run(*command) for _ in range(repeats)), strict=True)
    return min(seconds), min(processor_seconds), max(gigabytes)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--reads", type=int, default=10_000_000)
    parser.add_argument("--barcodes", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    print(hardware())
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        count = [*PYBLUEPRINT, "count", "--barcode", "1:20", "--quiet", "--out", Path(folder, "counts.tsv")]
        for name in ("reads.fastq.gz", "reads.fastq"):
            write_reads(path := Path(folder, name), given.reads, given.barcodes)
            alone = best(given.repeats, sys.executable, "-c", READ_ONLY, path)
            ours = best(given.repeats, *count, path)
            missed |= ours[0] > MOST_TIME_RATIO * alone[0]
            print(
                f"{name}: {ours[0]:.2f} s, dnaio alone {alone[0]:.2f} s, ratio {ours[0] / alone[0]:.2f} "
                f"({ours[1] / alone[1]:.2f} in processor time); {ours[2]:.2f} GB"
            )
        write_reads(path, given.reads // 2, given.barcodes)
        half = best(1, *count, path)[2]
        write_reads(path, given.reads, given.barcodes // 10)
        print(f"Half the reads: {half:.2f} GB. A tenth of the barcodes: {best(1, *count, path)[2]:.2f} GB.")
    return int(missed or ours[2] > MOST_MEMORY_GROWTH * half)


if __name__ == "__main__":
    sys.exit(main())
