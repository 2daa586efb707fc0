"""Forecasts from other libraries, for the league. Each is refitted only every so many origins.

Every function takes a `Problem` and gives horizons by origins by levels.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from quantile_forest import RandomForestQuantileRegressor
from scipy.special import ndtri
from sklearn.ensemble import GradientBoostingRegressor
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.statespace.sarimax import SARIMAX

_ORDERS = ((1, 0, 0), (3, 0, 0), (1, 0, 1), (0, 1, 1))


@dataclass(frozen=True)
class Problem:
    """One series without gaps, and its indicators."""

    y: pd.Series
    indicators: pd.DataFrame
    # The position of the first origin.
    first: int
    horizons: tuple[int, ...]
    tau: np.ndarray
    # The target is the mean over the horizon, or else its last value.
    is_mean: bool
    refit_every: int

    def target(self, h: int) -> np.ndarray:
        return (self.y.rolling(h).mean() if self.is_mean else self.y).shift(-h).to_numpy()

    def weights(self, h: int) -> np.ndarray:
        """Of the next h values, in the target."""
        return np.full(h, 1 / h) if self.is_mean else np.eye(h)[-1]

    def stretches(self) -> Iterator[tuple[int, slice]]:
        """Each origin of a refit, and the origins that use it."""
        for origin in range(self.first, len(self.y), self.refit_every):
            yield origin, slice(origin, origin + self.refit_every)


def forest(problem: Problem) -> np.ndarray:
    def predict(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
        model = RandomForestQuantileRegressor(
            50, min_samples_leaf=10, max_samples_leaf=None, max_features=0.5, random_state=0
        )
        return model.fit(X, y).predict(new, quantiles=problem.tau.tolist()).reshape(len(new), -1)

    return _on_features(problem, predict)


def boosting(problem: Problem) -> np.ndarray:
    def predict(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
        options = {"n_estimators": 50, "max_depth": 2, "min_samples_leaf": 10, "random_state": 0}
        models = [
            GradientBoostingRegressor(loss="quantile", alpha=a, **options) for a in problem.tau
        ]
        return np.sort(np.column_stack([model.fit(X, y).predict(new) for model in models]), axis=1)

    return _on_features(problem, predict)


def arima(problem: Problem) -> np.ndarray:
    """The best of four orders by AIC, with normal intervals."""
    values, blocks = problem.y.to_numpy(), []
    for origin, rows in problem.stretches():
        mean, std = values[: origin + 1].mean(), values[: origin + 1].std()
        z = (values - mean) / std

        def model(data: np.ndarray, order: tuple[int, int, int]) -> SARIMAX:
            # The first value is left out of every likelihood, as differencing loses it.
            return SARIMAX(data, order=order, concentrate_scale=True, loglikelihood_burn=1)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fits = [model(z[: origin + 1], o).fit(disp=False, cov_type="none") for o in _ORDERS]
            best = min(fits, key=lambda fit: fit.aic)
            run = model(z, best.model.order).filter(best.params, cov_type="none").filter_results
        steps = max(problem.horizons)
        powers = [np.linalg.matrix_power(run.transition[..., 0], k) for k in range(steps)]
        loadings = np.array([run.design[0, :, 0] @ power for power in powers])
        paths = (loadings @ run.predicted_state[:, 1:]).T[rows]
        responses = np.sqrt(best.scale) * loadings @ run.selection[:, 0, 0]
        blocks.append(mean + std * _normal(problem, paths, responses))
    return np.concatenate(blocks, axis=1)


def ets(problem: Problem) -> np.ndarray:
    """ETS(A,N,N), with normal intervals."""
    values, blocks = problem.y.to_numpy(), []
    for origin, rows in problem.stretches():
        std, steps = values[: origin + 1].std(), max(problem.horizons)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = ETSModel(values[: origin + 1] / std).fit(disp=False)
            level = np.asarray(ETSModel(values / std).smooth(fit.params).level)
        responses = np.sqrt(fit.mse) * np.append(1.0, np.full(steps - 1, fit.alpha))
        blocks.append(std * _normal(problem, np.tile(level[rows, None], steps), responses))
    return np.concatenate(blocks, axis=1)


def _normal(problem: Problem, paths: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """The target's quantiles, from point forecasts by step and the responses to one shock."""
    quantiles = []
    for h in problem.horizons:
        weights = problem.weights(h)
        std = np.linalg.norm([weights[k:] @ responses[: h - k] for k in range(h)])
        quantiles.append((paths[:, :h] @ weights)[:, None] + std * ndtri(problem.tau))
    return np.array(quantiles)


def _on_features(problem: Problem, predict: Callable[..., np.ndarray]) -> np.ndarray:
    """On the series, its means over 4 and 12 periods, its recent volatility and the indicators."""
    y = problem.y
    means = [y.rolling(k, min_periods=1).mean() for k in (1, 4, 12)]
    volatility = y.diff().abs().ewm(halflife=4).mean().fillna(0)
    # Trees round their inputs and have absolute tolerances, so small units must be scaled up.
    unit = y.iloc[: problem.first].std()
    X = np.column_stack([np.column_stack([*means, volatility]) / unit, problem.indicators])
    quantiles = []
    for h in problem.horizons:
        target = problem.target(h) / unit
        blocks = [
            predict(X[: origin - h + 1], target[: origin - h + 1], X[rows])
            for origin, rows in problem.stretches()
        ]
        quantiles.append(unit * np.concatenate(blocks))
    return np.array(quantiles)


RIVALS = {"Quantile forest": forest, "Gradient boosting": boosting, "ARIMA": arima, "ETS": ets}
