"""What a fit says of its own sample: coefficients, their errors, and what its terms learned."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tailreg.report._table import Table
from tailreg.results import _inference, _learned, _summary
from tailreg.results._anova import SlopeTest, anova
from tailreg.results._solved import Solved


class Estimates(Solved):
    """The members of `Fit` that describe the estimates."""

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients in the data's units, terms by quantiles; NaN for a dropped term.

        `lsr` and `sv` have rows (part, term) and one column, "estimate".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).params[0.05].index.tolist()
        ['Intercept', 'gdp', 'spread']
        """
        return self._by_term([piece.estimate.coef for piece in self._solution.pieces])

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, shaped as `params`; NaN where none is valid.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df).bse.shape
        (3, 5)
        """
        return self._by_term([errors.std for errors in self._errors()])

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values, shaped as `params`; NaN for a term fitted or chosen by the target.

        Examples
        --------
        >>> bool(tr.rq("gdp_h1 ~ pqr_factor(X)", df).pvalues.loc["pqr_factor(X)"].isna().all())
        True
        """
        return self._labels().frame(self._pvalues(None), self._spec.tau)

    @property
    def actual(self) -> pd.Series:
        """The target at each origin of `predict()`; NaN where it is not known yet.

        Examples
        --------
        >>> actual = tr.rq("gdp_h4 ~ spread", df).actual
        >>> bool(np.isclose(actual["2007Q4"], df.loc["2008Q1":"2008Q4", "gdp"].mean()))
        True
        """
        rows = np.sort(self._design.sources.data_rows)
        index = self._design.calendar.index[rows].rename("origin")
        return pd.Series(self._design.y[rows], index, name="actual")

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted quantiles of the training rows, origins by quantiles, not rearranged.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).fittedvalues.index[-1]
        Period('2008Q3', 'Q-DEC')
        """
        train = self._solution.window.train
        return self._by_origin(self._solution.predict(train), train)

    @property
    def resid(self) -> pd.DataFrame:
        """The target less `fittedvalues`.

        Examples
        --------
        >>> below = tr.rq("gdp_h4 ~ gdp + spread", df).resid[0.25] < -1e-9
        >>> bool(0.23 < below.mean() <= 0.25)
        True
        """
        return self.fittedvalues.rsub(self._design.y[self._solution.window.train], axis=0)

    @property
    def loss(self) -> pd.Series:
        """The check loss summed over the training rows, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).loss.index.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return pd.Series(_summary.loss(self), pd.Index(self.tau, name="tau"), name="loss")

    @property
    def pseudo_r2(self) -> pd.Series:
        """One less `loss` over the loss of a constant quantile (Koenker and Machado, 1999).

        Examples
        --------
        >>> bool(tr.rq("gdp_h4 ~ gdp + spread", df).pseudo_r2.between(0, 1).all())
        True
        """
        return pd.Series(_summary.pseudo_r2(self), pd.Index(self.tau, name="tau"), name="pseudo_r2")

    @property
    def factors(self) -> pd.DataFrame:
        """The learned factors, origins by factors; no columns if the formula has none.

        If one differs with the quantile, as `pqr_factor` does, the columns are (factor, tau).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).factors.columns.tolist()
        ['pc(X, 2)[1]', 'pc(X, 2)[2]']
        """
        return _learned.factors(self)

    @property
    def loadings(self) -> pd.DataFrame:
        """Each panel column's loading on each factor, with the columns of `factors`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).loadings.index.equals(X.columns)
        True
        """
        return _learned.loadings(self)

    @property
    def selected(self) -> pd.DataFrame:
        """Whether a selecting term kept each candidate: booleans, columns by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + lasso(X)", df).selected.shape
        (10, 5)
        """
        return _learned.selected(self)

    @property
    def tuning(self) -> pd.DataFrame:
        """The penalties, lag orders and other choices made in fitting, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ ar(gdp, 4)", df).tuning.shape
        (1, 5)
        """
        return _learned.tuning(self)

    def summary(self, se: str | None = None, max_terms: int | None = 30) -> Table:
        """The table of coefficients.

        Parameters
        ----------
        se : str, optional
            The kind of standard errors; by default the fit's own. See `rq`.
        max_terms : int or None
            A model with more terms shows those written singly, then the largest by standardised
            coefficient, without zeros and basis functions. None shows all.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.rq("gdp_h1 ~ gdp + spread", df).summary(se="ker")
        >>> "Powell kernel sandwich" in table.to_text()
        True
        """
        return _summary.summary(self, se, max_terms)

    def conf_int(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """Intervals for the coefficients.

        Parameters
        ----------
        alpha : float
            One less the coverage.
        se : str, optional
            As in `summary`.

        Returns
        -------
        DataFrame
            Columns `lower` and `upper`; rows (term, tau), or (part, term) for `lsr` and `sv`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).conf_int(0.1).loc["spread"].shape
        (5, 2)
        """
        return _inference.details(self, alpha, se)[["lower", "upper"]]

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """A row for each coefficient, as R's broom gives. The arguments are those of `conf_int`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).tidy().columns.tolist()
        ['term', 'tau', 'estimate', 'std_error', 'statistic', 'p_value', 'lower', 'upper']
        """
        return _inference.details(self, alpha, se).reset_index()

    def anova(self, se: str | None = None) -> SlopeTest:
        """Wald tests that the slopes are equal across the fit's quantiles, as R's anova.rq.

        Parameters
        ----------
        se : str, optional
            As in `summary`. For overlapping targets the default allows for the overlap.

        Returns
        -------
        SlopeTest
            With `statistic`, `df` and `pvalue` for all slopes together, and `terms` for each.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, tau=[0.1, 0.5, 0.9]).anova().df[0]
        4
        """
        return anova(self, se)

    def _whole(self) -> Table:
        return self.summary(max_terms=None)
