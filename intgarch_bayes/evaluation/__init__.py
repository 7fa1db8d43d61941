"""Losses, baselines and rolling backtests."""

from intgarch_bayes.evaluation import baselines, losses

__all__ = ["baselines", "losses"]
