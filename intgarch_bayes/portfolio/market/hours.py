"""Closes at different hours: what happens after one market's close reaches it a day later.

So the daily correlation of such assets understates how they move together over several days. An
asset that clearly follows others by a day gets a regression on their last standardized returns.
"""

import numpy as np

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.portfolio.market.panel import Panel

_CLIP = 4.0
# A lagged correlation counts from this size on, and from so many standard errors beyond the
# largest that chance gives among so many pairs.
_SMALLEST = 0.1
_STANDARD_ERRORS = 1.5
# The slopes are estimated anew after so many days.
_REFIT = 20
# Over several days, no mix of assets is taken to have less than this share of its daily variance.
_LEAST_SHARE = 0.2


class Lags:
    """The slopes of any day, from the days before it."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._day = 0
        self._slopes: Matrix | None = None

    def on(self, day: int) -> Matrix | None:
        """Return the slopes of each asset (rows) on the day before, or None if no asset follows."""
        day -= day % _REFIT
        if day != self._day:
            self._day = day
            self._slopes = _slopes(self._panel.standardized[self._panel.pool(day)])
        return self._slopes

    def over(self, steps: float, day: int, correlation: Matrix) -> Matrix:
        """Return the correlation of returns over so many days, given that of one day."""
        slopes = self.on(day)
        if slopes is None or steps == 1:
            return correlation
        lagged = slopes @ correlation
        # In terms of uncorrelated assets, each eigenvalue is a mix's variance over its daily one.
        root = np.linalg.cholesky(correlation)
        added = np.linalg.solve(root, np.linalg.solve(root, lagged + lagged.T).T)
        values, vectors = np.linalg.eigh((1 - 1 / steps) * added)
        wider = root @ vectors * np.sqrt(np.maximum(1 + values, _LEAST_SHARE))
        wider /= np.linalg.norm(wider, axis=1, keepdims=True)
        return wider @ wider.T


def _slopes(standardized: Matrix) -> Matrix | None:
    z = standardized.clip(-_CLIP, _CLIP)
    z = z - z.mean(axis=0)
    days, assets = z.shape
    sizes = np.linalg.norm(z, axis=0)
    sizes[sizes == 0] = 1.0
    lagged = z[1:].T @ z[:-1] / np.outer(sizes, sizes)
    by_chance = np.sqrt(4 * np.log(assets))
    clear = np.abs(lagged) > max(_SMALLEST, (by_chance + _STANDARD_ERRORS) / np.sqrt(days))
    # Assets that merely share their own autocorrelation show it in both directions.
    follows = clear & (np.abs(lagged) > 2 * np.abs(lagged.T))
    followers = follows.any(axis=1)
    if not followers.any():
        return None
    slopes = np.zeros((assets, assets))
    for asset in np.flatnonzero(followers):
        # The asset and its neighbours had seen a part of the leaders' day before they closed.
        leaders = follows[asset] * np.sign(lagged[asset])
        neighbours = followers & ~follows[asset] & ~follows[:, asset]
        itself = np.arange(assets) == asset
        mixes = np.array([leaders, neighbours * np.sign(lagged @ leaders), itself])
        slopes[asset] = np.linalg.lstsq(z[:-1] @ mixes.T, z[1:, asset], rcond=1e-8)[0] @ mixes
    return slopes
