import numpy as np
import pytest
import torch

from pyblueprint import estimators
from pyblueprint.core.information.critics import NeuralCritic, infonce
from pyblueprint_adapters.errors import InputError

ESTIMATORS = {
    "histogram": lambda a, b: estimators.histogram(a, b, bins=24, correct_bias=True),
    "donsker_varadhan": lambda a, b: estimators.donsker_varadhan(a, b, steps=150),
    "infonce": lambda a, b: estimators.infonce(a, b, steps=150),
}


def gaussians(random, size):
    x = random.normal(size=size)
    return x, 0.8 * x + 0.6 * random.normal(size=size), -np.log2(1 - 0.8**2) / 2


def noisy_xor(random, size):
    bits = random.integers(0, 2, (size, 2))
    return bits, (bits.sum(1) + (random.random(size) < 0.1)) % 2, 1 + 0.1 * np.log2(0.1) + 0.9 * np.log2(0.9)


def unrelated(random, size):
    return random.normal(size=size), random.normal(size=size), 0


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("draw", [gaussians, noisy_xor, unrelated])
def test_known_information(name, draw):
    a, b, bits = draw(np.random.default_rng(0), 10_000)
    assert ESTIMATORS[name](a, b) == pytest.approx(bits, abs=0.05 if bits else 0.01)


def test_the_papers_worked_example():
    mutated, expression = np.eye(5), [1, 1, 1, 0, 1]
    bits = [estimators.histogram(letter, expression) for letter in mutated.T]
    assert bits == pytest.approx([0.073, 0.073, 0.073, 0.722, 0.073], abs=5e-4)
    assert estimators.histogram(mutated[:, [0, 3]], expression) == pytest.approx(0.722, abs=5e-4)


@pytest.mark.parametrize("n", [1, 3])
def test_scoring_each_word_once_changes_neither_the_bound_nor_its_gradients(n, generator):
    critic = NeuralCritic(4, (n, 1), generator, torch.device("cpu"))
    letters = torch.randint(2, (4, 50, n), generator=generator).float().requires_grad_()
    expression = 3 * torch.randn(4, 50, 1, generator=generator)
    short, plain = critic.word_infonce(letters, expression), infonce(critic.scores(letters, expression))
    torch.testing.assert_close(short, plain)
    gradients = [torch.autograd.grad(bits.sum(), [letters, *critic.parameters]) for bits in (short, plain)]
    torch.testing.assert_close(*gradients)


@pytest.mark.parametrize(
    ("a", "message"),
    [
        (np.ones(60), "must be paired"),
        ([np.nan] * 50, "missing"),
        (["A"] * 50, "numbers"),
        ([], "one row per"),
    ],
)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_unusable_samples_are_refused(name, a, message):
    with pytest.raises(InputError, match=message):
        ESTIMATORS[name](a, np.arange(50))
