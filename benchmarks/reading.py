"""Reading large tables: time against pandas.read_csv on the same file, peak memory, and growth with rows.

    python benchmarks/reading.py [--rows 5000000] [--repeats 3] [--layout tidy ...]

Each reading runs in a fresh process, after its imports; the fastest of the repeats counts. The files are
written to a temporary folder (1 GB at the default size). The exit status is 1 if a target is missed.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

LENGTH, BARCODE_LENGTH, BARCODES_PER_VARIANT = 160, 20, 50
MOST_TIME_RATIO, MOST_GIGABYTES, MOST_GROWTH = 3.0, 3.0, 15.0
# The separator that pandas needs for each layout.
LAYOUTS = {"tidy": "\t", "regseq": r"\s+", "igvf": "\t", "shifts": ","}


def as_text(codes: np.ndarray) -> np.ndarray:
    return (
        np.frombuffer(b"ACGT", np.uint8)[codes].view(f"S{codes.shape[1]}").ravel().astype(str).astype(object)
    )


def write_shifts(folder: Path, n_rows: int) -> None:
    """An effect table, of 50 promoters in as many conditions as it takes."""
    rng = np.random.default_rng(0)
    wild_types = rng.integers(0, 4, (50, LENGTH), np.uint8)
    (folder / "wild_type.fasta").write_text(
        "".join(f">p{i}\n{s}\n" for i, s in enumerate(as_text(wild_types)))
    )
    n_conditions = max(n_rows // (4 * wild_types.size), 1)
    condition, promoter, position, base = np.indices((n_conditions, *wild_types.shape, 4)).reshape(4, -1)
    own = wild_types[promoter, position]
    columns = {
        "promoter": pd.Categorical.from_codes(promoter, [f"p{i}" for i in range(len(wild_types))]),
        "condition": condition,
        "expression_shift": np.where(base == own, 0, rng.normal(size=len(base)).round(4)),
        "pos": position - 115,
        "base": base + 1,
        "wt_base": pd.Categorical.from_codes(own, list("ACGT")),
    }
    pd.DataFrame(columns).to_csv(folder / "counts.txt")


def write_files(folder: Path, layout: str, n_rows: int) -> None:
    """Barcodes in random order, which is the hardest for finding the rows of one variant."""
    if layout == "shifts":
        return write_shifts(folder, n_rows)
    rng = np.random.default_rng(0)
    wild_type = rng.integers(0, 4, (1, LENGTH), np.uint8)
    shape = max(n_rows // BARCODES_PER_VARIANT, 1), LENGTH
    variants = as_text((wild_type + (rng.random(shape) < 0.1) * rng.integers(1, 4, shape, np.uint8)) % 4)
    (folder / "wild_type.fasta").write_text(f">promoter\n{as_text(wild_type)[0]}\n")
    (folder / "design.fasta").write_text("".join(f">oligo{i}\n{s}\n" for i, s in enumerate(variants)))
    with (folder / "counts.txt").open("w") as file:
        file.write(
            {
                "tidy": "barcode\tsequence\tdna\trna\n",
                "regseq": "ct         ct_0       ct_1      seq\n",
                "igvf": "barcode\toligo_name\tdna_count_1\trna_count_1\tdna_count_2\trna_count_2\n",
            }[layout]
        )
        for start in range(0, n_rows, 100_000):
            n = min(100_000, n_rows - start)
            which = rng.integers(0, len(variants), n).tolist()
            barcodes = as_text(rng.integers(0, 4, (n, BARCODE_LENGTH), np.uint8))
            rows = zip(barcodes, which, *rng.negative_binomial(2, 0.1, (4, n)).tolist(), strict=True)
            if layout == "tidy":
                file.writelines(f"{b}\t{variants[v]}\t{d}\t{r}\n" for b, v, d, r, _, _ in rows)
            elif layout == "regseq":
                file.writelines(
                    f"{d + r:9f} {d:10f} {r:10f}  {variants[v]}{b}\n" for b, v, d, r, _, _ in rows
                )
            else:
                file.writelines(f"{b}\toligo{v}\t{d}\t{r}\t{d2}\t{r2}\n" for b, v, d, r, d2, r2 in rows)


def read_once(reader: str, layout: str, folder: Path) -> None:
    from pyblueprint_adapters.readers import ReadOptions, read_experiment

    started = time.perf_counter()
    if reader == "pandas":
        pd.read_csv(folder / "counts.txt", sep=LAYOUTS[layout])
    else:
        options = ReadOptions(design=folder / "design.fasta" if layout == "igvf" else None)
        read_experiment(folder / "counts.txt", folder / "wild_type.fasta", options)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([seconds, peak / 1e9]))


def measure(reader: str, layout: str, folder: Path, repeats: int) -> tuple[float, float]:
    """The least seconds and the most gigabytes."""
    command = [sys.executable, __file__, "--read", reader, layout, str(folder)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    return min(seconds for seconds, _ in runs), max(gigabytes for _, gigabytes in runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--layout", nargs="+", choices=list(LAYOUTS), default=list(LAYOUTS))
    parser.add_argument("--read", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.read:
        read_once(args.read[0], args.read[1], Path(args.read[2]))
        return 0
    print(f"{args.rows:,} rows\nlayout  seconds  pandas  ratio  peak GB  growth for 10 x rows")
    met = True
    for layout in args.layout:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            write_files(folder, layout, args.rows // 10)
            tenth, _ = measure("pyblueprint", layout, folder, args.repeats)
            write_files(folder, layout, args.rows)
            seconds, gigabytes = measure("pyblueprint", layout, folder, args.repeats)
            plain, _ = measure("pandas", layout, folder, args.repeats)
        ratio, growth = seconds / plain, seconds / tenth
        print(
            f"{layout:7} {seconds:7.2f} {plain:7.2f} {ratio:6.2f} {gigabytes:8.2f} {growth:7.1f}", flush=True
        )
        met &= ratio <= MOST_TIME_RATIO and gigabytes <= MOST_GIGABYTES and growth <= MOST_GROWTH
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
