"""These have moved to the market."""

from intgarch_bayes.portfolio.market.calendar import comparable, listed, shared

__all__ = ["comparable", "listed", "shared"]
