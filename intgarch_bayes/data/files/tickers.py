"""Moved to ``intgarch_bayes.files``."""

from intgarch_bayes.files import ticker_hits as ticker_hits
