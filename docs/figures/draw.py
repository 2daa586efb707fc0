"""Draw the figures of Tables and plots: python docs/figures/draw.py. It runs offline."""

from pathlib import Path

import tailreg as tr

HERE = Path(__file__).parent


def main() -> None:
    df, _ = tr.datasets.us_macro()
    small = tr.rq("gdp_h4 ~ gdp + spread", df, [level / 20 for level in range(1, 20)])
    with tr.labels(gdp=("GDP growth", "%"), spread="Credit spread"):
        small.plot(ols=True).savefig(HERE / "coefficients.png", dpi=80)
        outlook = small.update(tau=[0.05, 0.25, 0.5, 0.75, 0.95]).plot("outlook", start="2004")
        outlook.figure.savefig(HERE / "outlook.png", dpi=80)


if __name__ == "__main__":
    main()
