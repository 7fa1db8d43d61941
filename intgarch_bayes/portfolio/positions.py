"""What is held at one close, and what it gains when prices move.

``Positions.gains`` is the one place where holdings are valued. Forecasts, backtests, stress tests
and explanations all go through it, so currencies and payoffs enter each of them alike.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Array, Cube, Vector

PayoffFunction: TypeAlias = Callable[[Vector, int], ArrayLike]
# A payoff's exposure is its slope between a price this much lower and one this much higher.
_BUMP = 0.01


class Currency(NamedTuple):
    """A foreign currency, whose price is the close of asset number ``rate``, or its inverse."""

    rate: int
    inverted: bool

    @property
    def power(self) -> int:
        return -1 if self.inverted else 1

    def move(self, moves: Array) -> Array:
        """Return its simple return, given those of all assets on the first axis."""
        quoted = moves[self.rate]
        return -quoted / (1 + quoted) if self.inverted else quoted


class Payoff(NamedTuple):
    """A user's function of the price of asset number ``asset``, in that asset's currency."""

    name: Hashable
    asset: int
    function: PayoffFunction

    def values(self, prices: Vector, step: int) -> Vector:
        """Call the function, and refuse whatever is not a finite value for each price."""
        values = self._call(prices, step)
        if values.shape != prices.shape and not self._is_constant(values, prices, step):
            raise ValueError(
                f"The payoff {self.name!r} must give one value for each price, but gave the shape "
                f"{values.shape} for {prices.shape}. Use functions such as np.maximum and np.where."
            )
        values = np.broadcast_to(values, prices.shape)
        faulty = ~np.isfinite(values)
        if faulty.any():
            raise ValueError(
                f"The payoff {self.name!r} gave {values[faulty][0]} for a price of "
                f"{prices[faulty][0]:.6g} at step {step}. It needs a finite value at every price "
                "and step, also at an option's expiry and after it."
            )
        return values

    def _call(self, prices: Vector, step: int) -> Array:
        try:
            # What went wrong in a branch that np.where leaves out does not matter.
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(prices.copy(), step))
            return values.astype(float, casting="same_kind")
        except Exception as error:
            raise ValueError(
                f"The payoff {self.name!r} failed at step {step} with {error!r}. It is called as "
                "function(price, step) with an array of prices, and must return their values."
            ) from error

    def _is_constant(self, value: Array, prices: Vector, step: int) -> bool:
        """Tell one number that holds for all prices from a sum or a maximum over them."""
        ends = np.array([[prices.min()], [prices.max()]])
        return value.ndim == 0 and all(np.all(self._call(end, step) == value) for end in ends)


class PricedPayoff(NamedTuple):
    """A payoff at one close: its asset's ``price``, and that of the asset's ``currency``."""

    payoff: Payoff
    price: float
    currency: float

    def values(self, moves: Vector, step: int) -> Vector:
        """Return its values after these simple returns, at the close's exchange rate."""
        return self.currency * self.payoff.values(self.price * (1 + moves), step)

    @property
    def value(self) -> float:
        return float(self.values(np.zeros(1), 0)[0])

    @property
    def exposure(self) -> float:
        low, high = self.values(np.array([-_BUMP, _BUMP]), 0)
        return float(high - low) / (2 * _BUMP)


@dataclass(frozen=True, eq=False)
class Positions:
    """All that is held at one close. Its *parts* are the assets, and then the payoffs.

    Attributes
    ----------
    amounts : numpy.ndarray
        By asset, the market value in the book's currency, or the share of a portfolio's value.
    currencies : mapping
        The currency of each foreign asset, by the asset's number.
    """

    amounts: Vector
    currencies: Mapping[int, Currency]
    payoffs: Sequence[PricedPayoff] = ()

    def __len__(self) -> int:
        return len(self.amounts) + len(self.payoffs)

    def values(self) -> Vector:
        """Return what each part is worth."""
        return np.append(self.amounts, [priced.value for priced in self.payoffs])

    def exposures(self) -> Vector:
        """Return what is gained for each unit of a small return, by asset."""
        exposures = self.amounts.copy()
        for asset, currency in self.currencies.items():
            exposures[currency.rate] += currency.power * self.amounts[asset]
        for priced in self.payoffs:
            asset = priced.payoff.asset
            exposures[asset] += priced.exposure
            if asset in self.currencies:
                currency = self.currencies[asset]
                exposures[currency.rate] += currency.power * priced.value
        return exposures

    def gains(self, moves: Cube, steps: Sequence[int], out: Cube | None = None) -> Cube:
        """Return what each part has gained since this close, as (parts, paths, steps).

        ``moves`` holds the simple returns since this close, as (assets, paths, steps), and
        ``steps`` says how many days lie behind each. A foreign holding's own part is its gain at an
        unchanged exchange rate. What the currency adds to that is in the part of the rate.

        To save memory, ``moves`` may be the first rows of ``out``.
        """
        assets = len(self.amounts)
        gains = np.empty((len(self), *moves.shape[1:])) if out is None else out

        # The later worth of all that is held in each currency, at an unchanged rate.
        abroad = {currency: np.zeros(moves.shape[1:]) for currency in set(self.currencies.values())}
        for asset, currency in self.currencies.items():
            abroad[currency] += self.amounts[asset] * (1 + moves[asset])

        for part, priced in enumerate(self.payoffs, assets):
            asset = priced.payoff.asset
            by_step = zip(moves[asset].T, steps, strict=True)
            values = np.column_stack([priced.values(move, step) for move, step in by_step])
            gains[part] = values - priced.value
            if asset in self.currencies:
                abroad[self.currencies[asset]] += values

        on_rates = {currency: worth * currency.move(moves) for currency, worth in abroad.items()}
        np.multiply(self.amounts[:, None, None], moves, out=gains[:assets])
        for currency, gain in on_rates.items():
            gains[currency.rate] += gain
        return gains

    def gains_of_period(self, moves: Array, step: int) -> Array:
        """Return ``gains`` at one step, as (parts, paths), from moves that are (paths, assets)."""
        return self.gains(moves.T[..., None], [step])[..., 0]
