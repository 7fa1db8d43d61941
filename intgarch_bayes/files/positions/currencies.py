"""The currency and the unit that a cell or a heading names."""

import re
from functools import lru_cache

from intgarch_bayes.files.names import fold
from intgarch_bayes.files.spellings import CURRENCY

# Stands for the book's own currency, where the file does not say which that is.
BASE = "base"
# Prices in these are hundredths of a currency.
HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
_CODES = {
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "원": "KRW", "円": "JPY", "zł": "PLN"},
    **{"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD"},
    **{"R$": "BRL", "GBp": "GBX", "p": "GBX", "pence": "GBX", "Pence": "GBX", "RMB": "CNY"},
}
# Signs that several currencies share, the likeliest first.
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "TWD"),
    "¥": ("JPY", "CNY"),
    "￥": ("JPY", "CNY"),
    "元": ("CNY", "TWD", "HKD"),
    "kr": ("SEK", "NOK", "DKK"),
}
_WITHIN = re.compile(rf"(?<![A-Za-z]){CURRENCY}(?![A-Za-z])")


def is_currency(cell: str) -> bool:
    """Whether a cell is the code or the sign of a currency."""
    return re.fullmatch(CURRENCY, cell) is not None


def currency_code(cell: str) -> str | None:
    """The code that a cell in a column of currencies stands for."""
    if cell in _SHARED_SIGNS:
        return cell
    return _CODES.get(cell, fold(cell).upper().rstrip(".")) or None


@lru_cache(maxsize=4096)
def currency_in(text: str) -> str | None:
    """The currency beside a number, or in a heading such as "Value (EUR)" or "value_eur"."""
    found = _WITHIN.search(text) or _WITHIN.search(text.upper())
    return currency_code(found[0]) if found else None


def settled(currency: str | None, *hints: str | None) -> str | None:
    """A code in place of a sign such as "$": the first of the hints that it may stand for."""
    if currency not in _SHARED_SIGNS:
        return currency
    codes = _SHARED_SIGNS[currency]
    return next((hint for hint in hints if hint in codes), codes[0])
