"""Prices to try the package on."""

import pandas as pd

from intgarch_bayes.data.tables import read_rows


def load_sp500() -> pd.DataFrame:
    """Load daily prices of the S&P 500 for 1999 to 2018, which the ``arch`` package ships.

    Returns
    -------
    pandas.DataFrame
        ``open``, ``high``, ``low`` and ``close``, on ascending dates.

    Examples
    --------
    >>> load_sp500().shape
    (5031, 4)
    """
    from arch.data import sp500

    return read_rows(sp500.load(), ["open", "high", "low", "close"]).frame()
