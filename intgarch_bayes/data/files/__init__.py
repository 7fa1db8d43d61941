"""Moved to ``intgarch_bayes.files``."""

from intgarch_bayes.files import read_prices as read_prices
