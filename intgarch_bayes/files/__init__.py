"""Files of prices, positions and events, as vendors and brokers export them.

Every format first becomes a `Grid` of cells (`formats`). Three readers then find its header and
the meaning of its columns: `prices`, `positions` and `schedules`. Each reads what it understands
and names what it does not. The words that vendors use are data in `spellings`.

This package imports nothing of the others but `errors`.
"""

from intgarch_bayes.files.positions.reader import read_positions
from intgarch_bayes.files.prices.reader import read_prices
from intgarch_bayes.files.prices.tickers import ticker_hits
from intgarch_bayes.files.schedules import read_schedule

__all__ = ["read_positions", "read_prices", "read_schedule", "ticker_hits"]
