"""Moved to ``intgarch_bayes.files``."""

from intgarch_bayes.files import read_positions as read_positions
