"""Prices to try the package on."""

from importlib.metadata import distribution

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
    # Found without importing arch, which takes longer than a fit.
    file = distribution("arch").locate_file("arch/data/sp500/sp500.csv.gz")
    table = pd.read_csv(str(file), index_col="Date", parse_dates=True)
    return read_rows(table, ["open", "high", "low", "close"]).frame()
