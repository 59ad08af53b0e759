"""Name factors: where a known motif fits the sequence, and predicts the effects, better than decoys do."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins import evidence
from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.factors import CALIBRATION, minus10_boxes
from pyblueprint.proteins.motif_evidence import motif_pattern, weigh
from pyblueprint.proteins.protein import Floats, Name, Protein
from pyblueprint.proteins.shapes import PERIOD
from pyblueprint.proteins.tiling import LISTED
from pyblueprint.proteins.views import Views

FALSE_NAMES = 0.015  # the chance that a collection of wrong motifs gives a promoter one name
WEAKEST_NAME = 0.25  # wrong motifs that would do as well, at a promoter with many names
NOTICEABLE = 0.0  # log odds from the effects alone: a sequence that looks right is not enough
KIN = 3.0  # log odds within which another motif is a relative
SAME_CLAIM = 0.8  # the correlation of two patterns


def find_named(
    effects: Effects,
    views: Views,
    polymerases: Sequence[Protein],
    unnamed: Sequence[Protein],
    collection: Collection,
) -> list[Protein]:
    """views: what the polymerases leave unexplained. unnamed: the factors that were found without motifs."""
    field = _Candidates(effects, views, collection)
    field.keep_plausible(polymerases, unnamed)
    winners = field.winners()
    wrong = field.wrong_decoys([best for best, _ in winners])
    named, kept = [], 0
    for rank, (best, kin) in enumerate(winners, start=1):
        expected = field.expected_by_chance(wrong, field.score[best])
        named.append(field.protein(best, kin, -math.expm1(-expected)))
        # Chance gives one name far more easily than three, so the bar falls as they add up.
        if expected <= min(FALSE_NAMES * rank**2, WEAKEST_NAME):
            kept = rank
        wrong &= field.shared(field.starts[best], field.ends[best]) <= 1 / 3
    return named[:kept]


class _Candidates:
    """A promoter's matches, the decoys' among them. Arrays are (matches,)."""

    def __init__(self, effects: Effects, views: Views, collection: Collection):
        self.codes, self.collection = effects.codes, collection
        every = collection.matches(self.codes)
        weighed = weigh(effects, views, collection, every)
        self.rows, self.starts, self.sign = weighed.matches.row, weighed.matches.start, weighed.sign
        self.ends = self.starts + collection.widths[self.rows]
        self.decoy = collection.is_decoy(self.rows)
        self.alone_in = views.alone_in[weighed.view]
        self.against_noise = weighed.against_noise
        # The sequence only shares out the prior among the matches, so that the effects must carry the proof.
        all_odds = np.logaddexp.reduce(every.log_odds[~collection.is_decoy(every.row)], initial=0)
        self.log_bayes_factor = weighed.against_noise + weighed.matches.log_odds - all_odds
        composite = np.array(["::" in name for name in collection.names])[
            self.rows // 2 % len(collection.names)
        ]
        # Log odds of each name, if a promoter is expected to have one factor of the collection.
        # A motif of two factors, such as FOS::JUN, must pay for the choice of both.
        self.score = (
            weighed.score - (1 + composite) * math.log(len(collection.names)) - math.log(2 * len(self.codes))
        )
        self.plausible = np.ones(len(self.rows), bool)

    def shared(self, start: int, end: int) -> Floats:
        """The share of the shorter of the two."""
        shorter = np.minimum(self.ends - self.starts, end - start)
        return (np.minimum(self.ends, end) - np.maximum(self.starts, start)) / shorter

    def keep_plausible(self, polymerases: Sequence[Protein], unnamed: Sequence[Protein]) -> None:
        self.plausible = (self.against_noise > NOTICEABLE) & (self.log_bayes_factor > LISTED)
        for factor in unnamed:
            self.plausible |= (self.sign == factor.sign) & (self.shared(factor.start, factor.end) >= 0.5)
        boxed = np.concatenate([[0], minus10_boxes(len(self.codes), polymerases).cumsum()])
        self.plausible &= (self.sign < 0) | (boxed[self.ends] - boxed[self.starts] < 3)

    def winners(self) -> list[tuple[int, NDArray[np.int64]]]:
        """The best motif at each place, best first, with those that are nearly as good."""
        free, alone, winners = self.plausible & ~self.decoy, self.score.copy(), []
        while free.any() and self.score[free].max() > 0:
            best = int(np.where(free, self.score, -np.inf).argmax())
            rivals = free & (self.shared(self.starts[best], self.ends[best]) > 1 / 3)
            kin = np.flatnonzero(rivals & (self.score > self.score[best] - KIN))
            winners.append((best, kin[np.argsort(-self.score[kin], kind="stable")]))
            free &= ~rivals
            # A factor that binds once is likely to bind again, most of all two turns of the helix away.
            again = free & (self.rows // 2 == self.rows[best] // 2) & (self.sign == self.sign[best])
            tandem = (self.rows == self.rows[best]) & np.isin(abs(self.starts - self.starts[best]), PERIOD)
            bonus = math.log(len(self.collection.names)) / 2 + tandem * math.log(len(self.codes))
            self.score[again] = np.maximum(self.score, alone + bonus)[again]
        return winners

    def wrong_decoys(self, winners: list[int]) -> NDArray[np.bool_]:
        """Shuffling GGGGCGGGG often gives it back. Such a decoy is not wrong, and shows nothing."""
        wrong = self.plausible & self.decoy
        for best in winners:
            close = wrong & (self.shared(self.starts[best], self.ends[best]) > 0.5) & (self.score > -KIN)
            own = self.pattern(best).ravel()
            for match in np.flatnonzero(close).tolist():
                other = self.pattern(match).ravel()
                wrong[match] = own @ other <= SAME_CLAIM * np.linalg.norm(own) * np.linalg.norm(other)
        return wrong

    def expected_by_chance(self, wrong: NDArray[np.bool_], score: float) -> float:
        """How many motifs of one set of decoys score this well."""
        best = np.full(len(self.collection.widths) // 2, -2 * KIN)
        np.maximum.at(best, self.rows[wrong] // 2, self.score[wrong])
        return evidence.count_by_chance(best, score) / (self.collection.n_sets - 1)

    def pattern(self, match: int) -> Floats:
        pattern, span = (
            np.zeros((len(self.codes), 4), np.float32),
            slice(self.starts[match], self.ends[match]),
        )
        pattern[span] = motif_pattern(self._probabilities(match), self.codes[span])
        return pattern

    def protein(self, match: int, kin: NDArray[np.int64], name_p_value: float) -> Protein:
        name, *relatives = dict.fromkeys(self.collection.name(row) for row in self.rows[[match, *kin]])
        return Protein(
            int(self.starts[match]),
            int(self.ends[match]),
            int(self.sign[match]),
            evidence.p_value(self.log_bayes_factor[match], CALIBRATION),
            self.pattern(match)[None],
            "motif",
            "+-"[self.rows[match] % 2],
            alone_in=int(self.alone_in[match]),
            name=Name(name, name_p_value, tuple(relatives), self._probabilities(match)),
        )

    def _probabilities(self, match: int) -> Floats:
        return self.collection.probabilities[self.rows[match], : self.ends[match] - self.starts[match]]
