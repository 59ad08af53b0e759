"""A small result made by hand, so that every drawn value is known beforehand."""

import math

import pandas as pd
import pytest

import pyblueprint as bp
from pyblueprint.run.check_schema import DataWarning
from pyblueprint.run.schema import TABLES, as_table

WILD_TYPE = "GGCCGGCCGG" + "TTGACA" + "CCGGCCGGCCGGCC" + "TATAAT" + "GGCC" + "AATTGTGA" + "CCGGCCGGCCGG"
# element, start, end, effect, p-value
SITES = [(1, 10, 16, "activating", 1e-9), (1, 30, 36, "activating", 1e-5), (2, 40, 48, "repressing", 0.06)]


def library_rows(condition):
    """`glucose` has RNA polymerase and a tentative repressor, `dark` has no signal, `thin` is unfitted."""
    reads = {"median_dna": 20, "median_rna": 12, "n_left_out": 0, "n_replicates": 1, "n_families": 900}
    states = {"glucose": ("active", 2.0), "dark": ("inactive", 0.0), "thin": ("undetermined", math.nan)}
    state, size = states[condition]
    measured = {"state": state, "effect_size": size, "low": size - 0.3, "high": size + 0.3, "material": 0.5}
    measured["group"] = {"glucose": 2, "dark": 1, "thin": 0}[condition]
    for site, (_, start, end, effect, _) in enumerate(SITES, 1):
        yield "atlas", {"site": site, "start": start, "end": end, "effect": effect} | measured
    if condition == "thin":
        detail = "17 variants with reads; a fit needs 50"
        yield (
            "summary",
            reads | {"n_variants": 17, "n_elements": 0, "status": "too_few_variants", "detail": detail},
        )
        return
    for position in range(len(WILD_TYPE)):
        effect = math.nan if position == 0 else 1 if 40 <= position < 48 else -1
        yield "footprint", {"position": position, "bits": position / 1000, "effect": effect}
    if condition == "dark":
        quiet = {"n_elements": 0, "bits": 0, "null_bits": 0, "status": "no_signal", "detail": "only noise"}
        yield "summary", reads | quiet | {"n_variants": 1000, "median_rna": 0}
        yield "curve", {"n": 1, "bits": -0.01, "null_bits": 0.002}
        return
    yield (
        "summary",
        reads | {"n_variants": 1000, "n_elements": 2, "bits": 0.4, "null_bits": 0.02, "status": "ok"},
    )
    yield from found_rows()


def found_rows():
    for element, effect, size, bits, p in (1, "activating", 2, 0.3, 1e-9), (2, "repressing", 1, 0.1, 0.06):
        yield (
            "elements",
            {"element": element, "effect": effect, "effect_size": size, "bits": bits, "p_value": p},
        )
        inside = [at for own, start, end, *_ in SITES if own == element for at in range(start, end)]
        for at, wild in enumerate(WILD_TYPE):
            weight = (at in inside) * (4 if at == 10 else 2) * (1 if element == 1 else -1)
            yield "filters", {"element": element, "position": at, "weight": weight}
            if at in inside:
                # At position 11, C would bind better than the wild type's T.
                energies = {b: 0 if b == wild else -3 if (at, b) == (11, "C") else 3 for b in "ACGT"}
                yield "energies", {"element": element, "position": at, "n_variants": 90} | energies
    for element, start, end, effect, p in SITES:
        place = {"element": element, "start": start, "end": end, "sequence": WILD_TYPE[start:end]}
        yield "sites", place | {"effect": effect, "site_p_value": p}
    for n, bits, null in (1, 0.3, 0.01), (2, 0.4, 0.02), (3, 0.39, 0.03):
        yield "curve", {"n": n, "bits": bits, "null_bits": null}
    for word, n, mean in ("00", 500, 1), ("01", 200, 2), ("10", 295, -2), ("11", 5, -1):
        yield "words", {"word": word, "n_variants": n, "mean_expression": mean}
    yield (
        "gains",
        {"position": 22, "ref": "G", "alt": "A", "effect_size": 3, "q_value": 0.004, "n_variants": 31},
    )
    for a, b, verdict in (0, 1, "one_unit"), (0, 2, "independent"), (1, 2, "undetermined"):
        names = "element_a", "start_a", "end_a", "element_b", "start_b", "end_b"
        yield "logic", dict(zip(names, SITES[a][:3] + SITES[b][:3], strict=True)) | {"verdict": verdict}


@pytest.fixture(scope="session")
def build():
    rows = {name: [] for name in TABLES}
    for condition in "dark", "thin", "glucose":
        for name, row in library_rows(condition):
            text = {"detail": ""} if name == "summary" else {}
            rows[name].append({"promoter": "", "condition": condition} | text | row)
    tables = {name: as_table(name, own) for name, own in rows.items()}

    def build(*promoters, rename=None, **details):
        copies = {
            name: pd.concat([table.assign(promoter=p) for p in promoters], ignore_index=True)
            for name, table in tables.items()
        }
        copies = {name: table.replace({"condition": rename or {}}) for name, table in copies.items()}
        return bp.Result(copies, dict.fromkeys(promoters, WILD_TYPE), **details)

    return build


@pytest.fixture(scope="session")
def arabinose(shared_data, tmp_path_factory):
    """The run folder of a real promoter in its 15 conditions."""
    folder = tmp_path_factory.mktemp("real") / "run"
    regseq = shared_data / "regseq"
    with pytest.warns(DataWarning, match="no RNA read"):  # It is silent without arabinose.
        bp.fit(regseq / "variants" / "araAB.tsv.gz", regseq / "wild_types.fasta", jobs=1).save(folder)
    return folder


def protein_rows(name):
    """Polymerase, a named repressor that is idle in `dark`, and a tentative activator."""
    common = {
        "strand": "+",
        "confidence": "clear",
        "effect": "activating",
        "kind": "factor",
        "effect_size": 0.5,
    }
    boxes = {"minus35": 10, "minus10": 30, "spacer": 14, "extended": "no", "sigma": "sigma70"}
    proteins = [
        {"start": 0, "end": 8, "confidence": "tentative", "p_value": 0.6},
        {"start": 10, "end": 36, "kind": "polymerase", "p_value": 1e-9} | boxes,
        {"start": 40, "end": 48, "effect": "repressing", "p_value": 0.003, "regulon": "R1"}
        | {"name": name, "name_from": "motif"},
    ]
    for number, protein in enumerate(proteins, 1):
        start, end = protein["start"], protein["end"]
        yield (
            "proteins",
            common | protein | {"n_active": 1} | {"protein": number, "sequence": WILD_TYPE[start:end]},
        )
        for condition, state, size in (
            ("glucose", "active", 0.5),
            ("dark", "inactive", 0),
            ("thin", "undetermined", math.nan),
        ):
            cell = {"state": state, "effect_size": size, "low": size - 0.1, "high": size + 0.1}
            yield "activity", {"protein": number, "condition": condition} | cell
        for at in range(start, end):
            motif = {f"motif_{base}": float(base == "G") for base in "ACGT"} if "name" in protein else {}
            energies = {base: 3.0 * (base != WILD_TYPE[at]) for base in "ACGT"}
            yield "matrices", {"protein": number, "position": at} | energies | motif
    for condition, scale, error in ("glucose", 1, 0.1), ("dark", 0, 0.2):
        for at, wild in enumerate(WILD_TYPE[1:], 1):  # The first base was not measured.
            effect = scale * (-2 if 30 <= at < 36 else 1 if 40 <= at < 48 else 0)
            row = {base: effect * (base != wild) for base in "ACGT"}
            row |= {f"error_{base}": error * (4 if at == 20 else 1) for base in "ACGT" if base != wild}
            yield "effects", {"condition": condition, "position": at} | row


@pytest.fixture(scope="session")
def bound(build):
    """`lac` and `ara` with proteins, and `quiet` with none. Only the repressor of `ara` was known before."""

    def typed(table, rows):
        blank = {column: kind() for column, kind in TABLES[table].items() if kind is not float}
        return as_table(table, [blank | row for row in rows])

    def bound(name="LacI"):
        rows = {table: [] for table in ("proteins", "activity", "matrices", "effects")}
        for promoter in "ara", "lac":
            for table, row in protein_rows(name):
                is_known = promoter == "ara" and row.get("name")
                rows[table].append(row | {"promoter": promoter, "known": name if is_known else ""})
        rows["effects"] += [
            row | {"promoter": "quiet"}
            for row in rows["effects"]
            if (row["promoter"], row["condition"]) == ("lac", "dark")
        ]
        rows["known"] = [
            {"promoter": "ara", "start": 40, "end": 48, "name": name, "protein": 3, "status": "found"},
            {"promoter": "ara", "start": 50, "end": 58, "name": "Fis", "status": "no_effect_seen"},
        ]
        sizes = {"n_promoters": 2, "n_loci": 2, "n_members": 2, "p_value": 1e-4, "promoters": "ara, lac"}
        rows["regulons"] = [
            {"regulon": "R1", "name": name, "consensus": "AATTGTGA", "weaker_in": "dark"} | sizes
        ]
        rows["regulon_members"] = [
            {"regulon": "R1", "promoter": "ara", "protein": 3, "start": 40, "strand": "+"},
            {"regulon": "R1", "promoter": "lac", "protein": 3, "start": 54, "strand": "-"},  # It overhangs.
        ]
        rows["regulon_matrices"] = [
            {"regulon": "R1", "position": at} | {base: 3.0 * (base != best) for base in "ACGT"}
            for at, best in enumerate("AATTGTGA")
        ]
        tables = {table: typed(table, own) for table, own in rows.items()}
        return build("quiet", "ara", "lac").changed(tables, tss={"lac": 43})

    return bound
