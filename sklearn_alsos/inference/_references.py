"""Distributions of T² = e' inv(S) e, for a point's error e and its covariance S."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize, stats

from .._typing import Array

#: A smooth function of a chi-square variable is averaged over this many quantiles.
_N_NODES = 400
#: A simulated quantile needs this many draws beyond it.
_DRAWS_IN_TAIL = 10
#: Keeps a simulated covariance invertible, as a share of the errors' variance.
_LEAST_VARIANCE = 1e-12


class CriticalValues(Protocol):
    """Where critical values come from."""

    def quantile(self, confidence: float, axes: list[int]) -> Array | float:
        """Return the quantile of T² on `axes`, for each point or for all alike."""


@dataclass(frozen=True)
class Hotelling:
    """The mean of n normal units: T² = p (n - 1) / (n - p) F(p, n - p) on p axes."""

    n_units: int

    def quantile(self, confidence: float, axes: list[int]) -> float:
        p = len(axes)
        residual_df = self.n_units - p
        quantile = stats.f.ppf(confidence, p, residual_df)
        return float(p * (self.n_units - 1) / residual_df * quantile)


@dataclass(frozen=True)
class ResampledMean:
    """A biased mean of n normal units, whose covariance comes from B resamples.

    The resamples estimate the units' covariance with B - 1 degrees of freedom, which
    multiplies Hotelling's T² by an independent (B - 1) / chi²(B - p). The bias makes
    its F non-central.

    Attributes
    ----------
    n_units : n for each point, shape (n_points,).
    squared_bias : on each axis, over the variance of the mean.
    """

    n_units: Array
    n_resamples: int
    squared_bias: float = 0.0

    def quantile(self, confidence: float, axes: list[int]) -> Array:
        counts, positions = np.unique(self.n_units, return_inverse=True)
        limits = [self._quantile(confidence, len(axes), count) for count in counts]
        return np.array(limits)[positions]

    def _quantile(self, confidence: float, p: int, n_units: int) -> float:
        residual_df = n_units - p
        scale = p * (n_units - 1) / residual_df
        levels = (np.arange(_N_NODES) + 0.5) / _N_NODES
        shares = stats.chi2.ppf(levels, self.n_resamples - p) / (self.n_resamples - 1)
        ratio = stats.f(p, residual_df)
        if self.squared_bias > 0:
            ratio = stats.ncf(p, residual_df, p * self.squared_bias)

        def excess(limit: float) -> float:
            return float(ratio.cdf(limit * shares).mean() - confidence)

        # With the shares at either extreme, F's own quantile brackets the answer.
        plain = ratio.ppf(confidence)
        return scale * optimize.brentq(excess, plain / shares[-1], plain / shares[0])


@dataclass(frozen=True)
class Simulated:
    """Errors, each with the covariance that resampling would have estimated.

    Attributes
    ----------
    errors : shape (n_draws, n_points, r)
    covariances : shape (n_draws, n_points, r, r)
    tail : continues the quantiles beyond those that the draws can show.
    """

    errors: Array
    covariances: Array
    tail: Hotelling

    def quantile(self, confidence: float, axes: list[int]) -> Array:
        errors = self.errors[:, :, axes]
        covariances = self.covariances[:, :, axes][:, :, :, axes]
        floor = _LEAST_VARIANCE * (np.mean(errors**2) or 1.0) * np.eye(len(axes))
        solved = np.linalg.solve(covariances + floor, errors[..., None])[..., 0]
        squares = np.sum(errors * solved, axis=2)

        # A new draw falls below the k-th of K with probability k / (K + 1).
        shown = min(confidence, 1 - _DRAWS_IN_TAIL / len(squares))
        limits = np.quantile(squares, shown, axis=0, method="weibull")
        growth = self.tail.quantile(confidence, axes) / self.tail.quantile(shown, axes)

        # The order of the data holds a real refit where a linear one is undetermined,
        # and the draws then suggest anything. So keep between the limit for a known
        # covariance, and that for one from the fewest units that give any.
        least = stats.chi2.ppf(confidence, len(axes))
        most = Hotelling(len(axes) + 1).quantile(confidence, axes)
        return np.clip(limits * growth, least, most)
