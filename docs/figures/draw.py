"""Draw the figures of the README and the manual: python docs/figures/draw.py. It runs offline."""

from pathlib import Path

import matplotlib.pyplot as plt

import tailreg as tr

HERE = Path(__file__).parent


def main() -> None:
    df, X = tr.datasets.us_macro()
    fit = tr.rq("gdp_h4 ~ gdp + pqr_factor(X)", df, context={"X": X})
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
    fit.backtest("1975Q1").plot(ax=left, recessions=True)
    fit.density("skewt", at="2008Q3").plot(ax=right)
    figure.savefig(HERE / "risk.png", dpi=90)

    small = tr.rq("gdp_h4 ~ gdp + spread", df, [level / 20 for level in range(1, 20)])
    with tr.labels(gdp=("GDP growth", "%"), spread="Credit spread"):
        small.plot(ols=True).savefig(HERE / "coefficients.png", dpi=80)
        outlook = small.update(tau=[0.05, 0.25, 0.5, 0.75, 0.95]).plot("outlook", start="2004")
        outlook.figure.savefig(HERE / "outlook.png", dpi=80)


if __name__ == "__main__":
    main()
