"""Price files as vendors export them.

Every format first becomes a `Grid` of text cells (`sources`, `text`, `sheets`). The header, the
columns, the dates and the numbers are then found in the same way for all of them (`reader`).
"""

from intgarch_bayes.data.files.reader import read_prices

__all__ = ["read_prices"]
