"""The errors and warnings that tailreg raises."""


class TailregError(ValueError):
    """Base of every tailreg error.

    Examples
    --------
    >>> try:
    ...     tr.rq("gdp_h4 ~ sprad", df)
    ... except tr.TailregError as error:
    ...     print("Did you mean 'spread'?" in str(error))
    True
    """


class ArgumentError(TailregError):
    """An argument has a value that the function cannot use."""


class DataError(TailregError):
    """Data or a file cannot be used as it stands."""


class FormulaError(TailregError):
    """A formula cannot be parsed or evaluated, or has no meaning for the model."""


class LookAheadError(FormulaError):
    """A backtest would use data from after the forecast origin."""


class EstimationError(TailregError):
    """A model cannot be estimated on the sample."""


class LimitError(TailregError):
    """A request is beyond one of the stated limits on size."""


class DownloadError(TailregError):
    """A public data set is not in the cache and could not be fetched."""


class StorageError(TailregError):
    """A saved result or checkpoint is damaged, newer than this release, or for other work."""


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
    """A term is a linear combination of earlier ones, and was dropped."""


class ConvergenceWarning(TailregWarning):
    """An iterative fit stopped before it converged."""


class MixingWarning(ConvergenceWarning):
    """A Markov chain has not mixed."""


class DataWarning(TailregWarning):
    """Some of the data were left out."""


class StaleDataWarning(DataWarning):
    """A cached download is old."""


class FailedCellWarning(TailregWarning):
    """Some cells of a panel study could not be estimated."""
