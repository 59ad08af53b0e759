"""From fitted libraries to the rows of the result tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.blueprint import LibraryFit
from pyblueprint.core.data.library import Library
from pyblueprint.core.search.model import element_masks
from pyblueprint.run.options import FALSE_ALARM
from pyblueprint.run.schema import EFFECTS, PROMOTER_TABLES, as_table
from pyblueprint.run.sequences import BASES, base_codes
from pyblueprint_adapters.tsv import round_significant


class PromoterRows:
    """One promoter's rows, kept as plain columns until the end: DataFrames are slow to make."""

    def __init__(self, promoter: str, wild_type: str):
        self.promoter, self.wild_type = promoter, wild_type
        self._columns: dict[str, dict[str, list[Any]]] = {name: defaultdict(list) for name in PROMOTER_TABLES}

    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: as_table(name, columns) for name, columns in self._columns.items()}

    def add(self, table: str, condition: str, **columns: Any) -> None:
        """Add rows. A column is a list, an array or a tensor, or one value for all rows."""
        lists = {k: v.tolist() if isinstance(v, Tensor | np.ndarray) else v for k, v in columns.items()}
        size = next((len(values) for values in lists.values() if isinstance(values, list)), 1)
        lists |= {"promoter": self.promoter, "condition": condition}
        for name, kind in PROMOTER_TABLES[table].items():
            values = lists.get(name, "" if kind is str else np.nan)
            self._columns[table][name].extend(values if isinstance(values, list) else [values] * size)

    def add_unfitted(self, summary: dict[str, Any], status: str, detail: str) -> None:
        self.add("summary", **summary, n_elements=0, n_families=0, status=status, detail=detail)

    def add_fit(self, summary: dict[str, Any], library: Library, fit: LibraryFit) -> None:
        condition, filters, length = summary["condition"], fit.filters, library.length
        n = len(filters.elements)
        at_word_length: dict[str, Any] = {
            name: bits[n - 1] if n else 0.0 for name, bits in filters.curve._asdict().items()
        }
        self.add(
            "summary",
            **summary,
            **at_word_length,
            n_elements=n,
            unit="as given" if library.unit == "scores" else "log2",
            n_families=library.n_families,
            mutation_rate=int(library.mutations.counts.sum()) / (len(library) * length),
            status="ok" if fit.has_signal else "no_signal",
            detail="" if fit.has_signal else "no stretch stands out from noise; weak sites may be present",
        )
        self.add("curve", condition, n=np.arange(len(filters.curve.bits)) + 1, **filters.curve._asdict())
        self._add_elements(condition, fit)
        self._add_matrices(condition, library, fit)
        self._add_effects(condition, *map(_array, fit.substitutions))
        bits, effect = fit.footprint
        self.add("footprint", condition, position=np.arange(length), bits=bits, effect=effect)
        self.add("response", condition, drive=fit.response[0], log2_change=fit.response[1])
        for gain in fit.gains:
            self.add(
                "gains", condition, **gain._asdict(), ref=self.wild_type[gain.position], alt=BASES[gain.base]
            )
        for word in fit.words:
            self.add("words", condition, **word._asdict(), word=word.letters)
        for pair in fit.pairs:
            places = {"start_a": pair.site_a.start, "end_a": pair.site_a.end, "element_a": pair.element_a + 1}
            places |= {
                "start_b": pair.site_b.start,
                "end_b": pair.site_b.end,
                "element_b": pair.element_b + 1,
            }
            self.add("logic", condition, **pair._asdict() | places)

    def _add_effects(self, condition: str, change: NDArray[Any], error: NDArray[Any]) -> None:
        is_wild_type = base_codes(self.wild_type)[:, None] == np.arange(1, 5)
        change = round_significant(np.where(is_wild_type, 0, change), 4)
        errors = {f"error_{base}": values for base, values in _by_base(round_significant(error, 3)).items()}
        self.add("effects", condition, position=np.arange(len(change)), **_by_base(change), **errors)

    def _add_elements(self, condition: str, fit: LibraryFit) -> None:
        filters = fit.filters
        added_bits = np.diff([0.0, *filters.curve.bits])
        for k, sites in enumerate(filters.elements):
            start, end = min(site.start for site in sites), max(site.end for site in sites)
            shared = {"element": k + 1, "effect_size": fit.effect_sizes[k], "bits": added_bits[k]}
            shared["p_value"] = filters.p_values[k]
            self.add(
                "elements",
                condition,
                **shared,
                effect=EFFECTS[int(filters.signs[k])],
                threshold=filters.thresholds[k],
                centre=filters.centres[k] if filters.centres else (start + end - 1) / 2,
                width=filters.widths[k] if filters.widths else end - start,
                knee=fit.model.knees[k] if k < len(fit.model.knees) else 0.0,
            )
            for site in sites:
                described = site._asdict() | shared | {"site_p_value": site.p_value}
                described["confidence"] = _confidence(site.p_value)
                sequence = self.wild_type[site.start : site.end]
                self.add("sites", condition, **described, effect=EFFECTS[site.sign], sequence=sequence)

    def _add_matrices(self, condition: str, library: Library, fit: LibraryFit) -> None:
        counts, filters = _array(library.mutations.counts), fit.filters
        positions = np.arange(library.length)
        by_base = _array(filters.disruption() * filters.signs[:, None, None])
        for k, weights in enumerate(_array(filters.weights)):
            bases = _by_base(self._completed(by_base[k], weights, counts))
            self.add("filters", condition, element=k + 1, position=positions, weight=weights + 0.0, **bases)
        masks = _array(element_masks(fit.model.elements, library))
        for table, matrices in ("energies", fit.energies), ("model", fit.model.energies):
            for k, energies in enumerate(_array(matrices)):
                inside = np.flatnonzero(masks[k])
                means = energies.sum(axis=1) / np.count_nonzero(counts, axis=1).clip(1)
                bases = _by_base(self._completed(energies, means, counts)[inside])
                n_variants = counts[inside].sum(axis=1)
                self.add(table, condition, element=k + 1, position=inside, n_variants=n_variants, **bases)
        background = _array(fit.background) + 0.0
        matters = np.flatnonzero(background.any(axis=1))
        self.add("model", condition, element=0, position=matters, **_by_base(background[matters]))

    def _completed(self, table: NDArray[Any], means: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
        """An unobserved substitution is taken to be like the observed ones at its position."""
        is_substitution = base_codes(self.wild_type)[:, None] != np.arange(1, 5)
        return np.where(counts > 0, table, means[:, None]) * is_substitution + 0.0  # never -0.0


def _confidence(p_value: float) -> str:
    if np.isnan(p_value):
        return "untested"
    return "clear" if p_value <= FALSE_ALARM else "tentative"


def _array(tensor: Tensor) -> NDArray[Any]:
    return tensor.cpu().numpy()


def _by_base(table: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return dict(zip(BASES, table.T, strict=True))
