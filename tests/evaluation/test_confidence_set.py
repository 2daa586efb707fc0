import numpy as np
import pytest

from tailreg.evaluation._confidence_set import confidence_set_pvalues


@pytest.fixture
def losses():
    return np.random.default_rng(0).normal(size=(150, 3)) + np.array([6.0, 5.0, 5.02])


def test_the_bad_model_is_left_out(losses):
    pvalues = confidence_set_pvalues(losses)
    assert pvalues[0] < 0.01 and min(pvalues[1:]) > 0.1 and max(pvalues) == 1


def test_identical_models_stay_together_and_a_constant_loss_is_out(losses):
    more = np.column_stack([losses[:, 1] + 0.001, losses, losses])
    plain = confidence_set_pvalues(losses)
    np.testing.assert_array_equal(confidence_set_pvalues(more), [0, *plain, *plain])
    np.testing.assert_array_equal(confidence_set_pvalues(losses[:, [0, 0]]), [1, 1])


def test_seeded_and_free_of_units(losses):
    pvalues = confidence_set_pvalues(losses, seed=3)
    np.testing.assert_array_equal(confidence_set_pvalues(1e-200 * losses, seed=3), pvalues)
    assert not np.array_equal(confidence_set_pvalues(losses, seed=4), pvalues)


def test_many_models():
    losses = np.random.default_rng(1).normal(size=(100, 70))
    losses[:, 7] += 2
    pvalues = confidence_set_pvalues(losses, draws=200)
    assert pvalues[7] < 0.01 and (pvalues > 0.1).sum() > 60
