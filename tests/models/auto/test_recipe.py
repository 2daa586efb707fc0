"""tr.auto against the manual's recipe, written out with pandas and one stacked ridge regression."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag

import tailreg as tr

TAU = np.array([0.05, 0.4, 0.9])
MEMORY = 64


def mean(x, halflife):
    return x.expanding().mean() if halflife is None else x.ewm(halflife=halflife).mean()


def bound(y, reach):
    out = y.copy()
    for t in range(6, len(y)):
        past = out.iloc[:t]
        centre = mean(past, MEMORY / 2)
        width = reach * mean((past - centre.shift()).abs(), MEMORY / 2).iloc[-1]
        ends = [centre.iloc[-1] - width, centre.iloc[-1] + width, y.iloc[t - 1]]
        out.iloc[t] = np.clip(y.iloc[t], min(ends), max(ends))
    return out


def season(y, h):
    above = (y - mean(y, 4)).groupby(y.index.quarter).transform(mean, 4)
    ahead = sum(above.shift(4 - step) for step in range(1, h + 1)) / h
    return ahead.where(np.arange(len(y)) >= 4, 0)


def signals(y, h):
    calm = bound(y, 6)
    m, shock = mean(calm, MEMORY), calm - mean(calm, 1).shift()
    vol = {h: mean(shock.abs(), h) + 0.1 * mean(shock.abs(), None) for h in (1, 2, 8, 32, None)}
    v = (vol[1] * vol[8] * vol[None]) ** (1 / 3)
    gaps = [calm - m, *(mean(calm, h) - m for h in (0.5, 2, 8)), season(calm, h)]
    strength = (gaps[1] / mean((calm - m.shift()).abs(), MEMORY)).clip(-4, 4)
    scale = [np.log(vol[h] / v) for h in (1, 8, None)]
    scale += [mean(shock, 2) / mean(shock.abs(), 2), strength, strength.abs() - 0.7]
    return m, v, [gap / v for gap in gaps], scale, strength, np.log(vol[2] / vol[32])


class Ridge:
    """Its unknowns are each series' slopes and then the shared ones."""

    def __init__(self, series, between, shared, prior):
        self.rows = [[] for _ in range(series)]
        self.stated, self.between = np.array(between, float), np.array(between, float)
        self.shared, self.prior = np.array(shared, float), np.array(prior)

    def slopes(self):
        n, k = len(self.rows), len(self.prior)
        blocks, sides = [], []
        for rows in self.rows:
            x, y, w = (np.array(part) for part in zip(*rows, strict=True))
            w = w * 0.5 ** (np.arange(len(w))[::-1] / MEMORY)
            blocks.append(x.T * w @ x)
            sides.append(x.T * w @ y)
        gaps = np.kron(np.column_stack([np.eye(n), -np.ones(n)]), np.diag(self.between**0.5))
        system = block_diag(*blocks, np.diag(self.shared)) + gaps.T @ gaps
        solved = np.linalg.solve(system, np.concatenate([*sides, self.shared * self.prior]))
        *own, shared = solved.reshape(n + 1, k)
        if n > 1:
            variances = sum(np.diag(np.linalg.inv(b + np.diag(self.between))) for b in blocks)
            spread = ((own - shared) ** 2).sum(axis=0) + variances
            self.between = (n + 10) / (10 / self.stated + spread)
        return np.array(own)


def recipe(frame, x, h):
    """The first column's forecast from the last period."""
    n = frame.shape[1]
    m, v, gaps, scales, strength, stress = zip(
        *(signals(y, h) for _, y in frame.items()), strict=True
    )
    score = (x - mean(x, 16)) / (1.25 * mean((x - mean(x, 16).shift()).abs(), 32))
    score = score.fillna(0).clip(-3, 3)
    scores, weight = [score, score - mean(score, 2)], 2 / n if n > 1 else 0
    common = weight * sum(strength).iloc[3:]
    common = [own.reindex(frame.index) for own in (common, common - mean(common, 4))]
    X = np.array([[*own, *common, *scores] for own in gaps]).transpose(2, 0, 1)
    Z = np.array([[*own, weight * sum(stress), *scores] for own in scales]).transpose(2, 0, 1)
    m, v = np.transpose(m), np.transpose(v)
    y = (frame.rolling(h).mean().shift(-h).to_numpy() - m) / v
    first = Ridge(n, [10] * 5 + [40] * 4, [40] * 4 + [10] + [40] * 4, [0.15] + [0] * 8)
    second = Ridge(n, [25] * 4 + [50] * 5, [25] * 4 + [50] * 5, [0, 0, 0.25, 0, 0, 0, 0, 0, 0])
    beta, gamma, size, total = first.prior, second.prior, np.ones(n), 6.0
    made, errors = {}, []
    for t in range(3, len(frame)):
        if (s := t - h) in made:
            location, log_scale, old_size = made[s]
            error = np.abs(y[s] - location)
            errors.append((y[s] - location) / (old_size * np.exp(log_scale)))
            total = 0.5 ** (2 / MEMORY) * total + 1
            size = size + (np.minimum(error, 4 * size) - size) / total
            huber = np.minimum(1, 3 * size / error)
            working = log_scale + np.minimum(np.abs(errors[-1]), 4) - 1
            for i in range(n):
                first.rows[i].append((X[s, i], y[s, i], huber[i] / size[i] ** 2 / h))
                second.rows[i].append((Z[s, i], working[i], 1 / h))
            beta, gamma = first.slopes(), second.slopes()
        made[t] = (X[t] * beta).sum(axis=1), (Z[t] * gamma).sum(axis=1).clip(-1.5, 1.5), size
    errors = np.array(errors[12:])
    count, shape = len(errors) / h**2, stats.t(8).ppf(TAU) / stats.t(8).expect(abs)
    if n > 1:
        pooled = np.quantile(errors, TAU, method="weibull")
        shape = np.average([pooled, shape], axis=0, weights=[n * count, 200])
    own = np.quantile(errors[:, 0], TAU, method="weibull")
    shape = np.average([own, shape], axis=0, weights=[count, 1500 if n > 1 else 200])
    location, log_scale, size = (values[0] for values in made[t])
    return m[-1, 0] + v[-1, 0] * (location + size * np.exp(log_scale) * shape)


@pytest.mark.parametrize(("series", "h"), [(1, 1), (1, 3), (3, 2)])
def test_the_forecast_is_the_recipes(series, h):
    rng, index = np.random.default_rng(h), pd.period_range("1990Q1", periods=60, freq="Q")
    x = pd.Series(rng.normal(size=60), index).cumsum()
    frame = pd.DataFrame(rng.standard_t(3, (60, series)), index).add_prefix("s")
    frame.iloc[40] -= 25
    donors = frame.iloc[:, 1:] if series > 1 else None
    fit = tr.auto(f"s0_h{h} ~ x", frame.assign(x=x), TAU, donors=donors)
    np.testing.assert_allclose(fit.forecast().iloc[0], recipe(frame, x, h), rtol=1e-7)
