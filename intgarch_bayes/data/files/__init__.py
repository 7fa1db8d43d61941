"""Price files as vendors export them.

Every format first becomes a `Grid` of cells (`sources`, `text`, `documents`, `sheets`, `parquet`).
The header and the columns are then found in the same way for all of them (`layout`), and so are
the rows and their numbers (`reader`). The words that vendors use are data in `spellings`.
"""

from intgarch_bayes.data.files.reader import read_prices

__all__ = ["read_prices"]
