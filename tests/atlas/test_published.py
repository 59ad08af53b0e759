"""The atlas on published experiments."""

import pandas as pd

import pyblueprint as bp
from pyblueprint.pipeline.libraries import build_batch
from pyblueprint_adapters.readers import read_experiment


def fit_regseq(shared_data, promoter):
    folder = shared_data / "regseq"
    return bp.fit(folder / "variants" / f"{promoter}.tsv.gz", folder / "wild_types.fasta", jobs=1)


def site_at(table, start, end, effect):
    shared = table["end"].clip(upper=end) - table["start"].clip(lower=start)
    return table[(table["effect"] == effect) & (shared >= (end - start) / 2)]


def test_arac_needs_arabinose(shared_data):
    result = fit_regseq(shared_data, "araAB")
    states = site_at(result.atlas, 43, 60, "activating").set_index("condition")["state"]
    assert len(states) == 15
    assert states[["xylara", "LB", "hdfR"]].tolist() == ["active", "inactive", "undetermined"]
    assert site_at(result.compare("xylara", "LB"), 43, 60, "activating")["verdict"].item() == "stronger"


def test_yiep_is_gone_from_its_knock_out(shared_data):
    found = site_at(fit_regseq(shared_data, "ykgE").atlas, 78, 99, "repressing").set_index("condition")
    assert found["state"][["Anaero", "deltaYieP"]].tolist() == ["active", "inactive"]
    assert found["group"]["Anaero"] != found["group"]["deltaYieP"]


def test_crp_is_stronger_with_camp(shared_data):
    folder = shared_data / "sortseq_lac"
    result = bp.fit(
        [folder / "full-0.txt.gz", folder / "full-500.txt.gz"], folder / "wild_type.fasta", jobs=1
    )
    table = result.compare("500", "0")
    assert site_at(table, 4, 26, "activating")["verdict"].item() == "stronger"
    assert site_at(table, 63, 69, "activating")[["state_a", "state_b"]].eq("active").all(axis=None)


def test_quirks_that_repeat_in_every_condition_make_no_sites(shared_data):
    folder = shared_data / "regseq"
    experiment = read_experiment(folder / "variants" / "tig.tsv.gz", folder / "wild_types.fasta")
    table = experiment.table.astype({"sequence": object, "promoter": object, "condition": object})
    table = table[table["condition"].isin(["LB", "heat", "metal", "xanth2", "xylara"])]
    variants = table.drop_duplicates("sequence")
    library = build_batch(experiment.wild_types["tig"], variants).libraries[0]
    sequences = variants["sequence"].to_numpy()[library.source_rows]
    unlinked = [
        table.assign(promoter=f"p{k}", sequence=table["sequence"].map(pd.Series(sequences[order], sequences)))
        for k, order in enumerate(library.shuffles(10))
    ]
    wild_types = {f"p{k}": experiment.wild_types["tig"] for k in range(10)}
    result = bp.fit(
        pd.concat(unlinked)[["promoter", "condition", "sequence", "dna", "rna"]], wild_types, jobs=1
    )
    assert not result.summary["detail"].str.contains("atlas").any()
    assert result.atlas["promoter"].nunique() <= 1
