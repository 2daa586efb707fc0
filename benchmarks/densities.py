"""Skew-t fits for 200 origins, against the usual optimiser over R's sn::qst."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness import Comparison, best_time, peak_megabytes, show, time_in_r

import tailreg as tr

TAU = np.array([0.05, 0.25, 0.75, 0.95])
ORIGINS = 200

# Whole df keep sn on its closed-form cdf, which is its fast path.
_IN_R = """apply(Q, 1, function(q) min(sapply(c(2, 3, 5, 10, 30, 100), function(df) {
  optimize(function(u) sum(lm.fit(cbind(1, qst(tau, 0, 1, sinh(u), df)), q)$residuals^2),
           c(-1, 1) * asinh(30))$objective
})))"""


def measure(quick: bool) -> Iterator[Comparison]:
    df, _ = tr.datasets.us_macro()
    quantiles = tr.rq("gdp_h4 ~ gdp + spread", df, TAU).predict().dropna().iloc[-ORIGINS:]
    budget, sampled = (0.3, 2) if quick else (2.0, 10)

    def fit() -> tr.Density:
        return tr.fit_density(TAU, quantiles)

    seconds, density = best_time(fit, budget)
    rows = np.linspace(0, ORIGINS - 1, sampled).astype(int)
    peer, peer_loss = time_in_r("sn", _IN_R, 0.1, Q=quantiles.to_numpy()[rows], tau=TAU)
    loss = ((density.ppf(TAU) - quantiles) ** 2).sum(axis=1).to_numpy()[rows]
    yield Comparison(
        f"Skew-t fits, {ORIGINS} origins",
        seconds,
        {"R sn": peer and peer * ORIGINS / sampled},
        agrees=None if peer_loss is None else bool((loss <= peer_loss + 1e-5).all()),
        megabytes=peak_megabytes(fit),
        note=f"R tries six df, and is scaled up from {sampled} origins; agree: no larger a loss",
    )
    for work, run in {
        "Skew-t fits with the mode pinned": lambda: tr.fit_density(TAU, quantiles, mode=3.0),
        "Skew-t shortfall": density.shortfall,
        "Skew-t entropy": lambda: density.entropy(df["gdp"]),
    }.items():
        yield Comparison(f"{work}, {ORIGINS} origins", best_time(run, budget)[0], {})


if __name__ == "__main__":
    print(show(measure(quick=False)))
