"""The errors and warnings that tailreg raises."""

from tailreg.errors import _tracebacks


class TailregError(ValueError):
    """Base of every tailreg error.

    Python and IPython show it with a short traceback, which ends in your own line.

    Attributes
    ----------
    full_traceback : bool
        Set ``tr.TailregError.full_traceback = True`` to see tailreg's own frames too. The
        environment variable ``TAILREG_FULL_TRACEBACK=1`` does the same.

    Examples
    --------
    >>> try:
    ...     tr.rq("gdp_h4 ~ sprad", df)
    ... except tr.TailregError as error:
    ...     print("Did you mean 'spread'?" in str(error))
    True
    """

    full_traceback = False

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        # Here, so that a program that meets no error is left as it was.
        _tracebacks.install_hooks()

    def _render_traceback_(self) -> list[str]:
        return _tracebacks.lines_for_ipython(self)


class ArgumentError(TailregError):
    """An argument has a value that the function cannot use.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ gdp", df, tau=5)
    Traceback (most recent call last):
    tailreg.errors.ArgumentError: tau must lie strictly between 0 and 1, not 5...
    """


class DataError(TailregError):
    """Data or a file cannot be used as it stands.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ np.log(gdp)", df)
    Traceback (most recent call last):
    tailreg.errors.DataError: np.log(gdp) is infinite or undefined...
    """


class FormulaError(TailregError):
    """A formula cannot be parsed or evaluated, or has no meaning for the model.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ lagg(gdp)", df)
    Traceback (most recent call last):
    tailreg.errors.FormulaError: lagg() is not an operator...
    """


class LookAheadError(FormulaError):
    """A backtest would use data from after the forecast origin.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ lead(spread)", df).backtest("2000Q1")
    Traceback (most recent call last):
    tailreg.errors.LookAheadError: lead(spread) is not known at the origin t...
    """


class EstimationError(TailregError):
    """A model cannot be estimated on the sample.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ lag(X, 0:30)", df)
    Traceback (most recent call last):
    tailreg.errors.EstimationError: The model has 311 columns and only 171 training rows...
    """


class NotAvailableError(TailregError, AttributeError):
    """The model has no such result, as a forest has no coefficients.

    It is an AttributeError too, so ``hasattr(fit, "params")`` tells whether a fit has them.

    Examples
    --------
    >>> tr.combine([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).params
    Traceback (most recent call last):
    tailreg.errors.NotAvailableError: Mean of 2 models has no coefficients...
    """


class LimitError(TailregError):
    """A request is beyond one of the stated limits on size.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ lag(gdp, 10**9)", df)
    Traceback (most recent call last):
    tailreg.errors.LimitError: The number of periods in lag would be 1,000,000,000...
    """


class DownloadError(TailregError):
    """A public data set is not in the cache and could not be fetched.

    Examples
    --------
    >>> def latest_data():
    ...     try:
    ...         return tr.datasets.growth_at_risk()
    ...     except tr.DownloadError:
    ...         return tr.datasets.us_macro()
    """


class StorageError(TailregError):
    """A saved result or checkpoint is damaged, newer than this release, or for other work.

    Examples
    --------
    >>> tr.load("nowhere.tailreg")
    Traceback (most recent call last):
    tailreg.errors.StorageError: nowhere.tailreg cannot be opened...
    """


class TailregWarning(UserWarning):
    """Base of every tailreg warning.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", tr.TailregWarning)
    ...     fit = tr.rq("gdp_h1 ~ spread + I(2 * spread)", df)
    """


class AliasedTermWarning(TailregWarning):
    """A term is a linear combination of earlier ones, and was dropped.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", tr.AliasedTermWarning)
    >>> tr.rq("gdp_h1 ~ spread + I(2 * spread)", df, 0.5).params[0.5].isna().tolist()
    [False, False, True]
    """


class ConvergenceWarning(TailregWarning):
    """An iterative fit stopped before it converged.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", tr.ConvergenceWarning)  # stop instead of going on
    """


class MixingWarning(ConvergenceWarning):
    """A Markov chain has not mixed.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", tr.MixingWarning)  # for a short trial run
    """


class DataWarning(TailregWarning):
    """Some of the data were left out.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", tr.DataWarning)  # stop instead of going on
    """


class StaleDataWarning(DataWarning):
    """A cached download is old.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", tr.StaleDataWarning)  # stop instead of going on
    """


class FailedCellWarning(TailregWarning):
    """Some cells of a panel study could not be estimated.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", tr.FailedCellWarning)  # stop instead of going on
    """
