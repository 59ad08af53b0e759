"""This version beside an earlier one on all of Reg-Seq, and how much of its work a GPU could take (Linux).

    python benchmarks/speed.py [--earlier ENV/bin/python] [--data ../shared/data]

ENV has commit 6b57de4 installed. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

from growth import write_case
from measure import PYBLUEPRINT, Cost, hardware, run
from torch.utils._python_dispatch import TorchDispatchMode

import pyblueprint as bp

MOST_TIME = 1 / 3  # of the earlier version's
TURNS = 3
MOST_CALLS, MANY_CONDITIONS = 1500, 15
PRODUCTS = ("matmul", "mm", "bmm", "baddbmm", "embedding_bag", "_embedding_bag_forward_only")


class Calls(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.count, self.seconds, self.in_products = 0, 0.0, 0.0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        started = time.perf_counter()
        result = function(*args, **(kwargs or {}))
        seconds = time.perf_counter() - started
        self.count, self.seconds = self.count + 1, self.seconds + seconds
        self.in_products += seconds * (function.overloadpacket.__name__ in PRODUCTS)
        return result


def torch_calls(regseq: Path) -> bool:
    """Each promoter with many conditions is fitted twice, since counting slows the fit."""
    per_library, seconds, in_torch, in_products = [], 0.0, 0.0, 0.0
    warnings.simplefilter("ignore")
    for path in sorted((regseq / "variants").iterdir()):
        started = time.perf_counter()
        summary = bp.fit(path, regseq / "wild_types.fasta", jobs=1, device="cpu").summary
        plain = time.perf_counter() - started
        if (fitted := summary.status.isin(["ok", "no_signal"]).sum()) >= MANY_CONDITIONS:
            with Calls() as calls:
                bp.fit(path, regseq / "wild_types.fasta", jobs=1, device="cpu")
            per_library.append(calls.count / fitted)
            seconds, in_torch, in_products = (
                seconds + plain,
                in_torch + calls.seconds,
                in_products + calls.in_products,
            )
    print(f"{len(per_library)} promoters with {MANY_CONDITIONS} or more fitted conditions:")
    print(f"torch calls a library: {min(per_library):.0f} to {max(per_library):.0f} (at most {MOST_CALLS})")
    print(
        f"matrix products: {in_products / seconds:.0%} of the time, {in_products / in_torch:.0%} of torch's\n"
    )
    return bool(max(per_library) > MOST_CALLS)


def side_by_side(label: str, earlier: str, inputs: list[Path], wild_types: Path) -> tuple[Cost, Cost]:
    """The versions take turns, since a shared machine's speed drifts. Each figure is the median."""
    commands = {"earlier": [earlier, "-P", "-m", "pyblueprint"], "this": PYBLUEPRINT}
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for name in [*commands] * TURNS:
        with tempfile.TemporaryDirectory() as folder:
            words = "fit", *inputs, "--wild-type", wild_types, "--out", f"{folder}/run", "--quiet"
            costs[name].append(run(*commands[name], *words))
    before, now = (Cost(*map(median, zip(*own, strict=True))) for own in costs.values())
    for name, cost in zip(commands, (before, now), strict=True):
        seconds = f"{cost.seconds:.1f} ({', '.join(f'{turn.seconds:.1f}' for turn in costs[name])})"
        print(f"| {label} | {name} | {seconds} | {cost.processor_seconds:.1f} | {cost.gigabytes:.2f} |")
    return before, now


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--earlier", metavar="PYTHON")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data")
    arguments = parser.parse_args()
    regseq = arguments.data / "regseq"
    print(hardware(), end="\n\n")
    missed = torch_calls(regseq)
    if arguments.earlier:
        print("| input | version | seconds | processor seconds | peak GB |\n|---|---|---|---|---|")
        files = sorted((regseq / "variants").iterdir())
        before, now = side_by_side("Reg-Seq", arguments.earlier, files, regseq / "wild_types.fasta")
        missed |= now.seconds > MOST_TIME * before.seconds
        with tempfile.TemporaryDirectory() as name:
            write_case(folder := Path(name), 1, 1_000_000, 200)
            before, now = side_by_side(
                "a million variants", arguments.earlier, [folder / "counts.tsv"], folder / "wild_types.fasta"
            )
        missed |= now.seconds > before.seconds or now.gigabytes > before.gigabytes
    return missed


if __name__ == "__main__":
    sys.exit(main())
