"""Public US macroeconomic data.

`us_macro` needs no network. The other loaders download a file once into a cache folder, which the
environment variable TAILREG_DATA can name. Each frame's `attrs` give the `file` that it came from,
the day on which that was `saved`, and its `age_days`.
"""

from tailreg.datasets._locations import cache_info
from tailreg.datasets._offline import us_macro
from tailreg.datasets._panels import fred_md, fred_qd, transformation_codes
from tailreg.datasets._philadelphia import philadelphia_vintages
from tailreg.datasets._series import fred, nfci
from tailreg.datasets._studies import downside_groups, downside_panel, growth_at_risk
from tailreg.datasets._survey import spf, spf_quantiles

__all__ = [
    "cache_info",
    "downside_groups",
    "downside_panel",
    "fred",
    "fred_md",
    "fred_qd",
    "growth_at_risk",
    "nfci",
    "philadelphia_vintages",
    "spf",
    "spf_quantiles",
    "transformation_codes",
    "us_macro",
]


def __dir__() -> list[str]:
    return __all__
