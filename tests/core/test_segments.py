from functools import cache

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblueprint.core.search.segments import NullScan, base_evidence, best_evidence, segment

NULL = NullScan(knot=3.0, tail_share=1 / 3, scale=1.0)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(-4, 5), min_size=6, max_size=25), st.integers(1, 3), st.integers(3, 6))
def test_segmentation_is_the_best_possible(scores, narrowest, widest):
    price = 2.5

    @cache
    def best(start):
        if start >= len(scores):
            return 0
        ends = range(start + narrowest, min(start + widest, len(scores)) + 1)
        return max([best(start + 1), *(sum(scores[start:end]) - price + best(end) for end in ends)])

    evidence = torch.tensor([[scores], [[-1] * len(scores)]], dtype=torch.float32)
    (sites,) = segment(evidence[None], (narrowest, widest), [price], [NULL])
    assert sum(sum(scores[site.start : site.end]) - price for site in sites) == pytest.approx(best(0))
    assert all(narrowest <= site.end - site.start <= widest and site.sign == 1 for site in sites)
    assert not any(a.overlap(b) for a in sites for b in sites if a != b)


def sites_of(loss):
    evidence = base_evidence(loss[None], torch.ones_like(loss)[None, None])
    return [site[:3] for site in segment(evidence, (4, 40), [NULL.threshold(0.025)], [NULL])[0]]


def test_a_shuffled_scan_scores_its_best_window_as_a_real_one_would(generator):
    z, error = torch.randn(2, 30, 50, generator=generator), torch.rand(2, 30, generator=generator) + 0.5
    error[0, 7] = torch.inf
    exact = base_evidence(z.mT * error.nan_to_num(posinf=0)[:, None], error[:, None, None])
    windows = [exact[..., a:b].sum(-1).amax((2, 3)) for a in range(27) for b in range(a + 4, 31)]
    difference = best_evidence(z, error, 4) - torch.stack(windows).amax(0)
    assert difference.abs().max() < 0.2 and abs(difference.mean()) < 0.02


@pytest.mark.parametrize("z", [-200, 200])
def test_one_base_is_no_site_however_strong(z):
    assert sites_of(torch.zeros(100).index_fill(0, torch.tensor(50), z)) == []


@pytest.mark.parametrize("z", [3, 30, 300])
def test_a_site_casts_no_shadow_of_the_opposite_sign(z):
    loss = torch.zeros(100)
    loss[20:30], loss[60:75] = z, -z
    assert sites_of(loss) == [(20, 30, 1), (60, 75, -1)]


def test_thresholds_and_p_values_are_inverses():
    assert NULL.p_value(NULL.threshold(0.01)) == pytest.approx(0.01)
    assert NULL.p_value(NULL.knot) == pytest.approx(1 / 3)
