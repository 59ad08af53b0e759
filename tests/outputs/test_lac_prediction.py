import numpy as np
import pandas as pd

import pyblueprint as bp


def one_hot(sequences):
    letters = np.frombuffer("".join(sequences).encode(), dtype="S1").reshape(len(sequences), -1, 1)
    return (letters == np.array(list("ACGT"), dtype="S1")).reshape(len(sequences), -1).astype(float)


def test_predict_matches_ridge_regression_on_held_out_lac_variants(shared_data):
    table = pd.read_csv(shared_data / "sortseq_lac" / "sortseq_data.csv.gz")
    reads = table[[f"ct_{number}" for number in range(1, 10)]]
    table = table.assign(sequence=table.x, expression=reads @ np.arange(1, 10) / reads.sum(axis=1)).dropna()
    held_out = table["set"] == "test"
    train, test = table.loc[~held_out, ["sequence", "expression"]], table[held_out]
    assert set(train.sequence).isdisjoint(test.sequence)

    (blueprint,) = bp.fit(train, shared_data / "sortseq_lac" / "wild_type.fasta", jobs=1)
    ours = np.corrcoef(blueprint.predict(test.sequence), test.expression)[0, 1] ** 2

    # Ridge is given the advantage of whichever penalty does best on the test variants.
    features, unseen = one_hot(train.sequence), one_hot(test.sequence)
    features -= features.mean(axis=0)
    gram, moments = features.T @ features, features.T @ train.expression
    ridge = max(
        np.corrcoef(unseen @ np.linalg.solve(gram + penalty * np.eye(len(gram)), moments), test.expression)[
            0, 1
        ]
        ** 2
        for penalty in (0.1, 1, 10, 100, 1000)
    )
    print(f"r² on {len(test)} held-out variants: predict {ours:.3f}, ridge {ridge:.3f}")
    assert ours >= ridge > 0.4
