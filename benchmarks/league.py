"""tr.auto against the field, out of sample, on the real data.

    TAILREG_DATA=folder python benchmarks/league.py [--quick] [monthly countries gdp others speed]

Each table scores the same forecasts on three spans: outcomes known by the end of 2004, on which
the recipe was developed; origins from 2005; and all origins. A star marks the 90% model confidence
set over all origins. tailreg's models are refitted at every origin, and the others less often.
"""

from __future__ import annotations

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import forecaster
import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from harness import show
from rivals import RIVALS, Problem
from tabulate import tabulate

import tailreg as tr

DEVELOPED_THROUGH = 2004
FOLDER = Path(os.environ.get("TAILREG_DATA", "."))
LOWER, GRID = np.array([0.05]), np.arange(1, 20) / 20


@dataclass(frozen=True)
class League:
    title: str
    origins: pd.PeriodIndex
    horizons: tuple[int, ...]
    tau: np.ndarray
    # Horizons by origins by series; and for each model, the same by levels.
    outcomes: np.ndarray
    forecasts: dict[str, np.ndarray]
    # What weighs each series in the confidence set's loss.
    weights: np.ndarray
    # Each turns a model's mean losses (series by levels), and all models', into a figure.
    measures: dict[str, Callable[[np.ndarray, dict[str, np.ndarray]], str]]

    def tables(self) -> Iterator[str]:
        for place, h in enumerate(self.horizons):
            known = ~np.isnan(self.outcomes[place]).any(axis=1)
            spans = {
                f"to {DEVELOPED_THROUGH}": known & ((self.origins + h).year <= DEVELOPED_THROUGH),
                "later": known & (self.origins.year > DEVELOPED_THROUGH),
                "all": known,
            }
            errors = {
                k: self.outcomes[place, ..., None] - q[place] for k, q in self.forecasts.items()
            }
            losses = {k: u * (self.tau - (u < 0)) for k, u in errors.items()}
            best = self._confidence_set({k: loss[known] for k, loss in losses.items()}, h)
            columns = {"Model": [k + "*" if k in best else k for k in losses]}
            for span, rows in spans.items():
                if not rows.any():
                    continue
                means = {k: loss[rows].mean(axis=0) for k, loss in losses.items()}
                for name, measure in self.measures.items():
                    columns[f"{name}, {span}"] = [measure(x, means) for x in means.values()]
                below = [np.mean(u[rows, :, 0] < 0) for u in errors.values()]
                columns[f"Below 5%, {span}"] = [f"{share:.1%}" for share in below]
            if len(self.tau) > 1:
                above = [np.mean(u[known, :, -1] > 0) for u in errors.values()]
                columns["Above 95%, all"] = [f"{share:.1%}" for share in above]
            table = tabulate(columns, "keys", tablefmt="github", disable_numparse=True)
            yield f"## {self.title}, h={h}\n\n{table}\n"

    def _confidence_set(self, losses: dict[str, np.ndarray], h: int) -> list[str]:
        by_origin = pd.DataFrame({k: x.mean(axis=2) @ self.weights for k, x in losses.items()})
        block = max(2 * h, round(len(by_origin) ** 0.5))
        test = MCS(by_origin, size=0.1, reps=2000, block_size=block, seed=0)
        test.compute()
        return list(test.included)


def _gain(own: np.ndarray, every: dict[str, np.ndarray]) -> str:
    return f"{100 * np.mean(1 - own / every['Historical']):.1f}"


def _backtests(fit: tr.Fit, target: str, horizons: tuple[int, ...], start: str) -> np.ndarray:
    """Horizons by origins by levels."""
    fits = [fit.update(f"{target.format(h)} ~ .") for h in horizons]
    return np.array([own.backtest(start).quantiles for own in fits])


def _rivals(problems: list[Problem]) -> dict[str, np.ndarray]:
    return {name: np.stack([*map(rival, problems)], axis=2) for name, rival in RIVALS.items()}


def _outcomes(problems: list[Problem]) -> np.ndarray:
    tables = [[p.target(h)[p.first :] for h in p.horizons] for p in problems]
    return np.stack(tables, axis=2)


def monthly(quick: bool, end: str | None) -> Iterator[League]:
    """The 120 series of Brownlees, Pavanello and Souza (2026)."""
    series, horizons, start = tr.datasets.downside_panel().loc[:end], (1, 3, 6, 12), "1989-12"
    files = {"MUNC": "macro-uncertainty.xlsx", "FUNC": "financial-uncertainty.xlsx"}
    indicators = pd.DataFrame(
        {k: tr.read(FOLDER / "indicators" / v)["h=1"] for k, v in files.items()}
    )
    data = indicators.reindex(series.index).assign(y=series["INDPRO"])
    models = {
        "Regression, MUNC": tr.rq("y_h1 ~ y + MUNC", data, LOWER),
        "AR-GARCH": tr.lsr("y_h1 ~ y", data, LOWER),
        "Location-scale, MUNC": tr.lsr("y_h1 ~ y + MUNC | MUNC", data, LOWER),
        "auto": tr.auto("y_h1 ~ 1", data, LOWER),
        "auto, MUNC and FUNC": tr.auto("y_h1 ~ MUNC + FUNC", data, LOWER),
    }
    study = tr.compare_panel(models, series, horizons=horizons, start=start, n_jobs=1)
    forecasts = {
        name: np.array([study.quantiles(name, h) for h in horizons])[..., None]
        for name in ["Historical", *models]
    }
    first = series.index.get_loc(start)
    problems = [
        Problem(y, data[list(files)], first, horizons, LOWER, True, 60) for _, y in series.items()
    ]
    weights = 1 / series.iloc[:first].std().to_numpy()
    league = League(
        f"{len(problems)} monthly series", series.index[first:], horizons, LOWER,
        _outcomes(problems), forecasts, weights, {"Gain": _gain},
    )  # fmt: skip
    yield league
    some = slice(2, None, 40 if quick else 6)
    yield replace(
        league,
        title=f"{len(problems[some])} of those series, with rivals refitted every five years",
        outcomes=league.outcomes[:, :, some],
        forecasts={k: q[:, :, some] for k, q in forecasts.items()} | _rivals(problems[some]),
        weights=weights[some],
    )


def countries(quick: bool, end: str | None) -> Iterator[League]:
    """The 24 countries of Brownlees and Souza (2021). auto also reads growth from 1961."""

    def wide(name: str) -> pd.DataFrame:
        frame = pd.read_csv(FOLDER / "countries" / f"{name}.csv", index_col=0)
        dates = pd.PeriodIndex(frame.pop("Dates").str.replace("-", ""), freq="Q")
        return frame.set_axis(dates).loc["1961Q2" : end or "2016Q4"]

    gdp, nfci, horizons, start = wide("gdp"), wide("nfci"), (1, 4), "1983Q4"
    frames = [pd.DataFrame({"gdp": gdp[name], "nfci": nfci[name]}).dropna() for name in gdp]
    first, target = frames[0].index.get_loc(start), "lead(gdp, {})"
    alone = {"Historical": (tr.rq, "1"), "Regression": (tr.rq, "gdp + nfci")}
    forecasts = {}
    for name, (model, right) in (alone | {"AR-GARCH": (tr.lsr, "gdp")}).items():
        fits = [model(f"lead(gdp, 1) ~ {right}", frame, LOWER) for frame in frames]
        forecasts[name] = np.stack([_backtests(x, target, horizons, start) for x in fits], axis=2)
    long = tr.stack(gdp=gdp, nfci=nfci)
    pooled = {"Fixed effects": (tr.rq, "gdp + nfci + fe(unit)"), "auto": (tr.auto, "nfci")}
    for name, (model, right) in pooled.items():
        made = [
            model(f"{target.format(h)} ~ {right}", long, LOWER).backtest(start) for h in horizons
        ]
        tables = [own.quantiles[0.05].unstack(0)[gdp.columns] for own in made]
        forecasts[name] = np.array(tables)[..., None]
    years = 17 if quick else 2
    problems = [
        Problem(x.gdp, x[["nfci"]], first, horizons, LOWER, False, 4 * years) for x in frames
    ]
    yield League(
        f"{len(frames)} countries, with rivals refitted every {years} years",
        frames[0].index[first:], horizons, LOWER, _outcomes(problems),
        forecasts | _rivals(problems), np.ones(len(frames)),
        {"Loss": lambda own, every: f"{own.mean():.4f}"},
    )  # fmt: skip


def gdp(quick: bool, end: str | None) -> Iterator[League]:
    """US growth with the NFCI, against the regression of Adrian, Boyarchenko and Giannone."""
    df, X = (frame.loc[:end] for frame in tr.datasets.growth_at_risk())
    df, horizons, start = df.dropna(), (1, 4), "1985Q1"
    fits = {
        "Historical": tr.rq("gdp_h1 ~ 1", df, GRID),
        "Regression": tr.rq("gdp_h1 ~ gdp + nfci", df, GRID),
        "AR-GARCH": tr.lsr("gdp_h1 ~ gdp", df, GRID),
        "auto": tr.auto("gdp_h1 ~ nfci", df, GRID),
        "auto, FRED-QD as donors": tr.auto("gdp_h1 ~ nfci", df, GRID, donors=X),
    }
    forecasts = {k: _backtests(x, "gdp_h{}", horizons, start)[:, :, None] for k, x in fits.items()}
    first, years = df.index.get_loc(start), 10 if quick else 2
    problems = [Problem(df.gdp, df[["nfci"]], first, horizons, GRID, True, 4 * years)]
    measures = {
        "CRPS": lambda own, every: f"{own.sum() / every['Regression'].sum():.3f}",
        "5% score": lambda own, every: f"{own[0, 0] / every['Regression'][0, 0]:.3f}",
    }
    yield League(
        f"US GDP, with rivals refitted every {years} years", df.index[first:], horizons, GRID,
        _outcomes(problems), forecasts | _rivals(problems), np.ones(1), measures,
    )  # fmt: skip


def others(quick: bool, end: str | None) -> Iterator[League]:
    """Each complete series of FRED-QD alone, with the NFCI: prices, rates, money and activity."""
    df, X = (frame.loc[: end or "2024"] for frame in tr.datasets.growth_at_risk())
    X, horizons, start = X.dropna(axis=1).iloc[:, :: 20 if quick else 1], (1, 4), "1985Q1"
    frames, first = [df.assign(y=y) for _, y in X.items()], X.index.get_loc(start)
    models = {
        "Historical": (tr.rq, "1"),
        "Regression": (tr.rq, "y + nfci"),
        "AR-GARCH": (tr.lsr, "y"),
        "auto": (tr.auto, "nfci"),
    }
    forecasts = {}
    for name, (model, right) in models.items():
        fits = [model(f"y_h1 ~ {right}", frame, GRID) for frame in frames]
        forecasts[name] = np.stack([_backtests(x, "y_h{}", horizons, start) for x in fits], axis=2)

    def ratios(own: np.ndarray, every: dict[str, np.ndarray]) -> np.ndarray:
        return own.sum(axis=1) / every["Regression"].sum(axis=1)

    measures = {
        "CRPS": lambda own, every: f"{np.exp(np.log(ratios(own, every)).mean()):.3f}",
        "Better in": lambda own, every: f"{np.mean(ratios(own, every) < 1):.0%}",
    }
    problems = [Problem(x.y, x[["nfci"]], first, horizons, GRID, True, len(x)) for x in frames]
    yield League(
        f"{len(frames)} quarterly series, each alone", X.index[first:], horizons, GRID,
        _outcomes(problems), forecasts, 1 / X.std().to_numpy(), measures,
    )  # fmt: skip


PARTS = {"monthly": monthly, "countries": countries, "gdp": gdp, "others": others}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join([*PARTS, "speed"]))
    parser.add_argument("--quick", action="store_true", help="fewer fits of the rivals")
    parser.add_argument("--end", metavar="YEAR", help="cut the data at the end of this year")
    options = parser.parse_args()
    for part in set(options.parts) - {*PARTS, "speed"}:
        parser.error(f"{part!r} is not one of {', '.join(PARTS)} and speed")
    warnings.simplefilter("ignore", tr.TailregWarning)
    for part in options.parts or [*PARTS, "speed"]:
        if part == "speed":
            print(f"## Speed\n\n{show(forecaster.measure(options.quick))}\n")
            continue
        began = time.process_time()
        for league in PARTS[part](options.quick, options.end):
            print(*league.tables(), sep="\n", flush=True)
        print(f"({part}: {time.process_time() - began:.0f} CPU seconds)\n")


if __name__ == "__main__":
    main()
