"""The forecasters that Int-GARCH is measured against, and the protocol for one's own."""

from intgarch_bayes.evaluation.baselines.garch import EGARCH, GARCH, GJR
from intgarch_bayes.evaluation.baselines.har import HAR
from intgarch_bayes.evaluation.baselines.log_har import LogHAR
from intgarch_bayes.evaluation.baselines.multiplicative import CARR, RangeGARCH
from intgarch_bayes.evaluation.baselines.protocol import Fitted, Forecaster

__all__ = ["CARR", "EGARCH", "GARCH", "GJR", "HAR", "Fitted", "Forecaster", "LogHAR", "RangeGARCH"]
