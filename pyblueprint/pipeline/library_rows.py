"""From fitted libraries to the rows of the result tables."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.describe.fit import LibraryFit
from pyblueprint.run.options import FALSE_ALARM
from pyblueprint.run.schema import DTYPES, EFFECTS, PROMOTER_TABLES
from pyblueprint.run.sequences import BASES, base_codes
from pyblueprint_adapters.tsv import round_significant

Columns = dict[str, NDArray[Any]]


class PromoterRows:
    """One promoter's rows, kept as plain columns: DataFrames are slow to make."""

    def __init__(self, promoter: str, wild_type: str):
        self.promoter, self.wild_type = promoter, wild_type
        self._is_substitution = base_codes(wild_type)[:, None] != np.arange(1, 5)
        self._parts: dict[str, list[tuple[int, dict[str, Any]]]] = {name: [] for name in PROMOTER_TABLES}

    def columns(self) -> dict[str, Columns]:
        tables: dict[str, Columns] = {}
        for name, kinds in PROMOTER_TABLES.items():
            size = sum(count for count, _ in self._parts[name])
            blank = {str: "", int: 0, float: np.nan}
            table = tables[name] = {c: np.empty(size, DTYPES[kind]) for c, kind in kinds.items()}
            for column, kind in kinds.items():
                table[column][:] = self.promoter if column == "promoter" else blank[kind]
            first = 0
            for count, columns in self._parts[name]:
                for column in columns.keys() & table.keys():
                    table[column][first : first + count] = columns[column]
                first += count
        return tables

    def add(self, table: str, condition: Any, **columns: Any) -> None:
        """Add rows. A column is a list or an array, or one value for all rows."""
        size = next((len(values) for values in columns.values() if isinstance(values, list | np.ndarray)), 1)
        self._parts[table].append((size, columns | {"condition": condition}))

    def add_unfitted(self, summary: dict[str, Any], status: str, detail: str) -> None:
        self.add("summary", **summary, n_elements=0, n_families=0, status=status, detail=detail)

    def add_fit(self, summary: dict[str, Any], fit: LibraryFit, remark: str = "") -> None:
        condition, n, positions = summary["condition"], len(fit.letters), np.arange(len(self.wild_type))
        at_word_length: dict[str, Any] = {
            name: bits[n - 1] if n else 0.0 for name, bits in fit.curve._asdict().items()
        }
        quiet = "" if fit.has_signal else "no stretch stands out from noise; weak sites may be present"
        self.add(
            "summary",
            **summary,
            **at_word_length,
            n_elements=n,
            n_families=fit.n_families,
            mutation_rate=int(fit.counts.sum()) / (summary["n_variants"] * len(positions)),
            unit=fit.unit,
            status="ok" if fit.has_signal else "no_signal",
            detail="; ".join(filter(None, (quiet, remark))),
        )
        self.add("curve", condition, n=np.arange(len(fit.curve.bits)) + 1, **fit.curve._asdict())
        self._add_elements(condition, fit)
        self._add_matrices(condition, fit)
        change = round_significant(np.where(self._is_substitution, fit.substitutions[0], 0), 4)
        error = round_significant(np.where(self._is_substitution, fit.substitutions[1], np.nan), 3)
        errors = {f"error_{base}": values for base, values in _by_base(error).items()}
        self.add("effects", condition, position=positions, **_by_base(change), **errors)
        self.add("footprint", condition, position=positions, bits=fit.footprint[0], effect=fit.footprint[1])
        self.add("response", condition, drive=fit.response[0], log2_change=fit.response[1])
        for gain in fit.gains:
            self.add(
                "gains", condition, **gain._asdict(), ref=self.wild_type[gain.position], alt=BASES[gain.base]
            )
        if fit.words:
            words, counts, means = map(list, zip(*fit.words, strict=True))
            self.add("words", condition, word=words, n_variants=counts, mean_expression=means)
        for pair in fit.pairs:
            a, b = pair.site_a, pair.site_b
            places = {"start_a": a.start, "end_a": a.end, "start_b": b.start, "end_b": b.end}
            numbers = {"element_a": pair.element_a + 1, "element_b": pair.element_b + 1}
            self.add("logic", condition, **pair._asdict() | places | numbers)

    def _add_elements(self, condition: str, fit: LibraryFit) -> None:
        bits = [0.0, *fit.curve.bits]
        for k, letter in enumerate(fit.letters, start=1):
            start, end = min(site.start for site in letter.sites), max(site.end for site in letter.sites)
            shared = {"element": k, "effect_size": letter.effect_size, "bits": bits[k] - bits[k - 1]}
            shared["p_value"] = letter.p_value
            centre, width = letter.envelope or ((start + end - 1) / 2, end - start)
            shape = {"threshold": letter.threshold, "centre": centre, "width": width, "knee": letter.knee}
            self.add("elements", condition, **shared, **shape, effect=EFFECTS[letter.sign])
            for site in letter.sites:
                described = site._asdict() | shared | {"site_p_value": site.p_value}
                described["confidence"] = _confidence(site.p_value)
                sequence = self.wild_type[site.start : site.end]
                self.add("sites", condition, **described, effect=EFFECTS[site.sign], sequence=sequence)

    def _add_matrices(self, condition: str, fit: LibraryFit) -> None:
        seen, positions = fit.counts > 0, np.arange(len(self.wild_type))
        for k, (weights, table) in enumerate(zip(fit.weights, fit.filters, strict=True), start=1):
            bases = _by_base(self._completed(table, weights, seen))
            self.add("filters", condition, element=k, position=positions, weight=weights, **bases)
        for k, element in enumerate(fit.modelled):
            inside = np.unique(np.concatenate([positions[site.start : site.end] for site in element]))
            rows = {"element": k + 1, "position": inside, "n_variants": fit.counts[inside].sum(axis=1)}
            for name, energies in ("energies", fit.energies[k]), ("model", fit.model[k]):
                means = energies.sum(axis=1) / seen.sum(axis=1).clip(1)
                self.add(name, condition, **rows, **_by_base(self._completed(energies, means, seen)[inside]))
        matters = np.flatnonzero(fit.background.any(axis=1))
        self.add("model", condition, element=0, position=matters, **_by_base(fit.background[matters]))

    def _completed(self, table: NDArray[Any], means: NDArray[Any], seen: NDArray[np.bool_]) -> NDArray[Any]:
        """An unobserved substitution is taken to be like the observed ones at its position."""
        return np.where(seen, table, means[:, None]) * self._is_substitution


def _confidence(p_value: float) -> str:
    if math.isnan(p_value):
        return "untested"
    return "clear" if p_value <= FALSE_ALARM else "tentative"


def _by_base(table: NDArray[Any]) -> Columns:
    return dict(zip(BASES, table.T, strict=True))
