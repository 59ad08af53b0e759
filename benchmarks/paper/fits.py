"""Fit simulated libraries with either method, and judge the calls against the truth."""

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.core.filters.paper import calibrate, train
from pyblueprint.core.sites import Curve
from pyblueprint.pipeline.libraries import build_batch
from pyblueprint.simulation import Simulation


@dataclass(frozen=True)
class Fit:
    """What the figures need of either method."""

    weights: np.ndarray  # (elements, positions)
    sites: pd.DataFrame  # element start end effect
    curve: pd.DataFrame  # n bits null_bits train_bits

    @property
    def n(self) -> int:
        return len(self.weights)

    def bits(self, column: str = "bits") -> float:
        return float(self.curve.set_index("n")[column][self.n]) if self.n else 0.0


@dataclass(frozen=True)
class Fitter:
    """The recipe's settings. Its results are kept in `cache`; the default fit is always run anew."""

    steps: int
    restarts: int
    cache: Path

    def default(self, made: Simulation) -> Fit:
        (found,) = bp.fit(made.counts, made.wild_types, jobs=1)
        if found.summary.status == "failed":
            raise RuntimeError(found.summary.detail)
        return Fit(
            found.filters.weight.to_numpy().reshape(-1, len(found.wild_type)), found.sites, found.curve
        )

    def recipe(self, made: Simulation, n: int, family: str = "free", checked: bool = False) -> Fit:
        """The recipe at one word length. `checked` adds the floor and held-out bits, at thrice the cost."""
        options = bp.Options(method="paper", filter=family, steps=self.steps, restarts=self.restarts)
        key = f"{n} {family} {checked} {self.steps} {self.restarts} {made.counts.to_csv()}"
        path = self.cache / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
        if not path.exists():
            started = time.process_time()
            rows = made.counts.groupby("sequence", as_index=False)[["dna", "rna"]].sum()
            library = build_batch(*made.wild_types.values(), rows)
            trained = train(library, n, options, checked)
            curve = Curve([trained.held_out_bits], [trained.null_bits], [trained.train_bits])
            filters = calibrate(library, trained, curve)
            sites = [
                (number, site.start, site.end, "activating" if site.sign > 0 else "repressing")
                for number, element in enumerate(filters.elements, 1)
                for site in element
            ]
            path.write_text(json.dumps([filters.weights.tolist(), sites, curve._asdict()]))
            print(f"    trained n = {n}, {family}, in {time.process_time() - started:.0f} s", flush=True)
        weights, sites, curve = json.loads(path.read_text())
        sites = pd.DataFrame(sites, columns=["element", "start", "end", "effect"])
        return Fit(np.array(weights), sites, pd.DataFrame(curve).assign(n=n))

    def scan(self, made: Simulation, lengths) -> pd.DataFrame:
        """The recipe's curve, past the point where its own rule would stop."""
        return pd.concat([self.recipe(made, n).curve for n in lengths], ignore_index=True)


def judge(fit: Fit, truth: pd.DataFrame) -> str:
    """One of "exact", "mixed" (the right sites in the wrong elements) and "wrong" (missed or invented).

    A call is a true site if their effects are the same and they share half of the shorter.
    """
    called: dict[int, set[int]] = {}
    invented = False
    for call in fit.sites.itertuples():
        shared = truth.end.clip(upper=call.end) - truth.start.clip(lower=call.start)
        shorter = (truth.end - truth.start).clip(upper=call.end - call.start)
        agreeing = truth.index[(truth.effect == call.effect) & (2 * shared >= shorter)]
        invented |= agreeing.empty
        called.setdefault(call.element, set()).update(agreeing)
    if invented or set().union(*called.values()) != set(truth.index):
        return "wrong"
    elements = sorted(sorted(rows.index) for _, rows in truth.groupby("element"))
    return "exact" if sorted(map(sorted, called.values())) == elements else "mixed"
