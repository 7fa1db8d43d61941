"""Moved to ``intgarch_bayes.files``."""

from intgarch_bayes.files import read_schedule as read_schedule
