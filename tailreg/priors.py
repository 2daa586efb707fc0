"""Priors for `tailreg.brq`.

Pass one of these as `prior=` to set its hyperparameters, or its name for the defaults. All act on
the standardised target and columns, and leave the intercept unshrunk. The linear terms are one
block and each nonlinear term is another; a block has its own global scale.

Examples
--------
>>> fit = tr.brq("gdp_h1 ~ gdp + X", df, 0.1, prior=tr.priors.Minnesota(cross=0.1), method="vb")
>>> fit.prior
Minnesota(tightness=0.04, cross=0.1)
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar

from tailreg._support.checks import positive_number
from tailreg.errors import ArgumentError
from tailreg.solvers.bayes import _problem
from tailreg.solvers.bayes._problem import Mixing

__all__ = [
    "AdaptiveLasso",
    "DirichletLaplace",
    "ElasticNet",
    "Flat",
    "Horseshoe",
    "Lasso",
    "Minnesota",
    "MinnesotaEst",
    "MinnesotaGamma",
    "NormalGamma",
    "Prior",
    "Ridge",
]

_LEAST, _MOST = 1e-10, 1e8


@dataclass(frozen=True)
class Prior:
    """The common base of the priors in this module. It is not for use or extension by itself.

    Attributes
    ----------
    name : str
        What `prior=` takes for this prior with its defaults.

    Examples
    --------
    >>> isinstance(tr.priors.Horseshoe(), tr.priors.Prior), tr.priors.Horseshoe.name
    (True, 'horseshoe')
    """

    name: ClassVar[str]
    # Whether the variance of an own lag is in the data's units, and whether it has its own law.
    _own_lags_unscaled: ClassVar[bool] = False
    _own_lags_apart: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value, label = getattr(self, field.name), f"{type(self).__name__}'s {field.name}"
            if value is None and field.default is None:
                continue
            if not _LEAST <= positive_number(value, label) <= _MOST:
                raise ArgumentError(f"{label} must lie from {_LEAST:g} to {_MOST:g}, not {value}.")
            object.__setattr__(self, field.name, float(value))

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        """The law of the variances of a group of columns."""
        raise NotImplementedError


def unpack(prior: Prior) -> tuple[Callable[[int, bool], Mixing], bool, bool]:
    """For the estimator: the law of a group, and whether own lags are unscaled and apart."""
    return prior._mixing, prior._own_lags_unscaled, prior._own_lags_apart  # noqa: SLF001


@dataclass(frozen=True)
class Flat(Prior):
    """A diffuse prior, `"flat"`. It needs more rows than columns.

    Parameters
    ----------
    variance : float
        The variance of each standardised coefficient.

    Examples
    --------
    >>> tr.priors.Flat()
    Flat(variance=1000000.0)
    """

    variance: float = 1e6

    name = "flat"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.FIXED, (self.variance,))


@dataclass(frozen=True)
class Minnesota(Prior):
    """The fixed Minnesota prior of Carriero, Clark and Marcellino (2022), `"minnesota"`.

    Parameters
    ----------
    tightness : float
        The variance of an own lag's coefficient, λ1.
    cross : float
        λ2. Another column x has the variance λ1·λ2·var(y)/var(x).

    Examples
    --------
    >>> tr.priors.Minnesota(tightness=0.2)
    Minnesota(tightness=0.2, cross=0.25)
    """

    tightness: float = 0.04
    cross: float = 0.25

    name = "minnesota"
    _own_lags_unscaled = _own_lags_apart = True

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.FIXED, (self.tightness * (1.0 if own_lags else self.cross),))


@dataclass(frozen=True)
class MinnesotaEst(Prior):
    """A Minnesota prior with one estimated tightness δ, `"minnesota-est"`.

    An own lag has the variance δ, and another column x has δ·var(y)/var(x).

    Parameters
    ----------
    mean, shape : float
        Those of the gamma prior on δ.

    Examples
    --------
    >>> tr.priors.MinnesotaEst(mean=0.01)
    MinnesotaEst(mean=0.01, shape=1.0)
    """

    mean: float = 0.04
    shape: float = 1.0

    name = "minnesota-est"
    _own_lags_unscaled = True

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.GAMMA, (self.shape, self.shape / self.mean))


@dataclass(frozen=True)
class MinnesotaGamma(Prior):
    """A Minnesota prior with both variances estimated, `"minnesota-gamma"`.

    Parameters
    ----------
    own : float
        The mean of the gamma prior on the own lags' variance.
    other : float
        The same for the other columns, before the factor var(y)/var(x).
    shape : float
        The shape of both gamma priors.

    Examples
    --------
    >>> tr.priors.MinnesotaGamma(other=0.001)
    MinnesotaGamma(own=0.04, other=0.001, shape=1.0)
    """

    own: float = 0.04
    other: float = 0.01
    shape: float = 1.0

    name = "minnesota-gamma"
    _own_lags_unscaled = _own_lags_apart = True

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        mean = self.own if own_lags else self.other
        return Mixing(_problem.GAMMA, (self.shape, self.shape / mean))


@dataclass(frozen=True)
class Ridge(Prior):
    """One estimated variance for each block, `"ridge"`.

    Parameters
    ----------
    shape, scale : float
        Those of the inverse gamma prior on the variance.

    Examples
    --------
    >>> tr.priors.Ridge(scale=0.001)
    Ridge(shape=0.01, scale=0.001)
    """

    shape: float = 0.01
    scale: float = 0.01

    name = "ridge"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.INVERSE_GAMMA, (self.shape, self.scale))


@dataclass(frozen=True)
class Horseshoe(Prior):
    """The horseshoe of Carvalho, Polson and Scott (2010), `"horseshoe"`.

    A coefficient's standard deviation is a local half-Cauchy times a global one.

    Parameters
    ----------
    scale : float
        The scale of the global half-Cauchy. A smaller one expects fewer large coefficients.

    Examples
    --------
    >>> tr.priors.Horseshoe(scale=0.1)
    Horseshoe(scale=0.1)
    """

    scale: float = 1.0

    name = "horseshoe"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.HORSESHOE, (self.scale,))


@dataclass(frozen=True)
class NormalGamma(Prior):
    """The normal-gamma prior of Griffin and Brown (2010), `"normal-gamma"`.

    Each variance is gamma with shape θ and rate θλ/2.

    Parameters
    ----------
    theta : float
        θ. A smaller one puts more mass near zero and in the tails; 1 is the lasso.
    shape, rate : float
        Those of the gamma prior on λ.

    Examples
    --------
    >>> tr.priors.NormalGamma(theta=0.5)
    NormalGamma(theta=0.5, shape=0.01, rate=0.01)
    """

    theta: float = 0.1
    shape: float = 0.01
    rate: float = 0.01

    name = "normal-gamma"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.NORMAL_GAMMA, (self.theta, self.shape, self.rate))


@dataclass(frozen=True)
class Lasso(Prior):
    """The Bayesian lasso, `"lasso"`. Each variance is exponential with rate λ/2.

    Parameters
    ----------
    shape, rate : float
        Those of the gamma prior on λ.

    Examples
    --------
    >>> tr.priors.Lasso(shape=1)
    Lasso(shape=1.0, rate=0.01)
    """

    shape: float = 0.01
    rate: float = 0.01

    name = "lasso"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.NORMAL_GAMMA, (1.0, self.shape, self.rate))


@dataclass(frozen=True)
class AdaptiveLasso(Prior):
    """The lasso with a λ for each column (Alhamzawi, Yu and Benoit 2012), `"adaptive-lasso"`.

    It has no global scale, so it does not tighten as columns are added. With many columns, lower
    `rate`.

    Parameters
    ----------
    shape, rate : float
        Those of the gamma prior on each λ.

    Examples
    --------
    >>> tr.priors.AdaptiveLasso(shape=1, rate=0.001)
    AdaptiveLasso(shape=1.0, rate=0.001)
    """

    shape: float = 0.1
    rate: float = 0.1

    name = "adaptive-lasso"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.ADAPTIVE_LASSO, (self.shape, self.rate))


@dataclass(frozen=True)
class ElasticNet(Prior):
    """The elastic net of Li, Xi and Lin (2010), `"elastic-net"`.

    A coefficient's density is proportional to exp(-λ1·|β| - λ2·β²).

    Parameters
    ----------
    shape, rate : float
        Those of the gamma priors on λ1²/(4·λ2) and on λ2.

    Examples
    --------
    >>> tr.priors.ElasticNet(rate=0.01)
    ElasticNet(shape=0.1, rate=0.01)
    """

    shape: float = 0.1
    rate: float = 0.1

    name = "elastic-net"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.ELASTIC_NET, (self.shape, self.rate))


@dataclass(frozen=True)
class DirichletLaplace(Prior):
    """The prior of Bhattacharya, Pati, Pillai and Dunson (2015), `"dirichlet-laplace"`.

    Parameters
    ----------
    alpha : float, optional
        The Dirichlet concentration; by default one over the number of columns in the block.

    Examples
    --------
    >>> tr.priors.DirichletLaplace(alpha=0.5)
    DirichletLaplace(alpha=0.5)
    """

    alpha: float | None = None

    name = "dirichlet-laplace"

    def _mixing(self, width: int, own_lags: bool) -> Mixing:
        return Mixing(_problem.DIRICHLET_LAPLACE, (self.alpha or 1 / width,))
