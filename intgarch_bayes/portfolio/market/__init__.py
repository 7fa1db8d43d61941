"""What several assets did together, and what they may do next. It knows nothing of positions."""

from intgarch_bayes.portfolio.market.calendar import FEWEST_DAYS, listed
from intgarch_bayes.portfolio.market.joint import Joint, Simulator, path_count
from intgarch_bayes.portfolio.market.market import CORRELATIONS, Market
from intgarch_bayes.portfolio.market.outlook import Outlook

__all__ = [
    "CORRELATIONS",
    "FEWEST_DAYS",
    "Joint",
    "Market",
    "Outlook",
    "Simulator",
    "listed",
    "path_count",
]
