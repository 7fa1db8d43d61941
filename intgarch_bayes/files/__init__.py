"""Files of prices, positions and events, as vendors and brokers export them.

Every format first becomes a ``Grid`` of cells (``formats``). Three readers then find its header
and the meaning of its columns: ``prices``, ``positions`` and ``events``. Each reads what it
understands and names what it does not. The words that they know are data, apart from the rules.

This package imports nothing of the others but ``errors``.
"""

from intgarch_bayes.files.events.reader import read_schedule
from intgarch_bayes.files.positions.reader import read_positions
from intgarch_bayes.files.prices.layout import PriceOptions
from intgarch_bayes.files.prices.reader import read_price_file, read_prices
from intgarch_bayes.files.prices.tickers import ticker_hits
from intgarch_bayes.files.series import read_series

__all__ = [
    "PriceOptions",
    "read_positions",
    "read_price_file",
    "read_prices",
    "read_schedule",
    "read_series",
    "ticker_hits",
]
