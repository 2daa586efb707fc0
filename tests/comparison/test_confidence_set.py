import tracemalloc

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

import tailreg as tr
from tailreg._support.streams import stream
from tailreg.stats._confidence_set import confidence_set_pvalues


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


@pytest.mark.parametrize("models", [60, 61, 90])
@pytest.mark.parametrize("seed", range(3))
def test_any_number_of_models_gets_the_range_test_of_arch(models, seed):
    rng = np.random.default_rng(seed)
    # Unequal variances, so that the worst model is not the one with the highest mean.
    losses = rng.normal(size=(100, models)) * rng.uniform(0.3, 3, models)
    losses += rng.standard_t(3, (100, 1)) + np.linspace(0, 1, models)
    search = MCS(losses, 0.1, 200, 10, "R", seed=stream(seed))
    search.compute()
    expected = search.pvalues["Pvalue"].sort_index().to_numpy()
    assert expected.min() < 0.1 < np.sort(expected)[-2]
    np.testing.assert_array_equal(confidence_set_pvalues(losses, seed=seed, draws=200), expected)


def test_hundreds_of_models_take_little_memory():
    losses = np.random.default_rng(2).normal(size=(100, 300))
    tracemalloc.start()
    try:
        confidence_set_pvalues(losses)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Draws by models by models would be 720 MB.
    assert peak < 50e6


def test_a_few_models_get_it_too(losses):
    search = MCS(losses, 0.1, 200, 12, "R", seed=stream(0))
    search.compute()
    expected = search.pvalues["Pvalue"].sort_index().to_numpy()
    np.testing.assert_array_equal(confidence_set_pvalues(losses, draws=200), expected)


@pytest.fixture
def backtests():
    noise = np.random.default_rng(0).normal(size=(80, 4))
    frames = [pd.DataFrame({0.5: s * noise[:, k]}) for k, s in enumerate((0.2, 0.3, 0.5), 1)]
    return [tr.Backtest.from_frame(frame, noise[:, 0], 1) for frame in frames]


@pytest.mark.parametrize("bootstrap", ["stationary", "circular", "moving"])
def test_the_chosen_bootstrap_is_that_of_arch_and_is_saved(backtests, bootstrap, tmp_path):
    losses = np.hstack([backtest.losses() for backtest in backtests])
    search = MCS(losses, 0.1, 1000, 4, "R", bootstrap.replace("moving", "mbb"), seed=stream(0))
    search.compute()
    tr.compare(backtests, mcs=True, mcs_bootstrap=bootstrap, mcs_block=4).save(tmp_path / "race")
    result = tr.load(tmp_path / "race")
    np.testing.assert_array_equal(result.mcs_pvalues.iloc[0], search.pvalues["Pvalue"].sort_index())
    assert f"{bootstrap} bootstrap in blocks of 4" in " ".join(str(result).split())


def test_a_block_as_long_as_the_sample_is_refused(backtests):
    with pytest.raises(tr.ArgumentError, match="over half of the 80 origins"):
        tr.compare(backtests, mcs_block=80)
